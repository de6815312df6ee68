# SPDX-License-Identifier: GPL-3.0-or-later
"""Mistakes that NumPy and Python let through."""

import pickle
import warnings

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq.channels import AWGN, BSC, Rayleigh

BITS = np.random.default_rng(0).integers(0, 2, 64)
CODES = [
    harq.Code(64, generators, termination)
    for generators in ("117,127,155", "15,17")
    for termination in ("tail-biting", "terminated")
]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint32, bool])
def test_unsigned_llrs_are_refused_with_the_cure(dtype):
    word = CODES[0].encode(BITS)
    with pytest.raises(ValueError, match=r"2\.0 \* word - 1"):
        CODES[0].decode((2 * word - 1).astype(dtype))


@pytest.mark.parametrize("code", CODES, ids=repr)
@pytest.mark.parametrize("noise", [0, 0.7])
def test_values_that_wrapped_before_they_became_floats_warn(code, noise):
    wrapped = 2 * code.encode(BITS) - 1 + np.random.default_rng(1).normal(0, noise, code.length)
    with pytest.warns(RuntimeWarning, match="not true") as caught:
        code.decode(5.0 * wrapped)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("code", CODES, ids=repr)
@pytest.mark.parametrize(
    "spoil", [lambda llr: 30 * llr, lambda llr: llr * np.resize([1, 1, 1, -1], llr.shape[1])]
)
def test_values_that_are_too_sure_or_of_the_wrong_sign_warn(code, spoil):
    llr = AWGN(4).transmit(code.encode(np.tile(BITS, (1000, 1))))
    with pytest.warns(RuntimeWarning, match="scale.*sign.*delay"):
        code.decode(spoil(llr))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("channel", [AWGN(-5), AWGN(2), AWGN(30), BSC(0.05), Rayleigh(9)], ids=str)
def test_true_values_do_not_warn(channel):
    for code in CODES:
        for bits in (BITS, np.ones(64), np.zeros(64)):
            for llr in channel.transmit(code.encode(np.tile(bits, (20, 1)))):
                code.decode(llr)
    assert CODES[0].decode(np.zeros((0, 192))).bits.shape == (0, 64)


@pytest.mark.parametrize("generators", [(133, 171), [171, -133], np.array([117, 127, 155])])
def test_octal_digits_given_as_decimal_work_and_warn_once(generators):
    with pytest.warns(UserWarning, match="taken as decimal") as caught:
        code = harq.Code(64, generators, "terminated")
        pickle.loads(pickle.dumps(harq.Scheme(code, crc=0x12)))
    assert code.generators == tuple(generators)
    assert [warning.filename for warning in caught] == [__file__]


def test_other_generators_do_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for generators in ((0o133, 0o171), "133,171", (109, 79), (5, 7), (0o15, 0o17), "205,253"):
            harq.Code(64, generators, "terminated")
