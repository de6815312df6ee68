# SPDX-License-Identifier: GPL-3.0-or-later
"""Options and output that several commands share."""

import argparse
import dataclasses
import json
import math
import re
import sys
from collections.abc import Callable, Iterable
from decimal import Decimal, DecimalException
from functools import partial
from typing import Any

from tqdm import tqdm

from .. import _parsing, _rules, _scheme_file, channels
from .._parameters import Parameter
from .._scheme import Scheme, from_fields, to_fields
from .._timeline import TIMING_PARAMETERS, Timing
from ..simulation._labels import shown
from ._own_channel import own_channel

MAX_POINTS = 10_000
NOT_PROMISED = (
    "ε is not promised with pilots or beyond QPSK, where LLRs depend on each other; "
    "--check-bits keeps it"
)
DEFAULT_FIELDS = {"k": 64, "generators": "117,127,155"}
_DEFAULT_CHANNEL = {"snr_db": 2.0, "crossover": 0.05, "k_factor": 10.0}
_IMPLIED = {"crossover": "bsc", "k_factor": "rician", "doppler": "rayleigh"}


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


def add_rule_options(add: Callable[..., Any], names: Iterable[str]) -> None:
    for one in (one for one in _rules.PARAMETERS if one.name in names):
        bare = {"nargs": "?", "const": "yes"} if one.stored_as is bool else {}
        add(one.option, metavar=one.metavar, help=one.help, **bare)


def add_scheme_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("scheme", "Each option overrides that part of --scheme.")
    add = group.add_argument
    add("--scheme", metavar="NAME|FILE", help="a named scheme or a scheme file")
    add("--k", help="message bits (default 64)")
    add("--code", metavar="convolutional|ldpc", help="ldpc is 5G NR's (default convolutional)")
    add("--base-graph", metavar="1|2", help="of an LDPC code (default 2, if the bits fit)")
    add(
        "--generators",
        nargs="+",
        metavar="OCTAL",
        help="generator polynomials (default 117,127,155); a minus sign inverts an output",
    )
    add("--termination", metavar="tail-biting|terminated", help="default tail-biting")
    add(
        "--puncturing",
        metavar="ORDER",
        help="the order in which code bits are sent: even (default), even:2,0,1, random:SEED, "
        "a list of positions, puncturing patterns such as 11,10/11,11, or nr for the redundancy "
        "versions of an LDPC code",
    )
    add(
        "--increments",
        nargs="+",
        metavar="N",
        help="code bits sent before each attempt, such as 121,12,13, or every-symbol (default)",
    )
    add_rule_options(add, _rules.NAMES)
    add(
        "--after-last",
        metavar="restart|combine|give-up",
        help="after the last NACK: discard the LLRs and send again (restart, the default), "
        "send again with Chase combining, or drop the message",
    )


def _scheme_changes(args: argparse.Namespace) -> dict[str, Any]:
    given = {key: getattr(args, key, None) for key in _scheme_file.KEYS}
    if given["code"] is not None or given["base_graph"] is not None:
        given["code"] = _parsing.choice("code", given["code"] or "ldpc", ["convolutional", "ldpc"])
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
    family = fields.get("code", "convolutional")
    if changes.get("code", family) != family:
        raise ValueError(
            f"this --scheme has a code that is {family}, and --code cannot change that"
        )
    if changes.keys() & {"epsilon", "confirm", *_rules.CHOSEN_BY}:
        # A calibrated threshold belongs to the target it was calibrated for.
        fields.pop("threshold", None)
    changed = from_fields({**fields, **changes})
    return changed._named(base._name and base._name + " (changed)" * (changed != base))


def scheme_from(
    args: argparse.Namespace, defaults: dict[str, Any] = DEFAULT_FIELDS, frame: bool = False
) -> Scheme:
    """The scheme that the options name. `defaults` stands in for --scheme."""
    if args.scheme:
        return with_options(Scheme.load(args.scheme), args)
    changes = _scheme_changes(args)
    if changes.get("code") == "ldpc":
        defaults = {key: value for key, value in defaults.items() if key != "generators"}
    return from_fields({**defaults, **changes}, frame)


def _add_parameters(group: Any, parameters: Iterable[Parameter]) -> None:
    for parameter in parameters:
        kind: Any = count if parameter.stored_as is int else parameter.stored_as
        group.add_argument(parameter.option, type=kind, help=parameter.help)


def _channel_name(text: str) -> str:
    if text.lower() in channels._MODELS:
        return text.lower()
    if re.fullmatch(r"[^:].*:\w+", text):
        return text
    raise argparse.ArgumentTypeError(
        f"invalid choice: {text!r}: choose from {', '.join(channels._MODELS)} or MODULE:FUNCTION"
    )


