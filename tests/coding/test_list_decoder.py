# SPDX-License-Identifier: GPL-3.0-or-later
"""The list against a ranking of every codeword."""

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq.channels import AWGN

from tests.support.reference import Codebook

CODES = [
    (9, "7,5"),
    (10, "15,17,13"),
    (11, "23,35,27,31"),
    (12, "117,127,155"),
    (10, "133,171,46,104,165,117,135"),  # three cost tables, and not all tap both ends
    (11, "515,713,757,551,677"),
    (5, "2325,2731,3747"),  # fewer bits than memory
]


def llrs_for(code, seed):
    random = np.random.default_rng(seed)
    llr = AWGN(0).transmit(code.encode(random.integers(0, 2, code.k)), seed).astype(float)
    return llr * (random.random(code.length) < 0.7)


@pytest.mark.parametrize("termination", ["tail-biting", "terminated"])
@pytest.mark.parametrize(("k", "generators"), CODES)
def test_words_come_once_each_and_likeliest_first(simd_target, k, generators, termination):
    code = harq.Code(k, generators, termination)
    book = Codebook.of(code)
    count = min(2**k // 4, 300)
    for seed, size in enumerate([1, 1, 1, 1e-4, 1e5]):
        llr = size * llrs_for(code, seed)
        columns = np.random.default_rng(seed).integers(0, 2**64, k, dtype=np.uint64)
        words, syndromes = code._native.list_words(llr, columns, count)
        words = np.array(words)
        numbers = words @ book.place_values
        assert len(set(numbers)) == count
        assert syndromes == np.bitwise_xor.reduce(columns * words.astype(np.uint64), 1).tolist()
        if size > 1:
            continue  # the largest are cut down, which may change the order
        metrics, _ = book.decode(llr)
        rounding = code.length * max(np.abs(llr).sum() / 130_000, np.abs(llr).max() / 8000)
        np.testing.assert_allclose(metrics[numbers], np.sort(metrics)[::-1][:count], 0, rounding)


@pytest.mark.parametrize("termination", ["tail-biting", "terminated"])
def test_a_long_code_s_list_starts_with_the_ml_word_and_descends(simd_target, termination):
    code = harq.Code(200, "117,127,155", termination)
    for seed in range(4):
        llr = llrs_for(code, seed)
        words, _ = code._native.list_words(llr, np.zeros(code.k, np.uint64), 500)
        assert len(set(map(tuple, words))) == 500
        metrics = code.encode(words) @ llr
        # Neighbours in the list differ in well under 100 values.
        rounding = 50 * np.abs(llr).sum() / 130_000
        assert metrics[0] > code.encode(code.decode(llr).bits) @ llr - rounding
        assert np.diff(metrics).max() < rounding < (metrics[0] - metrics[-1]) / 4
