# SPDX-License-Identifier: GPL-3.0-or-later
"""Time and memory against k, and the memory of the largest code."""

import ctypes
import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
from gnuradio import harq
from gnuradio.harq import _native

from tests.support.attempts import attempts

from . import _measure
from ._measure import CHANNEL, duration


def heap_bytes() -> int:
    mallinfo2 = ctypes.CDLL(None).mallinfo2
    names = "arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost"
    fields = [(name, ctypes.c_size_t) for name in names.split()]
    mallinfo2.restype = type("Heap", (ctypes.Structure,), {"_fields_": fields})
    heap = mallinfo2()
    return heap.uordblks + heap.hblkhd


def measure(memory: int, k: int) -> tuple[float, int]:
    increments = [k * 7 // 4] + [k // 4] * 5
    scheme = harq.Scheme(harq.Code(k, _measure.GENERATORS[memory]), "even", increments)
    llr: Any = attempts(scheme, CHANNEL, 1000, seed=3)
    before = heap_bytes()
    decoder = _native.Decoder(scheme.code._native)
    (seconds,) = _measure.best_cpu_seconds(lambda: decoder.decode(llr, scheme.epsilon), rounds=3)
    return seconds / len(llr), heap_bytes() - before


def largest_code() -> tuple[float, int]:
    code = harq.Code(4096, "46321,51271,63667,70535,57353,44735,75213,62575")
    llr = harq.channels.AWGN(-4).transmit(code.encode(np.arange(4096) % 2), seed=4)
    seconds = _measure.cpu_seconds(lambda: code.decode(llr))
    # Sure values that contradict each other need every number type.
    _native.Decoder(code._native).decode(np.sign(llr[None]) * 1000, threshold=1e-3, max_passes=7)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def run() -> None:
    lengths = (64, 128, 320, 640)
    _measure.header("States", *(f"k = {k}" for k in lengths))
    with _measure.one_core():
        for memory in (6, 10):
            cells = (measure(memory, k) for k in lengths)
            _measure.row(
                2**memory, *(f"{duration(time)}, {size / 1024:,.0f} KiB" for time, size in cells)
            )
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
        seconds, peak_kib = fresh_process.submit(largest_code).result()
    print(f"\nk = 4096, memory 14, 8 generators: Code.decode takes {duration(seconds)}; ", end="")
    print(f"the process peaks at {peak_kib / 1024:.0f} MiB")
