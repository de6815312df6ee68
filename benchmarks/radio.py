# SPDX-License-Identifier: GPL-3.0-or-later
"""How many symbols a second the receiver node takes, from samples to bytes and feedback bursts."""

import time

import numpy as np
from gnuradio import blocks, gr
from gnuradio.harq import _native as native
from gnuradio.harq import radio

from ._radio_path import PAPER_SCHEME, RadioPath, Samples, noise, run_link

_MESSAGES = 30_000


def _recorded_link() -> Samples:
    path, bursts = RadioPath(2, np.random.default_rng(0)), []

    def forward(frame: native.Frame) -> list[native.Frame]:
        bursts.append(path.samples(frame))
        return path.demodulator.push(bursts[-1])

    run_link(PAPER_SCHEME, _MESSAGES, forward, lambda frame: [frame], seed=0)
    return np.concatenate(bursts)


def _measure(name: str, samples: Samples, messages: int) -> None:
    graph, node = gr.top_block(), radio.receiver_node(PAPER_SCHEME)
    graph.connect(blocks.vector_source_c(samples), node, blocks.null_sink(gr.sizeof_gr_complex))
    graph.connect((node, 1), blocks.null_sink(gr.sizeof_char))
    start, start_cpu = time.perf_counter(), time.process_time()
    graph.run()
    seconds, cpu = time.perf_counter() - start, time.process_time() - start_cpu
    if node.statistics()["messages"] != messages:
        raise RuntimeError(f"{messages} messages were sent, but: {node.statistics()}")
    symbols = len(samples) / 2e6
    print(f"{name}: {symbols / seconds:.1f} Msymbol/s ({symbols / cpu:.1f} a second of CPU)")


def run() -> None:
    _measure("receiver node, 64 states, 2 dB, full load", _recorded_link(), _MESSAGES)
    _measure("receiver node, searching noise", noise(np.random.default_rng(0), 10**7, 1), 0)
