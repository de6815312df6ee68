# SPDX-License-Identifier: GPL-3.0-or-later
"""A result as one row of plain values: what `simulate --json` prints and a results file holds."""

import json
from typing import Any

from .. import _scheme_file, channels
from .._build_info import VERSION
from .._scheme import Scheme, from_fields, to_fields
from . import _intervals
from ._experiment import Experiment
from ._formats import COLUMNS, COUNTS, ESTIMATES, FRAME_ESTIMATES, RADIO, SETTINGS, columns_of
from ._result import Result
from ._tally import Tally

Row = dict[str, Any]

_STOPS = ("messages", "errors", "precision")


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


def as_measured(row: Row, settings: Row) -> Row:
    return with_format({**row, **{name: settings[name] for name in RADIO}})


def settings_of(experiment: Experiment) -> Row:
    return with_format(
        {
            **to_fields(experiment.scheme),
            **experiment.channel._settings(),
            "seed": experiment.seed,
            "max_rounds": experiment.max_rounds,
            "max_passes": experiment.max_passes,
            "measure_every": experiment.measure_every,
            **{f"stop_{name}": getattr(experiment.goal, name) for name in _STOPS},
            "experiment_kind": "fer" if experiment.fixed_length else None,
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


def row_of(result: Result) -> Row:
    settings = settings_of(result._experiment)
    row = {"format": settings["format"], "version": f"gr-harq {VERSION}", **settings}
    row.update({name: getattr(result, name) for name in COUNTS})
    for name in ESTIMATES:
        row[name] = getattr(result, name)
        row[f"{name}_low"], row[f"{name}_high"] = getattr(result, f"{name}_interval") or [None] * 2
    row["epsilon_holds"] = epsilon_holds(row, result._experiment.scheme, result._experiment.channel)
    row["seconds"] = round(result.seconds, 6)
    row["nack_curve"] = [float(f"{share:.6g}") for share in result.nack_curve]
    return row | _frame_cells(result._tally, row) if counts_frames(row) else row


def _frame_cells(tally: Tally, row: Row) -> Row:
    n, bits, errors = (
        tally.symbols // tally.messages,
        tally.messages * row["k"],
        tally.wrong + tally.lost,
    )
    ebn0_db = (
        None
        if row["snr_db"] is None
        else round(row["snr_db"] - channels._snr_over_ebn0_db(row["k"], n), 9) + 0.0
    )
    cells = {"n": n, "frame_errors": errors, "bit_errors": tally.bit_errors, "ebn0_db": ebn0_db}
    frame_interval = _intervals.of_share(errors, tally.messages)
    # A bit can be wrong only in a frame that is.
    bit_interval = 0.0, frame_interval[1]
    if tally.bit_errors:
        low, high = _intervals.of_clustered(tally.bit_errors, tally.bit_errors_squared)
        bit_interval = low / bits, min(high / bits, frame_interval[1])
    estimates = (
        (errors / tally.messages, *frame_interval),
        (row["error_rate"], row["error_rate_low"], row["error_rate_high"]),
        (tally.bit_errors / bits, *bit_interval),
    )
    for name, values in zip(FRAME_ESTIMATES, estimates, strict=True):
        cells.update(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
    return cells


def epsilon_holds(row: Row, scheme: Scheme, channel: channels.Channel) -> str:
    if counts_frames(row) and scheme._rule.uses_posterior:
        return "not promised"
    return scheme._rule.epsilon_holds(channel._true_llrs)


def scheme_in(row: Row) -> Scheme:
    fields = {key: setting(row, key) for key in _scheme_file.KEYS}
    return from_fields({key: value for key, value in fields.items() if value is not None})


def channel_in(row: Row) -> channels.Channel:
    return channels._from_settings({name: setting(row, name) for name in SETTINGS})
