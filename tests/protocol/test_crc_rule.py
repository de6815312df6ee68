# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's CRC rule against a search of every codeword."""

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native
from gnuradio.harq.channels import AWGN, BSC


def with_crc(message, k, koopman):
    """The message as a number, followed by its inverted remainder."""
    divisor, degree = 2 * koopman + 1, koopman.bit_length()
    remainder = message << degree
    for shift in reversed(range(k)):
        if remainder >> (shift + degree) & 1:
            remainder ^= divisor << shift
    return message << degree | remainder ^ (2**degree - 1)


@pytest.mark.parametrize("termination", ["tail-biting", "terminated"])
@pytest.mark.parametrize("koopman", [0x5, 0x12])
def test_each_message_stops_when_the_ml_word_first_checks(termination, koopman):
    k, count, channel = 5, 1500, AWGN(-1)
    width = k + koopman.bit_length()
    code = harq.Code(k, "15,17,13", termination)
    scheme = harq.Scheme(code, "random:3", crc=koopman, after_last="give-up")
    inputs = np.arange(2**width)[:, None] >> np.arange(width)[::-1] & 1
    book = harq.Code(width, code.generators, termination).encode(inputs)[:, scheme.order]
    valid = np.array([with_crc(message, k, koopman) for message in range(2**k)])
    first = next(n for n in scheme.blocklengths if len(np.unique(book[:, :n], axis=0)) == len(book))

    sent = valid[_native.payloads(7, 0, count, k)[:, 0] >> (8 - k)]
    llr = channel.transmit(book[sent], seed=7).astype(float)
    symbols, outcome = np.full(count, book.shape[1]), np.full(count, _native.LOST)
    for n in reversed(range(first, book.shape[1] + 1)):
        best = (llr[:, :n] @ book[:, :n].T).argmax(axis=1)
        checks = np.isin(best, valid)
        symbols[checks] = n
        outcome[checks] = np.where(best == sent, _native.CORRECT, _native.WRONG)[checks]

    records = _native.simulate(scheme, channel._native(), 7, 0, count)
    assert len(set(outcome)) == 3
    np.testing.assert_array_equal(records["symbols"], symbols)
    np.testing.assert_array_equal(records["outcome"], outcome)
    result = harq.simulate(scheme, channel, count, seed=7)
    assert result.throughput == k * np.sum(outcome == _native.CORRECT) / symbols.sum()
    assert result.ack_error_probability is None


def test_the_paper_s_polynomials_cost_their_bits_and_no_more_on_a_clean_channel():
    for koopman, bits in ((0xC07, 12), (0x8810, 16)):
        scheme = harq.Scheme(
            harq.Code(24, "117,127,155"), increments=[2 * (24 + bits)], crc=koopman
        )
        assert harq.simulate(scheme, BSC(0), 50).throughput == 24 / (2 * (24 + bits))
