# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists the named schemes, or shows one in full."""

import argparse

from .. import _scheme_file
from .._code import Code
from .._scheme import Scheme, to_fields
from . import _options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME|FILE", help="show this scheme in full")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    if args.name is None:
        schemes = {name: Scheme.load(name) for name in _scheme_file.names()}
    else:
        schemes = {args.name: Scheme.load(args.name)}
    fields = {
        name: {"description": scheme.description, **to_fields(scheme)}
        for name, scheme in schemes.items()
    }
    if args.json:
        _options.print_json(fields)
    elif args.name is None:
        _print_table(schemes)
    else:
        for key, value in fields[args.name].items():
            print(f"{key:<13}{','.join(map(str, value)) if isinstance(value, list) else value}")
        print(f"{'rule':<13}{schemes[args.name]._rule_name}")
    return 0


def _print_table(schemes: dict[str, Scheme]) -> None:
    width = max(map(len, ["name", *schemes]))
    row = f"{{:<{width}}}  {{:>4}}  {{:>6}}  {{:>12}}  {{:>7}}  {{}}".format
    print(row("name", "k", "states", "attempts", "epsilon", "rule"))
    for name, scheme in schemes.items():
        steps = scheme.increments
        attempts = steps if isinstance(steps, str) else len(steps)
        rule = scheme._rule_name
        states = 2**scheme.code.memory if isinstance(scheme.code, Code) else "LDPC"
        print(row(name, scheme.k, states, attempts, f"{scheme.epsilon:.0e}", rule))
    print(
        "\ncheck bits: epsilon holds on any channel, whatever the LLRs are."
        "\nstrict: epsilon bounds the error probability of every message, given true LLRs."
        "\ncalibrated: epsilon holds only on average, on the channel in the name."
        "\nconfirmation, requests: the receiver chooses what is sent; attempts counts increments."
        "\n`gr-harq schemes NAME` shows a scheme and how it was designed."
    )
