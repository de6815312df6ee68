# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages a second round the feedback loop, against the simulator on one core."""

from typing import Any

from gnuradio import analog, blocks, gr, harq
from gnuradio.harq import _native

from . import _measure
from ._measure import CHANNEL


def loop(scheme: Any, messages: int, processes: int, threads: int) -> None:
    graph = gr.top_block()
    sending = harq.transmitter(scheme, processes=processes)
    receiving = harq.receiver(scheme, threads=threads)
    payloads = analog.random_uniform_source_b(0, 256, 1), blocks.head(1, messages * scheme.k // 8)
    graph.connect(*payloads, sending, harq.awgn_channel(CHANNEL.snr_db, 1), receiving)
    graph.msg_connect(receiving, "feedback", sending, "feedback")
    graph.run()
    if receiving.statistics()["accepted"] != messages:
        raise RuntimeError(f"not every message arrived: {receiving.statistics()}")


def compare(memory: int, messages: int, processes: int, threads: int = 1) -> None:
    scheme = _measure.scheme(memory)

    @_measure.one_core()
    def simulate() -> None:
        _native.simulate(scheme, CHANNEL._native(), 1, 0, messages)

    ours, alone = _measure.best_seconds(
        lambda: loop(scheme, messages, processes, threads), simulate, rounds=3
    )
    rates = f"{messages / ours:,.0f}", f"{messages / alone:,.0f}"
    _measure.row(2**memory, processes, threads, *rates, f"**{alone / ours:.2f}**")


def run() -> None:
    _measure.header("States", "Processes", "Threads", "Flowgraph", "Simulator", "Ratio")
    compare(6, 50_000, 16)
    compare(6, 50_000, 256)
    compare(10, 10_000, 16)
    compare(10, 10_000, 64, threads=2)
