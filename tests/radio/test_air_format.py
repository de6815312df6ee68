# SPDX-License-Identifier: GPL-3.0-or-later
"""A second transmitter, written from docs/air-format.md, must make the same samples."""

import functools
import hashlib
import itertools
import math
import struct
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.filter import firdes
from gnuradio.harq import _native_blocks as native
from gnuradio.harq.radio._files.container import Packer

from tests.radio import frames
from tests.radio.frames import bits_of


def crc(data, polynomial=0x04C11DB7):
    remainder = 0
    for bit in bits_of(data).tolist():
        remainder = (remainder << 1 & 0xFFFFFFFF) ^ (polynomial * (remainder >> 31 ^ bit))
    return remainder ^ 0xFFFFFFFF


def control_code(data, length, crc_bytes=4):
    bits = bits_of(data + crc(data).to_bytes(4, "big")[-crc_bytes:])
    streams = [np.convolve(bits, list(map(int, f"{g:b}"))) % 2 for g in (0o557, 0o663, 0o711)]
    word = np.stack(streams, 1).ravel()
    copies, rest = divmod(length, len(word))
    return np.concatenate(
        [np.tile(word, copies), word[np.arange(rest) * len(word) // max(rest, 1)]]
    )


@functools.cache
def chips():
    sequence = list(map(int, f"{0x1ACF5:017b}"))
    for _ in range(131071):
        sequence.append(sequence[-17] ^ sequence[-14])
    return 2 * np.array(sequence[17:]) - 1


def chips_from(start, count):
    return chips()[(start + np.arange(count)) % 131071]


def points(labels, m):
    if m == 1:
        return 2.0 * labels - 1
    size = 2 ** (m // 2)
    values = {level ^ level // 2: 2 * level + 1 - size for level in range(size)}
    axes = np.vectorize(values.get)(labels.reshape(-1, m // 2) @ 2 ** np.arange(m // 2)[::-1])
    return (axes[::2] + 1j * axes[1::2]) * np.sqrt(1.5 / (size**2 - 1))


def data_symbols(bits, m, h):
    count = len(bits)
    stride = next(s for s in itertools.count(count * 618 // 1000) if math.gcd(s, count) == 1)
    slots = np.ones(-(-count // m) * m, int)
    slots[np.arange(count) * stride % count] = bits
    return points(slots ^ (chips_from(h + 65536, len(slots)) < 0) if m > 1 else slots, m)


def segments(data, pilots, postamble=0):
    symbols = np.insert(data.astype(complex), np.arange(0, len(data), 31), pilots)
    return np.append(symbols, np.ones(postamble + -(len(symbols) + postamble) % 32))


# The preamble, the header's bits and their constellation, and the postamble.
HEADER_MCS = [
    (64, 372, 4, 16),
    (64, 372, 2, 32),
    (64, 558, 1, 64),
    (256, 744, 1, 128),
    (256, 1860, 1, 256),
]
FORMAT_1 = (256, 912, 1, 128)


def burst(header, body, mcs=FORMAT_1, m=1):
    preamble, header_bits, header_m, postamble = mcs
    coded = data_symbols(control_code(header, header_bits, 4 - (header[0] >> 4 == 3)), header_m, 0)
    if mcs != FORMAT_1:
        coded = coded * 1j ** (np.arange(len(coded)) // 31 % 2)
    opening = np.append(np.ones(preamble), segments(coded, 1))
    symbols = opening * chips_from(12000 if preamble == 64 else 0, len(opening))
    if len(body):
        h = crc(header)
        data = data_symbols(body, m, h)
        pilots = points(chips_from(h + 32768, -(-len(data) // 31) * m) > 0, m) if m > 1 else 1
        rest = segments(data, pilots, postamble)
        symbols = np.append(symbols, rest * chips_from(h, len(rest)))
    pulse = np.array(firdes.root_raised_cosine(1, 2, 1, 0.35, 33))
    spaced = np.kron(symbols, [1, 0])
    return np.concatenate([np.convolve(spaced, pulse / np.linalg.norm(pulse)), np.zeros(64)])


def test_the_crc_is_the_catalogued_one():
    assert crc(b"123456789") == 0x765E7680


@pytest.mark.parametrize("length", [0, 1, 31, 1000, 65535])
def test_bursts_follow_the_specification(length):
    bits = np.random.default_rng(length).integers(0, 2, length)
    header = frames.header(frames.DATA if length else frames.OPEN, length, 0xABCDE, 3, 1, 2, 3)
    made = native.Modulator().modulate(header, bits)
    np.testing.assert_allclose(made, burst(header, bits), atol=1e-3)


def test_feedback_follows_the_specification():
    frame = frames.feedback_frame(np.random.default_rng(0))
    expected = burst(frame.header, control_code(np.packbits(frame.bits).tobytes(), 1776))
    made = native.Modulator().modulate(frame.header, frame.bits)
    np.testing.assert_allclose(made, expected, atol=1e-3)


@pytest.mark.parametrize("mcs", frames.HEADER_MCS)
@pytest.mark.parametrize(
    "m, length", [(1, 0), (1, 900), (2, 61), (4, 124), (6, 1001), (8, 140_001)]
)
def test_bursts_of_format_2_follow_the_specification(mcs, m, length):
    bits = np.random.default_rng(length).integers(0, 2, length)
    header = frames.header2(frames.DATA if length else frames.IDLE, length, mcs, m, goal=9)
    made = native.Modulator().modulate(header, bits)
    np.testing.assert_allclose(made, burst(header, bits, HEADER_MCS[mcs], m), atol=2e-3)


@pytest.mark.parametrize("mcs", frames.HEADER_MCS)
@pytest.mark.parametrize("messages", [1, 77, 256])
def test_feedback_of_format_2_follows_the_specification(mcs, messages):
    bits = np.random.default_rng(messages).integers(0, 2, messages)
    header, bitmap = frames.header2(frames.FEEDBACK, messages, mcs), np.packbits(bits).tobytes()
    bitmap += crc(bitmap, 0x1EDC6F41).to_bytes(4, "big")
    body = control_code(bitmap, (8 * len(bitmap) + 40) * HEADER_MCS[mcs][1] // 192)
    made = native.Modulator().modulate(header, bits)
    np.testing.assert_allclose(
        made, burst(header, body, HEADER_MCS[mcs], HEADER_MCS[mcs][2]), atol=2e-3
    )


@pytest.mark.parametrize("mcs", frames.HEADER_MCS)
@pytest.mark.parametrize(
    "kind, m, length",
    [
        (frames.DATA, 1, 99),
        (frames.DATA, 6, 70_001),
        (frames.OPEN, 1, 96),
        (frames.FEEDBACK, 1, 77),
    ],
)
def test_bursts_of_format_3_follow_the_specification(mcs, kind, m, length):
    body = bits = np.random.default_rng(length).integers(0, 2, length)
    header = frames.header3(kind, length, mcs, m, tag=3**37, group=31, goal=9)
    if kind != frames.DATA:
        content, m = np.packbits(bits).tobytes(), HEADER_MCS[mcs][2]
        body = control_code(content, (8 * len(content) + 40) * HEADER_MCS[mcs][1] // 192)
    made = native.Modulator().modulate(header, bits)
    np.testing.assert_allclose(made, burst(header, body, HEADER_MCS[mcs], m), atol=2e-3)


def layout_check(*entries):
    return crc(b"".join(struct.pack(">II", *entry) for entry in entries))


def test_a_sender_written_from_the_specification_is_understood():
    """It draws its goals at random, and often leaves open messages waiting."""
    lengths, random = (26, 2, 3, 5, 4, 8), np.random.default_rng(0)
    scheme = harq.Scheme(harq.Code(24, "15,17"), increments=lengths, after_last="combine")
    payloads = random.integers(0, 256, (400, 3), np.uint8)
    words = scheme.code.encode(np.unpackbits(payloads, axis=1))[:, scheme.order]
    receiver = native.ReceivingEnd(scheme)
    offer = frames.header(frames.OPEN, detail=2, check=scheme._fingerprint)
    assert receiver.receive(frames.frame(offer), 0).header[0] == 0x20 | frames.READY

    def run(message):
        lacking = max(goal - message.account, (message.account - goal) // 2, goal // 20)
        message.bits, message.attempt = lengths[(message.attempt + 1) % 6], message.attempt + 1
        while (2 * message.bits + lengths[(message.attempt + 1) % 6]) * information < 2 * lacking:
            message.attempt += 1
            message.bits += lengths[message.attempt % 6]
        message.sent += message.bits
        return words[message.number].take(
            range(message.sent - message.bits, message.sent), mode="wrap"
        )

    group, begun, credit = [], 0, 0
    while group or begun < len(payloads):
        setting, information = random.integers(1, 140), random.integers(60, 256)
        goal = (64 + setting) ** 2 * 24 * 255 // 16384
        for message in group:
            message.account, message.bits = message.account + message.bits * credit, 0
        fields = {
            "detail": begun,
            "progress": group[0].number if group else begun,
            "credit": credit,
        }
        count = random.integers(1, 30)
        for number in range(begun, min(begun + count - len(group), len(payloads))):
            group.append(SimpleNamespace(number=number, attempt=-1, account=0, bits=0, sent=0))
            begun += 1
        bits = np.concatenate([run(message) for message in group[:count]])
        fields["check"] = layout_check(*((each.number, each.attempt) for each in group[:count]))
        sent = frames.frame(
            frames.header2(frames.DATA, len(bits), goal=setting, information=information, **fields)
        )
        sent.llrs = random.exponential(1.5, len(bits)) * (2.0 * bits - 1)
        feedback = receiver.receive(sent, 0)
        group = [each for each, ack in itertools.zip_longest(group, feedback.bits) if not ack]
        credit = feedback.header[16]
    assert receiver.take()[1] == payloads.tobytes()
    assert receiver.statistics()["retransmissions"] > 100


def test_layouts_follow_the_specification():
    scheme = harq.Scheme(harq.Code(8, "7,5"), increments=(12, 4))
    payloads = np.array([11, 22, 33, 44], np.uint8)
    words = scheme.code.encode(np.unpackbits(payloads[:, None], axis=1))[:, scheme.order]

    sender = native.SendingEnd(scheme, lanes=1, retry_interval=9, timeout=0, session=5)
    (opening,) = sender.poll(0)
    assert opening.header == frames.header(frames.OPEN, check=scheme._fingerprint)
    sender.receive(frames.frame(frames.header(frames.READY)), 0)

    sender.offer(payloads[:3])
    (first,) = sender.poll(0) + sender.poll(1)
    named = layout_check((0, 0), (1, 0), (2, 0))
    assert first.header == frames.header(frames.DATA, 36, check=named)
    assert first.bits.tolist() == words[:3, :12].ravel().tolist()

    acks = [1, 0, 1] + [0] * 253
    sender.receive(frames.frame(frames.header(frames.FEEDBACK, 1776, check=named), acks), 1)
    sender.offer(payloads[3:])
    sender.finish()
    (second,) = sender.poll(1)
    named = layout_check((1, 1), (3, 0))
    assert second.header == frames.header(frames.DATA, 16, detail=3, progress=1, check=named)
    assert second.bits.tolist() == [*words[1, 12:], *words[3, :12]]


def test_file_records_follow_the_specification():
    first, last = b"HRQ\1\0\0\0\3abc" + bytes(5), b"HRQ\1\0\0\0\0"
    packer = Packer(64)
    assert packer.record(b"abc") == first + hashlib.sha256(first).digest()[:8]
    assert packer.record(b"") == last + hashlib.sha256(first + last).digest()[:8]
