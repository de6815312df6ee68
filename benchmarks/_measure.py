# SPDX-License-Identifier: GPL-3.0-or-later
"""The common workload, and timing that holds up on a noisy machine."""

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np
from gnuradio import harq
from gnuradio.harq import _native

from tests.support import peers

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


def cpu_seconds(work: Callable[[], Any]) -> float:
    """Of this thread alone, so that other programs count for little."""
    start = time.thread_time()
    work()
    return time.thread_time() - start


def best_seconds(
    *works: Callable[[], Any], rounds: int = 5, clock: Callable[..., float] = seconds
) -> list[float]:
    """The fastest time of each, taken in turns so that all meet the same disturbances."""
    times = [[clock(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


best_cpu_seconds = functools.partial(best_seconds, clock=cpu_seconds)


def bare_pass(code: Any, target: str, in_lanes: bool = False, rova: bool = False) -> float:
    """One sum-only pass over the whole trellis, or one of ROVA, with the weights ready."""
    llr = CHANNEL.transmit(np.zeros(code.length), seed=0).astype(float)
    wanted, made = 2**18 >> code.memory, []
    work = on_target(
        target, lambda: made.append(peers.bare_passes(code, llr, in_lanes, rova, wanted))
    )
    setup = on_target(target, lambda: peers.bare_passes(code, llr, in_lanes, rova, 0))
    with_passes, without = best_cpu_seconds(work, setup, rounds=25)
    return (with_passes - without) / made[0]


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


def target_name(target: str) -> str:
    return "AVX-512" if target == "AVX3" else target


def on_target(target: str, work: Callable[..., Any]) -> Callable[..., Any]:
    return mock.patch.dict(os.environ, GR_HARQ_SIMD=target)(work)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: object) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"
