# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates every combination of the values given. Run it again to resume."""

import argparse
import sys

from .._scheme import Scheme
from ..channels import Channel, Feedback
from ..simulation import sweep
from ..simulation._formats import SETTINGS
from ..simulation._labels import varied
from ..simulation._rows import has_delivery
from . import _grid, _options
from ._simulation_options import add_simulation_options, simulation_options

_AXES = _grid.AXES | _grid.TIMING_AXES
_WITH_DELIVERY = (
    "messages",
    "undetected_errors",
    "lost",
    "failure_rate",
    "latency",
    "throughput",
    "delivery_time",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", required=True, metavar="FILE", help="a .csv or .json file")
    _grid.add_options(parser, _AXES)
    add_simulation_options(parser)


def _point(args: argparse.Namespace) -> tuple[Scheme, Channel, Feedback, int | None]:
    scheme, channel = _options.scheme_from(args), _options.channel_from(args)
    timing = _options.timing_from(args)
    return scheme, channel, timing.feedback, timing.deadline


def run(args: argparse.Namespace) -> int:
    points = _grid.points(args, _AXES, _point)
    _options.show_crcs(point[0] for point in points)
    with _options.progress_bar(len(points), "point") as bar:
        bar.unit_scale = False
        rows = sweep(points, args.output, progress=bar.update, **simulation_options(args))
    columns = [_WITH_DELIVERY] if any(map(has_delivery, rows)) else []
    _options.print_rows(rows, varied(rows, SETTINGS), *columns)
    if any(row["epsilon_holds"] == "not promised" and not row["crc"] for row in rows):
        print(f"gr-harq sweep: {_options.NOT_PROMISED}", file=sys.stderr)
    return 0
