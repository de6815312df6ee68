# SPDX-License-Identifier: GPL-3.0-or-later
"""A gateway under load in simulated time, what a key costs, and the spectrum that is sent."""

import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio.harq import radio
from scipy import signal

from ._measure import header, row

_SEEDS = range(101, 105)


def _load(*settings: int) -> dict[str, float]:
    command = ["link-simulator", "--load", *map(str, settings)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return {name: float(text) for name, text in re.findall(r"(.*): (.*)", printed)}


def _gateway() -> None:
    header("Stations", "Delivered", "Least and mean", "Delay, median and 99 %", "Memory")
    for count, rate, period, seconds in ((1000, 10**6, 60, 300), (100, 10**5, 2, 120)):
        for keyed in (0, 1):
            with ThreadPoolExecutor(2) as pool:
                jobs = [pool.submit(_load, count, rate, period, seconds, keyed, n) for n in _SEEDS]
            runs = {
                name: np.array([job.result()[name] for job in jobs]) for name in jobs[0].result()
            }
            if runs["unreported"].any():
                raise RuntimeError("a packet was neither delivered nor reported")
            row(
                f"{count}, each {period} s, {rate / 1e3:.0f} kS/s{', with a key' * keyed}",
                f"{runs['delivered'].sum():.0f} of {runs['given'].sum():.0f}",
                f"{runs['least of a station'].min():.0f}, {runs['mean of a station'].mean():.1f}",
                f"{runs['median delay'].max():.2f} s, {runs['99 % delay'].max():.0f} s",
                f"{runs['megabytes'].max():.0f} MB",
            )


def _carry(size: int, snr_db: float, key: bytes | None) -> tuple[int, Any]:
    """The symbols of both directions, and the sender's samples."""
    scheme, graph, tape = radio.default_scheme(), gr.top_block(), blocks.vector_sink_c()
    sender = radio.transmitter_node(scheme, packets=True, key=key)
    receiver = radio.receiver_node(scheme, packets=True, key=key)
    there, back = (radio.simulated_channel(snr_db, seed=seed) for seed in (1, 2))
    graph.connect(sender, there, receiver, back, sender)
    graph.connect(sender, tape)
    random = np.random.default_rng(0)
    for _ in range(min(8000, int(200_000 * snr_db / size))):
        sender.send(random.bytes(size))
    sender.finish()
    graph.run()
    counts = sender.statistics()
    kinds = "coded_symbols", "overhead_symbols", "feedback_symbols"
    return sum(counts[kind] for kind in kinds), np.array(tape.data())


def _key_and_spectrum() -> None:
    header("Packets", "SNR", "More symbols with a key", "99 % bandwidth", "Beyond ±0.36")
    for size, snr_db in ((1500, 4), (1500, 13), (1500, 30), (100, 13)):
        (plain, samples), (keyed, _) = (_carry(size, snr_db, key) for key in (None, bytes(32)))
        place, power = signal.welch(
            samples, 1, "blackmanharris", 1024, detrend=False, return_onesided=False
        )
        outwards = np.argsort(abs(place))
        edge = abs(place[outwards][np.searchsorted(np.cumsum(power[outwards]), 0.99 * power.sum())])
        level = power[abs(place) > 0.36].max() / power[abs(place) < 0.15].mean()
        cost = f"{keyed / plain - 1:.1%}"
        row(
            f"{size} bytes",
            f"{snr_db} dB",
            cost,
            f"{2 * edge:.3f}",
            f"{10 * np.log10(level):.0f} dB",
        )


def run() -> None:
    _key_and_spectrum()
    print()
    _gateway()
