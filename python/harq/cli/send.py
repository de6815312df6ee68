# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file to `gr-harq receive`. Exit status 0 means that the receiver has it whole."""

import argparse
from typing import Any

from gnuradio import gr

from ..radio import _files, _transfer
from . import _radio


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--input", required=True, metavar="FILE", help="- is standard input")
    _radio.add_radio_options(parser)
    _radio.add_transfer_options(parser, timeout=30)


def run(args: argparse.Namespace) -> int:
    _radio.check_radio_options(args)
    scheme = _radio.scheme_from(args)

    def transfer() -> tuple[int, dict[str, Any]]:
        with (
            _files.open_input(args.input) as file,
            _radio.live_display(_files.known_size(file)) as show,
        ):
            graph = gr.top_block()
            end = _transfer.Sending(graph, scheme, file, args.timeout, sample_rate=args.sample_rate)
            _radio.connect_radio(graph, end.node, args, sending=True)
            _transfer.run(graph, [end], lambda: show(end.node.statistics()))
            return end.source.bytes_read, end.node.statistics()

    return _radio.conclude("send", args, transfer)
