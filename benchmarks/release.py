# SPDX-License-Identifier: GPL-3.0-or-later
"""Processor time on one core, against the latest release."""

import contextlib
import functools
import io
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import harq
from gnuradio.harq import _native, cli

from . import _measure, _released, radio
from ._measure import CHANNEL, cpu_seconds, duration

Call = Callable[..., Any]
# For each SIMD target: today's build, and the release's.
Builds = list[tuple[Call, Call]]


# These run in both builds, so they take plain values and use only what the release has. Each
# returns a time, and a figure of merit or None.
def simulation(scheme: str | int, messages: int) -> tuple[float, float]:
    """A name, or the memory of one of the paper's schemes."""
    found = harq.Scheme.load(scheme) if isinstance(scheme, str) else _measure.scheme(scheme)
    start = time.thread_time()
    records = _native.simulate(found, CHANNEL._native(), 1, 0, messages)
    return (time.thread_time() - start) / messages, found.k / records["symbols"].mean()


def probabilities(snr_db: float) -> tuple[float, None]:
    code = _measure.scheme(6).code
    llr = harq.channels.AWGN(snr_db).transmit(np.zeros((2000, code.length)), seed=1).astype(float)
    return cpu_seconds(lambda: code.decode(llr)) / len(llr), None


@functools.cache
def _recording(snr_db: float | None, folder: Path) -> tuple[Path, int]:
    path = folder / f"{os.getpid()} {snr_db}"
    return path, radio.record(snr_db, path)


def receiver(snr_db: float | None, folder: Path) -> tuple[float, None]:
    return radio.replay(*_recording(snr_db, folder), time.process_time), None


def link(folder: Path) -> tuple[float, None]:
    sent = folder / "sent"
    sent.write_bytes(np.random.default_rng(0).bytes(4_000_000))
    words = ["link", "--radio", "simulated", "--snr-db", "13", "--input", str(sent)]
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        if cli.main([*words, "--output", str(folder / "received")]) != 0:
            raise RuntimeError("the link failed")
    return time.process_time() - start, None


def compare(builds: Builds, name: str, *work: Any, turns: int = 3) -> None:
    cells = []
    for both in builds:
        rounds = [[call(*work) for call in both] for _ in range(turns)]
        (now, merit), (then, old) = (
            min(side, key=lambda one: one[0]) for side in zip(*rounds, strict=True)
        )
        change = "" if merit is None else f", throughput {merit / old - 1:+.2%}"
        cells.append(f"**{now / then:.2f}** ({duration(now)}, {duration(then)}){change}")
    _measure.row(name, *cells)


def run() -> None:
    folders = _released.ROOT / "build", _released.build()
    with _measure.one_core(), contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        builds: Builds = []
        for target in _measure.targets():
            ours, theirs = (stack.enter_context(_released.process(one, target)) for one in folders)
            builds.append((ours, theirs))
        _measure.header("Work", *map(_measure.target_name, _measure.targets()))
        compare(builds, "A message of 64 states", simulation, 6, 20_000)
        compare(builds, "A message of 1024 states", simulation, 10, 2000)
        for name in ("k64-checked-1e-3", "awgn2db-k256-checked-1e-9"):
            compare(builds, f"A message of `{name}`", simulation, name, 1500)
        compare(builds, "64 states, `Code.decode` at −1 dB", probabilities, -1, turns=10)
        for snr_db in radio.SNRS:
            compare(
                builds,
                f"A sample at the receiver, {radio.name_of(snr_db)}",
                receiver,
                snr_db,
                folder,
            )
        compare(builds, "`link` on 4 MB at 13 dB", link, folder, turns=1)
