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


def listed(code, llr, count, seed, width):
    columns = np.random.default_rng(seed).integers(0, 2**64, code.k, dtype=np.uint64)
    words, syndromes = getattr(code._native, f"list_words_{width}")(llr, columns, count)
    words = np.array(words)
    assert len(set(map(tuple, words))) == count
    assert syndromes == np.bitwise_xor.reduce(columns * words.astype(np.uint64), 1).tolist()
    return words


def in_steps(llr):
    """Both widths hold these values without rounding."""
    return np.clip(np.rint(2 * llr) / 2, -5, 5)


@pytest.mark.parametrize("width", [8, 16])
@pytest.mark.parametrize("termination", ["tail-biting", "terminated"])
@pytest.mark.parametrize(("k", "generators"), CODES)
def test_words_come_once_each_and_likeliest_first(simd_target, k, generators, termination, width):
    code = harq.Code(k, generators, termination)
    book = Codebook.of(code)
    for seed in range(3):
        llr = in_steps(llrs_for(code, seed))
        metrics, _ = book.decode(llr)
        found = metrics[listed(code, llr, 2**k, seed, width) @ book.place_values]
        # Further behind, the metrics saturate.
        ranked = np.sort(metrics)[::-1]
        near = ranked > ranked[0] - (15 if width == 8 else 6 * np.abs(llr).max())
        np.testing.assert_allclose(found[near], ranked[near], 0, 1e-2)


@pytest.mark.parametrize("size", [1e-4, 1e5])
def test_llrs_of_another_scale_need_16_bits(simd_target, size):
    code = harq.Code(12, "117,127,155")
    llr = llrs_for(code, 0)
    assert code._native.list_words_8(size * llr, np.zeros(12, np.uint64), 1) == ([], [])
    first = listed(code, size * llr, 50, 0, 16)[0]
    assert np.array_equal(first, code.decode(llr).bits)


@pytest.mark.parametrize("width", [8, 16])
@pytest.mark.parametrize("termination", ["tail-biting", "terminated"])
@pytest.mark.parametrize("generators", ["117,127,155", "661,517,713,755,457", "2557,3031"])
def test_a_long_code_s_list_is_the_exact_one(simd_target, generators, termination, width):
    code = harq.Code(200, generators, termination)
    for seed in range(2):
        llr = in_steps(llrs_for(code, seed))
        found = code.encode(listed(code, llr, 300, seed, width)) @ llr
        exact = code.encode(code.list_decode(llr, 300).bits) @ llr
        near = exact > exact[0] - 12
        np.testing.assert_allclose(found[near], exact[near], 0, 1e-2)
        assert found[0] == code.encode(code.decode(llr).bits) @ llr
