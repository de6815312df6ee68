# SPDX-License-Identifier: GPL-3.0-or-later
"""A result as one row of plain values: what `simulate --json` prints and a results file holds."""

import dataclasses
import json
from typing import Any

from .. import _parsing, _scheme_file, channels
from .._build_info import VERSION
from .._scheme import Scheme, from_fields, to_fields
from ._experiment import Experiment
from ._result import Result

Row = dict[str, Any]

FORMAT = 2
CHANNELS: dict[str, Any] = {
    model.name: model for model in (channels.AWGN, channels.BSC, channels.Rayleigh)
}
_ESTIMATES = ("latency", "throughput", "error_rate", "ack_error_probability")
_COUNTS = ("messages", "attempts", "symbols", "undetected_errors", "lost")

# Each column's type. Rows with the same settings are the same simulation.
SETTINGS: dict[str, type] = {
    "k": int,
    "generators": str,
    "termination": str,
    "puncturing": str,
    "increments": str,
    "epsilon": float,
    "threshold": float,
    "crc": str,
    "check_bits": int,
    "list_size": int,
    "after_last": str,
    "channel": str,
    "snr_db": float,
    "crossover": float,
    "coherence": int,
    "seed": int,
    "max_rounds": int,
    "max_passes": int,
    "measure_every": int,
    "stop_messages": int,
    "stop_errors": int,
    "stop_precision": float,
}
COLUMNS: dict[str, type] = {
    "format": int,
    "version": str,
    **SETTINGS,
    **dict.fromkeys(_COUNTS, int),
    **{name + end: float for name in _ESTIMATES for end in ("", "_low", "_high")},
    "epsilon_holds": str,
    "seconds": float,
    "nack_curve": list,
}
# The further settings of a row from `gr-harq measure`, in format 2. Its snr_db is as measured.
MEASURED: dict[str, type] = {
    "radio": str,
    "radio_device": str,
    "constellation": str,
    "feedback_path": str,
    "frequency_hz": float,
    "sample_rate_hz": float,
    "tx_gain_db": float,
    "rx_gain_db": float,
    "tx_antenna": str,
    "rx_antenna": str,
    "target_snr_db": float,
}
# Only a row that needs one of these has format 2, so that older releases read all the others.
_SINCE_FORMAT_2 = {"check_bits", "list_size"}
OPTIONAL = {
    *_SINCE_FORMAT_2,
    *MEASURED,
    *("threshold", "crc", "snr_db", "crossover", "coherence", "epsilon_holds"),
    *(name for name in COLUMNS if name.startswith(("stop_", "ack_"))),
}


def columns_of(version: int) -> list[str]:
    return [name for name in COLUMNS if version >= 2 or name not in _SINCE_FORMAT_2]


def with_format(cells: Row) -> Row:
    """The cells in the oldest format that holds them."""
    version = 2 if any(cells.get(name) is not None for name in _SINCE_FORMAT_2) else 1
    version = max(version, _scheme_file.format_for(cells))
    known = columns_of(version)
    return {"format": version, **{name: cell for name, cell in cells.items() if name in known}}


def setting(row: Row, name: str) -> Any:
    """In a row of an older format, a column with a newer name is the user's own."""
    return None if row["format"] < 2 and name in _SINCE_FORMAT_2 else row.get(name)


def is_measured(row: Row) -> bool:
    return row["format"] >= 2 and bool(row.get("radio"))


def as_measured(row: Row, settings: Row) -> Row:
    newer = {name: row.get(name) for name in COLUMNS if name in _SINCE_FORMAT_2}
    return {**row, **newer, "format": 2, **{name: settings[name] for name in MEASURED}}


def settings_of(experiment: Experiment) -> Row:
    settings = {
        **dict.fromkeys(SETTINGS),
        **to_fields(experiment.scheme),
        "channel": experiment.channel.name,
        **{name: COLUMNS[name](value) for name, value in vars(experiment.channel).items()},
        "seed": experiment.seed,
        "max_rounds": experiment.max_rounds,
        "max_passes": experiment.max_passes,
        "measure_every": experiment.measure_every,
        **{f"stop_{name}": value for name, value in vars(experiment.goal).items()},
    }
    return with_format(settings)


def key_of(row: Row) -> str:
    """Equal for equal settings, even after a spreadsheet has kept only ten digits of them."""
    values = [setting(row, name) for name in SETTINGS]
    if is_measured(row):
        values = [setting(row, name) for name in (*SETTINGS, *MEASURED) if name != "snr_db"]
        # A spreadsheet may drop the apostrophes that mark text.
        values = [v.replace("'", "") if isinstance(v, str) else v for v in values]
    return json.dumps([f"{v + 0.0:.9g}" if isinstance(v, float) else v for v in values])


def row_of(result: Result) -> Row:
    settings = settings_of(result._experiment)
    row = {"format": settings["format"], "version": f"gr-harq {VERSION}", **settings}
    row.update({name: getattr(result, name) for name in _COUNTS})
    for name in _ESTIMATES:
        row[name] = getattr(result, name)
        row[f"{name}_low"], row[f"{name}_high"] = getattr(result, f"{name}_interval") or [None] * 2
    row["epsilon_holds"] = epsilon_holds(result._experiment.scheme)
    row["seconds"] = round(result.seconds, 6)
    row["nack_curve"] = [float(f"{share:.6g}") for share in result.nack_curve]
    return row


def epsilon_holds(scheme: Scheme) -> str:
    if scheme.check_bits is not None:
        return "on any channel"
    if scheme.crc is not None:
        return "not promised"
    return "for each message" if scheme.threshold is None else "on average on the design channel"


def scheme_in(row: Row) -> Scheme:
    fields = {key: setting(row, key) for key in _scheme_file.KEYS}
    return from_fields({key: value for key, value in fields.items() if value is not None})


def channel_in(row: Row) -> channels.Channel:
    model = CHANNELS[_parsing.choice("channel", row["channel"], CHANNELS)]
    parameters = {field.name: row[field.name] for field in dataclasses.fields(model)}
    for name, value in parameters.items():
        if value is None:
            raise ValueError(f"{name} is empty, but the channel is {model.name}")
    return model(**parameters)
