# SPDX-License-Identifier: GPL-3.0-or-later
"""Code.list_decode, and Code.decode without the probability, against every codeword."""

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq.channels import AWGN, BSC

from tests.support.reference import Codebook

CODES = [
    (9, "7,5"),
    (11, "117,127,155"),
    (10, "133,171,46,104,165,117,135"),
    (8, "171,-133"),
    (5, "2325,2731,3747"),  # fewer bits than memory
    (1, "7,5"),
]
TERMINATIONS = ["tail-biting", "terminated"]


def hard_cases(code):
    """Rows that rounding, clipping or ties could put out of order."""
    random = np.random.default_rng(code.length)
    words = code.encode(random.integers(0, 2, (4, code.k)))
    noisy = AWGN(0).transmit(words, 1).astype(float)
    flipped = BSC(0.1).transmit(words, 2).astype(float)
    sometimes = random.random(noisy.shape) < 0.3
    return np.concatenate(
        [
            *(noisy, noisy * ~sometimes, 1e-9 * noisy, 1e4 * noisy, flipped),
            flipped + 1e-7 * noisy,
            np.where(sometimes, 1e6 * np.sign(noisy), noisy),
            np.zeros((1, code.length)),
        ]
    )


def true_metrics(code, llr):
    book = Codebook(code.k, [abs(one) for one in code.generators], code.termination)
    words = book.words ^ np.resize(np.less(code.generators, 0), code.length)
    return book, llr @ (words - 0.5).T


@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize(("k", "generators"), CODES)
def test_the_list_is_the_head_of_the_whole_ranking(simd_target, k, generators, termination):
    code = harq.Code(k, generators, termination)
    llr = hard_cases(code)
    book, metrics = true_metrics(code, llr)
    for size in sorted({1, min(7, 2**k), min(100, 2**k), 2**k}):
        found = code.list_decode(llr, size)
        assert found.bits.shape == (len(llr), size, k)
        rows = zip(llr, metrics, found.bits @ book.place_values, found.log_likelihoods, strict=True)
        for row, true, numbers, reported in rows:
            last_digits = 1e-14 * np.abs(row).sum()
            assert len(set(numbers)) == size
            np.testing.assert_allclose(true[numbers], np.sort(true)[::-1][:size], 0, last_digits)
            np.testing.assert_allclose(reported, true[numbers], 0, last_digits)


@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize(("k", "generators"), CODES)
def test_the_word_alone_is_the_likeliest(simd_target, k, generators, termination):
    code = harq.Code(k, generators, termination)
    llr = hard_cases(code)
    book, metrics = true_metrics(code, llr)
    decision = code.decode(llr, probability=False)
    assert decision.word_error_probability is None
    found = np.take_along_axis(metrics, (decision.bits @ book.place_values)[:, None], 1)[:, 0]
    # The exact decoder works in single precision where that serves.
    assert (metrics.max(axis=1) - found < 1e-4).all()
    assert np.array_equal(code.decode(llr[0], probability=False).bits, decision.bits[0])


@pytest.mark.parametrize(
    "code",
    [
        harq.Code(64, "133,171,165"),
        harq.Code(100, "561,753"),
        harq.Code(64, "133,171", "terminated"),
        harq.Code(120, "13,6,15,11", "terminated"),
        harq.Code(300, "133,171", "terminated"),
    ],
    ids=repr,
)
def test_the_word_alone_is_the_likeliest_in_near_ties(simd_target, code):
    """Whole LLRs tie often, and what is added to part them is less than 16 bits can hold."""
    noisy = AWGN(-1).transmit(np.zeros((300, code.length)), 4).astype(float)
    llr = np.concatenate([noisy, np.rint(noisy) + 1e-3 * np.roll(noisy, 1)])
    found, best = code.decode(llr, probability=False).bits, code.list_decode(llr, 1).bits[:, 0]
    assert (((code.encode(best).astype(float) - code.encode(found)) * llr).sum(1) < 1e-4).all()


@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_the_word_alone_refuses_what_is_no_number(value, termination):
    code = harq.Code(4, "7,5", termination)
    llr = np.full((16, code.length), -5.0)
    llr[9, 3] = value
    with pytest.raises(ValueError, match=f"LLR 3 is {value}"):
        code.decode(llr, probability=False)


@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize("scale", [1e-200, 1e-44, 1e-5, 0.01, 100, 1e7, 1e37, 1e200])
def test_the_word_alone_does_not_depend_on_the_scale(scale, termination):
    code = harq.Code(24, "133,171", termination)
    llr = AWGN(0).transmit(np.zeros((500, code.length)), 3).astype(float)
    assert np.array_equal(code.decode(scale * llr, probability=False).bits, code.decode(llr).bits)


@pytest.mark.parametrize("termination", TERMINATIONS)
@pytest.mark.parametrize(("k", "generators"), [(64, "2325,2731,3747"), (700, "133,171")])
def test_a_long_list_agrees_with_the_exact_decoder(k, generators, termination):
    code = harq.Code(k, generators, termination)
    llr = AWGN(3 if k > 64 else -1).transmit(code.encode(np.zeros((3, k))), 5)
    decision, found = code.decode(llr), code.list_decode(llr, 200)
    assert np.array_equal(found.bits[:, 0], decision.bits)
    assert (np.diff(found.log_likelihoods) <= 0).all()
    assert np.array_equal(code.list_decode(llr[1], 20).bits, found.bits[1, :20])
    # The listed rivals are some of all the rivals.
    odds = np.exp(found.log_likelihoods[:, 1:] - found.log_likelihoods[:, :1]).sum(axis=1)
    assert (odds / (1 + odds) <= 1.001 * decision.word_error_probability).all()


@pytest.mark.parametrize(
    ("llr", "size", "cause"),
    [
        (np.ones(8), 0, "from 1 to"),
        (np.ones(8), 2**40, "from 1 to"),
        (np.ones(8), 17, "2\\^4 messages"),
        (np.ones(8), 1.5, "whole number"),
        (np.ones(7), 2, "expected 8 LLRs"),
        (np.ones(8, np.uint8), 2, "cannot be negative"),
        ([1, 1, 1, np.nan, 1, 1, 1, 1], 2, "LLR 3 is nan"),
    ],
)
def test_bad_input_is_refused(llr, size, cause):
    with pytest.raises(ValueError, match=cause):
        harq.Code(4, "7,5").list_decode(llr, size)
