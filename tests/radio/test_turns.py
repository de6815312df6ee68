# SPDX-License-Identifier: GPL-3.0-or-later
"""Half duplex in simulated time, where bursts that overlap are both lost."""

import itertools

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native_blocks as native
from gnuradio.harq.radio._station import turns

from benchmarks._timed_link import transfer
from tests.support.graphs import random_bytes

SCHEME = harq.Scheme(
    harq.Code(256, "15,17"), increments=(352, 80, 80), epsilon=1e-9, after_last="combine"
)
PAYLOADS = random_bytes(64_000)


def take_turns(**conditions):
    outcome = transfer(SCHEME, PAYLOADS, 14, True, **conditions)
    assert (outcome.state, outcome.delivered) == ("complete", PAYLOADS)
    return outcome


def test_turns_never_collide_and_reach_70_percent_of_full_duplex():
    half, full = take_turns(), transfer(SCHEME, PAYLOADS, 14, False)
    assert half.collisions == 0
    assert 0.7 <= full.seconds / half.seconds < 1


@pytest.mark.parametrize("from_sender", [True, False])
def test_a_lost_turn_costs_one_wait_and_no_collision(from_sender):
    count = itertools.count()

    def every_other_handover(frame):
        hands_over = native.frame_session(frame) >= turns.FIRST_POLL
        return hands_over and native.from_sender(frame) == from_sender and next(count) % 2 == 0

    outcome = take_turns(loses=every_other_handover)
    assert outcome.collisions == 0
    assert outcome.seconds < take_turns().seconds + 0.15 * (next(count) + 1) / 2


def test_any_burst_may_be_lost():
    random = np.random.default_rng(0)
    assert take_turns(loses=lambda frame: random.random() < 0.3).collisions == 0


def test_a_sender_that_talks_over_late_answers_learns_to_wait():
    outcomes = [take_turns(latency=latency) for latency in (0.09, 0.12, 0.2, 0.35)]
    assert 0 < max(outcome.collisions for outcome in outcomes) <= 2 * turns.lanes(1e6)


def test_each_side_ignores_its_own_bursts():
    poll = native.control_frame(native.FrameKind.idle, 1)
    answer = native.control_frame(native.FrameKind.unknown_session, 1)
    leader, follower = turns.Leader(1e6, lambda now: 0), turns.Follower()
    assert [side.hear(poll, 0) for side in (leader, follower)] == [False, True]
    assert [side.hear(answer, 0) for side in (leader, follower)] == [True, False]
