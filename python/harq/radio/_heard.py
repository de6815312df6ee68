# SPDX-License-Identifier: GPL-3.0-or-later
"""Says what a receiver heard, when it was not the other end."""

import math
from typing import Any

from .._native import Levels

# The modem finds carriers within 2.5 % of the symbol rate.
_REACH = 0.0125
_CLIPPING_SHARE = 1e-4
# Noise alone varies far less than this from one stretch to the next.
_SIGNAL_RATIO = 2


def clipping(levels: Levels) -> str | None:
    if levels.clipped <= _CLIPPING_SHARE * levels.samples:
        return None
    share = 100 * levels.clipped / levels.samples
    return f"the radio is clipping ({share:.2g} % of samples): lower the gains, or add attenuation"


def in_the_samples(
    levels: Levels, counts: dict[str, Any], radio_rate: float, link_rate: float
) -> str:
    """`counts` are the demodulator's."""
    if clipped := clipping(levels):
        return clipped
    if counts["bursts"]:
        return f"none of the {counts['bursts']} bursts heard was a whole one from it"
    if levels.loudest <= _SIGNAL_RATIO * levels.quietest:
        noise = (
            f"noise at {10 * math.log10(levels.loudest):.0f} dBFS" if levels.loudest else "zeros"
        )
        return f"heard nothing but {noise}: check the frequency, the cable and the gains"
    offset = levels.frequency * radio_rate
    if abs(offset) > _REACH * link_rate:
        return (
            f"heard a signal too far off in frequency, by about {offset / 1e3:+.3g} kHz where "
            f"{_REACH * link_rate / 1e3:.3g} is the limit: correct the frequency, or raise the rate"
        )
    return "heard a signal, but no burst in it: give both ends the same sample rate"
