# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file to `gr-harq receive`. Exit status 0 means that the receiver has it whole."""

import argparse
import os
from functools import partial
from typing import Any, BinaryIO

from ..radio._files import streams
from ..radio._station import transfer
from ..radio._station.station import Station
from . import _radio, _radio_options
from ._watch import Watch, watching


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--input", required=True, metavar="FILE", help="the file to send, or - for standard input"
    )
    _radio_options.add_device_options(parser, ("uhd", "soapy", "zmq"))
    _radio_options.add_two_end_options(parser)
    _radio_options.add_service_options(parser)
    _radio.add_resume_option(parser)
    _radio.add_modem_options(parser)
    _radio.add_transfer_options(parser, timeout=30)


def run(args: argparse.Namespace) -> int:
    _radio_options.settle_timeout(args)
    setup = _radio_options.two_ends(args)
    scheme = _radio.scheme_from(args)
    if args.resume and args.air_format in (1, 2):
        raise ValueError("--resume needs air format 3")
    options = setup.sender_options() | _radio.modem_options(args)

    name = None if args.input == "-" else os.path.basename(args.input)

    def attempt(
        file: BinaryIO, watch: Watch, show: _radio.Show, station: Station
    ) -> tuple[int, dict[str, Any]]:
        end = transfer.Sending(station, scheme, file, args.timeout, args.resume, name, **options)

        def statistics() -> dict[str, Any]:
            if end.progress.other_file:
                end.progress.other_file = False
                _radio.note("send", "the receiver has part of another file: starting again")
            return end.link.statistics() | {"resumed_bytes": end.progress.start}

        station.send(setup, end.link)
        watch.follow(station)
        transfer.run(station, [end], lambda: show(statistics()))
        return end.progress.bytes_read, statistics()

    def carry() -> tuple[int, dict[str, Any]]:
        with streams.open_input(args.input) as file:
            size = streams.known_size(file)
            if args.resume and size is None:
                raise ValueError("--resume needs a file as --input, and not a pipe or a device")
            _radio.warn_if_unnamed("send", setup)
            with (
                watching("send", args, "receiver", setup, args.timeout) as watch,
                _radio.live_display(size, watch) as show,
            ):
                return _radio.until_done("send", args.resume, partial(attempt, file, watch, show))

    return _radio.conclude("send", args, carry)
