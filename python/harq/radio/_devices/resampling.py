# SPDX-License-Identifier: GPL-3.0-or-later
"""Between the link's sample rate and a radio's."""

from fractions import Fraction
from typing import Any

import numpy as np
from gnuradio import filter
from numpy.typing import NDArray

from ... import _native_blocks

# The other radio may be off the other way, and the modem follows only a small difference.
_RATE_TOLERANCE = 1e-5
_PHASES = 32


def differ(rate: float, other: float) -> bool:
    return abs(rate / other - 1) > _RATE_TOLERANCE


def _low_pass(link_rate: float, radio_rate: float, filter_rate: float) -> NDArray[np.float64]:
    """Flat over the signal, and 70 dB down wherever the slower rate would fold onto it."""
    from scipy import signal

    slower = min(link_rate, radio_rate)
    length, beta = signal.kaiserord(70, 2 * (slower - 0.7 * link_rate) / filter_rate)
    return signal.firwin(length | 1, slower / filter_rate, window=("kaiser", beta))


def stream_resampler(radio_rate: float, link_rate: float) -> Any:
    taps = _PHASES * _low_pass(link_rate, radio_rate, _PHASES * radio_rate)
    return filter.pfb_arb_resampler_ccf(link_rate / radio_rate, taps.tolist(), _PHASES)


def burst_resampler(link_rate: float, radio_rate: float, holds: int) -> Any:
    """Brings tagged bursts to a radio's rate, and pads them for one that `holds` samples back."""
    exact = Fraction(radio_rate / link_rate)
    ratios = (exact.limit_denominator(10**digits) for digits in range(7))
    ratio = next(ratio for ratio in ratios if not differ(float(ratio), float(exact)))
    up, down = ratio.numerator, ratio.denominator
    taps = [1.0] if ratio == 1 else (up * _low_pass(link_rate, radio_rate, up * link_rate)).tolist()
    return _native_blocks.transmit_front(radio_rate, up, down, taps, holds)
