# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives a file from `gr-harq send`, or from a recording. It appears whole or not at all."""

import argparse
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from .._safe_files import refuse_folder, refuse_overwriting
from .._scheme import Scheme
from ..radio._files import formats, sigmf, streams
from ..radio._files.container import TransferError
from ..radio._files.recorder import Recorder
from ..radio._files.recording import Recording
from ..radio._station import captures, transfer
from ..radio._station.folder import Collecting
from ..radio._station.setup import Setup
from ..radio._station.station import Station
from . import _radio, _radio_options, _terminal
from ._watch import Watch, watching

_CARRIERS = ("frequency", "forward_frequency")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--output", metavar="FILE", help="the file to write, or - for standard output")
    add("--folder", help="stay, and take file after file into this folder; none is overwritten")
    _radio_options.add_device_options(parser, ("uhd", "soapy", "zmq"))
    _radio_options.add_two_end_options(parser)
    _radio_options.add_service_options(parser)
    _radio.add_resume_option(parser)
    add = parser.add_argument_group("recordings").add_argument
    add("--record", metavar="NAME", help="also save the samples, as NAME.sigmf-data and -meta")
    add(
        "--recording",
        metavar="FILE",
        help="decode this recording instead of using a radio: SigMF, .cfile, .cf32, .cs16, .cs8, "
        ".cu8, Gqrx's .raw, an I/Q .wav, or an archive of one",
    )
    add(
        "--recording-rate",
        type=_radio_options.quantity,
        metavar="HZ",
        help="the recording's sample rate, if the file gives none or a wrong one; "
        "it is resampled to --sample-rate",
    )
    add(
        "--recording-offset",
        type=_radio_options.signed_quantity,
        metavar="HZ",
        help="how far the signal is above the recording's centre, such as -250k; "
        "if the file states its centre, you may give the sender's --frequency instead",
    )
    _radio.add_transfer_options(parser, timeout=30)


def _refuse_output_over(args: argparse.Namespace, recording: Iterable[Path]) -> None:
    refuse_overwriting(
        "/dev/stdout" if args.output == "-" else args.output, recording, "the recording"
    )


@contextmanager
def _recording(
    name: str, station: Station, setup: Setup, schemes: list[Scheme], end: transfer.Receiving
) -> Iterator[None]:
    sigmf.write_metadata(name, schemes[0], setup.sample_rate, setup.forward_frequency)
    recorder = Recorder(sigmf.paths(name)[1])
    station.graph.connect(station.samples, recorder)

    def finish() -> None:
        for scheme in schemes[1:]:
            if scheme.k == end.link.statistics()["k"]:
                sigmf.correct_scheme(name, scheme)
        recorder.close()

    try:
        yield
    except BaseException:
        # The transfer's own error is the one to tell.
        with suppress(OSError):
            finish()
        raise
    finish()


def _link_options(args: argparse.Namespace, setup: Setup) -> dict[str, Any]:
    # A replay must be able to make the same decisions, so a recorded decoder never hurries.
    return setup.receiver_options() | {"_adapts_effort": setup.radio != "zmq" and not args.record}


def _from_radio(args: argparse.Namespace) -> tuple[int, dict[str, Any]]:
    if args.record:
        refuse_folder(args.record)
        _refuse_output_over(args, sigmf.paths(args.record))
    setup = _radio_options.two_ends(args)
    schemes = _radio.schemes_taken(args)
    # Anyone could play back a call, so with a key, a call alone ends no transfer.
    options = _link_options(args, setup) | {"holds_on": bool(args.key_file and args.resume)}

    def attempt(
        output: streams.Output, watch: Watch, show: _radio.Show, station: Station
    ) -> tuple[int, dict[str, Any]]:
        end = transfer.Receiving(station, schemes, output, args.timeout, setup.linger, **options)

        def statistics() -> dict[str, Any]:
            if discarded := output.discarded:
                output.discarded = 0
                _radio.note(
                    "receive",
                    f"the sender has another file, or no --resume: dropped {discarded} bytes",
                )
            return end.link.statistics() | {"resumed_bytes": output.start}

        station.receive(setup, end.link)
        watch.follow(station)
        with (
            _recording(args.record, station, setup, schemes, end) if args.record else nullcontext()
        ):
            transfer.run(station, [end], lambda: show(statistics()))
        return output.written, statistics()

    with (
        watching("receive", args, "sender", setup, args.timeout) as watch,
        streams.Output(args.output, args.resume) as output,
        _radio.live_display(None, watch) as show,
    ):
        _radio.warn_if_unnamed("receive", setup)
        return _radio.until_done("receive", args.resume, partial(attempt, output, watch, show))


