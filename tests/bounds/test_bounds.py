# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
import pytest
from gnuradio.harq import bounds
from gnuradio.harq.channels import AWGN, BSC, Rayleigh
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from tests.support.command import assert_refused, json_of

GAUSSIAN, BINARY, REAL = AWGN(2), BSC(0.05), bounds.RealAWGN(2)


@pytest.mark.parametrize(
    ("channel", "capacity", "dispersion", "wald", "converse"),
    [
        (GAUSSIAN, 0.64215, 0.60632, (54.451, 116.742), (37.319, 99.548)),
        (BINARY, 0.71360, 0.85713, (48.895, 104.949), (33.583, 89.580)),
    ],
)
def test_values_computed_elsewhere(channel, capacity, dispersion, wald, converse):
    assert bounds.capacity(channel) == pytest.approx(capacity, abs=5e-6)
    assert bounds.dispersion(channel) == pytest.approx(dispersion, abs=5e-6)
    for function, values in ((bounds.wald_latency, wald), (bounds.fano_converse_latency, converse)):
        assert [function(channel, k, 1e-3) for k in (24, 64)] == pytest.approx(values, abs=5e-4)


def test_real_inputs():
    snr = 10**0.2
    assert bounds.capacity(REAL) == pytest.approx(0.68505, abs=5e-6)
    assert bounds.dispersion(REAL) == pytest.approx((1 - (1 + snr) ** -2) / 2 / math.log(2) ** 2)
    with pytest.raises(ValueError, match="bounded"):
        bounds.wald_latency(REAL, 64, 1e-3)


@pytest.mark.parametrize("snr_db", [-20, -3, 6, 12])
def test_binary_input_capacity_is_output_entropy_less_noise_entropy(snr_db):
    amplitude = 10 ** (snr_db / 20)

    def surprise(y):
        density = (
            math.exp(-((y - amplitude) ** 2) / 2) + math.exp(-((y + amplitude) ** 2) / 2)
        ) / 2
        density /= math.sqrt(2 * math.pi)
        return -density * math.log2(density)

    entropy = integrate.quad(surprise, -15, 15, epsabs=1e-12, limit=200)[0]
    expected = entropy - math.log2(2 * math.pi * math.e) / 2
    assert bounds.capacity(AWGN(snr_db)) == pytest.approx(expected, rel=1e-7)


def densities(channel, random, shape):
    """log2 p(y|x) / p(y), drawn from the channel's definition."""
    if isinstance(channel, BSC):
        p = channel.crossover
        return np.log2(np.where(random.random(shape) < p, p, 1 - p) / 0.5)
    snr, noise = 10 ** (channel.snr_db / 10), random.standard_normal(shape)
    if isinstance(channel, AWGN):
        sent, other = np.exp(-(noise**2) / 2), np.exp(-((noise + 2 * math.sqrt(snr)) ** 2) / 2)
        return np.log2(2 * sent / (sent + other))
    y = math.sqrt(snr) * random.standard_normal(shape) + noise
    return np.log2(math.sqrt(1 + snr) * np.exp(y**2 / (2 + 2 * snr) - noise**2 / 2))


def stopping_times(channel, k, epsilon, increments, trials=60_000):
    random = np.random.default_rng(1)
    threshold = math.log2((2**k - 1) / epsilon)
    times, waiting = np.zeros(trials), np.arange(trials)
    while waiting.size:
        total = np.zeros(waiting.size)
        for length in increments:
            total += densities(channel, random, (waiting.size, length)).sum(axis=1)
            times[waiting] += length
            waiting, total = waiting[total < threshold], total[total < threshold]
    return times


@pytest.mark.parametrize("channel", [GAUSSIAN, BINARY, REAL, AWGN(7)], ids=repr)
@pytest.mark.parametrize("form", ["endless", "repeating", "packets"])
def test_first_passage_agrees_with_monte_carlo(channel, form):
    k, epsilon, packets = 12, 1e-2, (20, 3, 4, 6)
    increments, computed = {
        "endless": ([1] * 400, bounds.first_passage_latency(channel, k, epsilon)),
        "repeating": ([1] * 28, bounds.first_passage_latency(channel, k, epsilon, 28)),
        "packets": (packets, bounds.packet_latency(channel, k, epsilon, packets)),
    }[form]
    times = stopping_times(channel, k, epsilon, increments)
    assert computed == pytest.approx(times.mean(), abs=4 * stats.sem(times))


def test_a_single_packet_on_the_bsc_is_a_binomial_tail():
    flips = np.arange(121)
    density = 120 + flips * math.log2(0.05) + (120 - flips) * math.log2(0.95)
    success = stats.binom.pmf(flips, 120, 0.05)[density >= math.log2((2**64 - 1) / 1e-3)].sum()
    assert bounds.packet_latency(BINARY, 64, 1e-3, [120]) == pytest.approx(120 / success, rel=1e-9)


def test_packets_of_one_symbol_are_the_repeating_code():
    repeating = bounds.first_passage_latency(GAUSSIAN, 24, 1e-3, repeat_after=60)
    assert bounds.packet_latency(GAUSSIAN, 24, 1e-3, [1] * 60) == pytest.approx(repeating, rel=1e-8)


