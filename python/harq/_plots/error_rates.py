# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame error rates, drawn over the bounds for their lengths."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import bounds, channels
from ..simulation._rows import Row, channel_in, scheme_in, setting
from . import style
from .results import curve_namer, grouped

AXES = {"ebn0_db": "Eb/N0 (dB)", "snr_db": style.SNR, "crossover": "Crossover probability"}
_BOUNDS = (
    (bounds.rcu, "RCU bound", "-"),
    (bounds.normal_approximation, "normal approximation", ":"),
    (bounds.metaconverse, "metaconverse", (0, (6, 3))),
)
_GREYS = ("0", "0.45", "0.7")
_MAX_PANELS = 6


def likely_axis(rows: Sequence[Row]) -> str:
    return "crossover" if rows[0]["snr_db"] is None else "ebn0_db"


def figure_of(rows: Sequence[Row], against: str) -> Figure:
    """One panel for each channel, and in it one curve for each code."""
    for row in rows:
        if row["snr_db"] is None and row["crossover"] is None:
            raise ValueError(f"the {row['channel']} channel needs an snr_db to be drawn against")
        if row[against] is None:
            raise ValueError(f"results on the {row['channel']} channel have no {against}")
    rows = list(map(_without_length, rows))
    panels = grouped(rows, lambda row: (row["channel"], row["coherence"]))
    if len(panels) > _MAX_PANELS:
        raise ValueError(
            f"these results are on {len(panels)} channels, and the limit is {_MAX_PANELS}"
        )
    name_of = curve_namer(rows, against)
    epsilons = {row["epsilon"] for row in rows if setting(row, "check_bits")}

    def label(row: Row) -> str:
        name = f"({row['n']}, {row['k']}) {name_of(row)}".removesuffix(" ε rule")
        differs = len(epsilons) > 1 and setting(row, "check_bits")
        return f"{name}; ε = {row['epsilon']:g}" if differs else name

    figure = style.new_figure(8, 6 * len(panels))
    for place, panel in enumerate(panels.values(), 1):
        axes = figure.add_subplot(len(panels), 1, place, yscale="log")
        _draw_bounds(axes, panel, against)
        for number, (name, curve) in enumerate(grouped(panel, label).items()):
            _draw_curve(
                axes,
                sorted(curve, key=lambda row: row[against]),
                against,
                name,
                style.series(number),
            )
        lowest = min(row["frame_error_rate"] or row["frame_error_rate_high"] for row in panel)
        axes.set_ylim(lowest / 10, 1.5)
        title = style.channel_name(channel_in(panel[0]), level=False)
        style.label(axes, AXES[against], "Frame error rate", title)
        names = axes.get_legend_handles_labels()[1]
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.12),
            fontsize=9,
            frameon=False,
            ncol=1 + (len(names) > 5 and max(map(len, names)) < 50),
        )
    return figure


def _without_length(row: Row) -> Row:
    """Without what n says: the increment, and the default order, however often it goes round."""
    order = row["puncturing"]
    if isinstance(order, list):
        default = scheme_in(row).replace(puncturing="even", increments="every-symbol").order
        order = "even" if order == np.resize(default, len(order)).tolist() else order
    return {**row, "increments": None, "puncturing": None if order == "even" else order}


def _draw_bounds(axes: Any, rows: Sequence[Row], against: str) -> None:
    model = channel_in(rows[0])
    sizes = grouped(rows, lambda row: (row["n"], row["k"]))
    if not isinstance(model, channels.AWGN | channels.BSC) or len(sizes) > len(_GREYS):
        return
    low, high = min(row[against] for row in rows), max(row[against] for row in rows)
    if low == high:
        low, high = (
            (low / 2, min(1.5 * high, 0.5)) if against == "crossover" else (low - 1, low + 1)
        )
    places = np.linspace(low, high, 16)
    for (n, k), grey in zip(sizes, _GREYS, strict=False):
        shift = channels._snr_over_ebn0_db(k, n) if against == "ebn0_db" else 0
        level = "crossover" if against == "crossover" else "snr_db"
        models = [dataclasses.replace(model, **{level: place + shift}) for place in places]
        for bound, name, line in _BOUNDS:
            rates = [bound(one, n, k) or np.nan for one in models]
            axes.plot(
                places, rates, color=grey, linestyle=line, linewidth=1.1, label=f"({n}, {k}) {name}"
            )


def _draw_curve(
    axes: Any, rows: Sequence[Row], against: str, name: str, look: dict[str, Any]
) -> None:
    def draw(rate: str, label: str, **changes: Any) -> None:
        seen = [row for row in rows if row[rate]]
        bars = [[abs(row[rate + end] - row[rate]) for row in seen] for end in ("_low", "_high")]
        places, rates = ([row[key] for row in seen] for key in (against, rate))
        axes.errorbar(places, rates, bars, capsize=2, label=label, **look | changes)

    draw("frame_error_rate", name)
    if any(row["lost"] for row in rows) and any(row["undetected_errors"] for row in rows):
        draw("undetected_error_rate", f"{name}, undetected", linestyle="--", markerfacecolor="w")
    # A point without errors shows only its upper limit.
    for row in rows:
        if not row["frame_errors"]:
            limit = row["frame_error_rate_high"]
            axes.errorbar(row[against], limit, limit / 3, uplims=True, color=look["color"])
