# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates every combination of the values given. Run it again to resume."""

import argparse

from ..simulation import sweep
from ..simulation._formats import SETTINGS
from . import _grid, _options
from ._simulation_options import add_simulation_options, simulation_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", required=True, metavar="FILE", help="a .csv or .json file")
    _grid.add_options(parser, _grid.AXES)
    add_simulation_options(parser)


def run(args: argparse.Namespace) -> int:
    points = _grid.points(
        args, _grid.AXES, lambda one: (_options.scheme_from(one), _options.channel_from(one))
    )
    _options.show_crcs(scheme for scheme, _ in points)
    with _options.progress_bar(len(points), "point") as bar:
        bar.unit_scale = False
        rows = sweep(points, args.output, progress=bar.update, **simulation_options(args))
    _options.print_rows(rows, _options.varied(rows, SETTINGS))
    return 0
