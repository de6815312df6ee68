# SPDX-License-Identifier: GPL-3.0-or-later
"""Says what a receiver heard, when it was not the other end."""

import math
from collections.abc import Callable
from typing import Any

from ..._native_blocks import Levels
from .._nodes.ends import SAMPLES_PER_SYMBOL

# The modem is sure to follow a carrier this far off, as a fraction of the symbol rate.
_REACH = 0.2
_CLIPPING_SHARE = 1e-4
# Noise alone varies far less than this from one stretch to the next.
_SIGNAL_RATIO = 2
_MISSING_SHARE = 0.05


def lost_samples(missing: float, delivered: float) -> str | None:
    """Both are in seconds."""
    if missing <= _MISSING_SHARE * (missing + delivered):
        return None
    share = 100 * missing / (missing + delivered)
    return f"about {share:.0f} % of the radio's samples never came: lower the sample rate"


def fault(
    levels: Levels, counts: dict[str, Any], radio_rate: float, link_rate: float
) -> str | None:
    """What would spoil a link, even one whose short bursts get through.

    `counts` are the demodulator's.
    """
    offset = levels.frequency * radio_rate
    # Further off than that, it may be our own transmitter.
    if not _has_signal(levels) or abs(offset) > link_rate / 2:
        offset = 0
    return clipping(levels) or off_tune(offset, counts, link_rate)


def clipping(levels: Levels, harmless_share: float = _CLIPPING_SHARE) -> str | None:
    if levels.clipped <= harmless_share * levels.samples:
        return None
    share = 100 * levels.clipped / levels.samples
    return f"the radio is clipping ({share:.2g} % of samples): lower the gains, or attenuate"


def off_tune(
    offset: float,
    counts: dict[str, Any],
    link_rate: float,
    remedy: Callable[[float], str] = lambda _: "correct the frequency, or raise the sample rate",
) -> str | None:
    """`offset` is that of the signal's spectrum in hertz, or 0 if there is none."""
    what, symbol_rate = "a signal", link_rate / SAMPLES_PER_SYMBOL
    if counts["off_frequency"]:
        # The demodulator's figure is the finer one, but only up to whole symbol rates.
        fine = counts["off_frequency_offset"] * symbol_rate
        what, offset = "a burst", offset + math.remainder(fine - offset, symbol_rate)
    if abs(offset) <= _REACH * symbol_rate:
        return None
    return (
        f"heard {what} too far off in frequency, by about {offset / 1e3:+.3g} kHz where "
        f"{_REACH * symbol_rate / 1e3:.3g} is safe: {remedy(offset)}"
    )


def since(earlier: dict[str, Any], counts: dict[str, Any]) -> dict[str, Any]:
    """A demodulator's counts, less those that it had before."""
    return counts | {key: counts[key] - was for key, was in earlier.items() if type(was) is int}


def without_own(counts: dict[str, Any], sent: int) -> dict[str, Any]:
    """For an end that has `sent` so many calls and read no answer: an intact burst was its own."""
    intact = counts["bursts"] - counts["damaged"]
    if not (sent and intact):
        return counts
    # A call may be several bursts. Another end would have answered most calls.
    rest = {key: counts[key] - max(sent, intact) for key in ("bursts", "preambles")}
    return counts | {key: count if count > sent / 2 else 0 for key, count in rest.items()}


def instead_of_the_peer(levels: Levels, counts: dict[str, Any]) -> str:
    if counts["bursts"]:
        return f"none of the {counts['bursts']} bursts heard was an intact one from the other end"
    if counts["preambles"]:
        return "heard bursts that were too weak or distorted to read"
    if _has_signal(levels):
        return "heard a signal, but no burst in it: give both ends the same sample rate"
    noise = f"noise at {10 * math.log10(levels.loudest):.0f} dBFS" if levels.loudest else "zeros"
    return f"heard nothing but {noise}: check the frequency, the cable and the gains"


def transmit_gain(unused: float, peer_sends: bool, heard: bool) -> str | None:
    """`unused` is this radio's whole range of gains while it stays at the lowest, or else 0."""
    if unused:
        who = "both ends need" if peer_sends else "raise"
        return f"this radio sends {unused:.0f} dB below its full power: {who} --tx-gain"
    if peer_sends and not heard:
        return "the other end sends at its lowest power unless it has --tx-gain"
    return None


def _has_signal(levels: Levels) -> bool:
    return levels.loudest > _SIGNAL_RATIO * levels.quietest
