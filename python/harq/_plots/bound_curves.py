# SPDX-License-Identifier: GPL-3.0-or-later
"""The bounds as curves of throughput or latency."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import bounds
from .._timeline import IDEAL, Timing
from ..bounds._converse import has_converse
from ..bounds._information import AnyChannel
from ..bounds._laws import MAX_K, evaluated, is_bicm, law_of, standard_error
from ..channels import Custom, _Fading

# More attempts than this count as one after every symbol.
_MOST_ATTEMPTS = 16
# Points on a curve that takes a search or a sample at each.
FEW_POINTS = 9

_CONVERSE = {"color": "0", "linestyle": (0, (6, 3))}
_ACHIEVABLE = {"color": "0"}
_NO_FEEDBACK = {"color": "0.3", "linestyle": ":"}
RANDOM_CODING: dict[str, Any] = {"color": "0.3", "linestyle": "-.", "linewidth": 1.1}


@dataclass(frozen=True)
class Case:
    """All that a bound depends on, but k. Without `attempts`, there is none for a few attempts."""

    channel: AnyChannel
    # The random-coding bound takes it for the whole failure rate.
    epsilon: float
    timing: Timing = IDEAL
    attempts: int | None = None

    @staticmethod
    def of(channel: AnyChannel, epsilon: float, timing: Timing, attempts: int | None) -> "Case":
        """For a scheme with so many attempts. None is one after every symbol."""
        attempts = attempts or _MOST_ATTEMPTS + 1
        unlimited = attempts > _MOST_ATTEMPTS and timing == IDEAL
        return Case(channel, epsilon, timing, None if unlimited else min(attempts, _MOST_ATTEMPTS))

    def random_coding(self, k: int) -> bounds.RandomCodingBound:
        attempts = self.attempts or _MOST_ATTEMPTS
        return bounds.random_coding(self.channel, k, self.epsilon, attempts, **vars(self.timing))


@dataclass(frozen=True)
class Line:
    name: str
    latency: Callable[[Case, int], float]
    look: dict[str, Any]
    slow: bool = False

    def at(self, case: Case, k: int) -> float:
        return value_or_gap(lambda: self.latency(case, k))


def value_or_gap(bound: Callable[[], float]) -> float:
    """A curve leaves out the points at which its bound has no value."""
    try:
        value = bound()
    except ValueError:
        return math.nan
    return value if 0 < value < math.inf else math.nan


def _ideal(
    name: str, latency: Callable[..., float], look: dict[str, Any], slow: bool = False
) -> Line:
    return Line(name, lambda case, k: latency(case.channel, k, case.epsilon), look, slow)


def _at_capacity(case: Case, k: int) -> float:
    return evaluated(lambda law: k / law.capacity, law_of(case.channel))


CAPACITY = Line("capacity", _at_capacity, {"color": "0.6", "linewidth": 2.2})


def lines_of(case: Case) -> list[Line]:
    """The last is the nearest to the scheme in what it assumes."""
    found = [CAPACITY]
    if has_converse(case.channel):
        found.append(_ideal("converse", bounds.converse_latency, _CONVERSE))
    found.append(_ideal("no feedback", bounds.fixed_length_latency, _NO_FEEDBACK))
    if case.timing == IDEAL and isinstance(case.channel, _Fading):
        found.append(_ideal("achievability", bounds.first_passage_latency, _ACHIEVABLE, slow=True))
    elif case.timing == IDEAL:
        found.append(_ideal("achievability (Wald)", bounds.wald_latency, _ACHIEVABLE))
    if case.attempts:
        name = f"random coding, {case.attempts} attempt{'s' * (case.attempts > 1)}"
        found.append(Line(name, lambda case, k: case.random_coding(k).latency, RANDOM_CODING, True))
    return found


def labelled(name: str, channel: AnyChannel, values: Sequence[float]) -> str:
    """It says where a curve is BICM's, and the Monte Carlo error at its middle."""
    notes = ["BICM"] * is_bicm(channel)
    known = [value for value in values if not math.isnan(value)]
    middle = known[len(known) // 2] if known else math.nan
    if (error := standard_error(middle)) is not None:
        notes.append(f"Monte Carlo ± {100 * error / middle:.2g} %".replace(" ± inf %", ""))
    return f"{name} ({', '.join(notes)})" if notes else name


def has_bounds(channel: AnyChannel) -> bool:
    return not isinstance(channel, Custom) and bounds.capacity(channel) > 0


def sizes(channel: AnyChannel, longest: float, points: int = 50) -> list[int]:
    """Message sizes whose curves span mean blocklengths up to `longest`."""
    largest = min(max(2 * longest * bounds.capacity(channel), 2), MAX_K)
    return sorted({round(k) for k in np.geomspace(1, largest, points)})


def throughputs(latencies: Iterable[tuple[int, float]]) -> list[tuple[float, float]]:
    """Turns pairs of k and its latency into pairs of latency and throughput."""
    return [(latency, k / latency) for k, latency in latencies if 0 < latency < np.inf]


def draw_curve(axes: Any, latencies: Iterable[tuple[int, float]], **style: Any) -> None:
    """Takes pairs of k and its latency."""
    if points := throughputs(latencies):
        axes.plot(*zip(*points, strict=True), **{"linewidth": 1.1, **style})


def against_latency(
    axes: Any, case: Case, longest: float, lines: Sequence[Line] | None = None
) -> None:
    """Throughput, as k grows."""
    axes.set_xlim(0, longest)
    if not has_bounds(case.channel):
        return
    capacity = bounds.capacity(case.channel)
    reach = min(longest, case.timing.deadline or math.inf) * capacity
    few = np.unique(np.clip(reach * np.linspace(0.1, 1, FEW_POINTS) ** 2, 1, MAX_K).round())
    for line in lines_of(case) if lines is None else lines:
        if line is CAPACITY:
            axes.axhline(capacity, label=labelled(line.name, case.channel, [capacity]), **line.look)
            continue
        ks = few.astype(int).tolist() if line.slow else sizes(case.channel, longest)
        latencies = [line.at(case, k) for k in ks]
        label = labelled(line.name, case.channel, latencies)
        draw_curve(axes, zip(ks, latencies, strict=True), label=label, **line.look)


def against_setting(
    axes: Any,
    points: Sequence[tuple[float, Case, int]],
    lines: Sequence[Line] | None = None,
    throughput: bool = True,
) -> None:
    """Each point is a place on the x axis, with the case and the k there. Or it draws latency."""
    points = [point for point in points if has_bounds(point[1].channel)]
    if not points:
        return
    first = points[0][1]
    picked = np.unique(np.linspace(0, len(points) - 1, FEW_POINTS).round().astype(int))
    for line in lines_of(first) if lines is None else lines:
        used = [points[index] for index in picked] if line.slow else points
        latencies = [line.at(case, k) for _, case, k in used]
        rates = [k / latency for (_, _, k), latency in zip(used, latencies, strict=True)]
        label = labelled(line.name, first.channel, latencies)
        draw_line(
            axes, [x for x, _, _ in used], rates if throughput else latencies, label, line.look
        )


def draw_line(
    axes: Any, xs: Sequence[float], ys: Sequence[float], label: str, look: dict[str, Any]
) -> None:
    """A lone point is drawn as a dash."""
    known = np.count_nonzero(~np.isnan(ys))
    if known:
        lone = {"marker": "_", "markersize": 18} if known == 1 or len(set(xs)) == 1 else {}
        axes.plot(xs, ys, label=label, **{"linewidth": 1.1, **look, **lone})


def ceiling(channel: AnyChannel, highest_result: float = 0) -> float:
    """A top for the throughput axis."""
    capacity = bounds.capacity(channel) if has_bounds(channel) else 0
    return 1.1 * max(capacity, highest_result) or 1
