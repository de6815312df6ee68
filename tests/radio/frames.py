# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames made from docs/air-format.md alone."""

import struct

import numpy as np
from gnuradio.harq import _native_blocks as native

OPEN, DATA, IDLE, CLOSE, FEEDBACK, READY, BUSY = 0, 1, 2, 3, 8, 9, 10
QUERY, MISSED = 4, 15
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
