# SPDX-License-Identifier: GPL-3.0-or-later
"""ε by construction: the check bits, and the budget under LLRs that lie."""

import pickle

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native
from gnuradio.harq.channels import AWGN, BSC, Rayleigh
from scipy import stats

CODE = harq.Code(24, "117,127,155")
# A budget of ten words: 10 / 2^9 is just under 0.02.
FEW = harq.Scheme(CODE, increments=[44] + [5] * 11, epsilon=0.02, check_bits=9)
MESSAGES = 6000


def exchange(scheme, distort, rounds=6, messages=MESSAGES, snr_db=2):
    """Which messages were accepted, which of them wrongly, and the receiver's records."""
    sent = _native.payloads(3, 0, messages, scheme.k)
    symbols = np.tile(_native.send_messages(scheme, sent), rounds)
    llr = distort(AWGN(snr_db).transmit(symbols, seed=3))
    received, records, _ = _native.receive_messages(scheme, llr)
    return records["accepted"], records["accepted"] & (received != sent).any(axis=1), records


def noise(llr):
    return 20 * np.random.default_rng(4).standard_normal(llr.shape)


LIES = {
    "true": lambda llr: llr,
    "too sure": lambda llr: 30 * llr,
    "too unsure": lambda llr: llr / 30,
    "inverted": lambda llr: -llr,
    "shifted": lambda llr: np.roll(llr, 3, axis=1),
    "noise": noise,
    "all the same": lambda llr: np.full_like(llr, -9),
}


@pytest.mark.parametrize("after_last", ["restart", "combine", "give-up"])
@pytest.mark.parametrize("lie", LIES)
def test_epsilon_holds_whatever_the_llrs(lie, after_last):
    rounds = 1 if after_last == "give-up" else 6
    accepted, wrong, records = exchange(FEW.replace(after_last=after_last), LIES[lie], rounds)
    assert wrong.sum() <= stats.binom.isf(1e-4, MESSAGES, FEW.epsilon)
    assert (records["error_probability"][accepted] <= FEW.epsilon).all()
    if lie in ("true", "too sure", "too unsure"):
        assert (accepted & ~wrong).mean() >= 0.95


@pytest.mark.parametrize(("after_last", "rounds"), [("restart", 6), ("give-up", 1)])
@pytest.mark.parametrize("termination", ["tail-biting", "terminated"])
def test_noise_uses_the_whole_budget_and_no_more(termination, after_last, rounds):
    """Twice the budget would give twice the errors, which is 15 standard deviations off."""
    scheme = FEW.replace(code=harq.Code(24, "15,17,13", termination), after_last=after_last)
    scheme = scheme.replace(increments=[40] + [2] * 29)
    accepted, _, records = exchange(scheme, noise, rounds, messages=12_000)
    assert stats.binomtest(int(accepted.sum()), 12_000, 1 - (1 - 2**-9) ** 10).pvalue > 1e-4
    assert set(records["error_probability"][accepted] * 2**9) == set(range(1, 11))


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("scale", [4, 8, 16])
def test_llrs_that_are_too_sure_cost_few_symbols(scale, hard):
    """Their scale does not change the order of the words, if the metrics have room for it."""
    scheme = harq.Scheme.load("k256-checked-1e-9")

    def attempts(factor):
        def distort(llr):
            return factor * (np.sign(llr) if hard else llr)

        accepted, _, records = exchange(scheme, distort, rounds=1, messages=60, snr_db=4)
        assert accepted.all()
        return np.take(scheme.blocklengths, records["attempts"] - 1).mean()

    assert attempts(scale) < 1.02 * attempts(100)


def test_a_message_outlives_a_round_of_confident_nonsense():
    def spoil_first_round(llr):
        llr[:, :99] = 50 * noise(llr[:, :99])
        return llr

    scheme = FEW.replace(epsilon=1e-6, check_bits=30, increments=[70, 29], after_last="combine")
    accepted, wrong, _ = exchange(scheme, spoil_first_round, rounds=8, messages=300, snr_db=5)
    assert accepted.all()
    assert not wrong.any()


def test_weak_true_values_are_combined_for_as_long_as_it_takes():
    scheme = harq.Scheme(CODE, increments=[162], epsilon=1e-6, check_bits=30, after_last="combine")
    result = harq.simulate(scheme, AWGN(-16), 100, jobs=1)
    assert result.lost == 0
    # The 54 input bits take about 24 rounds. Starting afresh after 2, 4, 8 and 16 would add 30.
    assert result.latency < 1.6 * 54 / harq.bounds.capacity(AWGN(-16))


def test_a_budget_of_a_few_words_is_not_wasted_on_early_guesses():
    ample = harq.radio.default_scheme()
    few, many = (
        harq.simulate(scheme, AWGN(2), 200, jobs=1).throughput
        for scheme in (ample.replace(epsilon=1e-15), ample.replace(list_size=1))
    )
    assert few > 0.7 * many  # testing each plausible word gives 0.4


def check_bits_of(scheme, payloads, session=0):
    """Reads them off a systematic code."""
    symbols = _native.send_messages(scheme, payloads, session)
    return symbols[:, scheme.k : scheme.k + scheme.check_bits]


