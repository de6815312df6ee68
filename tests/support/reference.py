# SPDX-License-Identifier: GPL-3.0-or-later
"""Slow and obvious versions of what the C++ does, sharing no code with it."""

import numpy as np
from scipy.special import expit, logsumexp

PAPER_CODES = {64: "117,127,155", 256: "575,623,727", 1024: "2325,2731,3747"}


def generator_matrix(k, generators, termination):
    memory = max(generators).bit_length() - 1
    steps = k if termination == "tail-biting" else k + memory
    matrix = np.zeros((k, steps, len(generators)), np.uint8)
    for bit in range(k):
        for j, generator in enumerate(generators):
            for delay, tap in enumerate(f"{generator:0{memory + 1}b}"):
                matrix[bit, (bit + delay) % steps, j] ^= int(tap)
    return matrix.reshape(k, -1)


class Codebook:
    """Every codeword. Message number m has the binary digits of m, first bit highest."""

    def __init__(self, k, generators, termination):
        self.place_values = 1 << np.arange(k)[::-1]
        self.messages = (np.arange(2**k)[:, None] & self.place_values != 0).astype(np.uint8)
        self.words = self.messages @ generator_matrix(k, generators, termination) % 2

    @classmethod
    def of(cls, code):
        return cls(code.k, code.generators, code.termination)

    def tells_messages_apart(self):
        return self.words[1:].any(axis=1).all()

    def decode(self, llr):
        """Every message's log likelihood over the best one's, and the word error probability."""
        metrics = self.words @ np.asarray(llr, float)
        metrics -= metrics.max()
        return metrics, expit(logsumexp(np.delete(metrics, metrics.argmax())))
