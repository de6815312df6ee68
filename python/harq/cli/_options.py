# SPDX-License-Identifier: GPL-3.0-or-later
"""Options and output that several commands share."""

import argparse
import dataclasses
import json
import math
import sys
from collections.abc import Iterable
from decimal import Decimal, DecimalException
from typing import Any

from tqdm import tqdm

from .. import _parsing, _rules, _scheme_file, channels
from .._scheme import Scheme, from_fields, to_fields

MAX_POINTS = 10_000
DEFAULT_FIELDS = {"k": 64, "generators": "117,127,155"}
_DEFAULT_CHANNEL = {"snr_db": 2.0, "crossover": 0.05}


def count(text: str) -> int:
    """An argparse type: a whole number from 0 up, which may be written as 1e6."""
    try:
        value = _parsing.integer("it", text if text.strip().isdigit() else float(text))
    except ValueError:
        value = -1
    if value < 0:
        raise argparse.ArgumentTypeError(f"must be a whole number from 0 to 2^63, not {text!r}")
    return value


def numbers(words: list[str]) -> list[str]:
    """Lists and ranges, spelled out."""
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
    if not 0 <= steps < MAX_POINTS:
        raise ValueError(f"the range {item} must hold from 1 to {MAX_POINTS} values")
    return [f"{(first + n * step).normalize():f}" for n in range(steps + 1)]


def add_scheme_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("scheme", "Each option overrides that part of --scheme.")
    add = group.add_argument
    add("--scheme", metavar="NAME|FILE", help="a named scheme or a scheme file")
    add("--k", help="message bits (default 64)")
    add(
        "--generators",
        nargs="+",
        metavar="OCTAL",
        help="default 117,127,155; 171,-133 inverts the second",
    )
    add("--termination", metavar="tail-biting|terminated", help="default tail-biting")
    add(
        "--puncturing",
        metavar="ORDER",
        help="even (default), even:2,0,1, random:SEED, positions, or patterns: 11,10/11,11",
    )
    add("--increments", nargs="+", metavar="N", help="such as 121,12,13, or every-symbol (default)")
    for parameter in _rules.PARAMETERS:
        add(parameter.option, metavar=parameter.metavar, help=parameter.help)
    add(
        "--after-last",
        metavar="restart|combine|give-up",
        help="after the last NACK (default restart)",
    )


def _scheme_changes(args: argparse.Namespace) -> dict[str, Any]:
    given = {key: getattr(args, key, None) for key in _scheme_file.KEYS}
    return {
        key: " ".join(value) if isinstance(value, list) else value
        for key, value in given.items()
        if value is not None
    }


def with_options(base: Scheme, args: argparse.Namespace) -> Scheme:
    changes = _scheme_changes(args)
    if not changes:
        return base
    fields = to_fields(base)
    if changes.keys() & {"epsilon", *_rules.CHOSEN_BY}:
        # A calibrated threshold belongs to the target it was calibrated for.
        fields.pop("threshold", None)
    return from_fields({**fields, **changes})


def scheme_from(args: argparse.Namespace, defaults: dict[str, Any] = DEFAULT_FIELDS) -> Scheme:
    """The scheme that the options name. `defaults` stands in for --scheme."""
    if args.scheme:
        return with_options(Scheme.load(args.scheme), args)
    return from_fields({**defaults, **_scheme_changes(args)})


def add_channel_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("channel").add_argument
    add("--channel", type=str.lower, choices=channels._MODELS, help="default awgn")
    for parameter in channels._PARAMETERS:
        kind: Any = count if parameter.stored_as is int else parameter.stored_as
        add(parameter.option, type=kind, help=parameter.help)


def channel_from(args: argparse.Namespace) -> channels.Channel:
    model = channels._MODELS[args.channel or ("awgn" if args.crossover is None else "bsc")]
    known = [field.name for field in dataclasses.fields(model)]
    values = {name: value for name, value in _DEFAULT_CHANNEL.items() if name in known}
    for parameter in channels._PARAMETERS:
        if (given := getattr(args, parameter.name)) is not None:
            if parameter.name not in known:
                raise ValueError(f"{parameter.option} does not apply to --channel {model.name}")
            values[parameter.name] = parameter.parse(parameter.name, given)
    return model(**values)


def fixed_length_channel(args: argparse.Namespace, k: int, n: int) -> channels.Channel:
    """With the SNR given in any of its three ways."""
    offsets = {
        "snr_db": 0.0,
        "esn0_db": channels._snr_over_ebn0_db(1, 1),
        "ebn0_db": channels._snr_over_ebn0_db(k, n),
    }
    given = [name for name in offsets if getattr(args, name) is not None]
    if len(given) > 1:
        raise ValueError("give only one of --snr-db, --esn0-db and --ebn0-db")
    for name in given:
        if args.channel == "bsc" or args.crossover is not None:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to --channel bsc")
        snr_db = round(_parsing.real(name, getattr(args, name)) + offsets[name], 10)
        args = argparse.Namespace(**{**vars(args), "snr_db": snr_db})
    return channel_from(args)


def progress_bar(total: int | None, unit: str) -> Any:
    """On standard error, and only if that is a terminal."""
    return tqdm(total=total, unit=unit, unit_scale=True, disable=None, leave=False, delay=0.3)


def print_json(fields: dict[str, Any]) -> None:
    print(json.dumps(fields, allow_nan=False))


def show_crcs(schemes: Iterable[Scheme]) -> None:
    """As they were understood, since there are several notations."""
    for name in dict.fromkeys(scheme._rule.name for scheme in schemes if scheme.crc):
        print(name, file=sys.stderr)


def varied(rows: list[dict[str, Any]], names: Iterable[str]) -> list[str]:
    return [name for name in names if len({str(row.get(name)) for row in rows}) > 1]


def print_rows(
    rows: list[dict[str, Any]],
    settings: list[str],
    results: Iterable[str] = ("messages", "undetected_errors", "lost", "latency", "throughput"),
) -> None:
    """A table of results, under the settings that tell them apart."""
    names = [*settings, *results]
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