def _into_folder(args: argparse.Namespace) -> int:
    _radio_options.refuse(args, ("record", "recording"), "--folder")
    if args.resume or args.json:
        raise ValueError("--resume and --json are for one file, so they cannot go with --folder")
    setup, schemes = _radio_options.two_ends(args), _radio.schemes_taken(args)
    options, station = _link_options(args, setup), Station()

    def take_one(watch: Watch, stopped: Callable[[], bool], output: streams.FolderOutput) -> None:
        end = Collecting(stopped, station, schemes, output, args.timeout, setup.linger, **options)
        station.receive(setup, end.link)
        watch.follow(station)
        try:
            transfer.run(station, [end], lambda: watch(end.link.statistics()))
        except (TransferError, OSError) as error:
            watch.log(f"a file did not arrive: {error}", "failed")
        if output.path:
            size = output.written
            watch.log(f"received {output.path}, {size} bytes", "file", path=output.path, bytes=size)

    with (
        watching("receive", args, "sender", setup) as watch,
        _radio.quiet_drivers(),
        _terminal.stopping_in_order() as stopped,
    ):
        _radio.warn_if_unnamed("receive", setup)
        while not stopped():
            with streams.FolderOutput(args.folder) as output:
                take_one(watch, stopped, output)
            station = Station(earlier=station)
    return 0


def _offset(args: argparse.Namespace, recording: Recording) -> float:
    if args.recording_offset is not None:
        _radio_options.refuse(args, _CARRIERS, "--recording-offset")
        return args.recording_offset
    if args.frequency:
        _radio_options.refuse(args, ("forward_frequency",), "--frequency")
    carrier = args.frequency or args.forward_frequency
    return captures.offset_of(carrier, recording) if carrier else 0


def _from_recording(args: argparse.Namespace) -> tuple[int, dict[str, Any]]:
    of_a_radio = (name for name in _radio_options.ALL if name not in _CARRIERS)
    _radio_options.refuse(args, ("radio", "record", "status", *of_a_radio), "--recording")
    recording = formats.read(args.recording)
    offset = _offset(args, recording)
    _refuse_output_over(args, [file.on_disk for file in recording.files])
    recorded = None if _radio.names_a_scheme(args) else recording.scheme
    schemes = [recorded] if recorded else _radio.schemes_taken(args)
    with streams.Output(args.output) as output, _radio.live_display(None) as show:
        replay = partial(transfer.replay, schemes=schemes, output=output, show=show, link=args.link)
        rates = args.recording_rate, args.sample_rate, _radio_options.DEFAULT_RATE
        statistics = captures.decode(recording, replay, *rates, offset)
        return output.written, statistics


def run(args: argparse.Namespace) -> int:
    _radio_options.settle_timeout(args)
    _radio.check_output(args)
    for name in ("rate", "offset"):
        if getattr(args, f"recording_{name}") is not None and not args.recording:
            raise ValueError(f"--recording-{name} needs --recording")
    if args.folder is not None:
        return _into_folder(args)
    if args.recording and args.key_file:
        raise ValueError("no key decodes a recording: each session's own keys are gone with it")
    if args.resume and (args.record or args.recording):
        raise ValueError("a recording holds one whole transfer, so it cannot go with --resume")
    carry = _from_recording if args.recording else _from_radio
    return _radio.conclude("receive", args, lambda: carry(args))
