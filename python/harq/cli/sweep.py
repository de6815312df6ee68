# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates every combination of the values given. Run it again to resume."""

import argparse
import itertools
import math
import re
import sys
from collections.abc import Callable, Iterable

from .. import _rules, channels
from .._parameters import Parameter
from .._scheme import Scheme
from ..channels import Channel
from ..simulation import sweep
from ..simulation._formats import SETTINGS
from . import _options
from ._simulation_options import add_simulation_options, simulation_options


def _names(words: list[str]) -> list[str]:
    return [name for word in words for name in word.split(",") if name]


def _lists(words: list[str]) -> list[str]:
    """Bare numbers are one list, as they are for simulate."""
    bare = all(re.fullmatch(r"(0[ob])?\d+,?", word) for word in words)
    return [" ".join(words)] if bare else words


def _orders(words: list[str]) -> list[str]:
    orders = []
    for word in _lists(words):
        name, _, seeds = word.partition(":")
        several = name.lower() == "random" and seeds
        orders += [f"random:{seed}" for seed in _options.numbers([seeds])] if several else [word]
    return orders


# Each option, how its words become values, and an example.
_Axes = dict[str, tuple[Callable[[list[str]], list[str]], str]]


def _axes(parameters: Iterable[Parameter]) -> _Axes:
    return {
        one.name: (_names if one.stored_as is str else _options.numbers, one.example)
        for one in parameters
    }


_AXES: _Axes = {
    "scheme": (list, "named schemes or scheme files, which the other options override"),
    "generators": (_lists, "117,127,155 2325,2731,3747"),
    "termination": (_names, "tail-biting terminated"),
    "puncturing": (_orders, "even even:2,0,1 random:1:5"),
    "increments": (_lists, "every-symbol 96,16,16,16,48"),
    **_axes(_rules.PARAMETERS),
    "after_last": (_names, "restart combine give-up"),
    "k": (_options.numbers, "16,32,64 or 16:128:16"),
    **_axes(reversed(channels._PARAMETERS)),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", required=True, metavar="FILE", help="a .csv or .json file")
    about = "As for simulate, but each takes several values. A range is FIRST:LAST[:STEP]."
    add = parser.add_argument_group("grid", about).add_argument
    add("--channel", type=str.lower, choices=channels._MODELS, help="default awgn")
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
    if not 0 < total <= _options.MAX_POINTS:
        raise ValueError(
            f"the grid has {total} points; it must have from 1 to {_options.MAX_POINTS}"
        )
    points = []
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        one = argparse.Namespace(**{**vars(args), **chosen})
        try:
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
    for rule in dict.fromkeys(scheme._rule.name for scheme, _ in points if scheme.crc):
        print(rule, file=sys.stderr)
    varied = [name for name in SETTINGS if len({str(row.get(name)) for row in rows}) > 1]
    _options.print_rows(rows, varied)
    return 0
