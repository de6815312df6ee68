# SPDX-License-Identifier: GPL-3.0-or-later
"""Gray-labelled QAM from its definition, with no code of the product's."""

import numpy as np
from scipy import special

WIDTHS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}


def levels_and_labels(width):
    """Of one axis."""
    bits = (width + 1) // 2
    numbers = np.arange(2**bits)
    levels = 2.0 * numbers - numbers[-1]
    levels /= np.sqrt(min(width, 2) * np.mean(levels**2))
    return levels, (numbers ^ numbers >> 1)[:, None] >> np.arange(bits)[::-1] & 1


def axis_llrs(received, amplitude, width):
    """The noise has unit variance. The label's bits are the last dimension."""
    levels, labels = levels_and_labels(width)
    metrics = -((received[..., None] - amplitude * levels) ** 2)[..., None] / 2
    ones, zeros = (special.logsumexp(metrics, axis=-2, b=labels == bit) for bit in (1, 0))
    return ones - zeros


def numpy_qam(snr_db, width):
    """A custom channel's function, with a random interleaver."""
    levels, labels = levels_and_labels(width)
    amplitude = 10 ** (snr_db / 20)

    def function(bits, rng):
        order = rng.permutation(len(bits))
        chosen = (bits[order].reshape(-1, 1, labels.shape[1]) == labels).all(axis=2).argmax(axis=1)
        received = amplitude * levels[chosen] + rng.normal(size=len(chosen))
        return axis_llrs(received, amplitude, width).ravel()[np.argsort(order)]

    return function
