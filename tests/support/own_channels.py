# SPDX-License-Identifier: GPL-3.0-or-later
"""Functions for channels.Custom."""

import numpy as np


def gaussian(bits, rng):
    """AWGN at 2 dB."""
    snr = 10**0.2
    return 2 * snr * (2 * bits - 1 + rng.normal(0, snr**-0.5, len(bits)))


def paired_fading(bits, rng):
    """It needs the whole round: the last bit sets the gain of all."""
    gain = rng.rayleigh() + 0.2 * bits[-1]
    return 2 * gain * (gain * (2 * bits - 1) + rng.normal(size=len(bits)))


def z_channel(bits, rng):
    """A fifth of the ones become zeros."""
    ones = (bits == 1) & (rng.random(len(bits)) < 0.8)
    return np.where(ones, 1e6, np.log(0.2))


def broken(bits, rng):
    if rng.random() < 0.05:
        raise FileNotFoundError("no such capture")
    return gaussian(bits, rng)
