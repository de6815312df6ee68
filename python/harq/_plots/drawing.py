# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as a picture: what `harq.plot` and `gr-harq plot` share."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from .. import _parsing
from ..bounds._random_coding import checked_failure_rate
from ..simulation import Result, read_results
from ..simulation._formats import NAME
from ..simulation._rows import Row, counts_frames, row_of
from . import outside, results, style
from .curves import completed, with_shared_names
from .error_rates import ErrorRates
from .picture import Picture

SHOWN: dict[str, type[Picture]] = {
    "throughput": results.Throughput,
    "latency": results.Latency,
    "failure-rate": results.FailureRate,
    "tail": results.Tail,
}

Path = str | os.PathLike[str]
Source = Path | Row | Result


def plot(
    results: Source | Iterable[Source],
    axes: Any = None,
    *,
    show: str | None = None,
    against: str | None = None,
    labels: str | Sequence[str] | None = None,
    curves: Path | Iterable[Path] = (),
    bounds: bool = True,
    failure_rate: float | None = None,
) -> Any:
    """Draws results over their bounds, all on one Matplotlib axes, and returns that.

    results: results files, their rows, or what `simulate` returned.
    axes: your own. By default it makes a figure, which is then `plot(...).figure`.
    show: "throughput" (the default), "latency", "failure-rate", or the delivery time's "tail".
        Rows of `fer` show their frame error rate.
    against: the setting on the x axis. By default it is the one with the most values.
    labels: one for each curve in the order of the rows, or one for each file.
    curves: CSV files of other curves. The first column is x, and each other one a curve.
    failure_rate: the target of the random-coding bound. By default it is each scheme's epsilon.
    """
    picture = picture_of(results, show, against, labels, curves, bounds, failure_rate)
    if axes is None:
        axes = style.new_figure(7, 4.8).add_subplot()
    elif not hasattr(axes, "errorbar"):
        raise TypeError(f"axes must be one Matplotlib Axes, not {type(axes).__name__}")
    picture.draw_on(axes)
    return axes


def picture_of(
    sources: Source | Iterable[Source],
    show: str | None = None,
    against: str | None = None,
    labels: str | Sequence[str] | None = None,
    curves: Path | Iterable[Path] = (),
    bounds: bool = True,
    failure_rate: float | None = None,
    title: str | None = None,
) -> Picture:
    given = _several(sources)
    groups = [list(map(completed, _rows_of(source))) for source in given]
    names = None if labels is None else list(map(str, _several(labels)))
    rows = with_shared_names([row for group in groups for row in group])
    if not rows:
        raise ValueError(f"there are no results{' in ' * bool(given)}{', '.join(map(str, given))}")
    kind = _kind(rows, show)
    if names and len(names) == len(given) > 1 and not any(isinstance(one, dict) for one in given):
        pairs = zip(names, groups, strict=True)
        rows, names = [{**row, NAME: name} for name, group in pairs for row in group], None
    axis = _parsing.choice("the x axis", against or kind.likely_axis(rows), kind.AXES)
    for row in rows:
        if row.get(axis, 0) is None:
            where = (
                "without a deadline" if axis == "deadline" else f"on the {row['channel']} channel"
            )
            raise ValueError(f"results {where} have no {axis}")
    if axis != "snr_db":
        rows = results.at_nominal_snr(rows)
    if failure_rate is not None:
        failure_rate = checked_failure_rate(failure_rate)
    others = [curve for path in _several(curves) for curve in outside.read(path)]
    return kind(rows, axis, names, others, bounds, failure_rate, title)


def _several(value: Any) -> list[Any]:
    alone = isinstance(value, str | dict) or not isinstance(value, Iterable)
    return [value] if alone else list(value)


def _rows_of(source: Any) -> list[Row]:
    if isinstance(source, Result):
        return [row_of(source, delivery=True)]
    if isinstance(source, str | os.PathLike):
        return read_results(source)
    if isinstance(source, dict) and source.keys() >= {"format", "nack_curve"}:
        return [source]
    raise TypeError(f"expected a results file, one of its rows or a Result, not {source!r:.80}")


def _kind(rows: Sequence[Row], show: str | None) -> type[Picture]:
    if len(set(map(counts_frames, rows))) > 1:
        raise ValueError("results of fer cannot share a picture with those of a feedback scheme")
    chosen = _parsing.choice("show", show, SHOWN) if show else None
    if not counts_frames(rows[0]):
        return SHOWN[chosen or "throughput"]
    if chosen not in (None, "failure-rate"):
        raise ValueError(f"results of fer have no {chosen} to show, only their frame error rate")
    return ErrorRates
