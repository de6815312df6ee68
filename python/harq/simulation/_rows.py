# SPDX-License-Identifier: GPL-3.0-or-later
"""A result as one row of plain values: what `simulate --json` prints and a results file holds."""

import json
import math
from collections.abc import Iterable
from typing import Any

from .. import _parsing, _scheme_file, channels
from .._build_info import VERSION
from .._scheme import Scheme, from_fields, to_fields
from .._timeline import IDEAL, Timing
from ._experiment import Experiment, promise_of
from ._formats import (
    COLUMNS,
    COUNTS,
    ESTIMATES,
    FAILURE_PARTS,
    FRAME_ESTIMATES,
    NAME,
    QUANTILES,
    RADIO,
    SETTINGS,
    columns_of,
)
from ._result import Result

Row = dict[str, Any]

_STOPS = ("messages", "errors", "precision", "failures")
_BEYOND_IDEAL = (
    *IDEAL.settings(),
    *channels._UNSTATED,
    "k_factor",
    "stop_failures",
    "method",
    "confirm",
    "request_bits",
)


def with_format(cells: Row) -> Row:
    """The cells in the oldest format that holds them, and its empty settings."""
    needed = (COLUMNS[name].since for name, cell in cells.items() if cell is not None)
    version = max(_scheme_file.format_for(cells), *needed)
    filled = {**dict.fromkeys(SETTINGS), **cells, "format": version}
    known = columns_of(version, measured=bool(cells.get("radio")))
    return {name: filled[name] for name in known if name in filled}


def setting(row: Row, name: str) -> Any:
    return row.get(name) if COLUMNS[name].since <= row["format"] else None


def is_measured(row: Row) -> bool:
    return bool(setting(row, "radio"))


def counts_frames(row: Row) -> bool:
    return setting(row, "experiment_kind") is not None


def reports_delivery(row: Row) -> bool:
    """Whether it has the delivery columns, or its settings call for them."""
    needs = not counts_frames(row) and any(setting(row, n) is not None for n in _BEYOND_IDEAL)
    return needs or has_delivery(row)


def has_delivery(cells: Row) -> bool:
    """A user may well have a column named failure_rate, but hardly all of these."""
    names = ("false_acks", "delivery_times", "delivery_counts")
    return not any(_parsing.is_missing(cells.get(name)) for name in names)


def with_name(row: Row, scheme: Scheme) -> Row:
    return {**row, NAME: scheme._name} if scheme._name and not row.get(NAME) else row


def as_measured(row: Row, settings: Row) -> Row:
    cells = {**row, **{name: settings[name] for name in RADIO}}
    name = cells.pop(NAME, None)  # it belongs to no format
    return with_format(cells) | ({NAME: name} if name else {})


def settings_of(experiment: Experiment) -> Row:
    return with_format(
        {
            **to_fields(experiment.scheme),
            **experiment.channel._settings(),
            **experiment.timing.settings(),
            "seed": experiment.seed,
            "max_rounds": experiment.max_rounds,
            "max_passes": experiment.max_passes,
            "measure_every": experiment.measure_every,
            **{f"stop_{name}": getattr(experiment.goal, name) for name in _STOPS},
            "experiment_kind": "fer" if experiment.fixed_length else None,
            "method": experiment.method,
        }
    )


def key_of(row: Row) -> str:
    """Equal for equal settings, even after a spreadsheet has kept only ten digits of them."""

    def steady(name: str) -> Any:
        value = setting(row, name)
        if isinstance(value, str):
            return value.replace("'", "")  # a spreadsheet may drop the marks of text
        return f"{value + 0.0:.9g}" if isinstance(value, float) else value

    names = (
        [name for name in (*SETTINGS, *RADIO) if name != "snr_db"] if is_measured(row) else SETTINGS
    )
    # Unfinished points are stored under their keys, so later columns count only where used.
    later = [[name, steady(name)] for name in names if COLUMNS[name].since > 2]
    return json.dumps(
        [steady(name) for name in names if COLUMNS[name].since <= 2]
        + [pair for pair in later if pair[1] is not None]
    )


def row_of(result: Result, delivery: bool = False) -> Row:
    """With `delivery`, it has those columns even if its link is ideal."""
    settings = settings_of(result._experiment)
    row = {"format": settings["format"], "version": f"gr-harq {VERSION}", **settings}
    row.update({name: getattr(result, name) for name in COUNTS})
    row.update(_estimates(result, ESTIMATES))
    if row["format"] >= COLUMNS["feedback_bits"].since:
        row["feedback_bits"] = result.feedback_bits if result._experiment.scheme._steered else None
    row["epsilon_holds"] = epsilon_holds(row, result._experiment.scheme, result._experiment.channel)
    row["seconds"] = round(result.seconds, 6)
    row["nack_curve"] = [float(f"{share:.6g}") for share in result.nack_curve]
    if counts_frames(row):
        row.update(_frame_cells(result, row))
    elif delivery or reports_delivery(row):
        row.update(_delivery_cells(result))
    return with_name(row, result._experiment.scheme)


def _estimates(result: Result, names: Iterable[str]) -> Row:
    cells = {}
    for name in names:
        low, high = getattr(result, f"{name}_interval") or (None, None)
        cells.update({name: getattr(result, name), f"{name}_low": low, f"{name}_high": high})
    return cells


def _delivery_cells(result: Result) -> Row:
    quantiles = {name: result.delivery_time_quantile(share) for name, share in QUANTILES.items()}
    times = result.delivery_times
    return {
        **{name: getattr(result, name) for name in FAILURE_PARTS},
        **_estimates(result, ("failure_rate", "delivery_time")),
        **{name: time if math.isfinite(time) else None for name, time in quantiles.items()},
        "delivery_times": list(times),
        "delivery_counts": list(times.values()),
    }


def _frame_cells(result: Result, row: Row) -> Row:
    experiment, tally = result._experiment, result._tally
    n, uses, errors = len(experiment.scheme.order), tally.symbols // tally.messages, tally.failures
    ebn0_db = (
        None
        if row["snr_db"] is None
        else round(row["snr_db"] - channels._snr_over_ebn0_db(row["k"], uses), 9) + 0.0
    )
    cells = {"n": n, "frame_errors": errors, "bit_errors": tally.bit_errors, "ebn0_db": ebn0_db}
    rates = experiment.failure_rate, experiment.error_rate, experiment.bit_error_rate
    for name, rate in zip(FRAME_ESTIMATES, rates, strict=True):
        cells.update(zip((name, f"{name}_low", f"{name}_high"), rate(tally), strict=True))
    return cells


def epsilon_holds(row: Row, scheme: Scheme, channel: channels.Channel) -> str:
    if counts_frames(row) and scheme._rule.uses_posterior:
        return "not promised"
    return promise_of(scheme, channel, timing_in(row))


def scheme_in(row: Row) -> Scheme:
    fields = {key: setting(row, key) for key in _scheme_file.KEYS}
    if not fields["code"] and not fields["termination"]:
        raise ValueError("termination is missing")
    given = {key: value for key, value in fields.items() if value is not None}
    return from_fields(given, counts_frames(row))


def channel_in(row: Row) -> channels.Channel:
    return channels._from_settings({name: setting(row, name) for name in SETTINGS})


def timing_in(row: Row) -> Timing:
    return Timing.of({name: setting(row, name) for name in IDEAL.settings()})
