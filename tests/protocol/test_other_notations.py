# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes, patterns and CRCs as MATLAB, Sionna and the standards write them."""

import pickle
import warnings

import numpy as np
import pytest
from gnuradio import harq

from tests.support.command import assert_refused, gr_harq

CODE = harq.Code(60, "133,171")
MATRIX = np.array([[1, 0], [1, 1]])


def sent(puncturing, code=CODE):
    return np.isin(np.arange(code.length), harq.Scheme(code, puncturing).order)


@pytest.mark.parametrize(
    "pattern",
    [
        *("10,11", "[1 0; 1 1]", "1,0;1,1", "[[1, 0], [1, 1]]", "1 0\n1 1", "[10; 11]"),
        *(MATRIX, MATRIX.tolist(), 1.0 * MATRIX, MATRIX > 0, (MATRIX > 0).tolist(), list(MATRIX)),
        *(str(MATRIX), str(1.0 * MATRIX), ["10", "11"], [MATRIX]),
        "10/11",
        "pattern:10|11",
        "1 0, 1 1",
        ["1 0", "1 1"],
    ],
    ids=repr,
)
def test_a_matrix_has_a_row_for_each_generator(pattern):
    assert sent(pattern).tolist() == [1, 1, 0, 1] * 30
    assert harq.Scheme(CODE, pattern).increments == (90,)


@pytest.mark.parametrize(
    "spell",
    [
        list,
        str,
        np.array,
        lambda flat: np.array(flat, float),
        lambda flat: np.array(flat, bool),
        lambda flat: np.array(flat)[:, None],
        lambda flat: str(flat).replace(", ", ",\n", 2),
        lambda flat: ";".join(map(str, flat)),
        lambda flat: "".join(map(str, flat)),
    ],
)
@pytest.mark.parametrize(
    "flat", [[1, 1, 0, 1, 1, 0], [1, 0, 1, 1], [1] * 10 + [0], [1, 1, 1, 0, 1]]
)
def test_a_flat_vector_repeats_over_the_mother_word(flat, spell):
    assert sent(spell(flat)).tolist() == np.resize(flat, 120).tolist()


@pytest.mark.parametrize(
    "family",
    [
        "10,11/11,11",
        "10/11/11/11",
        "[1 0; 1 1]/[1 1; 1 1]",
        [MATRIX, np.ones((2, 2))],
        ["10,11", "11,11"],
        [["10", "11"], ["11", "11"]],
    ],
    ids=repr,
)
def test_a_family_of_them(family):
    assert harq.Scheme(CODE, family).increments == (90, 30)


def test_a_family_of_single_columns_is_still_one():
    assert harq.Scheme(harq.Code(60, "133,171", "terminated"), "1,0/1,1").increments == (66, 66)


@pytest.mark.parametrize("generators", [("0b101", "0b111"), "0b101,0B111", (0b101, 0b111)])
def test_generators_as_bits(generators):
    word = harq.Code(4, generators, "terminated").encode([1, 0, 1, 1])
    assert "".join(map(str, word)) == "11 01 00 10 10 11".replace(" ", "")


@pytest.mark.parametrize("generators", [("101", "111"), (101, 111), "10011 11011"])
def test_bare_bits_warn_once(generators):
    with pytest.warns(UserWarning, match='If they are bits, write "0b10') as caught:
        code = harq.Code(32, generators, "terminated")
        pickle.loads(pickle.dumps(harq.Scheme(code, crc=0x12)))
    assert len(caught) == 1


def test_bare_bits_too_long_for_octal_get_the_same_advice():
    with pytest.raises(ValueError, match='write "0b1011011,0b1111001"'):
        harq.Code(32, ("1011011", "1111001"))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [(0x1021, 0x8810), (0x11021, 0x8810), (0x8005, 0xC002), (0x04C11DB7, 0x82608EDB)],
)
def test_a_well_known_crc_in_the_usual_notation_warns(typed, meant):
    with pytest.warns(UserWarning, match=f"write {meant:#x}$"):
        harq.Scheme(CODE, crc=typed)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        harq.Scheme(CODE, crc=meant)


def test_the_command_shows_the_crc_that_it_has_taken():
    done = gr_harq("simulate", "--crc", "0x1021", "--messages", 9)
    assert "x^13+x^6+x+1, of degree 13" in done.stdout
    assert done.stderr.startswith("gr-harq simulate: warning: 0x1021 is taken in Koopman's")
    assert done.stderr.count("\n") == 1


def test_a_truncated_word_is_a_terminated_one_with_zero_llrs_for_its_tail():
    assert_refused("simulate", "--termination", "truncated", naming="zero LLRs")
    code, bits = harq.Code(60, "133,171", "terminated"), np.arange(60) % 3 % 2
    llr = np.where(np.arange(132) < 120, 8.0 * code.encode(bits) - 4, 0)
    assert np.array_equal(code.decode(llr).bits, bits)


@pytest.mark.parametrize(
    ("generators", "trapped"),
    [("117,127,155", True), ("133,171", True), ("561,753", True), ("7,5", False)],
)
def test_the_wrong_sign_goes_unseen_where_every_generator_has_odd_weight(generators, trapped):
    code, bits = harq.Code(60, generators), np.arange(60) % 3 % 2
    assert trapped == all(one.bit_count() % 2 for one in code.generators)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        decision = code.decode(10 - 20.0 * code.encode(bits))
    assert (np.array_equal(decision.bits, 1 - bits) and not caught) == trapped
