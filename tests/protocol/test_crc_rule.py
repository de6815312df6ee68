# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's CRC rule against a search of every codeword."""

import binascii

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


@pytest.mark.parametrize("termination", ["tail-biting", "terminated"])
@pytest.mark.parametrize("list_size", [2, 8, 9, 100, 4096])
def test_a_list_accepts_the_likeliest_of_its_words_that_checks(termination, list_size):
    k, count, channel = 4, 600, AWGN(-4)
    code = harq.Code(k, "15,17,13", termination)
    steps = [21, 3, 3]
    scheme = harq.Scheme(code, "even", steps, crc=0x12, list_size=list_size, after_last="give-up")
    inputs = np.arange(2**9)[:, None] >> np.arange(9)[::-1] & 1
    book = harq.Code(9, code.generators, termination).encode(inputs)[:, scheme.order]
    valid = np.array([with_crc(message, k, 0x12) for message in range(2**k)])
    sent = valid[_native.payloads(7, 0, count, k)[:, 0] >> (8 - k)]
    llr = channel.transmit(book[sent], seed=7).astype(float)

    symbols, outcome = np.full(count, sum(steps)), np.full(count, _native.LOST)
    for n in reversed(scheme.blocklengths):
        scores = llr[:, :n] @ book[:, :n].T
        best = valid[scores[:, valid].argmax(axis=1)]
        listed = (scores > scores[np.arange(count), best, None]).sum(axis=1) < list_size
        symbols[listed] = n
        outcome[listed] = np.where(best == sent, _native.CORRECT, _native.WRONG)[listed]

    records = _native.simulate(scheme, channel._native(), 7, 0, count)
    np.testing.assert_array_equal(records["symbols"], symbols)
    np.testing.assert_array_equal(records["outcome"], outcome)


def appended(message, **rule):
    """The CRC that a sender puts after these bytes. The first generator sends the input."""
    bits = np.unpackbits(np.frombuffer(message, np.uint8))
    scheme = harq.Scheme(harq.Code(len(bits), "4,7"), **rule)
    word = np.zeros(len(scheme.order), int)
    sender = harq.protocol.Sender(scheme.replace(increments=[len(word)]))
    word[list(scheme.order)] = next(sender.increments(bits)).bits
    assert word[: 2 * len(bits) : 2].tolist() == bits.tolist()
    return int("".join(map(str, word[2 * len(bits) :: 2])), 2)


@pytest.mark.parametrize(
    "crc",
    ["x^16+x^12+x^5+1", "D^16 + D^12 + D^5 + 1", "1+x⁵+x¹²+x¹⁶", "CRC-16", "crc16", "0o210041"],
)
def test_a_crc_as_the_standards_write_it_has_the_plain_remainder(crc):
    remainder = binascii.crc_hqx(b"short packets", 0)
    assert appended(b"short packets", crc=crc) == remainder
    assert appended(b"short packets", crc=crc, crc_mask="0x4601") == remainder ^ 0x4601
    assert appended(b"short packets", crc=0x8810) == remainder ^ 0xFFFF
    assert appended(b"short packets", crc=0x8810, crc_mask=0) == remainder


@pytest.mark.parametrize(
    "name, mask, check",
    [
        ("CRC-8", 0, 0xEA),
        ("CRC-8-CCITT", 0, 0xF4),
        ("CRC-8-DVB-S2", 0, 0xBC),
        ("CRC-12", 0, 0xF5B),
        ("CRC-16-IBM", 0, 0xFEE8),
        ("CRC-24A", 0, 0xCDE703),
        ("CRC-24B", 0, 0x23EF52),
        ("CRC-32", 0xFFFFFFFF, 0x765E7680),
    ],
)
def test_named_crcs_give_the_catalogue_s_check_values(name, mask, check):
    assert appended(b"123456789", crc=name, crc_mask=mask) == check


@pytest.mark.parametrize(
    "rule, naming",
    [
        ({"crc": "x^4+x"}, "end in"),
        ({"crc": "x^33+1"}, "degree 1 to 32"),
        ({"crc": "x^4+x^4+1"}, "must be like"),
        ({"crc": "CRC-17"}, "CRC-16"),
        ({"crc": "CRC-6", "crc_mask": 64}, "crc_mask"),
        ({"crc_mask": 1}, "only with a CRC"),
        ({"crc": "CRC-6", "list_size": 0}, "list_size"),
        ({"crc": "CRC-6", "list_size": 2**20}, "times the code's input bits"),
        ({"crc": "CRC-6", "crc_mask": "ff"}, "such as 0x"),
    ],
)
def test_bad_crcs_are_refused(rule, naming):
    with pytest.raises(ValueError, match=naming):
        harq.Scheme(harq.Code(300, "15,17"), **rule)
