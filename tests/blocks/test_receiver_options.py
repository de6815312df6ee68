# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that set how much work the receiver does."""

import pytest
from gnuradio import harq

from tests.support.graphs import Store, random_bytes
from tests.support.links import Ends

SCHEME = harq.Scheme(harq.Code(32, "117,127,155"), increments=(48, 8, 8, 32), epsilon=1e-4)


def run(data, **decoding):
    """The receiver's counts, and its answer to each (sequence, attempt)."""
    ends = Ends("plain", SCHEME, 2, data, decoding=decoding, retry_interval=600)
    answers = Store(ends.graph, ends.receiver, "feedback")
    assert b"".join(ends.run().received()) == data
    return ends.receiver.statistics(), {(a["sequence"], a["attempt"]): a for a in answers()}


def test_max_passes_only_turns_verdicts_into_nacks():
    data = random_bytes(800)
    (free, verdicts), (capped, answers) = run(data), run(data, max_passes=3)
    withheld = [key for key in verdicts if verdicts[key]["ack"] != answers[key]["ack"]]
    assert all(verdicts[key]["ack"] for key in withheld)
    assert free["over_budget"] == 0 < len(withheld) <= capped["over_budget"]
    assert capped["over_budget"] <= capped["attempts"] - capped["accepted"]
    assert capped["passes"] <= 3 * capped["attempts"]


@pytest.mark.parametrize(("algorithm", "passes"), [("tb-rova", 64), ("tb-sea", 65)])
def test_an_exhaustive_algorithm_tries_every_state_and_decides_alike(algorithm, passes):
    data = random_bytes(80)
    (_, bounded), (counts, exact) = run(data), run(data, algorithm=algorithm)
    assert counts["passes"] == passes * counts["attempts"]
    assert exact.keys() == bounded.keys()
    for key, answer in bounded.items():
        assert exact[key]["ack"] == answer["ack"]
        if answer["ack"]:
            assert answer["error_probability_lower"] <= exact[key]["error_probability"]
            assert exact[key]["error_probability_lower"] <= answer["error_probability"]
