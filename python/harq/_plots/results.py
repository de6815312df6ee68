# SPDX-License-Identifier: GPL-3.0-or-later
"""The throughput, latency, failure rate and delivery times of feedback schemes, over the bounds."""

import dataclasses
import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np
from matplotlib.text import OffsetFrom

from .._orders import EVERY_SYMBOL
from .._timeline import IDEAL, Timeline, as_sent
from ..bounds._random_coding import MIN_FAILURE_RATE, least_failure_rate
from ..simulation._intervals import of_share
from ..simulation._labels import varied
from ..simulation._rows import Row, has_delivery, is_measured, scheme_in, timing_in
from . import bound_curves, style
from .bound_curves import Case
from .curves import OF_CHANNEL, OF_LINK, grouped
from .picture import Curve, Picture
from .sources import channel_of

_SETTING_AXES = {
    "k": "Message bits k",
    "snr_db": style.SNR,
    "crossover": "Crossover probability",
    "epsilon": "Target error probability ε",
    "deadline": "Deadline (channel uses)",
    "feedback_delay": "Feedback delay (channel uses)",
    "nack_to_ack": "P(a NACK is read as an ACK)",
    "ack_to_nack": "P(an ACK is read as a NACK)",
    "bit_flip": "P(a bit of a request or a hash is flipped)",
    "pilots": "Pilots in a fading block",
    "coherence": "Coherence (channel uses)",
    "k_factor": "Rician K factor",
    "doppler": "Doppler shift (cycles per channel use)",
}
_CONTINUOUS = {"snr_db": np.linspace, "crossover": np.linspace, "epsilon": np.geomspace}
_LOGARITHMIC = ("epsilon", "nack_to_ack", "ack_to_nack", "bit_flip", "doppler")
_MOST_TIMED_ATTEMPTS = 1 << 16


def at_nominal_snr(rows: Sequence[Row]) -> list[Row]:
    """A row measured at 2.01 dB shares its bounds with one simulated at 2."""

    def nominal(row: Row) -> float:
        return round(row["snr_db"], 1) if row["target_snr_db"] is None else row["target_snr_db"]

    return [{**row, "snr_db": nominal(row)} if is_measured(row) else row for row in rows]


def _timeline(row: Row) -> Timeline:
    channel = channel_of(row)
    return Timeline(as_sent(scheme_in(row), channel), channel, timing_in(row), row["max_rounds"])


class _OfFeedback(Picture):
    AXES: ClassVar[dict[str, str]] = _SETTING_AXES

    @classmethod
    def likely_axis(cls, rows: Sequence[Row]) -> str:
        """The setting with the most values. What a scheme's name implies does not count."""
        rows = at_nominal_snr(rows)
        settings = varied(rows, _SETTING_AXES)

        def variety(axis: str) -> float:
            name = "k" if axis == "latency" else axis
            values = {row[name] for row in rows}
            return 0 if None in values else len(values) if name in settings else 1

        return max(cls.AXES, key=variety)

    @property
    def _along(self) -> tuple[str, ...]:
        return ("k" if self.against == "latency" else self.against,)

    def _case(self, row: Row, among: Sequence[Row] = ()) -> Case:
        """With the most attempts among the rows."""
        among = among or [row]
        each = [len(one["nack_curve"]) for one in among]
        confirms = any(one["confirm"] for one in among)
        limited = not confirms and all(
            one["increments"] != EVERY_SYMBOL and not one["request_bits"] for one in among
        )
        rate = self.failure_rate or row["epsilon"]
        return Case.of(
            channel_of(row), rate, timing_in(row), max(each) if limited else None, confirms
        )

    def _link(self, row: Row) -> Hashable:
        return tuple(row[name] for name in OF_LINK if name not in self._along)

    def _sorted(self, curve: Curve) -> list[Row]:
        return sorted(curve.rows, key=lambda row: row[self._along[0]])

    def _rows_for_bounds(self, rows: Sequence[Row], points: int) -> list[Row]:
        """Like the first, across the range of them all."""
        places = sorted({row[self.against] for row in rows})
        if self.against not in _CONTINUOUS or (
            self.against == "snr_db" and rows[0]["channel_kind"]
        ):
            return [next(row for row in rows if row[self.against] == place) for place in places]
        spread: Any = _CONTINUOUS[self.against]
        between = spread(places[0], places[-1], points if len(places) > 1 else 1)
        return [{**rows[0], self.against: float(place)} for place in between]

    def _scale_x(self, axes: Any, drawn: list[Curve]) -> None:
        places = {row[self.against] for curve in drawn for row in curve.rows}
        if self.against in _LOGARITHMIC and min(places) > 0:
            axes.set_xscale("log")
        elif self.against in _LOGARITHMIC and max(places) > 0:
            axes.set_xscale("symlog", linthresh=min(places - {0}))


