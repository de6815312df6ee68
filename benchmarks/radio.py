# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbols per second through the receiver node, from samples to bytes and feedback bursts."""

import time

import numpy as np
from gnuradio import blocks, gr, harq
from gnuradio.harq import _native_blocks as native
from gnuradio.harq import radio

from ._radio_path import PAPER_SCHEME, RadioPath, Samples, noise, run_link, shannon

_SYMBOLS = 1_500_000


def _recorded_link(scheme: harq.Scheme, snr_db: float, messages: int) -> Samples:
    path, bursts = RadioPath(snr_db, np.random.default_rng(0)), []

    def forward(frame: native.Frame) -> list[native.Frame]:
        bursts.append(path.samples(frame))
        return path.demodulator.push(bursts[-1])

    run_link(scheme, messages, forward, RadioPath(snr_db, np.random.default_rng(1)), seed=0)
    return np.concatenate(bursts)


def _measure(name: str, scheme: harq.Scheme, samples: Samples, messages: int) -> None:
    demodulator, start_cpu = native.Demodulator(), time.process_time()
    for start in range(0, len(samples), 4096):
        demodulator.push(samples[start : start + 4096])
    demodulating = time.process_time() - start_cpu

    graph, node = gr.top_block(), radio.receiver_node(scheme)
    graph.connect(blocks.vector_source_c(samples), node, blocks.null_sink(gr.sizeof_gr_complex))
    graph.connect((node, 1), blocks.null_sink(gr.sizeof_char))
    start_cpu = time.process_time()
    graph.run()
    cpu = time.process_time() - start_cpu
    if node.statistics()["messages"] != messages:
        raise RuntimeError(f"{messages} messages were sent, but: {node.statistics()}")
    count = len(samples) / 1e6
    print(
        f"receiver node, {name}: {count / cpu:.1f} MS/s on one core "
        f"(its demodulator alone {count / demodulating:.1f})"
    )


def run() -> None:
    scheme = radio.default_scheme()
    for snr_db in (-4, 2, 8, 13, 20, 30):
        messages = int(0.7 * shannon(snr_db) * _SYMBOLS / scheme.k)
        samples = _recorded_link(scheme, snr_db, messages)
        _measure(f"default scheme, {snr_db} dB", scheme, samples, messages)
    samples = _recorded_link(PAPER_SCHEME, 2, 10_000)
    _measure("the paper's 64 states in format 1, 2 dB", PAPER_SCHEME, samples, 10_000)
    _measure("searching noise", scheme, noise(np.random.default_rng(0), 10**7, 1), 0)
