# SPDX-License-Identifier: GPL-3.0-or-later
"""Throughput against the message's length: our best schemes, 5G NR's HARQ, and the bounds.

It draws docs/images/lengths.png, with the convolutional schemes that named_schemes has measured.
"""

import json
from functools import cache

import numpy as np
from gnuradio import harq
from gnuradio.harq._plots import bound_curves, style

from . import _measure
from .named_schemes import EVERYDAY_SNRS, FIGURE, SEED, STORE

CHANNEL, EPSILON = harq.channels.AWGN(2), 1e-9
LENGTHS = (16, 32, 64, 128, 256, 512, 1024, 2048, 3776, 8384)


def _throughput(scheme: harq.Scheme, seed: int = SEED, messages: int = 20_000) -> float:
    return float(harq.simulate(scheme, CHANNEL, messages, seed=seed).throughput)


def ldpc(k: int) -> float:
    scheme = harq.Scheme(harq.LDPC(k), epsilon=EPSILON, check_bits=34, after_last="combine")
    return _throughput(harq.design.tune(scheme, CHANNEL, attempts=12))


def nr(k: int) -> float:
    """With the best size of transmission, of those that make about one or two enough."""

    @cache
    def trial(n: int) -> float:
        return _throughput(harq.Scheme.nr(k, n), 0, 2000)

    sizes = np.geomspace(1.1, 2.6, 80) * (k + 16)
    return _throughput(harq.Scheme.nr(k, max((round(n) for n in sizes if n < 2**14), key=trial)))


def run() -> None:
    stored = json.loads(STORE.read_text())
    ranges, at = stored["everyday"] | stored["checked"], EVERYDAY_SNRS.index(2)
    curves = {
        "convolutional, with confirmation": {
            k: stored[f"awgn2db-k{k}-confirmed-1e-9"]["throughput"] for k in LENGTHS[:4]
        },
        "convolutional, ACK or NACK": {
            **{k: ranges[f"k{k}-1e-9"][at] for k in (16, 32)},
            **{k: stored[f"awgn2db-k{k}-checked-1e-9"]["throughput"] for k in (64, 128, 256)},
            512: ranges["k512-checked-1e-9"][at],
        },
        "LDPC, ACK or NACK": {k: ldpc(k) for k in LENGTHS[2:]},
        "5G NR's HARQ, whose CRC promises no ε": {k: nr(k) for k in LENGTHS},
    }
    _measure.header("k", *curves)
    for k in LENGTHS:
        _measure.row(k, *(f"{one[k]:.3f}" if k in one else "" for one in curves.values()))

    figure = style.new_figure(8, 4.8)
    axes = figure.subplots()
    for number, (name, points) in enumerate(curves.items()):
        axes.plot(points.keys(), points.values(), label=name, **style.series(number))
    case = bound_curves.Case(CHANNEL, EPSILON, confirms=True)
    ks = np.geomspace(LENGTHS[0], LENGTHS[-1], 28).round().astype(int).tolist()
    for line in bound_curves.lines_of(case):
        reach = [k for k in ks if k <= 512 or not line.slow]
        known = [(k, k / value) for k in reach if not isinstance(value := line.at(case, k), str)]
        axes.plot(*zip(*known, strict=True), label=line.name, **{"linewidth": 1.1, **line.look})
    axes.set(xscale="log", ylim=(0.2, 0.67))
    axes.set_xticks(LENGTHS, map(str, LENGTHS))
    axes.minorticks_off()
    title = f"{style.channel_name(CHANNEL)}, ε = {EPSILON:g}"
    style.label(axes, "Message bits k", style.THROUGHPUT, title)
    style.legend(axes, "lower right")
    style.save(figure, FIGURE.with_name("lengths.png"))