@pytest.mark.parametrize("channel", [GAUSSIAN, BINARY, BSC(0), AWGN(100)], ids=repr)
@pytest.mark.parametrize(("k", "epsilon"), [(1, 0.49), (1, 1e-15), (64, 1e-3), (8448, 1e-15)])
def test_the_bounds_are_in_order_at_the_limits(channel, k, epsilon):
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        mean = bounds.first_passage_latency(channel, k, epsilon)
        wald = bounds.wald_latency(channel, k, epsilon)
        assert 0 <= bounds.converse_latency(channel, k, epsilon) <= mean <= wald
        assert wald - mean <= 1 / bounds.capacity(channel)
        assert math.isfinite(bounds.fixed_length_latency(channel, k, epsilon))


@pytest.mark.parametrize(("k", "epsilon"), [(4, 1e-3), (24, 1e-6), (64, 1e-12)])
def test_theorem_6_is_its_formula_over_the_whole_range(k, epsilon):
    def h(x):
        return -x * np.log2(x) - (1 - x) * np.log2(1 - x)

    def fano(x):
        return x * math.log2(2**k - 1) + h(x)

    xi = np.geomspace(1e-18, 1 - max(2.0**-k, 1e-9), 200_000)
    search = (k - fano(xi) - np.minimum(fano(epsilon), epsilon / xi * k)) / (1 - h(0.05))
    confirm = (1 - epsilon) * np.log2(xi / 19 / (epsilon * (1 - xi))) - h(epsilon)
    expected = (search + np.maximum(confirm, 0) / (0.9 * math.log2(19))).max()
    assert bounds.converse_latency(BINARY, k, epsilon) == pytest.approx(expected, rel=1e-6)


def test_theorem_6_grows_with_the_reliability_as_burnashev_found():
    loose, strict = (bounds.burnashev_converse_latency(BINARY, 24, e) for e in (1e-9, 1e-15))
    assert strict - loose == pytest.approx(math.log2(1e6) / (0.9 * math.log2(19)), rel=1e-4)


@pytest.mark.parametrize("channel", [GAUSSIAN, BINARY, REAL], ids=repr)
def test_the_fixed_length_solves_the_normal_approximation(channel):
    n = bounds.fixed_length_latency(channel, 64, 1e-3)
    backoff = math.sqrt(n * bounds.dispersion(channel)) * stats.norm.isf(1e-3)
    assert n * bounds.capacity(channel) - backoff + math.log2(n) / 2 == pytest.approx(64)


def test_a_round_that_is_too_short_never_ends():
    assert bounds.first_passage_latency(GAUSSIAN, 64, 1e-3, repeat_after=70) == math.inf
    assert bounds.packet_latency(BINARY, 64, 1e-3, [40, 39]) == math.inf


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((GAUSSIAN, 0, 1e-3), "k must"),
        ((GAUSSIAN, 8449, 1e-3), "8448"),
        ((GAUSSIAN, 64, math.nan), "epsilon"),
        ((BSC(0.5), 64, 1e-3), "capacity is zero"),
        ((Rayleigh(2), 64, 1e-3, 192), "independent rounds"),
        ((AWGN(-100), 64, 1e-3), "too long"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        bounds.first_passage_latency(*arguments)


def test_the_command():
    found = json_of("bounds", "--k", 64, "--snr-db", 2, "--increments", "106,9,9,12,22")
    assert found["capacity"] == pytest.approx(0.64215, abs=5e-6)
    assert found["achievability_latency"] == pytest.approx(116.742, abs=5e-4)
    assert found["converse_latency"] == pytest.approx(99.548, abs=5e-4)
    assert found["packet_achievability_latency"] == pytest.approx(122.5, abs=0.05)
    found = json_of("bounds", "--real-input", "--increments", 5)
    assert found["achievability_latency"] is found["packet_achievability_latency"] is None
    assert_refused("bounds", "--increments", "100,0", naming="at least 1 symbol")


@settings(max_examples=80)
@given(
    st.integers(-30, 400).map(lambda tenths: AWGN(tenths / 10))
    | st.integers(-30, 400).map(lambda tenths: bounds.RealAWGN(tenths / 10))
    | st.integers(0, 500).map(lambda step: BSC((step / 1000) ** 2)),
    st.integers(1, 100),
    st.integers(4, 150).map(lambda tenths: 10 ** (-tenths / 10)),
)
@example(AWGN(14), 64, 1e-3)
def test_the_bounds_stand_in_order(channel, k, epsilon):
    converse = bounds.converse_latency(channel, k, epsilon)
    assert converse >= bounds.fano_converse_latency(channel, k, epsilon) >= 0
    assert converse >= bounds.burnashev_converse_latency(channel, k, epsilon) >= 0
    fixed = bounds.fixed_length_latency(channel, k, epsilon)
    assert fixed >= converse

    round_length = 3 * math.ceil(fixed)
    endless = bounds.first_passage_latency(channel, k, epsilon)
    repeated = bounds.first_passage_latency(channel, k, epsilon, round_length)
    in_packets = bounds.packet_latency(channel, k, epsilon, [round_length // 3] * 3)
    # A restart can go either way, since it also drops a walk that has gone badly. The walk is on
    # a grid, which is good to about a part in a thousand.
    assert converse <= min(endless, repeated)
    assert repeated <= in_packets * 1.002
    if not isinstance(channel, bounds.RealAWGN):
        assert endless <= bounds.wald_latency(channel, k, epsilon) * 1.002
        assert fixed >= k + math.log2(1 - epsilon)  # one bit per symbol at most
