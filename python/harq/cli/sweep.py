# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates every combination of the values given. Run it again to resume."""

import argparse
import itertools
import math
import re
from collections.abc import Callable
from decimal import Decimal, DecimalException

from .. import _parsing
from .._scheme import Scheme
from ..channels import Channel
from ..simulation import sweep
from ..simulation._rows import SETTINGS, Row
from . import _options
from ._simulation_options import add_simulation_options, simulation_options

_MAX_POINTS = 10_000


def _numbers(words: list[str]) -> list[str]:
    return [value for item in _parsing.items("it", " ".join(words)) for value in _range(item)]


def _range(item: str) -> list[str]:
    if ":" not in item:
        return [item]
    try:
        parts = [Decimal(part) for part in item.split(":")]
        first, last, step = parts if len(parts) == 3 else (*parts, Decimal(1))
        steps = math.floor((last - first) / step)
    except (DecimalException, OverflowError, ValueError):
        raise ValueError(f"a range is FIRST:LAST or FIRST:LAST:STEP, not {item!r}") from None
    if not 0 <= steps < _MAX_POINTS:
        raise ValueError(f"the range {item} must hold from 1 to {_MAX_POINTS} values")
    return [f"{(first + n * step).normalize():f}" for n in range(steps + 1)]


def _names(words: list[str]) -> list[str]:
    return [name for word in words for name in word.split(",") if name]


def _lists(words: list[str]) -> list[str]:
    """Bare numbers are one list, as they are for simulate."""
    bare = all(re.fullmatch(r"(0o)?\d+,?", word) for word in words)
    return [" ".join(words)] if bare else words


def _orders(words: list[str]) -> list[str]:
    orders = []
    for word in _lists(words):
        name, _, seeds = word.partition(":")
        several = name.lower() == "random" and seeds
        orders += [f"random:{seed}" for seed in _numbers([seeds])] if several else [word]
    return orders


# Each option, how its words become values, and an example.
_AXES: dict[str, tuple[Callable[[list[str]], list[str]], str]] = {
    "scheme": (list, "named schemes or scheme files, which the other options override"),
    "generators": (_lists, "117,127,155 2325,2731,3747"),
    "termination": (_names, "tail-biting terminated"),
    "puncturing": (_orders, "even even:2,0,1 random:1:5"),
    "increments": (_lists, "every-symbol 96,16,16,16,48"),
    "epsilon": (_numbers, "1e-3,1e-4"),
    "threshold": (_numbers, "2e-3,4e-3"),
    "crc": (_names, "0xc07 0x8810"),
    "check_bits": (_numbers, "16,20"),
    "list_size": (_numbers, "1,16,256"),
    "after_last": (_names, "restart combine give-up"),
    "k": (_numbers, "16,32,64 or 16:128:16"),
    "coherence": (_numbers, "8,32"),
    "crossover": (_numbers, "0.01,0.05"),
    "snr_db": (_numbers, "-1,0,2 or -1:4:0.5"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", required=True, metavar="FILE", help="a .csv or .json file")
    about = "As for simulate, but each takes several values. A range is FIRST:LAST[:STEP]."
    add = parser.add_argument_group("grid", about).add_argument
    add("--channel", type=str.lower, choices=("awgn", "bsc", "rayleigh"), help="default awgn")
    for name, (_, example) in _AXES.items():
        add(f"--{name.replace('_', '-')}", nargs="+", action="extend", metavar="X", help=example)
    add_simulation_options(parser)


def _points(args: argparse.Namespace) -> list[tuple[Scheme, Channel]]:
    axes = {
        name: values(getattr(args, name))
        for name, (values, _) in _AXES.items()
        if getattr(args, name)
    }
    total = math.prod(map(len, axes.values()))
    if not 0 < total <= _MAX_POINTS:
        raise ValueError(f"the grid has {total} points; it must have from 1 to {_MAX_POINTS}")
    points = []
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        one = argparse.Namespace(**{**vars(args), **chosen})
        try:
            for name in chosen.keys() & {"snr_db", "crossover", "coherence"}:
                setattr(one, name, _parsing.real(name, chosen[name]))
            points.append((_options.scheme_from(one), _options.channel_from(one)))
        except ValueError as error:
            where = ", ".join(f"{name} {chosen[name]}" for name in axes if len(axes[name]) > 1)
            raise ValueError(f"at {where}: {error}" if where else str(error)) from None
    return points


def run(args: argparse.Namespace) -> int:
    points = _points(args)
    with _options.progress_bar(len(points), "point") as bar:
        bar.unit_scale = False
        rows = sweep(points, args.output, progress=bar.update, **simulation_options(args))
    _show(rows)
    return 0


def _show(rows: list[Row]) -> None:
    varied = [name for name in SETTINGS if len({str(row.get(name)) for row in rows}) > 1]
    names = [*varied, "messages", "undetected_errors", "latency", "throughput"]
    cells = [
        [
            f"{row[name]:.5g}" if isinstance(row.get(name), float) else str(row.get(name))
            for name in names
        ]
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(names, *cells, strict=True)]
    for line in (names, *cells):
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))
