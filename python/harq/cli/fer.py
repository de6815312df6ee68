# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a fixed-length code's frame, undetected and bit error rates."""

import argparse

import numpy as np

from .. import _native, _parsing
from .._scheme import Scheme
from ..channels import Channel
from ..simulation import _fer
from ..simulation._formats import FRAME_ESTIMATES, SETTINGS
from ..simulation._labels import varied
from . import _grid, _options
from ._simulation_options import add_method_option, add_worker_options

_OF_FEEDBACK = ("increments", "threshold", "after_last")
_AXES: _grid.Axes = {
    **{
        name: axis
        for name, axis in _grid.AXES.items()
        if name not in (*_OF_FEEDBACK, "snr_db", "esn0_db")
    },
    "n": (
        _options.numbers,
        "code bits sent, as from a circular buffer (default: all once)",
    ),
    "snr_db": _grid.AXES["snr_db"],
    "esn0_db": _grid.AXES["esn0_db"],
    "ebn0_db": (_options.numbers, "Eb/N0 of the k message bits, such as 0:4:0.5"),
}
_SHOWN = tuple(name for name in SETTINGS if name not in ("increments", "snr_db", "crossover"))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _grid.add_options(parser, _AXES)
    default = (
        f"With neither, at {_fer.DEFAULT_FRAME_ERRORS} errors or {_fer.DEFAULT_FRAMES} frames."
    )
    add = parser.add_argument_group("each point stops at the first of", default).add_argument
    add("--frame-errors", type=_options.count, metavar="N", help="this many frame errors")
    add("--frames", type=_options.count, metavar="N", help="this many frames")
    parser.add_argument("--seed", type=_options.count, default=0, help="default 0")
    parser.add_argument(
        "--output", metavar="FILE", help="a .csv or .json file; run again to resume"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_method_option(parser)
    add_worker_options(parser)


def _point(args: argparse.Namespace) -> tuple[Scheme, Channel]:
    if str(args.puncturing).lower() == "nr" and not args.scheme:
        args.puncturing = None  # one frame is redundancy version 0, which is the usual order
    scheme = _options.scheme_from(args, frame=True)
    if args.epsilon is not None and not scheme.check_bits:
        raise ValueError(
            "--epsilon applies only with check bits: no other rule rejects a frame by it"
        )
    if args.n is not None:
        n = _parsing.within("n", args.n, 1, _native.MAX_SYMBOLS)
        whole = scheme.replace(increments="every-symbol")
        order = whole.puncturing if n <= len(whole.order) else np.resize(whole.order, n).tolist()
        scheme = scheme.replace(puncturing=order, increments=[n])
    scheme = _fer.as_one_frame(scheme)
    return scheme, _options.channel_from(args, scheme.k, len(scheme.order))


def run(args: argparse.Namespace) -> int:
    points = _grid.points(args, _AXES, _point)
    _options.show_crcs(scheme for scheme, _ in points)
    with _options.progress_bar(len(points), "point") as bar:
        bar.unit_scale = False
        options = (args.frame_errors, args.frames, args.seed, args.jobs, args.scheduler)
        rows = _fer.run_points(points, args.output, *options, bar.update, args.method)
    if args.json:
        _options.print_json({"format": max(row["format"] for row in rows), "results": rows})
        return 0
    level = ["crossover"] if rows[0]["snr_db"] is None else ["snr_db", "ebn0_db"]
    shown = [
        {
            **row,
            "frames": row["messages"],
            "95 %": f"{row['frame_error_rate_low']:.3g} to {row['frame_error_rate_high']:.3g}",
        }
        for row in rows
    ]
    frames, *others = FRAME_ESTIMATES
    settings = varied(rows, [name for name in _SHOWN if name != "puncturing" or args.puncturing])
    counts = ["frames"] if rows[0].get("method") else ["frames", "frame_errors"]
    _options.print_rows(shown, [*settings, "n", *level], [*counts, frames, "95 %", *others])
    return 0
