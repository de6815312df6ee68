# SPDX-License-Identifier: GPL-3.0-or-later
"""The columns of a results file, and the format that brought each.

A row has the oldest format that holds it, so that older releases read what they can. In a row of
an older format, a column with a newer name is the user's own.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from .. import _rules, channels
from .._parameters import Parameter
from .._timeline import TIMING_PARAMETERS

FORMAT = 4
COUNTS = ("messages", "attempts", "symbols", "undetected_errors", "lost")
ESTIMATES = ("latency", "throughput", "error_rate", "ack_error_probability")
FRAME_ESTIMATES = ("frame_error_rate", "undetected_error_rate", "bit_error_rate")
FAILURE_PARTS = ("given_up", "late", "false_acks")
QUANTILES = {"delivery_time_50": 0.5, "delivery_time_99": 0.99, "delivery_time_999": 0.999}
# A label, which every format can hold as it holds a user's own column.
NAME = "scheme_name"

# Rows with the same settings are the same simulation. Only a row from `gr-harq measure` has the
# radio's settings, and its snr_db is as measured. Only one from `gr-harq fer` has the frames'. The
# delivery columns may be added to a row of any format, and an older release keeps them as they are.
Role = Literal["setting", "radio", "frames", "delivery", "other"]


@dataclass(frozen=True)
class Column:
    kind: type
    role: Role
    optional: bool
    since: int


def _columns(
    role: Role, optional: bool = False, since: int = 1, **kinds: type
) -> dict[str, Column]:
    return {name: Column(kind, role, optional, since) for name, kind in kinds.items()}


def _settings(parameters: Iterable[Parameter]) -> dict[str, Column]:
    return {
        one.name: Column(one.stored_as, "setting", one.name != "epsilon", one.since)
        for one in parameters
    }


COLUMNS: dict[str, Column] = {
    **_columns("other", format=int, version=str),
    **_columns("setting", k=int),
    **_columns("setting", optional=True, generators=str, termination=str),
    **_columns("setting", True, 4, code=str, base_graph=int, code_name=str, code_length=int),
    **_columns("setting", puncturing=str, increments=str),
    **_settings(_rules.PARAMETERS),
    **_columns("setting", after_last=str, channel=str),
    **_columns("setting", optional=True, since=3, channel_kind=str, experiment_kind=str),
    **_settings(channels._PARAMETERS),
    **_settings(TIMING_PARAMETERS),
    **_columns("setting", seed=int, max_rounds=int, max_passes=int, measure_every=int),
    **_columns("setting", optional=True, stop_messages=int, stop_errors=int, stop_precision=float),
    **_columns("setting", optional=True, since=3, stop_failures=int),
    **_columns("setting", optional=True, since=4, method=str),
    **{name: Column(int, "other", False, 1) for name in COUNTS},
    **{
        name + end: Column(float, "other", name == "ack_error_probability", 1)
        for name in ESTIMATES
        for end in ("", "_low", "_high")
    },
    **_columns("other", optional=True, since=4, feedback_bits=float),
    **_columns("other", optional=True, epsilon_holds=str),
    **_columns("other", seconds=float, nack_curve=list),
    **{name: Column(int, "delivery", False, 3) for name in FAILURE_PARTS},
    **{
        name + end: Column(float, "delivery", name == "delivery_time", 3)
        for name in ("failure_rate", "delivery_time")
        for end in ("", "_low", "_high")
    },
    **{name: Column(int, "delivery", True, 3) for name in QUANTILES},
    **_columns("delivery", since=3, delivery_times=list, delivery_counts=list),
    **_columns("frames", since=3, n=int, frame_errors=int, bit_errors=int),
    **_columns("frames", optional=True, since=3, ebn0_db=float),
    **{
        name + end: Column(float, "frames", False, 3)
        for name in FRAME_ESTIMATES
        for end in ("", "_low", "_high")
    },
    **_columns(
        "radio",
        optional=True,
        since=2,
        radio=str,
        radio_device=str,
        constellation=str,
        feedback_path=str,
        frequency_hz=float,
        sample_rate_hz=float,
        tx_gain_db=float,
        rx_gain_db=float,
        tx_antenna=str,
        rx_antenna=str,
        target_snr_db=float,
    ),
}
SETTINGS = tuple(name for name, column in COLUMNS.items() if column.role == "setting")
RADIO = tuple(name for name, column in COLUMNS.items() if column.role == "radio")
DELIVERY = tuple(name for name, column in COLUMNS.items() if column.role == "delivery")


def columns_of(version: int, measured: bool = False, frames: bool = False) -> list[str]:
    has = {"radio": measured, "frames": frames, "delivery": False}
    return [
        name
        for name, column in COLUMNS.items()
        if column.since <= version and has.get(column.role, True)
    ]
