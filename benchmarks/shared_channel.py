# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensors, neighbours and pauses in delivery, at 20 dB in simulated time."""

from typing import Any

import numpy as np
from gnuradio import harq

from ._measure import header, row
from ._timed_link import Air, readings_at, sensors, transfer

_LATENCY = 0.004  # the virtual radio's
_SEEDS = range(5)


def _sensors(scheme: Any) -> None:
    header("Sensors", "Sample rate", "Delivered", "Lost unreported", "Delay, median and 99 %")
    for count, rate in ((8, 1e5), (20, 1e5), (50, 1e5), (100, 1e5), (100, 1e6)):
        stations, gateway, made = sensors(Air(scheme, 20, rate, _LATENCY), count, 60)
        arrived, unreported = readings_at(gateway), 0
        for number, node in enumerate(stations):
            own = [reading for reading, (station, _) in made.items() if station == number]
            missing = {index for index, reading in enumerate(own) if reading not in arrived}
            unreported += len(missing - set(node.sender.take_failures()))
        delays = [time - made[reading][1] for reading, (_, time) in arrived.items()]
        shown = "{:.2f} s, {:.1f} s".format(*np.percentile(delays, [50, 99]))
        row(count, f"{rate / 1e3:.0f} kS/s", f"{len(arrived)} of {len(made)}", unreported, shown)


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
    for table in (_sensors, _neighbours, _pauses):
        table(harq.radio.default_scheme())
        print()
