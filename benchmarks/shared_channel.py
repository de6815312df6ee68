# SPDX-License-Identifier: GPL-3.0-or-later
"""Neighbours and pauses in delivery, at 20 dB in simulated time."""

from typing import Any

import numpy as np
from gnuradio import harq

from ._measure import header, row
from ._timed_link import Air, transfer

_LATENCY = 0.004  # the virtual radio's
_SEEDS = range(5)


def _together(scheme: Any, payloads: bytes, rate: float, seed: int) -> float:
    air = Air(scheme, 20, rate, _LATENCY, seed)
    pairs = [air.pair(payloads, True, name) for name in "ab"]
    air.run(lambda: all(sender.sender.ended() for sender, _ in pairs))
    if any(receiver.delivered != payloads for _, receiver in pairs):
        raise RuntimeError("a transfer did not arrive whole")
    return air.now


def _neighbours(scheme: Any) -> None:
    header("Two named pairs", "Together, of one alone")
    for rate in (1e5, 1e6):
        payloads = np.random.default_rng(0).bytes(int(rate) // 32 * 64)
        alone = transfer(scheme, payloads, 20, True, sample_rate=rate, latency=_LATENCY).seconds
        shares = [2 * alone / _together(scheme, payloads, rate, seed) for seed in _SEEDS]
        row(f"{rate / 1e3:.0f} kS/s", f"{min(shares):.0%} to {max(shares):.0%}")


def _pauses(scheme: Any) -> None:
    header("Full duplex", "Longest pause in 1 MB")
    payloads = np.random.default_rng(0).bytes(1_000_000)
    for rate in (3556, 1e5, 1e6):
        pauses = [
            transfer(
                scheme, payloads, 20, False, sample_rate=rate, latency=_LATENCY, seed=seed
            ).longest_pause
            for seed in _SEEDS
        ]
        row(f"{rate:,.0f} S/s", f"{min(pauses):.2f} to {max(pauses):.2f} s")


def run() -> None:
    for table in (_neighbours, _pauses):
        table(harq.radio.default_scheme())
        print()
