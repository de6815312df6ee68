# SPDX-License-Identifier: GPL-3.0-or-later
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native
from gnuradio.harq.channels import AWGN, BSC, Rayleigh
from scipy import stats

from tests.simulation import seeded
from tests.support.command import json_of
from tests.support.reference import PAPER_CODES, Codebook


@pytest.mark.parametrize(
    ("code", "channel", "order", "increments", "latency", "error", "messages"),
    [
        ((64, PAPER_CODES[1024]), AWGN(2), "even:1,0,2", "106,9,9,12,22", 119.55, 0.08, 20_000),
        ((64, PAPER_CODES[64]), AWGN(2), "even:2,0,1", "121,12,13,17,29", 138.10, 0.02, 300_000),
        ((24, PAPER_CODES[64]), BSC(0.05), "even:2,0,1", "every-symbol", 42.41, 0.02, 50_000),
        (
            (32, PAPER_CODES[64], "terminated"),
            AWGN(2),
            "even:2,0,1",
            "every-symbol",
            69.01,
            0.04,
            50_000,
        ),
    ],
)
def test_latencies_of_an_independent_prototype(
    code, channel, order, increments, latency, error, messages
):
    scheme = harq.Scheme(harq.Code(*code), order, increments)
    records = _native.simulate(scheme, channel._native(), 0, 0, messages)
    symbols = records["symbols"]
    assert abs(symbols.mean() - latency) < 4 * np.hypot(error, stats.sem(symbols))
    assert np.count_nonzero(records["outcome"] != _native.CORRECT) < scheme.epsilon * messages


@pytest.mark.parametrize("after_last", ["restart", "combine", "give-up"])
@pytest.mark.parametrize("increments", [(12, 3, 3), "every-symbol"])
def test_the_protocol_matches_a_brute_force_receiver(after_last, increments):
    code = harq.Code(8, "133,171", "terminated")
    scheme = harq.Scheme(code, "random:4", increments, 0.02, after_last=after_last)
    channel, book, order = AWGN(-1), Codebook.of(code), np.array(scheme.order)
    rounds = 1 if after_last == "give-up" else 3
    sent = _native.payloads(15, 0, 200, 8)[:, 0]
    received = channel.transmit(np.tile(book.words[sent][:, order], rounds), seed=15)

    def receive(message, soft):
        kept = np.zeros(code.length)
        for repeat, values in enumerate(soft.reshape(rounds, -1)):
            for length in scheme.blocklengths:
                llr = kept.copy()
                llr[order[:length]] += values[:length]
                metrics, probability = book.decode(llr)
                if probability <= scheme.epsilon:
                    outcome = _native.CORRECT if metrics.argmax() == message else _native.WRONG
                    return repeat * len(order) + length, outcome
            kept = llr if after_last == "combine" else kept
        return rounds * len(order), _native.LOST

    records = _native.simulate(scheme, channel._native(), 15, 0, 200, max_rounds=3)
    expected = [receive(*pair) for pair in zip(sent, received, strict=True)]
    assert records[["symbols", "outcome"]].tolist() == expected
    assert any(symbols > len(order) or fate == _native.LOST for symbols, fate in expected)


def test_errors_agree_with_the_mean_probability_at_ack():
    scheme = harq.Scheme(harq.Code(32, PAPER_CODES[64]), increments=(50, 6, 7, 9, 16), epsilon=0.05)
    records = _native.simulate(scheme, AWGN(2)._native(), 16, 0, 50_000, measure_every=1)
    reported = records["error_probability"]
    assert reported.max() <= 0.05
    wrong = np.count_nonzero(records["outcome"] == _native.WRONG)
    assert abs(wrong - reported.sum()) < 4 * np.sqrt(reported.sum())


def test_the_result_depends_on_the_seed_and_not_on_the_jobs():
    def run(seed, jobs):
        words = f"simulate --k 24 --channel bsc --crossover 0.05 --messages 5000 --seed {seed}"
        result = json_of(*words.split(), "--jobs", jobs)
        keys = ("k", "messages", "attempts", "latency", "throughput", "undetected_errors")
        assert result["seconds"] > 0
        return [result[key] for key in keys]

    assert run(1, 1) == run(1, 2) == run(1, 7) != run(2, 2)


def test_awgn_llrs_are_gaussian_into_the_tails():
    snr = 10**0.2
    noise = (AWGN(2).transmit(np.ones((400, 10_000)), seed=17) - 2 * snr) / (2 * np.sqrt(snr))
    edges = np.array([-np.inf, *np.arange(-4.25, 4.3, 0.125), np.inf])
    counts = np.histogram(noise, edges)[0]
    assert stats.chisquare(counts, np.diff(stats.norm.cdf(edges)) * noise.size).pvalue > 1e-4
    for neighbours in (noise[1:] * noise[:-1], noise[:, 1:] * noise[:, :-1]):
        assert abs(neighbours.mean()) < 4 / np.sqrt(neighbours.size)


def test_error_rates_match_their_closed_forms():
    snr = 10**0.5
    for channel, rate in [(BSC(0.05), 0.05), (Rayleigh(5, 1), (1 - np.sqrt(snr / (snr + 2))) / 2)]:
        llr = channel.transmit(np.zeros((100, 10_000)), seed=18)
        assert stats.binomtest(int((llr > 0).sum()), llr.size, rate).pvalue > 1e-4
    assert np.allclose(abs(BSC(0.05).transmit([0, 1])), np.log(19))


def test_fading_holds_for_the_coherence():
    gains = Rayleigh(80, 4).transmit(np.ones((50, 8)), seed=19).reshape(50, 2, 4)
    assert np.allclose(gains, gains[..., :1], rtol=0.05)
    assert np.median(abs(np.log(gains[:, 0, 0] / gains[:, 1, 0]))) > 0.5


@pytest.mark.parametrize("name", seeded.SCHEMES)
def test_seeded_results_are_those_of_the_second_release(name):
    released = json.loads((Path(__file__).parents[1] / "fixtures/seeded-results.json").read_text())
    counts = seeded.counts(name)
    if seeded.SCHEMES[name].check_bits is None:
        assert counts == released[name]
    else:
        # A list is free to round otherwise, which moves a few messages by an attempt or two.
        symbols = [[one[0] for one in side] for side in (counts, released[name])]
        np.testing.assert_allclose(*symbols, rtol=0.005)