def _sharing(
    drawn: list[Curve], bound_of: Callable[[Curve], Hashable]
) -> Iterator[tuple[list[Row], str, dict[str, Any]]]:
    """For each different bound: the rows of its curves, the start of its label, and its look."""
    for group in grouped(drawn, bound_of).values():
        rows, look = [row for curve in group for row in curve.rows], bound_curves.RANDOM_CODING
        if len(group) == len(drawn):
            yield rows, "", look
        else:
            names = " and ".join(curve.name for curve in group)
            yield rows, f"{names}: ", look | {"color": group[0].look["color"]}


class _Mean(_OfFeedback):
    _COLUMN: ClassVar[str]

    def _draw(self, axes: Any, drawn: list[Curve]) -> None:
        self._scale_x(axes, drawn)
        if self.bounds:
            self._draw_bounds(axes, drawn)
        for number, curve in enumerate(drawn):
            self._draw_curve(axes, curve, number)

    def _draw_bounds(self, axes: Any, drawn: list[Curve]) -> None:
        """All of them if the curves share their link; else for each curve only the nearest."""
        rows = [row for curve in drawn for row in curve.rows]

        def bound_of(curve: Curve) -> Hashable:
            case = self._case(curve.rows[0], curve.rows)
            return self._link(curve.rows[0]), case.attempts, case.confirms

        def lines_of(some: Sequence[Row]) -> list[bound_curves.Line]:
            # Along a curve, the feedback may be ideal at one end only.
            row = next((row for row in some if timing_in(row) != IDEAL), some[0])
            known = bound_curves.has_bounds(axes, channel_of(row))
            return bound_curves.lines_of(self._case(row, some)) if known else []

        groups = list(_sharing(drawn, bound_of))
        one_link = len(set(map(self._link, rows))) == 1
        channels = {tuple(row[n] for n in OF_CHANNEL if n not in self._along) for row in rows}
        if one_link:
            shared = [line for line in lines_of(rows) if len(groups) == 1 or not line.of_attempts]
            self._draw_lines(axes, rows, shared, rows)
        elif len(channels) == 1 and self._COLUMN == "throughput":
            self._draw_lines(axes, rows, lines_of(rows)[:1], rows)
        for some, start, look in groups if len(groups) > 1 else []:
            for line in lines_of(some)[-1:]:
                if line.of_attempts or not one_link:
                    own = dataclasses.replace(line, name=start + line.name, look=look)
                    self._draw_lines(axes, some, [own], rows)

    def _draw_lines(
        self, axes: Any, rows: Sequence[Row], lines: list[bound_curves.Line], every: Sequence[Row]
    ) -> None:
        if self.against == "latency":
            longest = 1.15 * max(row["latency"] for row in every)
            bound_curves.against_latency(axes, self._case(rows[0], rows), longest, lines)
            return
        fades = rows[0]["coherence"] is not None
        spread = self._rows_for_bounds(rows, bound_curves.FEW_POINTS if fades else 25)
        points = [(row[self.against], self._case(row, rows), row["k"]) for row in spread]
        bound_curves.against_setting(axes, points, lines, self._COLUMN == "throughput")

    def _draw_curve(self, axes: Any, curve: Curve, number: int) -> None:
        rows, against, column = self._sorted(curve), self.against, self._COLUMN

        def bars(name: str) -> list[list[float]]:
            return [[abs(row[name + end] - row[name]) for row in rows] for end in ("_low", "_high")]

        axes.errorbar(
            [row[against] for row in rows],
            [row[column] for row in rows],
            yerr=bars(column),
            xerr=bars("latency") if against == "latency" else None,
            capsize=2,
            label=curve.name,
            **curve.look,
        )
        for row in rows:
            if row["lost"]:
                axes.annotate(
                    f"{100 * row['lost'] / row['messages']:.3g} % lost",
                    (row[against], row[column]),
                    xytext=(0, (7, -13, 16, -22)[number % 4]),
                    # Matplotlib 3.5.1 cannot draw "offset points" in a subfigure.
                    textcoords=OffsetFrom(axes.transData, (row[against], row[column])),
                    ha="center"
                    if len(rows) == 1
                    else "left"
                    if row is rows[0]
                    else "right"
                    if row is rows[-1]
                    else "center",
                    fontsize=8,
                    color=curve.look["color"],
                )


