# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's seven data figures."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import _native, bounds
from .._plots import bound_curves, style
from ..channels import AWGN, Channel
from . import paper, plan
from .measurements import Measurements
from .plan import Point

_LONGEST = 320
_SPREAD = f"large marks: mean of {plan.ORDERS} random orders; dots: each order"
_PAPER_MARK = {"marker": "*", "markersize": 12, "color": "0", "mfc": "none", "linestyle": ""}
# A code looks the same in every figure.
_SERIES = {
    (64, "tail-biting"): 0,
    (1024, "tail-biting"): 1,
    (64, "terminated"): 2,
    (256, "terminated"): 3,
    (1024, "terminated"): 4,
}


def _look(point: Point) -> dict[str, Any]:
    return style.series(_SERIES[point.states, point.termination])


def _draw_orders(axes: Any, found: Measurements, curve: list[Point], **changes: Any) -> None:
    look = {**_look(curve[0]), "label": curve[0].family, **changes}
    column = look.pop("against", "latency")
    axes.plot(*zip(*found.means(curve, column), strict=True), **look)
    for one in (found.curves[point] for point in curve):
        axes.plot(
            one.each(column), one.each("throughput"), ".", color=look["color"], markersize=2.5
        )


def _draw_headlines(axes: Any, channel: Channel) -> None:
    stated = plan.stated_points(channel)
    axes.plot(*zip(*stated, strict=True), label="the paper's figures", zorder=5, **_PAPER_MARK)


def _draw_bound(axes: Any, channel: Any, latency: Callable[[int], float], **look: Any) -> None:
    sizes = bound_curves.sizes(channel, _LONGEST / 1.8, points=25)
    bound_curves.draw_curve(axes, ((k, latency(k)) for k in sizes), **look)


def _finish_throughput(axes: Any, title: str, bottom: float = 0.22) -> None:
    axes.set_ylim(bottom, 0.74)
    style.label(axes, style.LATENCY, style.THROUGHPUT, f"{title}, ε = {paper.EPSILON:g}\n{_SPREAD}")
    style.legend(axes, "lower right", columns=2)


def bsc(found: Measurements) -> Figure:
    figure = style.new_figure(8.5, 6.5)
    axes, channel = figure.add_subplot(), paper.BINARY
    bound_curves.against_latency(axes, bound_curves.Case(channel, paper.EPSILON), _LONGEST)
    _draw_bound(
        axes,
        channel,
        lambda k: bounds.first_passage_latency(channel, k, paper.EPSILON, repeat_after=3 * k),
        label="achievability, repeating after 3k",
        color="0.45",
        linestyle="-.",
    )
    _draw_headlines(axes, channel)
    for curve in plan.every_symbol_curves(channel):
        _draw_orders(axes, found, curve)
    _finish_throughput(axes, f"{style.channel_name(channel)}, decoding after every symbol")
    return figure


def awgn(found: Measurements) -> Figure:
    figure = style.new_figure(8.5, 12)
    upper, lower = figure.subplots(2)
    channel, epsilon = paper.GAUSSIAN, paper.EPSILON
    for axes in (upper, lower):
        bound_curves.against_latency(axes, bound_curves.Case(channel, epsilon), _LONGEST)

    real = bounds.RealAWGN(channel.snr_db)
    upper.axhline(bounds.capacity(real), color="0.8", linewidth=2.2, label="capacity, real inputs")
    real_bounds: dict[str, tuple[Callable[[int], float], Any]] = {
        "converse": (lambda k: bounds.converse_latency(real, k, epsilon), (0, (2, 2))),
        "achievability": (lambda k: bounds.first_passage_latency(real, k, epsilon), "-."),
    }
    for name, (latency, dashes) in real_bounds.items():
        _draw_bound(upper, real, latency, label=f"{name}, real inputs", color="0.45", ls=dashes)
    for curve in plan.every_symbol_curves(channel):
        _draw_orders(upper, found, curve)
    _finish_throughput(upper, f"{style.channel_name(channel)}, decoding after every symbol")

    _draw_headlines(lower, channel)
    for curve in plan.PACKET_CURVES:
        _draw_orders(lower, found, curve)
        bound_curves.draw_curve(
            lower,
            ((p.k, bounds.packet_latency(channel, p.k, epsilon, p.increments)) for p in curve),
            label=f"Corollary 2, {curve[0].states}-state increments",
            linestyle="--",
            markerfacecolor="none",
            **_look(curve[0]),
        )
    _finish_throughput(lower, f"{style.channel_name(channel)}, the paper's five increments")
    return figure


def _draw_snr_results(axes: Any, found: Measurements) -> None:
    for curve in plan.SNR_CURVES:
        strict = {} if curve[0].epsilon == paper.EPSILON else {"ls": "--", "mfc": "white"}
        name = f"{curve[0].states} states, ε = {curve[0].epsilon:g}"
        _draw_orders(axes, found, curve, against="snr_db", label=name, **strict)
    for states, marker in ((64, "x"), (1024, "+")):
        point = plan.packet(states, 64)
        look = {"color": _look(point)["color"], "marker": marker, "markersize": 10, "ls": ""}
        rate = found.curves[point].mean("throughput")
        axes.plot([2], [rate], label=f"{states} states, optimised increments", **look)


