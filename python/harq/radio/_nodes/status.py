# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's statistics in a line."""

import math
from typing import Any

from ...channels import _level

# After so many seconds without progress or a burst, the last SNR says nothing of the present.
STALE_SECONDS = 5
_LONGEST_FORECAST = 1000 * 3600


def _constellation(statistics: dict[str, Any]) -> str:
    return str(statistics["constellation"]).upper().replace("QAM", "-QAM")


def _seconds(seconds: float) -> str:
    if seconds >= 100:
        return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.0f} h"
    return f"{seconds:.1f} s" if seconds < 9.95 else f"{seconds:.0f} s"


def bit_rate(rate: float) -> str:
    prefix, scale = ("M", 1e6) if rate >= 999_500 else ("k", 1e3) if rate >= 999.5 else ("", 1)
    return f"{rate / scale:.3g} {prefix}bit/s"


def present(statistics: dict[str, Any], brief: bool = False) -> str:
    """What is true now, in at most 66 characters; if `brief`, in 54."""
    state, snr = statistics["state"].replace("_", " "), statistics["snr_db"]
    silence, rate = statistics.get("silence", 0), statistics.get("bit_rate")
    if math.isnan(silence) or math.isnan(snr):
        return str(state)
    if silence > STALE_SECONDS and not rate:
        quiet = f"silent for {_seconds(silence)}"
        return quiet if state == "connected" else f"{state}, {quiet}"
    parts = [f"{'' if brief else 'SNR '}{snr:.1f} dB", _constellation(statistics)]
    if state not in ("connected", "closing"):
        return ", ".join([state, *parts])
    if rate is not None:
        parts += [bit_rate(rate), f"heard {_seconds(silence)} ago"]
    return ", ".join(parts if brief else [state, *parts])


def time_left(statistics: dict[str, Any], bytes_left: int) -> str:
    rate = statistics.get("bit_rate")
    seconds = 8 * bytes_left / rate if rate else math.inf
    return f"{_seconds(seconds)} left" if seconds < _LONGEST_FORECAST else ""


def outcome(statistics: dict[str, Any]) -> str:
    """Of a whole transfer."""
    return (
        f"{statistics['state']}, SNR {_level(statistics['snr_db'], '.1f')}, "
        f"{_constellation(statistics)}, "
        f"{statistics['goodput']:.3f} bit/symbol ({statistics['shannon_share']:.0%} of Shannon), "
        f"{statistics['retransmissions'] / max(statistics['messages'], 1):.2f} retransmissions per "
        f"message, {statistics['repeated_bursts']} bursts repeated"
    )
