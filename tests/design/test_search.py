# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native, design
from gnuradio.harq.channels import AWGN, BSC, Rayleigh
from gnuradio.harq.design import _check_rule
from gnuradio.harq.design._sampling import Sampler
from scipy import stats

SMALL = harq.Scheme(harq.Code(16, "23,35,27,33"), epsilon=1e-2)
QUICK = {"effort": 0.01, "messages": 2000, "jobs": 1}


def run(scheme, channel, messages=20_000):
    return harq.simulate(scheme, channel, messages, seed=99, jobs=1, measure_every=0)


@pytest.mark.parametrize("after_last", ["restart", "combine", "give-up"])
@pytest.mark.parametrize("channel", [AWGN(2), BSC(0.08), Rayleigh(5, 7)])
def test_the_cheap_estimate_of_p_ue_has_the_mean_of_the_exact_one(after_last, channel):
    scheme = harq.Scheme(
        harq.Code(21, "117,127,155"), "even", [32, 4, 5], 1e-2, None, None, after_last
    )
    _, estimates = Sampler(3, 1, lambda *_: None).measure(scheme, channel, 3000)
    records = _native.simulate(scheme, channel._native(), 3, 0, 3000, measure_every=1)
    exact = np.nan_to_num(records["error_probability"])
    assert (estimates["found"] <= 1.02 * exact).all()
    misses = estimates["unbiased"] - exact
    assert abs(misses.mean()) < 4 * stats.sem(misses) + 0.02 * exact.mean()


@pytest.mark.parametrize(("channel", "attempts"), [(AWGN(2), 3), (BSC(0.05), "every-symbol")])
def test_calibration_spends_the_budget_and_no_more(channel, attempts):
    strict = design.tune(SMALL, channel, attempts=attempts, messages=4000, jobs=1)
    spent = design.tune(SMALL, channel, attempts=attempts, calibrate=True, messages=8000, jobs=1)
    assert (strict.threshold, spent.epsilon) == (None, 1e-2)
    before, after = run(strict, channel), run(spent, channel, 60_000)
    assert after.latency_interval[1] < before.latency_interval[0]
    # Counted errors, which owe nothing to the decoder's own probabilities.
    assert 0.7e-2 < after.error_rate_interval[0] < 1e-2


def test_a_search_beats_a_textbook_code_of_the_same_size():
    found = design.search(32, AWGN(2), memory=6, attempts=4, **QUICK)
    assert (found.code.memory, len(found.increments), found.threshold) == (6, 4, None)
    textbook = harq.Scheme(harq.Code(32, "117,127,155"), "random:1")
    tuned = design.tune(textbook, AWGN(2), attempts=4, messages=2000, jobs=1)
    assert run(found, AWGN(2)).latency < 0.98 * run(tuned, AWGN(2)).latency


def test_the_result_does_not_depend_on_the_threads():
    first, second = (
        design.search(12, AWGN(3), memory=4, calibrate=True, **{**QUICK, "jobs": jobs})
        for jobs in (1, 2)
    )
    assert first == second


def test_a_small_epsilon_gets_a_lower_rate():
    loose, tight = (design.search(24, AWGN(2), memory=4, epsilon=e, **QUICK) for e in (1e-2, 1e-9))
    assert len(tight.code.generators) > len(loose.code.generators)


def test_increments_for_a_range_have_no_bad_end():
    channels = [AWGN(0), AWGN(8)]
    low, high, both = (
        design.tune(SMALL, target, attempts=4, messages=2000, jobs=1)
        for target in (*channels, channels)
    )
    latencies = np.array([[run(s, c, 500).latency for c in channels] for s in (low, high, both)])
    regret = (latencies / latencies.min(axis=0)).max(axis=1)
    assert regret[2] < min(regret[:2])


@pytest.mark.parametrize("attempts", [3, "every-symbol"])
def test_giving_up_loses_fewer_messages_than_epsilon(attempts):
    once = SMALL.replace(after_last="give-up")
    found = design.tune(once, AWGN(2), attempts=attempts, max_symbols=60, messages=8000, jobs=1)
    assert found.blocklengths[-1] <= 60
    assert run(found, AWGN(2)).lost < 200
    with pytest.raises(ValueError, match=r"cannot bring .* within 30 symbols"):
        design.tune(once, AWGN(2), attempts=attempts, max_symbols=30, messages=2000, jobs=1)


@pytest.mark.parametrize(
    ("k", "channel", "options"),
    [
        (1, AWGN(2), {"attempts": 2}),
        (3, BSC(0), {"calibrate": True}),
        (9, AWGN(40), {"attempts": "every-symbol"}),
        (20, Rayleigh(8), {"termination": "terminated"}),
        (20, AWGN(2), {"generators": "15,17,13", "attempts": 1}),
        (20, AWGN(4), {"max_symbols": 36, "epsilon": 0.4, "calibrate": True}),
        (300, AWGN(6), {}),
    ],
)
def test_odd_goals_still_give_a_working_scheme(k, channel, options):
    found = design.search(k, channel, memory=3, effort=0.002, messages=300, jobs=1, **options)
    result = run(found, channel, 200)
    assert (found.k, result.lost) == (k, 0)
    assert result.error_rate_interval[0] <= found.epsilon


@pytest.mark.parametrize("seed", range(4))
def test_a_range_of_snrs_at_a_small_epsilon_does_well_at_its_top(seed):
    """One light word round the circle used to cost up to a fifth there, on most seeds."""
    channels = [AWGN(0), AWGN(4), AWGN(8)]
    found = design.search(
        64,
        channels,
        epsilon=1e-9,
        attempts=12,
        memory=8,
        effort=0.03,
        messages=800,
        seed=seed,
        jobs=1,
    )
    assert harq.simulate(found, AWGN(8), 500, jobs=1, measure_every=0).throughput > 0.76


def checked(**options):
    options = {"check_bits": "auto", "memory": 6, "effort": 0.005, "messages": 600, **options}
    return design.search(100, AWGN(2), epsilon=1e-6, attempts=6, jobs=1, **options)


def test_a_checked_design_chooses_bits_for_its_list_and_beats_the_paper_s_rule():
    found = checked()
    assert found.list_size >= 16
    assert 1 <= 1e-6 * 2**found.check_bits / found.list_size <= 8
    theirs, ours = (
        harq.simulate(scheme, AWGN(2), 500, seed=9, jobs=1, measure_every=0).throughput
        for scheme in (checked(check_bits=None), found)
    )
    assert ours > 1.2 * theirs


def test_a_limit_on_decoding_time_lowers_the_effort(monkeypatch):
    timed = _check_rule.attempt_seconds

    def on_a_model_machine(scheme, *rest):
        symbols, _ = timed(scheme, *rest)
        return symbols, np.full(len(symbols), 1e-6 * (2**scheme.code.memory + scheme.list_size))

    monkeypatch.setattr(_check_rule, "attempt_seconds", on_a_model_machine)
    found = checked(max_decode_time=50e-6)
    assert 20 <= 2**found.code.memory + found.list_size <= 50
    with pytest.raises(ValueError, match="the fastest took 5e-06 s"):
        checked(max_decode_time=1e-6, messages=100)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"check_bits": 10}, "too few"),
        ({"check_bits": "many"}, "auto"),
        ({"calibrate": True}, "no threshold"),
        ({"max_decode_time": 0}, "above 0"),
        ({"check_bits": None, "list_size": 4}, "needs check bits"),
    ],
)
def test_a_checked_design_s_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        checked(**options)
