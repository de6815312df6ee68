# SPDX-License-Identifier: GPL-3.0-or-later
"""The bounds as curves of throughput."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .. import bounds
from ..bounds._information import AnyChannel
from ..bounds._laws import MAX_K
from ..channels import AWGN, BSC

Latency = Callable[[AnyChannel, int, float], float]

_CAPACITY = {"label": "capacity", "color": "0.6", "linewidth": 2.2}
_CURVES: tuple[tuple[Latency, dict[str, Any]], ...] = (
    (bounds.converse_latency, {"label": "converse", "color": "0", "linestyle": (0, (6, 3))}),
    (bounds.wald_latency, {"label": "achievability (Wald)", "color": "0"}),
    (bounds.fixed_length_latency, {"label": "no feedback", "color": "0.3", "linestyle": ":"}),
)


def has_bounds(channel: AnyChannel) -> bool:
    return isinstance(channel, AWGN | BSC) and bounds.capacity(channel) > 0


def sizes(channel: AnyChannel, longest: float, points: int = 50) -> list[int]:
    """Message sizes whose curves span mean blocklengths up to `longest`."""
    largest = min(max(2 * longest * bounds.capacity(channel), 2), MAX_K)
    return sorted({round(k) for k in np.geomspace(1, largest, points)})


def throughputs(latencies: Iterable[tuple[int, float]]) -> list[tuple[float, float]]:
    """Turns pairs of k and its latency into pairs of latency and throughput."""
    return [(latency, k / latency) for k, latency in latencies if 0 < latency < np.inf]


def draw_curve(axes: Any, latencies: Iterable[tuple[int, float]], **style: Any) -> None:
    """Takes pairs of k and its latency."""
    points = throughputs(latencies)
    axes.plot([x for x, _ in points], [y for _, y in points], **{"linewidth": 1.1, **style})


def against_latency(axes: Any, channel: AnyChannel, epsilon: float, longest: float) -> None:
    axes.set_xlim(0, longest)
    if has_bounds(channel):
        axes.axhline(bounds.capacity(channel), **_CAPACITY)
        for latency, style in _CURVES:
            pairs = ((k, latency(channel, k, epsilon)) for k in sizes(channel, longest))
            draw_curve(axes, pairs, **style)


def against_setting(axes: Any, k: int, cases: Sequence[tuple[float, AnyChannel, float]]) -> None:
    """Each case is a place on the x axis, with the channel and the epsilon there."""
    cases = [case for case in cases if has_bounds(case[1])]
    if cases:
        places = [place for place, _, _ in cases]
        axes.plot(places, [bounds.capacity(channel) for _, channel, _ in cases], **_CAPACITY)
        for latency, style in _CURVES:
            rates = [k / (latency(channel, k, epsilon) or np.nan) for _, channel, epsilon in cases]
            axes.plot(places, rates, linewidth=1.1, **style)


def ceiling(channel: AnyChannel, highest_result: float = 0) -> float:
    """A top for the throughput axis."""
    capacity = bounds.capacity(channel) if has_bounds(channel) else 0
    return 1.1 * max(capacity, highest_result) or 1
