# SPDX-License-Identifier: GPL-3.0-or-later
"""The processor time of single attempts, each timed by itself through Python."""

import time
from typing import Any

import numpy as np
from gnuradio.harq import _native

from tests.support.attempts import attempts

from . import _measure
from ._measure import CHANNEL, duration

BUDGET = 50


def time_each(scheme: Any, llr: Any) -> tuple[Any, Any]:
    decoder = _native.Decoder(scheme.code._native)
    times, passes = np.empty(len(llr)), np.empty(len(llr))
    for i, soft in enumerate(llr[:, None]):
        start = time.thread_time()
        found = decoder.decode(soft, scheme.epsilon)[1]
        times[i] = time.thread_time() - start
        passes[i] = found["passes"][0]
    return times, passes


def run() -> None:
    _measure.header(
        "Memory",
        "Attempts",
        "Mean",
        "Median",
        "99.9th percentile",
        "Worst",
        "Mean passes",
        f"Over {BUDGET} passes",
    )
    for memory, messages in ((6, 10_000), (10, 5000), (13, 1500), (14, 1000)):
        scheme = _measure.scheme(memory)
        llr = attempts(scheme, CHANNEL, messages, seed=2)
        with _measure.one_core():
            times, passes = time_each(scheme, llr)
        summary = times.mean(), np.median(times), np.quantile(times, 0.999), times.max()
        over = f"{100 * np.mean(passes > BUDGET):.1f} %"
        _measure.row(memory, f"{len(llr):,}", *map(duration, summary), f"{passes.mean():.1f}", over)
