# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import design
from gnuradio.harq.design._nack_curve import interpolate
from scipy import stats

CHANNEL = harq.channels.AWGN(2)
SCHEME = harq.Scheme(harq.Code(32, "117,127,155"), "random:1")


def bell(longest, middle, spread):
    return stats.norm.sf(np.arange(longest + 1), middle, spread)


def brute_force(curve, attempts, max_symbols=None, max_last_nack=1):
    best = np.inf
    for ends in itertools.combinations(range(1, (max_symbols or len(curve) - 1) + 1), attempts):
        if curve[ends[-1]] < max_last_nack:
            later = sum((b - a) * curve[a] for a, b in itertools.pairwise(ends))
            best = min(best, (ends[0] + later) / (1 - curve[ends[-1]]))
    return best


def test_latency_weighs_each_increment_by_the_nack_before_it():
    curve = [1, 1, 0.5, 0.4, 0.3, 0.2]
    assert design.latency(curve, [2, 3]) == pytest.approx((2 + 3 * 0.5) / 0.8)


@pytest.mark.parametrize("optimiser", ["exact", "descent"])
@pytest.mark.parametrize("attempts", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "limits",
    [{}, {"max_symbols": 20}, {"max_last_nack": 1e-3}, {"max_symbols": 27, "max_last_nack": 0.01}],
)
def test_optimisers_match_brute_force(optimiser, attempts, limits):
    curve = bell(32, 15, 4)
    found = design.best_increments(curve, attempts, optimiser=optimiser, **limits)
    assert len(found) == attempts
    assert design.latency(curve, found) == pytest.approx(brute_force(curve, attempts, **limits))


@pytest.mark.parametrize("seed", range(20))
def test_exact_optimiser_needs_no_smooth_curve(seed):
    curve = np.random.default_rng(seed).random(19) ** 2
    found = design.best_increments(curve, 4)
    assert design.latency(curve, found) == pytest.approx(brute_force(curve, 4))


def test_a_cap_that_cannot_be_met_says_what_is_reached():
    with pytest.raises(ValueError, match=r"below 0.001 within 19 symbols: it reaches 0.16"):
        design.best_increments(bell(32, 15, 4), 3, max_symbols=19, max_last_nack=1e-3)


@pytest.mark.parametrize(
    ("curve", "attempts"), [([1, 0.5], 2), ([1, 0.5], 0), ([1, 2], 1), ([1, np.nan], 1), ([], 1)]
)
def test_bad_input_is_refused(curve, attempts):
    with pytest.raises(ValueError):
        design.best_increments(curve, attempts)


def test_the_papers_grid_and_stopping_count():
    curve = design.nack_curve(SCHEME, CHANNEL, jobs=1)
    assert curve.lengths.tolist() == list(range(32, 97, 8))
    assert (curve.nacks == 100).all()
    assert (design.nack_curve(SCHEME, CHANNEL, jobs=2).messages == curve.messages).all()


def test_the_curve_holds_between_its_samples():
    curve = design.nack_curve(SCHEME, CHANNEL, nacks=1000, jobs=1)
    for length in (44, 52, 60, 68, 76, 84, 92):
        llr = np.zeros((4000, 96))
        sent = CHANNEL.transmit(np.zeros((4000, length)), seed=5)
        llr[:, list(SCHEME.order[:length])] = sent
        nacks = np.sum(SCHEME.code.decode(llr).word_error_probability > 1e-3)
        # Four standard errors, and a tenth for the bumps of a random order.
        assert abs(4000 * curve.probability[length] - nacks) < 4 * nacks**0.5 + 0.1 * nacks


@pytest.mark.parametrize(("k", "middle", "spread"), [(64, 120, 14), (91, 200, 28), (128, 290, 40)])
def test_the_papers_few_rough_samples_give_nearly_the_best_increments(k, middle, spread):
    truth = bell(3 * k, middle, spread)
    least = design.latency(truth, design.best_increments(truth, 5))
    lengths = np.linspace(k, 3 * k, 9).round().astype(int)
    lengths = lengths[truth[lengths] > 1e-4]
    random = np.random.default_rng(0)
    for _ in range(100):
        messages = 100 + random.negative_binomial(100, truth[lengths])
        curve = interpolate(lengths, np.full(len(lengths), 100), messages, 3 * k)
        assert design.latency(truth, design.best_increments(curve, 5)) < 1.005 * least


def test_a_clean_channel_needs_only_full_rank():
    curve = design.nack_curve(SCHEME, harq.channels.BSC(0), max_messages=1000, jobs=1)
    assert curve.nacks[-1] == 0
    assert curve.lengths[-1] < 96
    (length,) = design.best_increments(curve.probability, 1)
    assert harq.simulate(SCHEME.replace(increments=[length]), harq.channels.BSC(0), 10).lost == 0
