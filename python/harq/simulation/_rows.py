# SPDX-License-Identifier: GPL-3.0-or-later
"""A result as one row of plain values: what `simulate --json` prints and a results file holds."""

import json
from typing import Any

from .. import _scheme_file, channels
from .._build_info import VERSION
from .._scheme import Scheme, from_fields, to_fields
from ._experiment import Experiment
from ._formats import COLUMNS, COUNTS, ESTIMATES, RADIO, SETTINGS, columns_of
from ._result import Result

Row = dict[str, Any]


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
            **{f"stop_{name}": value for name, value in vars(experiment.goal).items()},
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
    row["epsilon_holds"] = epsilon_holds(result._experiment.scheme, result._experiment.channel)
    row["seconds"] = round(result.seconds, 6)
    row["nack_curve"] = [float(f"{share:.6g}") for share in result.nack_curve]
    return row


def epsilon_holds(scheme: Scheme, channel: channels.Channel) -> str:
    return scheme._rule.epsilon_holds(channel._true_llrs)


def scheme_in(row: Row) -> Scheme:
    fields = {key: setting(row, key) for key in _scheme_file.KEYS}
    return from_fields({key: value for key, value in fields.items() if value is not None})


def channel_in(row: Row) -> channels.Channel:
    return channels._from_settings({name: setting(row, name) for name in SETTINGS})
