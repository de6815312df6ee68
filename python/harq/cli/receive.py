# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives a file from `gr-harq send`, or from a recording. It appears whole or not at all."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from .._safe_files import refuse_folder, refuse_overwriting
from .._scheme import Scheme
from ..radio._files import formats, sigmf, streams
from ..radio._files.recorder import Recorder
from ..radio._files.recording import Recording
from ..radio._station import captures, transfer
from ..radio._station.setup import Setup
from ..radio._station.station import Station
from . import _radio, _radio_options

_CARRIERS = ("frequency", "forward_frequency")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output",
        required=True,
        metavar="FILE",
        help="the file to write, or - for standard output",
    )
    _radio_options.add_device_options(parser, ("uhd", "soapy", "zmq"))
    _radio_options.add_two_end_options(parser)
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


def _from_radio(args: argparse.Namespace) -> tuple[int, dict[str, Any]]:
    for name in ("rate", "offset"):
        if getattr(args, f"recording_{name}") is not None:
            raise ValueError(f"--recording-{name} needs --recording")
    if args.record:
        refuse_folder(args.record)
        _refuse_output_over(args, sigmf.paths(args.record))
    setup = _radio_options.two_ends(args)
    schemes = _radio.schemes_taken(args)
    # A replay must be able to make the same decisions, so a recorded decoder never hurries.
    options = setup.receiver_options() | {
        "_adapts_effort": setup.radio != "zmq" and not args.record
    }

    def attempt(
        output: streams.Output, show: _radio.Show, station: Station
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
        with (
            _recording(args.record, station, setup, schemes, end) if args.record else nullcontext()
        ):
            transfer.run(station, [end], lambda: show(statistics()))
        return output.written, statistics()

    with streams.Output(args.output, args.resume) as output, _radio.live_display(None) as show:
        _radio.warn_if_unnamed("receive", setup)
        return _radio.until_done("receive", args.resume, partial(attempt, output, show))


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
    _radio_options.refuse(args, ("radio", "record", *of_a_radio), "--recording")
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
    _radio.check_output(args)
    if args.resume and (args.record or args.recording):
        raise ValueError("a recording holds one whole transfer, so it cannot go with --resume")
    carry = _from_recording if args.recording else _from_radio
    return _radio.conclude("receive", args, lambda: carry(args))
