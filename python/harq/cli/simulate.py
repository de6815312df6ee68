# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a scheme's latency, throughput and undetected errors on a simulated channel."""

import argparse
import dataclasses

from .._code import ALGORITHMS
from ..simulation import simulate
from . import _options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _options.add_scheme_options(parser)
    _options.add_channel_options(parser)
    add = parser.add_argument
    add("--messages", type=_options.count, default=10_000, help="default 10000")
    add("--seed", type=_options.count, default=0, help="default 0")
    add("--jobs", type=_options.count, help="threads (default: one a core); no effect on results")
    add("--algorithm", default="bounded", metavar="|".join(ALGORITHMS), help="default bounded")
    add("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    scheme, channel = _options.scheme_from(args), _options.channel_from(args)
    with _options.progress_bar(args.messages, "message") as bar:
        result = simulate(
            scheme,
            channel,
            args.messages,
            seed=args.seed,
            jobs=args.jobs,
            algorithm=args.algorithm,
            progress=bar.update,
        )
    fields = {
        **dataclasses.asdict(result),
        "latency": result.latency,
        "throughput": result.throughput,
    }
    if args.json:
        _options.print_json(fields)
    else:
        for name, value in fields.items():
            print(f"{name.replace('_', ' '):<19}{value:.6g}")
    return 0
