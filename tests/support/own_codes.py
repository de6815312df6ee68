# SPDX-License-Identifier: GPL-3.0-or-later
"""A random linear code with a brute-force list decoder, as a user might write one."""

import numpy as np
from gnuradio import harq

K, LENGTH = 12, 60
GENERATOR = np.c_[np.eye(K, dtype=int), np.random.default_rng(5).integers(0, 2, (K, LENGTH - K))]
INPUTS = np.arange(2**K)[:, None] >> np.arange(K) & 1
WORDS = (INPUTS @ GENERATOR % 2).astype(np.float32)


def encode(bits):
    return bits @ GENERATOR % 2


def decode(llr):
    scores = WORDS @ -llr.astype(np.float32)
    best = np.argpartition(scores, 4)[:4]
    return INPUTS[best[np.argsort(scores[best])]]


def code(decode=decode, encode=encode):
    return harq.CustomCode(K, LENGTH, encode, decode, "random, list 4")
