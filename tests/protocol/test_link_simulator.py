# SPDX-License-Identifier: GPL-3.0-or-later
"""Both links against seeded faults. The simulator is in tests/native/link_simulator."""

import re
import subprocess

import pytest
from gnuradio.harq import Scheme

from tests.native.link_faults import FAULTS, ROOT


def simulate(*arguments):
    return subprocess.run(["link-simulator", *arguments], capture_output=True, text=True)


def test_no_seed_breaks_a_promise_and_every_feature_is_drawn():
    done = simulate("5000")
    assert done.returncode == 0, done.stdout
    totals = dict(line.split(": ") for line in done.stdout.splitlines())
    source = (ROOT / "tests/native/link_simulator/scenario.cc").read_text()
    features = {*re.findall(r'has\("([a-z ]*[a-z])"', source), "format 1", "format 2", "format 3"}
    features |= {"stream", "messages", "packets", "restart", "pause", "outage", "slow consumer"}
    features |= {"LDPC"}
    outcomes = {"sender link_taken", "sender other_link", "refusals", "bursts to a full receiver"}
    outcomes |= {"answers that confirm", "answers that deny"}
    for end in ("sender", "receiver"):
        outcomes |= {f"{end} {state}" for state in ("complete", "failed", "timed_out")}
    assert {f"with {feature}" for feature in features} | outcomes <= totals.keys()
    assert totals["seeds"] == "5000"


@pytest.mark.parametrize(
    ("seed", "feature"),
    [
        # A call for one transceiver, which another takes for its own peer's.
        *((seed, "third transceiver") for seed in (38727, 121000, 130536, 136924)),
        # A newcomer's call drowns the other receiver's answer to a roll call.
        *((seed, "unnamed neighbours") for seed in (43670, 93261, 113244, 147993)),
        # Every item expires while its sender is still greeting a receiver that has gone.
        (196426, "queue delay"),
        # Answers that a node gives keep its own contended turn open.
        (19037, "turns"),
        # Two transceivers answer one newcomer, and the other must find out that it was not chosen.
        (326512, "third transceiver"),
    ],
)
def test_seeds_that_meet_a_rare_race(seed, feature):
    done = simulate("--trace", str(seed))
    assert f"with {feature}" in done.stdout, "the seed now draws something else"
    assert done.returncode == 0, done.stdout[-2000:]


def load(stations, sample_rate, period, seconds, keyed, seed=1):
    done = simulate("--load", *map(str, (stations, sample_rate, period, seconds, int(keyed), seed)))
    assert done.returncode == 0, done.stdout + done.stderr
    found = {name: float(text) for name, text in re.findall(r"(.*): (.*)", done.stdout)}
    assert (found["fingerprint"], found["unreported"]) == (Scheme.load("radio")._fingerprint, 0)
    return found


def test_a_gateway_serves_a_thousand_stations():
    found = load(1000, 1_000_000, 60, 120, keyed=True)
    assert found["delivered"] >= 0.999 * found["given"] > 2000
    assert found["megabytes"] < 500


@pytest.mark.parametrize("seed", [1, 2])
def test_no_station_starves_on_an_overloaded_channel(seed):
    found = load(100, 100_000, 2, 120, seed == 2, seed)
    assert found["delivered"] < 0.95 * found["given"]
    assert found["least of a station"] > found["mean of a station"] / 10


def test_a_seed_replays_exactly():
    traces = [[simulate("--trace", str(seed)).stdout for seed in range(20)] for _ in range(2)]
    assert traces[0] == traces[1]
    assert len(set(traces[0])) == 20


def test_each_fault_can_still_be_put_back():
    for fault in FAULTS:
        for path, sound, _ in fault.edits:
            assert (ROOT / "lib" / path).read_text().count(sound) == 1, fault.name
