# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames made from docs/air-format.md alone."""

import functools
import hashlib
import struct

import numpy as np
from gnuradio.harq import _native_blocks as native

OPEN, DATA, IDLE, CLOSE, FEEDBACK, READY, BUSY = 0, 1, 2, 3, 8, 9, 10
QUERY, MISSED = 4, 15
MORE_BIT = 96
BRIEFEST, BRIEF, PLAIN, ROBUST, MOST_ROBUST = HEADER_MCS = range(5)


def header(kind, length=0, session=5, group=0, detail=0, progress=0, check=0, version=1):
    names = (session << 4 | group).to_bytes(3, "big")
    return struct.pack(">BH3sHHI", version << 4 | kind, length, names, detail, progress, check)


def header2(kind, length=0, mcs=ROBUST, bits_per_symbol=1, reply_mcs=MOST_ROBUST, **fields):
    """A header of air format 2."""
    mcs_byte = length >> 16 << 6 | mcs << 3 | reply_mcs
    dosage = [fields.pop(name, 0) for name in ("information", "goal", "credit")]
    extension = bytes([mcs_byte, bits_per_symbol << 4 | fields.pop("again", 0), *dosage])
    return header(kind, length & 0xFFFF, version=2, **fields) + extension


def header3(kind, length=0, mcs=PLAIN, bits_per_symbol=1, reply_mcs=PLAIN, tag=0, **fields):
    """A header of air format 3."""
    places = [fields.pop(name, 0) for name in ("detail", "progress")]
    modes = [length >> 16 << 6 | mcs << 3 | reply_mcs, bits_per_symbol // 2 << 5]
    modes[1] |= fields.pop("group", 0)
    dosage = [fields.pop(name, 0) for name in ("information", "goal", "credit")]
    return struct.pack(">B3H5BQ", 0x30 | kind, length & 0xFFFF, *places, *modes, *dosage, tag)


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def mix(x):
    x = (x + 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def absorb(state, word):
    return mix(mix(state) ^ word)


def link_key(name):
    return functools.reduce(absorb, name.encode(), 0)


def tag_of(frame):
    return int.from_bytes(frame.header[12:], "big") % 2**60


def authenticator(secret, message):
    return int.from_bytes(hashlib.blake2b(message, key=secret, digest_size=16).digest()[:8], "big")


def tag(frame, key, offset=0, burst=0, secret=None):
    covered = frame.header[:12] + bytes([frame.header[12] & 0x70, 0, 0, 0])
    if kind_of(frame) != DATA:
        covered += np.packbits(frame.bits).tobytes()
    covered += bytes(-len(covered) % 8)
    if secret:
        return (authenticator(secret, struct.pack(">2Q", key, burst) + covered) ^ offset) % 2**60
    words = struct.unpack(f">{len(covered) // 8}Q", covered)
    return (functools.reduce(absorb, (burst, *words), key) ^ offset) % 2**60


def sealed(kind, bits, key, offset=0, burst=0, secret=None, **fields):
    bare = frame(header3(kind, len(bits), **fields), bits)
    return frame(
        header3(kind, len(bits), tag=tag(bare, key, offset, burst, secret), **fields), bits
    )


def kind_of(frame):
    return frame.header[0] & 15


def frame(packed, bits=()):
    made = native.Frame()
    made.header, made.bits = packed, np.array(bits, np.uint8)
    return made


def data_frame(random, length=6000):
    return frame(header(DATA, length, check=random.integers(2**32)), random.integers(0, 2, length))


def feedback_frame(random):
    return frame(header(FEEDBACK, 1776, check=random.integers(2**32)), random.integers(0, 2, 256))


def qam_frame(random, bits_per_symbol, symbols=8000, mcs=ROBUST):
    length = symbols * bits_per_symbol
    packed = header2(DATA, length, mcs, bits_per_symbol, check=random.integers(2**32))
    return frame(packed, random.integers(0, 2, length))
