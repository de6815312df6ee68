# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that take several values, and the grid of all their combinations."""

import argparse
import itertools
import math
import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from .. import _rules, channels
from .._parameters import Parameter
from .._timeline import TIMING_PARAMETERS
from . import _options

_Point = TypeVar("_Point")


def _names(words: list[str]) -> list[str]:
    joined = re.sub(r",?\+,?", "+", ",".join(words))  # a polynomial may come as several words
    return [name for name in joined.split(",") if name]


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
Axes = dict[str, tuple[Callable[[list[str]], list[str]], str]]


def _axes(parameters: Iterable[Parameter]) -> Axes:
    return {
        one.name: (_names if one.stored_as in (str, bool) else _options.numbers, one.example)
        for one in parameters
    }


AXES: Axes = {
    "scheme": (list, "named schemes or scheme files, which the other options override"),
    "code": (_names, "convolutional ldpc"),
    "base_graph": (_options.numbers, "1,2"),
    "generators": (_lists, "117,127,155 2325,2731,3747"),
    "termination": (_names, "tail-biting terminated"),
    "puncturing": (_orders, "even even:2,0,1 random:1:5"),
    "increments": (_lists, "every-symbol 96,16,16,16,48"),
    **_axes(_rules.PARAMETERS),
    "after_last": (_names, "restart combine give-up"),
    "k": (_options.numbers, "16,32,64 or 16:128:16"),
    **_axes(reversed(channels._PARAMETERS)),
    "esn0_db": (_options.numbers, "Es/N0, instead of --snr-db"),
}
TIMING_AXES = _axes(TIMING_PARAMETERS)


def add_options(parser: argparse.ArgumentParser, axes: Axes) -> None:
    about = "As in simulate --help, but with several values each. A range is FIRST:LAST[:STEP]."
    group = parser.add_argument_group("grid", about)
    _options.add_channel_choice(group)
    add = group.add_argument
    for name, (_, example) in axes.items():
        count = "*" if name == "confirm" else "+"
        add(_options.option(name), nargs=count, action="extend", metavar="X", help=example)


def points(
    args: argparse.Namespace, known: Axes, make: Callable[[argparse.Namespace], _Point]
) -> list[_Point]:
    """`make` gets the options with one value each."""
    if getattr(args, "confirm", None) == []:
        args.confirm = ["yes"]
    axes = {
        name: values(getattr(args, name))
        for name, (values, _) in known.items()
        if getattr(args, name)
    }
    total = math.prod(map(len, axes.values()))
    if not 0 < total <= _options.MAX_POINTS:
        raise ValueError(
            f"the grid has {total} points; it must have from 1 to {_options.MAX_POINTS}"
        )
    made = []
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        try:
            made.append(make(argparse.Namespace(**{**vars(args), **chosen})))
        except ValueError as error:
            where = ", ".join(f"{name} {chosen[name]}" for name in axes if len(axes[name]) > 1)
            raise ValueError(f"at {where}: {error}" if where else str(error)) from None
    return made