def snr(found: Measurements) -> Figure:
    figure = style.new_figure()
    axes = figure.add_subplot()
    cases = [(db, bound_curves.Case(AWGN(db), paper.EPSILON), 64) for db in np.linspace(0, 5, 21)]
    bound_curves.against_setting(axes, cases)
    axes.axhline(64 / paper.HEURISTIC_INCREMENTS[0], color="0.45", ls="-.", lw=1, label="k / I₁")
    # The paper's two figures and ours lie within a marker of each other.
    close_up = axes.inset_axes((0.08, 0.745, 0.24, 0.24), xlim=(1.9, 2.1), ylim=(0.495, 0.535))
    close_up.tick_params(labelsize=8)
    stated = [plan.HEADLINES[p][1] for p in (plan.heuristic(1024, 2), plan.packet(1024, 64))]
    for view in (axes, close_up):
        _draw_snr_results(view, found)
        view.plot([2, 2], stated, label="the paper, 1024 states: both sets", **_PAPER_MARK)
    increments = ", ".join(map(str, paper.HEURISTIC_INCREMENTS))
    title = (
        f"BI-AWGN, k = 64, tail-biting, increments {increments}; bounds for ε = 0.001\n{_SPREAD}"
    )
    axes.set_ylim(0, 1)
    style.label(axes, style.SNR, style.THROUGHPUT, title)
    style.legend(axes, "lower right", columns=2)
    return figure


def nack(found: Measurements) -> Figure:
    figure = style.new_figure()
    axes = figure.add_subplot(yscale="log")
    for states in (64, 1024):
        point = plan.packet(states, 64)
        curve, look = found.designs[point].curve, _look(point)
        seen = curve.nacks > 0
        axes.plot(curve.probability, color=look["color"], label=f"{states} states, interpolated")
        axes.plot(
            curve.lengths[seen],
            curve.sampled[seen],
            label=f"{states} states, sampled",
            **{**look, "linestyle": "", "markerfacecolor": "white", "markersize": 6},
        )
        shares = np.array([row["nack_curve"] for row in found.curves[point].rows])
        axes.errorbar(
            np.cumsum(point.increments),
            shares[0],
            yerr=[shares[0] - shares.min(axis=0), shares.max(axis=0) - shares[0]],
            label=f"{states} states, NACK at each of the paper's attempts so far",
            linestyle="",
            capsize=3,
            **look,
        )
    last = plan.packet(1024, 64)
    axes.plot([sum(paper.PACKETS[1024, 64][0])], [paper.LAST_NACK[1024, last.k]], **_PAPER_MARK)
    axes.lines[-1].set_label("the paper, 1024 states")
    axes.axhline(paper.EPSILON, color="0", linestyle=":", linewidth=1, label="ε")
    axes.set(xlim=(64, 196), ylim=(1e-5, 1.5))
    title = (
        f"{style.channel_name(paper.GAUSSIAN)}, k = 64, tail-biting, ε = {paper.EPSILON:g}\n"
        f"the first random order; bars span {plan.ORDERS} orders"
    )
    style.label(axes, "Blocklength N (symbols)", "Probability of a NACK", title)
    style.legend(axes, "lower left")
    return figure


def crc(found: Measurements) -> Figure:
    figure = style.new_figure()
    axes = figure.add_subplot()
    bound_curves.against_latency(axes, bound_curves.Case(paper.GAUSSIAN, paper.EPSILON), 350)
    by_reliability = plan.every_symbol(paper.GAUSSIAN, 64)
    _draw_orders(axes, found, by_reliability, label="stopping on reliability")
    _draw_orders(axes, found, plan.CRC_CURVES[0x8810], label="16-bit CRC", **style.series(3))
    title = f"{style.channel_name(paper.GAUSSIAN)}, 64 states, tail-biting, every symbol"
    _finish_throughput(axes, title, bottom=0.1)
    return figure


def _convergence(found: Measurements, samples: Any, name: str, first: int) -> tuple[Figure, Any]:
    count = np.arange(1, len(samples) + 1)
    shown = np.unique(np.geomspace(min(first, len(count) // 2), len(count), 1500).astype(int)) - 1
    mean = (np.cumsum(samples) / count)[shown]
    variance = (np.cumsum(samples**2) / count)[shown] - mean**2
    error = np.sqrt(np.maximum(variance, 0) / count[shown])

    figure = style.new_figure(8, 4.8)
    axes = figure.add_subplot(xscale="log")
    for width, shade, errors in ((2, "0.88", "errors"), (1, "0.72", "error")):
        band = mean - width * error, mean + width * error
        axes.fill_between(count[shown], *band, color=shade, label=f"± {width} standard {errors}")
    axes.plot(count[shown], mean, color=style.series(0)["color"], label="estimate")
    wrong = np.flatnonzero(found.trace["outcome"] == _native.WRONG) + 1
    for errors_seen, dashes in ((25, "--"), (100, "-.")):
        if len(wrong) >= errors_seen:
            look = {"color": "0", "linestyle": dashes, "linewidth": 1}
            axes.axvline(wrong[errors_seen - 1], label=f"{errors_seen} errors", **look)
    title = f"{style.channel_name(paper.GAUSSIAN)}, k = 64, {plan.packet(64, 64).family}, one order"
    style.label(axes, "Messages simulated", name, title)
    axes.margins(x=0)
    return figure, axes


def error_convergence(found: Measurements) -> Figure:
    wrong = (found.trace["outcome"] == _native.WRONG).astype(float)
    figure, axes = _convergence(found, wrong, "Undetected errors per message", 5000)
    axes.axhline(
        paper.PACKETS[64, 64][1], color=style.series(1)["color"], ls=":", label="the paper"
    )
    axes.set_ylim(0, paper.EPSILON)
    style.legend(axes, "upper center")
    return figure


def latency_convergence(found: Measurements) -> Figure:
    figure, axes = _convergence(found, found.trace["symbols"].astype(float), style.LATENCY, 100)
    style.legend(axes, "upper center")
    return figure


ALL = {
    "bsc": bsc,
    "awgn": awgn,
    "snr": snr,
    "nack": nack,
    "crc": crc,
    "error-convergence": error_convergence,
    "latency-convergence": latency_convergence,
}
