# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq._native import WeightEnumerator
from gnuradio.harq.design import _generators, _order
from gnuradio.harq.design._spectrum import Checkpoint, Spectrum


def nonzero_words(code):
    return code.encode(np.arange(1, 2**code.k)[:, None] >> np.arange(code.k) & 1)


def brute_force_score(code, order, points):
    words = nonzero_words(code)
    return sum(
        point.weight * np.log((point.z ** words[:, order[: point.length]].sum(axis=1)).sum())
        for point in points
    )


@pytest.mark.parametrize("termination", ["tail-biting", "terminated"])
@pytest.mark.parametrize(("k", "generators"), [(10, "7,5"), (9, "117,127,155"), (3, "23,35,27,33")])
def test_the_sum_and_its_shares_match_every_codeword(k, generators, termination):
    code = harq.Code(k, generators, termination)
    sent = np.random.default_rng(k).random(code.length) < 0.7
    words = nonzero_words(code)
    terms = 0.3 ** words[:, sent].sum(axis=1)
    total, shares = WeightEnumerator(code._native, True).shares(sent, 0.3)
    assert total == pytest.approx(terms.sum(), rel=1e-4)
    assert shares == pytest.approx(terms @ words, rel=1e-4)


def test_error_events_match_the_transfer_function():
    # The textbook one of (7, 5) is z^5 / (1 - 2z) for each step, with weight z d/dz of that.
    code, z = harq.Code(50, "7,5"), 0.3
    total, shares = WeightEnumerator(code._native, False).shares(np.ones(100), z)
    assert total == pytest.approx(50 * z**5 / (1 - 2 * z), rel=1e-4)
    assert shares.sum() / total == pytest.approx(5 + 2 * z / (1 - 2 * z), rel=1e-4)


@pytest.mark.parametrize("termination", ["tail-biting", "terminated"])
def test_error_events_stand_for_the_words_of_a_long_code(termination):
    code = harq.Code(80, "23,35,27", termination)
    sent = np.random.default_rng(0).random(code.length) < 0.8
    events, words = (WeightEnumerator(code._native, x).shares(sent, 0.1) for x in (False, True))
    assert events[0] == pytest.approx(words[0], rel=0.02)
    assert events[1] == pytest.approx(words[1], rel=0.1, abs=1e-3 * words[0])


def test_the_generator_search_finds_the_best_pair():
    points = [Checkpoint(16, 0.5, 0.2), Checkpoint(20, 0.5, 0.3)]
    family = _generators.Family(10, 4, "tail-biting")
    found = _generators.best_codes(
        family, 2, points, 4, 1e8, np.random.default_rng(0), lambda *_: None
    )
    every = family.codes((a, b) for a in range(17, 32, 2) for b in range(17, 32, 2))
    order = _generators.even_order(found[0])
    best = min(brute_force_score(code, order, points) for code in every)
    assert brute_force_score(found[0], order, points) == pytest.approx(best)


def test_the_order_search_climbs_out_of_a_hole():
    code = harq.Code(12, "575,623,727")
    points = [Checkpoint(18, 0.5, 0.2), Checkpoint(24, 0.5, 0.3)]
    spectrum, random = Spectrum(code), np.random.default_rng(0)
    hole = _generators.even_order(code)
    order = _order.anneal(spectrum, hole, points, 1e9, random, lambda *_: None)
    score = brute_force_score(code, order, points)
    shuffles = [brute_force_score(code, random.permutation(36), points) for _ in range(50)]
    assert score < min(shuffles) < brute_force_score(code, hole, points)
    between = _order.sort_between(spectrum, order, points, 1e9, lambda *_: None)
    assert sorted(between) == list(range(36))
    assert brute_force_score(code, between, points) == pytest.approx(score)
