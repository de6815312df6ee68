# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives a file from `gr-harq send`, or from a recording. It appears whole or not at all."""

import argparse
from typing import Any

from gnuradio import blocks, gr

from ..radio import _files, _nodes, _sigmf, _transfer
from . import _radio

# Stay for this many of the sender's retries, in case it missed our verdict.
_LINGER_RETRIES = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", required=True, metavar="FILE", help="- is standard output")
    _radio.add_radio_options(parser)
    add = parser.add_argument_group("SigMF").add_argument
    add("--record", metavar="NAME", help="also save the samples, as NAME.sigmf-data and -meta")
    add("--recording", metavar="NAME", help="decode this recording instead of using a radio")
    _radio.add_transfer_options(parser, timeout=30)


def _from_radio(args: argparse.Namespace) -> tuple[int, dict[str, Any]]:
    _radio.check_radio_options(args)
    scheme = _radio.scheme_from(args)
    linger = _LINGER_RETRIES * _nodes.retry_interval(args.sample_rate)
    with _files.Output(args.output) as output, _radio.live_display(None) as show:
        graph = gr.top_block()
        end = _transfer.Receiving(graph, scheme, output, args.timeout, linger)
        source = _radio.connect_radio(graph, end.node, args, sending=False)
        if args.record:
            _sigmf.write_metadata(args.record, scheme, args.sample_rate, args.forward_frequency)
            data = _sigmf.paths(args.record)[1]
            data.write_bytes(b"")  # for an error that names the file, which file_sink's does not
            graph.connect(source, blocks.file_sink(gr.sizeof_gr_complex, str(data)))
        _transfer.run(graph, [end], lambda: show(end.node.statistics()))
        return output.written, end.node.statistics()


def _from_recording(args: argparse.Namespace) -> tuple[int, dict[str, Any]]:
    _radio.refuse_radio_options(args, "--recording")
    _radio.refuse_options(args, ("record",), "--recording")
    recording = _sigmf.read(args.recording)
    recorded = None if _radio.names_a_scheme(args) else recording.scheme
    scheme = recorded or _radio.scheme_from(args)
    with _files.Output(args.output) as output, _radio.live_display(None) as show:
        statistics = _transfer.replay(recording, scheme, output, show)
        return output.written, statistics


def run(args: argparse.Namespace) -> int:
    _radio.check_output(args)
    transfer = _from_recording if args.recording else _from_radio
    return _radio.conclude("receive", args, lambda: transfer(args))
