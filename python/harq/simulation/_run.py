# SPDX-License-Identifier: GPL-3.0-or-later
"""Spreads a simulation over the cores."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native, _parsing
from .._code import native_algorithm
from .._scheme import Scheme
from ..channels import Channel

_CHUNK_SECONDS = 0.1


@dataclass(frozen=True)
class Result:
    k: int
    messages: int
    attempts: int
    symbols: int
    undetected_errors: int
    lost: int
    seconds: float

    @property
    def latency(self) -> float:
        """Mean symbols a message."""
        return self.symbols / self.messages

    @property
    def throughput(self) -> float:
        """Correctly delivered message bits a symbol."""
        return self.k * (self.messages - self.undetected_errors - self.lost) / self.symbols


def records(
    scheme: Scheme, channel: Channel, messages: int, seed: int, jobs: int | None, **options: Any
) -> Iterator[NDArray[Any]]:
    """Yields the per-message records in order. Chunks are sized by time, which no record sees."""
    workers = len(os.sched_getaffinity(0)) if jobs is None else jobs
    stop = _native.StopFlag()
    size = 1

    def run(first: int, count: int) -> NDArray[Any]:
        nonlocal size
        start = time.perf_counter()
        chunk = _native.simulate(
            scheme, channel._native(), seed, first, count, stop=stop, **options
        )
        fitting = int(count * _CHUNK_SECONDS / (time.perf_counter() - start))
        size = max(1, min(fitting, 16 * count))
        return chunk

    pending: deque[Future[NDArray[Any]]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        try:
            first = 0
            while first < messages or pending:
                while first < messages and len(pending) < 2 * workers:
                    count = min(size, -(-(messages - first) // workers))
                    pending.append(pool.submit(run, first, count))
                    first += count
                yield pending.popleft().result()
        finally:
            stop.set()


def simulate(
    scheme: Scheme,
    channel: Channel,
    messages: int = 10_000,
    *,
    seed: int = 0,
    jobs: int | None = None,
    max_rounds: int = 100,
    algorithm: str = "bounded",
    max_passes: int = 0,
    progress: Callable[[int], Any] | None = None,
) -> Result:
    """Sends random messages. The result depends on the seed, and not on `jobs`."""
    if messages < 1:
        raise ValueError(f"messages must be at least 1, not {messages}")
    if jobs is not None and not 1 <= jobs <= 1024:
        raise ValueError(f"jobs must be from 1 to 1024, not {jobs}")
    attempts = symbols = wrong = lost = 0
    start = time.perf_counter()
    for chunk in records(
        scheme,
        channel,
        messages,
        _parsing.seed(seed),
        jobs,
        max_rounds=max_rounds,
        algorithm=native_algorithm(algorithm),
        max_passes=max_passes,
    ):
        attempts += int(chunk["attempts"].sum())
        symbols += int(chunk["symbols"].sum())
        wrong += int(np.count_nonzero(chunk["outcome"] == _native.WRONG))
        lost += int(np.count_nonzero(chunk["outcome"] == _native.LOST))
        if progress:
            progress(len(chunk))
    return Result(scheme.k, messages, attempts, symbols, wrong, lost, time.perf_counter() - start)
