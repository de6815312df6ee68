# SPDX-License-Identifier: GPL-3.0-or-later
"""The common workload, and timing that holds up on a noisy machine."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

from gnuradio import harq
from gnuradio.harq import _native

CHANNEL = harq.channels.AWGN(2)
GENERATORS = {
    6: "117,127,155",
    10: "2325,2731,3747",
    13: "21645,35661,37133",
    14: "46321,51271,63667",
}


def scheme(memory: int) -> Any:
    """k = 64, a random order, and the paper's increments for the nearest of its codes."""
    increments = (121, 12, 13, 17, 29) if memory == 6 else (106, 9, 9, 12, 22)
    return harq.Scheme(harq.Code(64, GENERATORS[memory]), "random:1", increments)


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_seconds(*works: Callable[[], Any], rounds: int = 5) -> list[float]:
    """The fastest time of each, taken in turns so that all meet the same disturbances."""
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def targets() -> list[str]:
    """The target in use, and AVX2 as well, since most machines have that."""
    return list(dict.fromkeys([_native.simd_target(), *{"AVX2"} & set(_native.simd_targets())]))


def on_target(target: str, work: Callable[[], Any]) -> Callable[[], Any]:
    return mock.patch.dict(os.environ, GR_HARQ_SIMD=target)(work)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: object) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"
