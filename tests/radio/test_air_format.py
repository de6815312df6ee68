# SPDX-License-Identifier: GPL-3.0-or-later
"""A second transmitter, written from docs/air-format.md, must make the same samples."""

import hashlib
import itertools
import math
import struct

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.filter import firdes
from gnuradio.harq import _native as native
from gnuradio.harq.radio._container import Packer

from tests.radio import frames


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def crc(data):
    remainder = 0
    for bit in bits_of(data).tolist():
        remainder = (remainder << 1 & 0xFFFFFFFF) ^ (0x04C11DB7 * (remainder >> 31 ^ bit))
    return remainder ^ 0xFFFFFFFF


def control_code(data):
    bits = bits_of(data + crc(data).to_bytes(4, "big"))
    streams = [np.convolve(bits, list(map(int, f"{g:b}"))) % 2 for g in (0o557, 0o663, 0o711)]
    return np.tile(np.stack(streams, 1).ravel(), 2)


def chips():
    sequence = list(map(int, f"{0x1ACF5:017b}"))
    for _ in range(131071):
        sequence.append(sequence[-17] ^ sequence[-14])
    return 2 * np.array(sequence[17:]) - 1


def segments(bits):
    count = len(bits)
    stride = next(s for s in itertools.count(count * 618 // 1000) if math.gcd(s, count) == 1)
    slots = np.ones(-(-count // 31) * 31)
    slots[np.arange(count) * stride % count] = bits
    return np.insert(slots.reshape(-1, 31), 0, 1, axis=1).ravel()


def burst(header, body):
    opening = np.concatenate([np.ones(256), segments(control_code(header))])
    rest = np.concatenate([segments(body), np.ones(128)]) if len(body) else np.zeros(0)
    scrambler = chips()
    later = scrambler[(crc(header) + np.arange(len(rest))) % 131071]
    symbols = np.concatenate([(2 * opening - 1) * scrambler[:1216], (2 * rest - 1) * later])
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
    expected = burst(frame.header, control_code(np.packbits(frame.bits).tobytes()))
    made = native.Modulator().modulate(frame.header, frame.bits)
    np.testing.assert_allclose(made, expected, atol=1e-3)


def test_layouts_follow_the_specification():
    scheme = harq.Scheme(harq.Code(8, "7,5"), increments=(12, 4))
    payloads = np.array([11, 22, 33, 44], np.uint8)
    words = scheme.code.encode(np.unpackbits(payloads[:, None], axis=1))[:, scheme.order]

    def check(*entries):
        return crc(b"".join(struct.pack(">II", *entry) for entry in entries))

    sender = native.SendingEnd(scheme, lanes=1, retry_interval=9, timeout=0, session=5)
    (opening,) = sender.poll(0)
    assert opening.header == frames.header(frames.OPEN, check=scheme._fingerprint)
    sender.receive(frames.frame(frames.header(frames.READY)), 0)

    sender.offer(payloads[:3])
    (first,) = sender.poll(0) + sender.poll(1)
    named = check((0, 0), (1, 0), (2, 0))
    assert first.header == frames.header(frames.DATA, 36, check=named)
    assert first.bits.tolist() == words[:3, :12].ravel().tolist()

    acks = [1, 0, 1] + [0] * 253
    sender.receive(frames.frame(frames.header(frames.FEEDBACK, 1776, check=named), acks), 1)
    sender.offer(payloads[3:])
    sender.finish()
    (second,) = sender.poll(1)
    named = check((1, 1), (3, 0))
    assert second.header == frames.header(frames.DATA, 16, detail=3, progress=1, check=named)
    assert second.bits.tolist() == [*words[1, 12:], *words[3, :12]]


def test_file_records_follow_the_specification():
    first, last = b"HRQ\1\0\0\0\3abc" + bytes(5), b"HRQ\1\0\0\0\0"
    packer = Packer(64)
    assert packer.record(b"abc") == first + hashlib.sha256(first).digest()[:8]
    assert packer.record(b"") == last + hashlib.sha256(first + last).digest()[:8]
