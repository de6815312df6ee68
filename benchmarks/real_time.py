# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensors, neighbours, IP and slow links on the virtual radio at about 20 dB, by the clock."""

import contextlib
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from tests.radio.hosts import two_hosts
from tests.radio.processes import outcome, wait_until
from tests.radio.virtual import Lab, namespace

from ._measure import header, row

_ONE_FREQUENCY = ("--frequency", "915M")
_TWO_FREQUENCIES = ("--forward-frequency", "915M", "--return-frequency", "920M")


def _traits(sample_rate: float) -> str:
    return f"loss={115 - 10 * math.log10(sample_rate):.1f},min_rate=1e3"


def _transfer(
    lab: Lab, size: int, rate: float, *words: str, name: str = "", latency: float = 0.004
) -> dict[str, float]:
    """Times at which the sender began and each end exited."""
    data, source, copy = os.urandom(size), lab.folder / f"in{name}", lab.folder / f"out{name}"
    source.write_bytes(data)
    label, traits = os.urandom(4).hex(), f"{_traits(rate)},latency={latency}"
    sending, receiving = (
        (*lab.radio("soapy", traits, label + end), "--sample-rate", rate, "--timeout", 100, *words)
        for end in "sr"
    )
    with lab.started("receive", *receiving, "--output", copy) as receiver:
        wait_until(lambda: lab.settings(label + "r"))
        with lab.started("send", *sending, "--input", source) as sender:
            wait_until(lambda: "tx" in lab.settings(label + "s"))
            times = {"start": time.monotonic()}
            ends = [outcome(sender)]
            times["sent"] = time.monotonic()
        ends.append(outcome(receiver))
    if any(status for status, _ in ends) or copy.read_bytes() != data:
        raise RuntimeError(f"the transfer failed: {ends}")
    return times | {"received": time.monotonic(), "seconds": times["sent"] - times["start"]}


def _on_radios(lab: Lab, case: str, rate: float) -> Any:
    program = [sys.executable, "-m", "benchmarks._nodes_on_radios", case]
    command = [*lab.enter, *program, lab.device("soapy", _traits(rate)), str(rate)]
    return json.loads(
        subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1]
    )


def pauses(lab: Lab) -> None:
    for rate in (100e3, 3556):
        found = _on_radios(lab, "pauses", rate)
        row(
            f"The longest pause at {rate:,.0f} S/s",
            "{pause:.2f} s in {seconds:.0f} s".format(**found),
        )


def sensors(lab: Lab) -> None:
    found = _on_radios(lab, "sensors", 100e3)
    row(
        "Eight sensors, 100 kS/s",
        "{delivered} of {made} readings delivered and {failed} reported lost, median delay "
        "{delay:.2f} s, {restarts} restarts, {idle} symbols in 10 idle seconds".format(**found),
    )


def neighbours(lab: Lab) -> None:
    size, rate = 400_000, 250e3

    def pair(name: str) -> dict[str, float]:
        return _transfer(lab, size, rate, *_ONE_FREQUENCY, "--link", name, name=name)

    alone = pair("a")["seconds"]
    with ThreadPoolExecutor() as pool:
        both = list(pool.map(pair, "ab"))
    together = max(one["sent"] for one in both) - min(one["start"] for one in both)
    row("Two named pairs, 250 kS/s", f"together {2 * alone / together:.0%} of one alone")


def _ip(folder: Path, half_duplex: bool) -> tuple[float, Any]:
    size = 1_000_000
    with two_hosts(folder) as (near, far), near.linked(half_duplex), far.linked(half_duplex):
        near.ping(far, "-c3", "-w30")
        with ThreadPoolExecutor() as pool:
            upload = pool.submit(near.upload, far, os.urandom(size))
            time.sleep(3)
            pings = near.ping(far, "-c15") if not half_duplex else {}
            return 8 * size / upload.result(), list(pings.values())


def ip(lab: Lab) -> None:
    (full, pings), (half, _) = _ip(lab.folder, False), _ip(lab.folder, True)
    row("TCP in full duplex, 200 kS/s", f"{full / 1e3:.0f} kbit/s")
    row(
        "`ping` meanwhile", f"{1e3 * np.mean(pings):.0f} ms on average, {len(pings)} of 15 answered"
    )
    row("TCP on one frequency", f"{half / 1e3:.0f} kbit/s, {half / full:.0%}")


def long_round_trip(lab: Lab) -> None:
    near, far = (
        _transfer(lab, 6_000_000, 1e6, *_TWO_FREQUENCIES, latency=latency)["seconds"]
        for latency in (0.004, 0.27)
    )
    row("6 MB with a round trip of 540 ms, 1 MS/s", f"{near / far:.0%} of the rate without delay")


def slow_link(lab: Lab) -> None:
    times = _transfer(lab, 200, 3556, *_ONE_FREQUENCY)
    row(
        "200 bytes in half duplex, 3,556 S/s",
        f"{times['seconds']:.1f} s, and `receive` {times['received'] - times['sent']:.1f} s more",
    )


@contextlib.contextmanager
def new_lab() -> Any:
    with tempfile.TemporaryDirectory() as folder, namespace() as enter:
        yield Lab(Path(folder), enter)


def run() -> None:
    header("Case", "Result")
    for case in (sensors, neighbours, ip, long_round_trip, pauses, slow_link):
        with new_lab() as lab:
            case(lab)
