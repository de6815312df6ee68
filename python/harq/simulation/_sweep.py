# SPDX-License-Identifier: GPL-3.0-or-later
"""Many simulations into one results file, resuming where an earlier run ended."""

import os
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from .._custom_code import CustomCode
from .._scheme import Scheme
from .._timeline import Timing
from ..channels import Channel, Custom, Feedback
from ._experiment import DEFAULT_MAX_ROUNDS, DEFAULT_MEASURE_EVERY, Experiment, Goal
from ._importance import experiment_class
from ._pools import Pool
from ._progress import Progress, reporting
from ._result import Result
from ._results_file import Writer, check_name
from ._rows import Row, key_of, reports_delivery, row_of, settings_of, with_name
from ._run import advance, open_pool
from ._tally import Tally
from ._unfinished import Unfinished, unfinished_beside

_SAVE_SECONDS = 2


def sweep(
    points: Iterable[tuple[Scheme, Channel] | tuple[Scheme, Channel, Feedback | None, int | None]],
    path: str | os.PathLike[str] | None = None,
    messages: int | None = None,
    *,
    feedback: Feedback | None = None,
    deadline: int | None = None,
    errors: int | None = None,
    failures: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    max_rounds: int = DEFAULT_MAX_ROUNDS,
    measure_every: int = DEFAULT_MEASURE_EVERY,
    progress: Progress = None,
    method: str = "counting",
) -> list[dict[str, Any]]:
    """Simulates each (scheme, channel), and returns a row for each.

    With a `path`, the rows go to that CSV or JSON file, and points that it already has are skipped.
    The options are those of `simulate`, except that `progress` counts points. A point may
    also be (scheme, channel, feedback, deadline), with a feedback and a deadline of its own.
    """
    goal = Goal.checked(messages, errors, precision, failures)
    kind = experiment_class(method)

    def experiment(scheme: Any, channel: Any, *own: Any) -> Experiment:
        if len(own) not in (0, 2):
            raise ValueError(
                "a point is (scheme, channel) or (scheme, channel, feedback, deadline)"
            )
        timing = Timing.checked(*own or (feedback, deadline))
        return kind(scheme, channel, goal, seed, max_rounds, measure_every, timing=timing)

    return run_all([experiment(*point) for point in points], path, jobs, scheduler, progress)


def run_all(
    experiments: Sequence[Experiment],
    path: str | os.PathLike[str] | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress = None,
) -> list[Row]:
    if path is None:
        with tempfile.TemporaryDirectory() as folder:
            return run_all(experiments, Path(folder, "results.json"), jobs, scheduler, progress)
    check_name(path)
    settings = list(map(settings_of, experiments))
    keys = list(map(key_of, settings))
    _require_distinct_names(experiments)
    with unfinished_beside(path) as unfinished:
        writer = Writer(path)
        finished = {key_of(row): row for row in writer.rows}
        # So that a point with an ideal link can be compared with the others in every column.
        delivery = any(map(reports_delivery, [*settings, *writer.rows]))
        with reporting(progress, len(keys), "point") as report, open_pool(jobs, scheduler) as pool:
            for key, experiment in zip(keys, experiments, strict=True):
                if key not in finished:
                    finished[key] = row_of(
                        _finish(experiment, key, pool, unfinished, delivery), delivery
                    )
                    writer.add(finished[key])
                unfinished.forget(key)
                report(1)
    return [
        with_name(finished[key], one.scheme) for key, one in zip(keys, experiments, strict=True)
    ]


def _require_distinct_names(experiments: Iterable[Experiment]) -> None:
    """A row would not show which of two functions made it."""
    first: dict[object, object] = {}

    def require(kind: str, one: Custom | CustomCode, *recorded: object) -> None:
        if first.setdefault((kind, one.name, *recorded), one) != one:
            raise ValueError(f"two different {kind} are named {one.name!r}: give each its own name")

    for experiment in experiments:
        if isinstance(channel := experiment.channel, Custom):
            require("channels", channel, channel.snr_db, channel.bits_per_symbol)
        if isinstance(code := experiment.scheme.code, CustomCode):
            require("codes", code, code.k, code.length)


def _finish(
    experiment: Experiment, key: str, pool: Pool, unfinished: Unfinished, delivery: bool
) -> Result:
    total, earlier_seconds = unfinished.load(key)
    if delivery and sum(count for _, count in total.delivered) != total.correct:
        total, earlier_seconds = Tally(), 0.0  # an earlier release began it, and kept no times
    saved = time.perf_counter()
    start = saved - earlier_seconds
    try:
        with closing(advance(experiment, pool, total)) as totals:
            for total in totals:
                if time.perf_counter() - saved >= _SAVE_SECONDS:
                    saved = time.perf_counter()
                    unfinished.save(key, total, saved - start)
    except BaseException:
        if total.messages:
            unfinished.save(key, total, time.perf_counter() - start)
        raise
    return Result(experiment, total, time.perf_counter() - start)
