# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows of results files, drawn over the bounds."""

import dataclasses
import textwrap
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import _scheme_file, channels
from ..simulation._rows import Row, channel_in, is_measured, setting
from . import bound_curves, style

AXES = {
    "latency": style.LATENCY,
    "snr_db": style.SNR,
    "crossover": "Crossover probability",
    "epsilon": "Target error probability ε",
}
_BOUNDS_DEPEND_ON = ("channel", *(one.name for one in channels._PARAMETERS), "epsilon", "k")
_SCHEME = tuple(key for key in _scheme_file.KEYS if key not in _BOUNDS_DEPEND_ON)
_RADIO = ("radio_device", "frequency_hz", "sample_rate_hz", "tx_gain_db", "rx_gain_db")
_MAX_PANELS = 12


def grouped(rows: Sequence[Row], key: Callable[[Row], Hashable]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _at_nominal_snr(rows: Sequence[Row]) -> list[Row]:
    """A row measured at 2.01 dB shares its bounds with one simulated at 2."""

    def nominal(row: Row) -> float:
        return round(row["snr_db"], 1) if row["target_snr_db"] is None else row["target_snr_db"]

    return [{**row, "snr_db": nominal(row)} if is_measured(row) else row for row in rows]


def likely_axis(rows: Sequence[Row]) -> str:
    """The setting with the most values. For k, that is the latency."""
    rows = _at_nominal_snr(rows)

    def variety(axis: str) -> int:
        values = {row["k" if axis == "latency" else axis] for row in rows}
        return 0 if None in values else len(values)

    return max(AXES, key=variety)


def figure_of(rows: Sequence[Row], against: str) -> Figure:
    """One panel for each set of bounds, and in it one curve for each scheme."""
    for row in rows:
        if row[against] is None:
            raise ValueError(f"results on the {row['channel']} channel have no {against}")
    if against != "snr_db":
        rows = _at_nominal_snr(rows)
    varied = "k" if against == "latency" else against
    panels = grouped(rows, lambda row: tuple(row[n] for n in _BOUNDS_DEPEND_ON if n != varied))
    if len(panels) > _MAX_PANELS:
        raise ValueError(
            f"these results need {len(panels)} panels, and the limit is {_MAX_PANELS}: "
            "choose another --against, or fewer results"
        )
    name_of = curve_namer(rows, against)
    numbers = {name: number for number, name in enumerate(grouped(rows, name_of))}
    columns = min(len(panels), 2)
    lines = -(-len(panels) // columns)
    # The legend goes underneath, where it hides nothing however long it is.
    legend_height = 0.2 * (-(-(len(numbers) + 4) // columns)) + 0.2
    figure = style.new_figure(1 + 6 * columns, 4.6 * lines + legend_height)
    plots, beneath = figure.subfigures(2, height_ratios=(4.6 * lines, legend_height))
    entries: dict[str, Any] = {}
    for place, panel in enumerate(panels.values(), 1):
        axes = plots.add_subplot(lines, columns, place)
        _draw_bounds(axes, panel, against)
        for name, curve in grouped(panel, name_of).items():
            _draw_curve(axes, curve, against, label=name, **style.series(numbers[name]))
        style.label(axes, AXES[against], style.THROUGHPUT, _title(panel[0], against))
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    beneath.legend(
        entries.values(), entries, loc="upper center", ncol=columns, fontsize=9, frameon=False
    )
    return figure


def curve_namer(rows: Sequence[Row], against: str) -> Callable[[Row], str]:
    def part(row: Row, name: str) -> str:
        value = setting(row, name)
        if value is None:
            return ""
        if not isinstance(value, list):
            bare = isinstance(value, str) and name != "crc"
            return str(value) if bare else f"{name.replace('_', ' ')} {value}"
        if name == "increments" and against == "latency" and len({r["k"] for r in rows}) > 1:
            return f"{len(value)} attempts"  # their lengths change along the curve
        return f"{name} {textwrap.shorten(' '.join(map(str, value)), 32, placeholder=' …')}"

    differing = [name for name in _SCHEME if len({part(row, name) for row in rows}) > 1]
    shown = differing or ["generators", "termination"]
    measured = list(filter(is_measured, rows))
    radio = [name for name in _RADIO if len({row[name] for row in measured}) > 1]

    def origin(row: Row) -> str:
        if not is_measured(row):
            return "simulated" if measured else ""
        # Without added noise, the gain is what moves a point along its curve.
        names = [n for n in radio if n != "tx_gain_db" or row["target_snr_db"] is not None]
        details = (f"{n.replace('_', ' ')} {row[n]}" for n in names if row[n] is not None)
        where = "the simulated radio" if row["radio"] == "simulated" else row["radio"]
        described = ", ".join([f"measured on {where}", str(row["constellation"]).upper(), *details])
        return described.replace("$", r"\$")

    def name_of(row: Row) -> str:
        scheme = "; ".join(filter(None, (part(row, n) for n in shown))) or "ε rule"
        return "; ".join(filter(None, (scheme, origin(row))))

    return name_of


def _title(row: Row, against: str) -> str:
    channel = style.channel_name(channel_in(row), level=against not in ("snr_db", "crossover"))
    parts = {"": channel, "latency": f"k = {row['k']}", "epsilon": f"ε = {row['epsilon']:g}"}
    return ", ".join(text for axis, text in parts.items() if axis != against)


def _draw_bounds(axes: Any, rows: Sequence[Row], against: str) -> None:
    channel, k, epsilon = channel_in(rows[0]), rows[0]["k"], rows[0]["epsilon"]
    low, high = min(row[against] for row in rows), max(row[against] for row in rows)
    if against == "latency":
        bound_curves.against_latency(axes, channel, epsilon, 1.15 * high)
        axes.set_ylim(0, bound_curves.ceiling(channel, max(row["throughput"] for row in rows)))
    elif against == "epsilon":
        axes.set_xscale("log")
        cases = [(value, channel, value) for value in np.geomspace(low, high, 25)]
        bound_curves.against_setting(axes, k, cases)
    else:
        model: Any = channel
        places = np.linspace(low, high, 25)
        cases = [(x, dataclasses.replace(model, **{against: x}), epsilon) for x in places]
        bound_curves.against_setting(axes, k, cases)


def _draw_curve(axes: Any, rows: Sequence[Row], against: str, **look: Any) -> None:
    rows = sorted(rows, key=lambda row: row["k" if against == "latency" else against])

    def bars(name: str) -> list[list[float]]:
        return [[abs(row[name + end] - row[name]) for row in rows] for end in ("_low", "_high")]

    axes.errorbar(
        [row[against] for row in rows],
        [row["throughput"] for row in rows],
        yerr=bars("throughput"),
        xerr=bars("latency") if against == "latency" else None,
        capsize=2,
        **look,
    )
    for row in rows:
        if row["lost"]:
            axes.annotate(
                f"{100 * row['lost'] / row['messages']:.3g} % lost",
                (row[against], row["throughput"]),
                xytext=(0, 7),
                textcoords="offset points",
                ha="center",
                fontsize=8,
                color=look["color"],
            )
