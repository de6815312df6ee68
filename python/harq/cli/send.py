# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file to `gr-harq receive`. Exit status 0 means that the receiver has it whole."""

import argparse
from typing import Any

from ..radio._files import streams
from ..radio._station import transfer
from ..radio._station.station import Station
from . import _radio, _radio_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--input", required=True, metavar="FILE", help="- is standard input")
    _radio_options.add_device_options(parser, ("uhd", "soapy", "zmq"))
    _radio_options.add_two_end_options(parser)
    _radio.add_modem_options(parser)
    _radio.add_transfer_options(parser, timeout=30)


def run(args: argparse.Namespace) -> int:
    setup = _radio_options.two_ends(args)
    scheme = _radio.scheme_from(args)

    def carry() -> tuple[int, dict[str, Any]]:
        with (
            streams.open_input(args.input) as file,
            _radio.live_display(streams.known_size(file)) as show,
        ):
            station = Station()
            options = setup.sender_options() | _radio.modem_options(args)
            end = transfer.Sending(station, scheme, file, args.timeout, **options)
            station.send(setup, end.link)
            transfer.run(station, [end], lambda: show(end.link.statistics()))
            return end.source.bytes_read, end.link.statistics()

    return _radio.conclude("send", args, carry)
