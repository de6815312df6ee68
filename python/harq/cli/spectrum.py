# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts a code's words of each weight. Given a channel, it also bounds the frame error rate."""

import argparse
from typing import Any

from .. import bounds, channels
from ..design._best_crc import any_crc, best_crc
from . import _options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, count = parser.add_argument, _options.count
    add("--max-weight", type=count, default=20, metavar="D", help="default 20")
    add("--n", type=count, help="only the first N code bits, as at an early attempt")
    add("--best-crc", type=count, metavar="DEGREE", help="find the best CRC, and count with it")
    add("--json", action="store_true", help="print one JSON object")
    _options.add_scheme_options(parser)
    _options.add_channel_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.best_crc is not None:
        if args.crc:
            raise ValueError("--crc and --best-crc both set the CRC: give one")
        args.crc = any_crc(args.best_crc)
    scheme = _options.scheme_from(args)
    options = ("channel", "esn0_db", *(one.name for one in channels._PARAMETERS))
    asked = any(getattr(args, name) is not None for name in options)
    channel = _options.channel_from(args) if asked else None
    n = scheme._words(args.n).n
    if args.best_crc:
        code = scheme._trellis()._with_k(scheme.k)
        scheme = scheme.replace(crc=best_crc(code, args.best_crc, scheme.puncturing, n))
    found: dict[str, Any] = {"k": scheme.k, "n": n, "crc": scheme.crc}
    if channel:
        found["union_bound"] = bounds.union_bound(channel, scheme, args.n)
    spectrum = scheme.distance_spectrum(args.max_weight, args.n)
    if args.json:
        _options.print_json({**found, "spectrum": spectrum})
        return 0
    print(f"{scheme}, n={n}" + (f", {scheme._rule.name}" if scheme.crc else ""))
    print("weight  words" if spectrum else f"no word has weight {args.max_weight} or less")
    for weight, words in spectrum.items():
        print(f"{weight:6}  {words}")
    if channel:
        errors = "undetected error" if scheme.crc else "maximum-likelihood frame error"
        print(f"union bound on the {errors} rate: {found['union_bound']:.4g}")
    return 0