def systematic(k, check_bits):
    positions = range(0, 2 * (k + check_bits), 2)
    return harq.Scheme(harq.Code(k, "4,7"), positions, [k + check_bits], 0.4, check_bits=check_bits)


@pytest.mark.parametrize("difference", [0x800000, 0x000001, 0xFFFFFF, 0x010203])
def test_the_check_bits_of_two_messages_are_independent_and_uniform(difference):
    scheme, count = systematic(24, 3), 6400
    one, other = (
        check_bits_of(scheme, np.tile(list(value.to_bytes(3, "big")), (count, 1))) @ [1, 2, 4]
        for value in (0x5A5A5A, 0x5A5A5A ^ difference)
    )
    assert stats.chisquare(np.bincount(8 * one + other, minlength=64)).pvalue > 1e-4


def test_the_check_bits_are_as_the_manual_describes():
    def mix(z):
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    def draw(state, index):
        return mix((state + (index + 1) * 0x9E3779B97F4A7C15) % 2**64)

    scheme, session = systematic(200, 64), 0xABCDE
    payloads = _native.payloads(1, 0, 3, 200)
    for sequence, found in enumerate(check_bits_of(scheme, payloads, session)):
        state = draw(draw(scheme._fingerprint, session), sequence)
        offset, *rest = ([draw(state, n) >> i & 1 for i in range(64)] for n in range(6))
        matrix = np.lib.stride_tricks.sliding_window_view(np.ravel(rest), 200)[:64]
        expected = (matrix @ np.unpackbits(payloads[sequence]) + offset) % 2
        np.testing.assert_array_equal(found, expected)


def test_another_session_s_words_do_not_pass():
    scheme = harq.Scheme(CODE, increments=[150], epsilon=1e-6, check_bits=30)
    llr = 20.0 * _native.send_messages(scheme, _native.payloads(0, 0, 50, 24), session=7) - 10
    assert _native.receive_messages(scheme, llr, session=7)[1]["accepted"].all()
    assert not _native.receive_messages(scheme, llr, session=8)[1]["accepted"].any()


@pytest.mark.parametrize("channel", [AWGN(2), BSC(0.05), Rayleigh(6, 8)], ids=str)
@pytest.mark.parametrize("termination", ["tail-biting", "terminated"])
def test_longer_lists_stop_sooner(termination, channel):
    code = harq.Code(100, "117,127,155", termination)
    scheme = harq.Scheme(code, increments=[150] + [6] * 40, epsilon=1e-6, check_bits=34)
    short, long = (
        harq.simulate(scheme.replace(list_size=size), channel, 300, jobs=1) for size in (1, 256)
    )
    assert long.latency < 0.97 * short.latency
    assert long.undetected_errors == short.undetected_errors == 0
    assert long.ack_error_probability is None


def test_only_the_check_bits_must_agree_at_both_ends():
    same = FEW.replace(epsilon=0.01, list_size=3)
    assert same._fingerprint == FEW._fingerprint
    assert FEW.replace(check_bits=10, increments=[99])._fingerprint != (
        FEW.replace(increments=[99])._fingerprint
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"check_bits": 5}, "5 check bits are too few for epsilon = 0.02: it takes 6"),
        ({"check_bits": 0}, "check_bits must be from 1 to 64"),
        ({"check_bits": 65}, "check_bits must be from 1 to 64"),
        ({"check_bits": 9.5}, "check_bits must be a whole number"),
        ({"crc": 0x12}, "check bits and a CRC are different"),
        ({"threshold": 0.1}, "check bits and a threshold are different"),
        ({"list_size": 0}, "list_size must be from 1"),
        ({"list_size": 4, "check_bits": None}, "list_size applies only with check bits"),
    ],
)
def test_refusals_name_the_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        FEW.replace(**{"increments": "every-symbol", **changes})


@pytest.mark.parametrize("rule", [{"check_bits": 64}, {"crc": 0x82608EDB}])
def test_the_longest_message_takes_the_rule_s_bits_on_top(rule):
    scheme = harq.Scheme(harq.Code(4096, "133,171"), increments=[8000], **rule)
    result = harq.simulate(pickle.loads(pickle.dumps(scheme)), harq.channels.AWGN(8), 3)
    assert (result.undetected_errors, result.latency) == (0, 8000)
    with pytest.raises(ValueError, match="k must be from 1 to 4096, not 4097"):
        harq.Code(4097, "133,171")


def test_a_jammed_round_is_dropped_even_if_the_order_repeats():
    def jammed(bits, rng):
        return 1e3 * rng.normal(size=len(bits)) if rng.random() < 0.5 else 8.0 * (2 * bits - 1)

    scheme = harq.Scheme(harq.Code(16, "15,17"), check_bits=16, after_last="combine")
    order = list(scheme.order[:44])
    plain, repeating = (
        harq.simulate(
            scheme.replace(puncturing=one, increments=[len(one)]),
            harq.channels.Custom(jammed),
            200,
            max_rounds=30,
        ).lost
        for one in (order, order + order[:2])
    )
    assert repeating < plain + 4 * (2 * plain) ** 0.5
