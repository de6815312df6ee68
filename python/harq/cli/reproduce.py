# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the paper's figures and tables, with its numbers beside ours. Run it again to resume."""

import argparse
from pathlib import Path
from typing import Any

from .._reproduce import measurements, plan, report, tables
from ..simulation._experiment import at_least
from . import _options
from ._simulation_options import add_worker_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", default="reproduction", metavar="FOLDER", help="default %(default)s"
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--quick", action="store_true", help=f"the same as --max-messages {plan.QUICK_MESSAGES}")
    add(
        "--max-messages",
        type=_options.count,
        default=plan.FULL_MESSAGES,
        metavar="N",
        help="a point stops here if still short of its 25 or 100 errors (default %(default)s)",
    )
    add_worker_options(parser)


def _progress(total: int, what: str) -> Any:
    bar = _options.progress_bar(total, "run")
    bar.unit_scale, bar.desc = False, what
    return bar


def run(args: argparse.Namespace) -> int:
    limit = plan.QUICK_MESSAGES if args.quick else at_least(1, "--max-messages", args.max_messages)
    folder = Path(args.output)
    folder.mkdir(parents=True, exist_ok=True)
    results = folder / "results.csv"
    found = measurements.measure(results, limit, args.jobs, args.scheduler, _progress)
    page = report.write(found, folder, limit)
    print(tables.markdown(tables.headlines(found)))
    print(f"\nThe figures and the other tables are in {page}")
    return 0
