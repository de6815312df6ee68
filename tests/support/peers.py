# SPDX-License-Identifier: GPL-3.0-or-later
"""IT++, gr-fec, libosmocore and parts of our own decoder, through the libraries in tests/native."""

import ctypes
import functools
import os
from pathlib import Path

import numpy as np


@functools.cache
def library(name):
    """None if that peer was not installed when the project was built."""
    found = (Path(folder, f"lib{name}_peer.so") for folder in os.get_exec_path())
    return next((ctypes.CDLL(str(path)) for path in found if path.exists()), None)


def _describe(code):
    generators = (ctypes.c_int * len(code.generators))(*code.generators)
    return generators, len(generators), code.memory, code.termination == "tail-biting"


def itpp_encode(code, bits):
    bits, word = np.ascontiguousarray(bits, np.uint8), np.empty(code.length, np.uint8)
    library("itpp").peer_encode(*_describe(code), bits.ctypes, code.k, word.ctypes)
    return word


def itpp_puncture(code, matrix, bits):
    bits, word = np.ascontiguousarray(bits, np.uint8), np.empty(code.length, np.uint8)
    matrix = np.ascontiguousarray(matrix, np.uint8)
    pattern = (matrix.ctypes, matrix.shape[1])
    kept = library("itpp").peer_puncture(
        *_describe(code), *pattern, bits.ctypes, code.k, word.ctypes
    )
    return word[:kept]


def itpp_decode(code, llr):
    llr = np.ascontiguousarray(llr, float)
    bits = np.empty((len(llr), code.k), np.uint8)
    library("itpp").peer_decode(*_describe(code), llr.ctypes, *llr.shape, code.k, bits.ctypes)
    return bits


def fec_llrs(llr):
    """Bytes, scaled so that few clip at 2 dB."""
    return np.clip(128 + 12 * llr, 0, 255).astype(np.uint8)


def fec_decode(soft, k):
    """A row of 2k values is a tail-biting word, and a longer one is terminated."""
    bits, tail_biting = np.empty((len(soft), k), np.uint8), soft.shape[1] == 2 * k
    library("fec").peer_decode(soft.ctypes, *soft.shape, k, tail_biting, bits.ctypes)
    return bits


def osmo_llrs(llr):
    return np.clip(np.rint(-8 * llr), -127, 127).astype(np.int8)


def osmo_decode(code, soft):
    bits = np.empty((len(soft), code.k), np.uint8)
    library("osmo").peer_decode(*_describe(code), soft.ctypes, *bits.shape, bits.ctypes)
    return bits


def log_likelihood_over(code, llr, bits, other_bits):
    return ((code.encode(bits).astype(float) - code.encode(other_bits)) * llr).sum(axis=1)


def decide_singly(code, llr, threshold):
    arguments = code.k, llr.ctypes, len(llr), ctypes.c_double(threshold)
    return library("own").decide_singly(*_describe(code), *arguments)


def bare_passes(code, llr, in_lanes, rova, passes):
    return library("own").bare_passes(*_describe(code), code.k, llr.ctypes, in_lanes, rova, passes)
