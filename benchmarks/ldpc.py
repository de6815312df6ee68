# SPDX-License-Identifier: GPL-3.0-or-later
"""Time and losses of the LDPC decoder on one core, against srsRAN 4G's AVX2 decoder.

SRSRAN_LIBRARY names a shared library of srsRAN's PHY. Both decode the same words. srsRAN gets its
LLRs already rounded to bytes, at the scale that suits it best, and stops on the CRC.
"""

import ctypes
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import harq

from . import _measure

WORDS, SNR_DB = 2000, 2.0
CODE, SENT = harq.LDPC(3840, 2), round(3840 / 0.58)
_AVX2, _CRC_16 = 4, 0x11021


class _Arguments(ctypes.Structure):
    _fields_ = (
        ("type", ctypes.c_int),
        ("base_graph", ctypes.c_int),
        ("lifting_size", ctypes.c_uint16),
        ("scaling", ctypes.c_float),
        ("iterations", ctypes.c_uint32),
    )


def _theirs(library: Any, llr: Any, iterations: int) -> Callable[[], Any]:
    decoder, crc = ctypes.create_string_buffer(1024), ctypes.create_string_buffer(4096)
    arguments = _Arguments(_AVX2, CODE.base_graph - 1, CODE.lifting_size, 0.8, iterations)
    if library.srsran_ldpc_decoder_init(decoder, ctypes.byref(arguments)):
        raise RuntimeError("this srsRAN was built without AVX2")
    library.srsran_crc_init(crc, _CRC_16, 16)
    bits = np.zeros((WORDS, CODE.k), np.uint8)

    def decode(values: Any) -> Any:
        for row, word in zip(values, bits, strict=True):
            library.srsran_ldpc_decoder_decode_crc_c(decoder, row.ctypes, word.ctypes, SENT, crc)
        return bits

    def failures(values: Any) -> int:
        return sum(not library.srsran_crc_match(crc, w.ctypes, CODE.k - 16) for w in decode(values))

    scaled = (np.clip(np.round(-scale * llr), -63, 63).astype(np.int8) for scale in (2, 3, 4, 6, 8))
    best = min(scaled, key=failures)
    return lambda: decode(best)


def run() -> None:
    random = np.random.default_rng(1)
    scheme = harq.Scheme(harq.LDPC(CODE.k - 16, 2), increments=[SENT], crc="CRC-16")
    sender = harq.protocol.Sender(scheme)
    messages = random.integers(0, 2, (WORDS, scheme.k))
    sent = np.array([next(sender.increments(bits)).bits for bits in messages])
    snr = 10 ** (SNR_DB / 10)
    llr = np.zeros((WORDS, CODE.length))
    llr[:, :SENT] = 2 * snr * (2 * sent - 1) + 2 * snr**0.5 * random.standard_normal(sent.shape)

    works = {
        f"ours, {_measure.target_name(target)}": _measure.on_target(
            target, lambda: CODE.decode(llr).bits
        )
        for target in _measure.targets()
    }
    if path := os.environ.get("SRSRAN_LIBRARY"):
        for most in (10, 20, 50):
            works[f"srsRAN, {most} iterations"] = _theirs(ctypes.CDLL(path), llr, most)
    else:
        print("srsRAN is left out: SRSRAN_LIBRARY is not set.\n")
    _measure.header("Decoder", "A word", "Lost")
    with _measure.one_core():
        times = _measure.best_cpu_seconds(*works.values())
    for (name, work), seconds in zip(works.items(), times, strict=True):
        lost = (work()[:, : scheme.k] != messages).any(1).mean()
        _measure.row(name, _measure.duration(seconds / WORDS), f"{lost:.2%}")