def add_channel_choice(group: Any) -> None:
    group.add_argument(
        "--channel",
        type=_channel_name,
        metavar="|".join([*channels._MODELS, "MODULE:FUNCTION"]),
        help="default awgn. Your own function(bits, rng[, snr_db]) returns the bits' LLRs",
    )


def add_channel_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channel")
    add_channel_choice(group)
    _add_parameters(group, channels._PARAMETERS)
    group.add_argument("--esn0-db", type=float, help="Es/N0, instead of --snr-db")


def add_timing_options(parser: argparse.ArgumentParser) -> None:
    _add_parameters(parser.add_argument_group("feedback and deadline"), TIMING_PARAMETERS)


def _given(args: argparse.Namespace, parameters: Iterable[Parameter]) -> dict[str, Any]:
    values = ((one, getattr(args, one.name)) for one in parameters)
    return {one.name: one.parse(one.name, value) for one, value in values if value is not None}


def timing_from(args: argparse.Namespace) -> Timing:
    return Timing.of(_given(args, TIMING_PARAMETERS))


def snr_db_from(snr_db: float | None, esn0_db: float | None) -> float:
    """For a command that has no other channel options."""
    if snr_db is not None and esn0_db is not None:
        raise ValueError("give only one of --snr-db and --esn0-db")
    level = channels._snr_db(snr_db, esn0_db)
    return _DEFAULT_CHANNEL["snr_db"] if level is None else level


def channel_from(args: argparse.Namespace, k: int = 0, n: int = 0) -> channels.Channel:
    """With k message bits in n code bits, the SNR may also be given as Eb/N0."""
    given = _given(args, channels._PARAMETERS)
    chosen = args.channel or next((_IMPLIED[name] for name in _IMPLIED if name in given), "awgn")
    model = channels._MODELS.get(chosen, channels.Custom)
    known = [field.name for field in dataclasses.fields(model)]
    ways = ("snr_db", "esn0_db", "ebn0_db")[: 3 if n else 2]
    levels = {name: getattr(args, name) for name in ways if getattr(args, name) is not None}
    if len(levels) > 1:
        raise ValueError(
            f"give only one of {', '.join(map(option, ways[:-1]))} and {option(ways[-1])}"
        )
    for name in (*given, *levels):
        if ("snr_db" if name in levels else name) not in known:
            raise ValueError(f"{option(name)} does not apply to --channel {chosen}")
    if given.keys() >= {"doppler", "coherence"} and "pilots" not in given:
        raise ValueError("with --doppler, --coherence only spaces the pilots: give --pilots too")
    if model is channels.Custom:
        make = partial(own_channel, chosen, _DEFAULT_CHANNEL["snr_db"])
    else:
        make = partial(
            model, **{name: one for name, one in _DEFAULT_CHANNEL.items() if name in known}
        )
    channel = make(**given)
    for name in levels.keys() - {"snr_db"}:
        uses = channel._uses(-(-n // channel._bits_per_symbol))
        offset = channels._snr_over_ebn0_db(*((k, uses) if name == "ebn0_db" else (1, 1)))
        snr_db = round(_parsing.real(name, levels[name]) + offset, 10)
        channel = make(**given, snr_db=snr_db)
    return channel


def promise(scheme: Scheme, channel: channels.Channel) -> str:
    doubted = scheme._rule.uses_posterior and not channel._true_llrs
    if doubted and isinstance(channel, channels.Custom):
        return f"ε is {channel._promise(scheme._rule)}; --check-bits keeps it"
    return NOT_PROMISED if doubted else scheme._rule.promise


def option(name: str) -> str:
    return "--" + name.replace("_", "-")


def progress_bar(total: int | None, unit: str) -> Any:
    """On standard error, and only if that is a terminal."""
    return tqdm(total=total, unit=unit, unit_scale=True, disable=None, leave=False, delay=0.3)


def print_json(fields: dict[str, Any]) -> None:
    print(json.dumps(fields, allow_nan=False))


def show_crcs(schemes: Iterable[Scheme]) -> None:
    """As they were understood, since there are several notations."""
    for name in dict.fromkeys(scheme._rule.name for scheme in schemes if scheme.crc):
        print(name, file=sys.stderr)


def print_rows(
    rows: list[dict[str, Any]],
    settings: list[str],
    results: Iterable[str] = ("messages", "undetected_errors", "lost", "latency", "throughput"),
) -> None:
    """A table of results, under the settings that tell them apart."""
    names = [name for name in settings if any(row.get(name) is not None for row in rows)]
    if "snr_db" in names and any(map(channels._shows_esn0, rows)):
        names.insert(names.index("snr_db") + 1, "esn0_db")
        rows = [{**row, "esn0_db": round(channels._esn0_db(row["snr_db"]), 2)} for row in rows]
    names += results
    cells = [[shown(name, row.get(name)) for name in names] for row in rows]
    widths = [max(map(len, column)) for column in zip(names, *cells, strict=True)]
    for line in (names, *cells):
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))
