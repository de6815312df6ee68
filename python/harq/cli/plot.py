# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the throughput in results files over the bounds."""

import argparse

from .. import _parsing, _safe_files
from .._plots import results, style
from ..simulation import read_results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "results", nargs="+", metavar="RESULTS", help="files from sweep, measure or simulate --json"
    )
    add("--output", required=True, metavar="FILE", help="a .png, .svg or .pdf file")
    add(
        "--against",
        metavar="|".join(results.AXES).replace("_", "-"),
        help="the x axis (default: the setting with the most values; latency for k)",
    )


def run(args: argparse.Namespace) -> int:
    style.check_path(args.output)
    _safe_files.refuse_overwriting(args.output, args.results, "the results")
    rows = [row for path in args.results for row in read_results(path)]
    if not rows:
        raise ValueError(f"there are no results in {', '.join(args.results)}")
    against = _parsing.choice("--against", args.against or results.likely_axis(rows), results.AXES)
    style.save(results.figure_of(rows, against), args.output)
    return 0
