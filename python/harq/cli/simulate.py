# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a scheme's latency, throughput and undetected errors on a simulated channel."""

import argparse
from collections.abc import Iterator

from .._code import ALGORITHMS
from .._scheme import Scheme
from ..simulation import simulate
from ..simulation._rows import Row, row_of
from . import _options
from ._simulation_options import add_simulation_options, simulation_options

_NACK_POINTS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _options.add_scheme_options(parser)
    _options.add_channel_options(parser)
    add_simulation_options(parser)
    add = parser.add_argument
    add("--algorithm", default="bounded", metavar="|".join(ALGORITHMS), help="default bounded")
    add("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    scheme, channel = _options.scheme_from(args), _options.channel_from(args)
    options = simulation_options(args)
    with _options.progress_bar(args.messages, "message") as bar:
        result = simulate(scheme, channel, algorithm=args.algorithm, progress=bar.update, **options)
    if args.json:
        _options.print_json(row_of(result))
    else:
        for name, text in _lines(scheme, row_of(result)):
            print(f"{name:<19}{text}")
    return 0


def _lines(scheme: Scheme, row: Row) -> Iterator[tuple[str, str]]:
    def estimate(name: str, style: str, unit: str = "") -> str:
        value, low, high = (format(row[name + end], style) for end in ("", "_low", "_high"))
        return f"{value + unit:<24}95 %: {low} to {high}"

    for name in ("k", "messages", "attempts", "lost"):
        yield name, str(row[name])
    yield "latency", estimate("latency", ".2f", " symbols")
    yield "throughput", estimate("throughput", ".4f", " bits per symbol")
    yield "undetected errors", str(row["undetected_errors"])
    yield "error rate", estimate("error_rate", ".2e", " counted")
    if row["ack_error_probability"] is not None:
        yield "P(wrong) at ACK", estimate("ack_error_probability", ".2e", " on average")
    yield "NACKed so far", _nack_summary(scheme.blocklengths, row["nack_curve"])
    yield "seconds", f"{row['seconds']:.3g}"
    yield "rule", f"{scheme._rule.name}: {scheme._rule.promise}"


def _nack_summary(blocklengths: tuple[int, ...], shares: list[float]) -> str:
    points = list(zip(blocklengths, shares, strict=True))
    if len(points) > _NACK_POINTS:
        falling = [point for point in points if 0 < point[1] < 1] or points[-1:]
        points = falling[:: -(-len(falling) // _NACK_POINTS)]
    return ", ".join(f"{share:.3g} at {length}" for length, share in points)
