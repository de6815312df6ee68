# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages a second round the feedback loop, against the simulator on one core."""

import time
from collections.abc import Callable
from typing import Any

from gnuradio import analog, blocks, gr, harq
from gnuradio.harq import _native

from . import _measure
from ._measure import CHANNEL


def loop(scheme: Any, messages: int, processes: int | None, threads: int, listen: bool) -> None:
    graph = gr.top_block()
    sending = harq.transmitter(scheme, processes=processes)
    receiving = harq.receiver(scheme, threads=threads)
    payloads = analog.random_uniform_source_b(0, 256, 1), blocks.head(1, messages * scheme.k // 8)
    graph.connect(*payloads, sending, harq.awgn_channel(CHANNEL.snr_db, 1), receiving)
    graph.msg_connect(receiving, "feedback", sending, "feedback")
    if listen:
        graph.msg_connect(receiving, "pdus", blocks.message_debug(), "store")
    graph.run()
    if receiving.statistics()["accepted"] != messages:
        raise RuntimeError(f"not every message arrived: {receiving.statistics()}")


def compare(
    memory: int, messages: int, processes: int | None, threads: int = 1, listen: bool = False
) -> None:
    scheme = _measure.scheme(memory)
    spent: tuple[list[float], list[float]] = ([], [])

    def counted(work: Callable[[], Any], times: list[float]) -> Callable[[], None]:
        def run() -> None:
            start = time.process_time()
            work()
            times.append(time.process_time() - start)

        return run

    @_measure.one_core()
    def simulate() -> None:
        _native.simulate(scheme, CHANNEL._native(), 1, 0, messages)

    ours, alone = _measure.best_seconds(
        counted(lambda: loop(scheme, messages, processes, threads, listen), spent[0]),
        counted(simulate, spent[1]),
        rounds=3,
    )
    _measure.row(
        2**memory,
        processes or "default",
        threads,
        "yes" if listen else "no",
        f"{messages / ours:,.0f}",
        f"{messages / alone:,.0f}",
        f"**{alone / ours:.2f}**",
        f"{min(spent[1]) / min(spent[0]):.2f}",
    )


def run() -> None:
    _measure.header(
        "States",
        "Processes",
        "Threads",
        "PDUs kept",
        "Flowgraph",
        "Simulator",
        "Ratio",
        "By CPU time",
    )
    compare(6, 50_000, None)
    compare(6, 50_000, None, listen=True)
    compare(6, 50_000, 16)
    compare(10, 10_000, None)
    compare(10, 10_000, None, threads=2)
