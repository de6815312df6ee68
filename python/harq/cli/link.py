# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file through both radio nodes and a simulated channel in each direction."""

import argparse
from typing import Any

import numpy as np
from gnuradio import gr

from ..radio import _files, _transfer, simulated_channel
from . import _options, _radio


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--radio", required=True, type=str.lower, choices=("simulated",))
    add("--input", required=True, metavar="FILE", help="- is standard input")
    add("--output", required=True, metavar="FILE", help="- is standard output")
    add = parser.add_argument_group(
        "channel",
        "The seed also draws a gain, a phase, a fractional delay, a frequency offset within "
        "2 percent of the symbol rate, and a clock offset within 20 ppm.",
    ).add_argument
    add(
        "--snr-db",
        type=_radio.decibels,
        default=2.0,
        help="1/σ² after the matched filter, in both directions (default 2)",
    )
    add(
        "--feedback-loss",
        type=float,
        default=0.0,
        metavar="P",
        help="the probability that a return burst is lost (default 0)",
    )
    add("--seed", type=_options.count, default=0, help="default 0")
    _radio.add_transfer_options(parser, timeout=10)


def _channel(snr_db: float, loss: float, random: np.random.Generator) -> simulated_channel:
    offsets = random.uniform(-0.02, 0.02), random.uniform(-20, 20)
    return simulated_channel(snr_db, *offsets, loss, int(random.integers(2**31)))


def run(args: argparse.Namespace) -> int:
    _radio.check_output(args)
    scheme = _radio.scheme_from(args)
    random = np.random.default_rng(args.seed)

    def transfer() -> tuple[int, dict[str, Any]]:
        forward = _channel(args.snr_db, 0, random)
        back = _channel(args.snr_db, args.feedback_loss, random)
        with (
            _files.open_input(args.input) as file,
            _files.Output(args.output) as output,
            _radio.live_display(_files.known_size(file)) as show,
        ):
            graph = gr.top_block()
            sender = _transfer.Sending(graph, scheme, file, args.timeout, session=0)
            # The sender's time-out serves both.
            receiver = _transfer.Receiving(graph, scheme, output, timeout=0, linger=0)
            graph.connect(sender.node, forward, receiver.node)
            graph.connect(receiver.node, back, sender.node)
            _transfer.run(graph, [receiver, sender], lambda: show(sender.node.statistics()))
            return output.written, sender.node.statistics()

    return _radio.conclude("link", args, transfer)
