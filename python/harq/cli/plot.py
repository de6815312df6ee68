# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the throughput or the error rates in results files over the bounds."""

import argparse

from .. import _parsing, _safe_files
from .._plots import error_rates, results, style
from ..simulation import read_results
from ..simulation._rows import counts_frames


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "results",
        nargs="+",
        metavar="RESULTS",
        help="from sweep, fer, measure or simulate --json",
    )
    add("--output", required=True, metavar="FILE", help="a .png, .svg or .pdf file")
    add(
        "--against",
        metavar="|".join(results.AXES | error_rates.AXES).replace("_", "-"),
        help="the x axis (default: ebn0-db for fer; else the setting with the most values, "
        "or latency for k)",
    )


def run(args: argparse.Namespace) -> int:
    style.check_path(args.output)
    _safe_files.refuse_overwriting(args.output, args.results, "the results")
    rows = [row for path in args.results for row in read_results(path)]
    if not rows:
        raise ValueError(f"there are no results in {', '.join(args.results)}")
    if len(set(map(counts_frames, rows))) > 1:
        raise ValueError("results of fer cannot share a picture with those of a feedback scheme")
    kind = error_rates if counts_frames(rows[0]) else results
    against = _parsing.choice("--against", args.against or kind.likely_axis(rows), kind.AXES)
    style.save(kind.figure_of(rows, against), args.output)
    return 0