class Latency(_Mean):
    Y_LABEL = style.LATENCY
    _COLUMN = "latency"


class Throughput(_Mean):
    AXES: ClassVar[dict[str, str]] = {"latency": style.LATENCY, **_SETTING_AXES}
    Y_LABEL = style.THROUGHPUT
    _COLUMN = "throughput"

    def _draw(self, axes: Any, drawn: list[Curve]) -> None:
        super()._draw(axes, drawn)
        if self.against == "latency":
            rows = [row for curve in drawn for row in curve.rows]
            outside = [y for curve in self.outside_curves for _, y in curve.points]
            highest = max([*(row["throughput"] for row in rows), *outside])
            tops = (bound_curves.ceiling(channel_of(curve.rows[0]), highest) for curve in drawn)
            axes.set_ylim(0, max(tops))


class FailureRate(_OfFeedback):
    Y_LABEL = "Failure rate (wrong or lost)"

    def _draw(self, axes: Any, drawn: list[Curve]) -> None:
        self._scale_x(axes, drawn)
        axes.set_yscale("log")
        for rows, start, look in _sharing(drawn, self._attempts) if self.bounds else []:
            self._draw_bound(axes, rows, f"{start}random coding, the same attempts", look)
        lowest = 1.0
        for curve in drawn:
            rows = self._sorted(curve)
            rates = list(map(_failure_rate, rows))
            lowest = min(lowest, *(rate or limit for rate, _, limit in rates))
            places = [row[self.against] for row in rows]
            style.rate_curve(axes, places, rates, label=curve.name, **curve.look)
        axes.set_ylim(lowest / 30, 1.5)

    def _attempts(self, curve: Curve) -> Hashable:
        return frozenset(
            (
                self._link(row),
                row["k"],
                str(scheme_in(row).blocklengths),
                row["after_last"],
                row["max_rounds"],
            )
            for row in curve.rows
        )

    def _draw_bound(self, axes: Any, rows: list[Row], name: str, look: dict[str, Any]) -> None:
        rows = self._rows_for_bounds(rows, bound_curves.FEW_POINTS)
        rows = [row for row in rows if bound_curves.has_bounds(axes, channel_of(row))]
        if rows:
            places = [row[self.against] for row in rows]
            values = [bound_curves.value_or_reason(partial(_least_rate, row)) for row in rows]
            rates = bound_curves.with_gaps(axes, name, places, values)
            label = bound_curves.labelled(name, channel_of(rows[0]), rates)
            bound_curves.draw_line(axes, places, rates, label, look)


def _failure_rate(row: Row) -> tuple[float, float, float]:
    """With its interval. An estimate by importance sampling is not in the counts."""
    if row["lost"] and not has_delivery(row):
        failures = row["undetected_errors"] + row["lost"]
        return failures / row["messages"], *of_share(failures, row["messages"])
    name = "failure_rate" if has_delivery(row) else "error_rate"
    return row[name], row[f"{name}_low"], row[f"{name}_high"]


def _least_rate(row: Row) -> float:
    timeline = _timeline(row)
    if timeline.scheme._steered:
        raise ValueError("its receiver chooses the attempts")
    # A scheme that may go on for ever has no failure rate but the one that it chooses.
    if row["after_last"] != "give-up" and timeline.attempts == timeline.without_deadline:
        raise ValueError("the scheme neither gives up nor meets a deadline")
    if timeline.attempts > _MOST_TIMED_ATTEMPTS:
        raise ValueError("too many attempts")
    if (rate := least_failure_rate(row["k"], timeline)) < MIN_FAILURE_RATE:
        raise ValueError(f"below {MIN_FAILURE_RATE:g}")
    return rate


class Tail(_OfFeedback):
    """Each row is a curve."""

    AXES: ClassVar[dict[str, str]] = {"time": "Time (channel uses)"}
    Y_LABEL = "Share not yet delivered"
    _APART = ()

    @classmethod
    def likely_axis(cls, rows: Sequence[Row]) -> str:
        return "time"

    def _draw(self, axes: Any, drawn: list[Curve]) -> None:
        axes.set_yscale("log")
        tails = [[_tail(row) for row in curve.rows] for curve in drawn]
        ends = [times[-1] for some in tails for times, _ in some if times]
        deadlines = {row["deadline"] for curve in drawn for row in curve.rows} - {None}
        end = 1.08 * max([1, *ends, *deadlines])
        least = 0.3 / max(row["messages"] for curve in drawn for row in curve.rows)
        for curve, some in zip(drawn, tails, strict=True):
            for number, (times, shares) in enumerate(some):
                _steps(
                    axes, times, shares, end, label="_" * bool(number) + curve.name, **curve.look
                )
        groups = _sharing(drawn, lambda curve: (self._case(curve.rows[0]), curve.rows[0]["k"]))
        for rows, start, look in groups if self.bounds else []:
            self._draw_bound(axes, rows[0], f"{start}random coding", look, end)
        for number, deadline in enumerate(sorted(deadlines)):
            axes.axvline(
                deadline, color="0.6", linewidth=2.2, label="_" * bool(number) + "deadline"
            )
        axes.set(xlim=(0, end), ylim=(least, 1.5))

    def _draw_bound(self, axes: Any, row: Row, name: str, look: dict[str, Any], end: float) -> None:
        case = self._case(row)
        if not bound_curves.has_bounds(axes, case.channel):
            return
        found = cache(partial(case.random_coding, row["k"]))
        latency = bound_curves.value_or_reason(lambda: found().latency)
        bound_curves.with_gaps(axes, name, [0], [latency])
        if not isinstance(latency, str):
            name = f"{name}, {len(found().blocklengths)} attempts"
            label = bound_curves.labelled(name, case.channel, [latency])
            _steps(axes, found().delivery_times, found().undelivered, end, label=label, **look)


def _tail(row: Row) -> tuple[list[int], list[float]]:
    """Each time, and the share of messages not correctly delivered by then."""
    if has_delivery(row):
        delivered = itertools.accumulate(row["delivery_counts"])
        return row["delivery_times"], [1 - count / row["messages"] for count in delivered]
    # Such a row has only its first round, and does not say when its errors were made.
    shares = np.minimum(np.add(row["nack_curve"], row["error_rate"]), 1)
    falls = np.flatnonzero(np.diff(shares, prepend=1))
    return _timeline(row).ends(falls + 1).tolist(), shares[falls].tolist()


def _steps(
    axes: Any, times: Sequence[int], shares: Sequence[float], end: float, **look: Any
) -> None:
    levels = [1, *shares, *(shares[-1:] or [1])]
    axes.step([0, *times, end], levels, where="post", markevery=slice(1, -1), **look)
