# SPDX-License-Identifier: GPL-3.0-or-later
"""Sorts rows into curves, and names each by what sets it apart."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

from .. import _scheme_file, channels
from .._timeline import IDEAL
from ..simulation._formats import FORMAT, NAME, RADIO, SETTINGS
from ..simulation._labels import shown, varied
from ..simulation._rows import Row, counts_frames, is_measured, setting
from . import style

T = TypeVar("T")

OF_CHANNEL = ("channel", *(one.name for one in channels._PARAMETERS))
OF_LINK = (*OF_CHANNEL, *IDEAL.settings(), "k", "epsilon")
_OF_SCHEME = tuple(key for key in _scheme_file.KEYS if key not in OF_LINK)
_OF_RADIO = ("radio_device", "frequency_hz", "sample_rate_hz", "tx_gain_db", "rx_gain_db")
_OF_CODE = ("generators", "termination", "code", "base_graph", "code_name")
_WITH_K = ("threshold", "code_length", "base_graph")
_OF_RULE = ("crc", "crc_mask", "check_bits", "list_size")
_PHRASES = {
    "crc": "CRC {}",
    "confirm": "confirmed",
    "request_bits": "{}-bit requests",
    "snr_db": "{} dB",
    "k": "k = {}",
    "epsilon": "ε = {}",
    "k_factor": "K = {}",
    "doppler": "Doppler {}",
    "nack_to_ack": "NACK→ACK {}",
    "ack_to_nack": "ACK→NACK {}",
}


def grouped(rows: Sequence[T], key: Callable[[T], Hashable]) -> dict[Any, list[T]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def completed(row: Row) -> Row:
    """In the newest format, with a value for each setting that has a default."""
    cells = {name: setting(row, name) for name in (*SETTINGS, *RADIO)}
    cells["modulation"] = cells["modulation"] or cells["constellation"]
    fades = cells["coherence"] is not None
    defaults = {
        **{name: 0 for name in IDEAL.settings() if name != "deadline"},
        **({"pilots": 0} if fades else {}),
        **(
            {"modulation": "bpsk"}
            if cells["snr_db"] is not None and not cells["channel_kind"]
            else {}
        ),
    }
    filled = {name: defaults.get(name) if cell is None else cell for name, cell in cells.items()}
    return {**row, **filled, "format": FORMAT, NAME: str(row.get(NAME) or "") or None}


def with_shared_names(rows: Sequence[Row]) -> list[Row]:
    """A row without a name, as an earlier release wrote it, takes that of the same scheme."""

    def scheme_of(row: Row) -> str:
        return str([row[key] for key in _scheme_file.KEYS])

    names = {scheme_of(row): row[NAME] for row in rows if row[NAME]}
    return [{**row, NAME: row[NAME] or names.get(scheme_of(row))} for row in rows]


def with_family_names(rows: Sequence[Row]) -> list[Row]:
    """Schemes whose names differ only in their k, as k16-1e-3 and k32-1e-3 do, become k*-1e-3."""

    def family(row: Row) -> str | None:
        return row[NAME] and re.sub(
            rf"(?<![\d.])(?<!\de-){row['k']}(?!\d)", "*", row[NAME], count=1
        )

    names = {key: {row[NAME] for row in group} for key, group in grouped(rows, family).items()}
    return [{**row, NAME: family(row)} if len(names[family(row)]) > 1 else row for row in rows]


def shows_esn0(row: Row) -> bool:
    """A completed row names even BPSK."""
    return channels._shows_esn0(row | {"modulation": None} if row["modulation"] == "bpsk" else row)


def phrase(row: Row, name: str) -> str:
    value = row[name]
    if name == "coherence" and row["doppler"] is not None and not row["pilots"]:
        return ""  # it only spaces the pilots
    if name == "doppler" and value is None and row["coherence"]:
        return "block fading"
    if value is None:
        return "no deadline" if name == "deadline" else ""
    if name == "code":
        return "LDPC" * (value == "ldpc")
    if name == "modulation":
        return style.modulation_name(value)
    if name == "snr_db" and shows_esn0(row):
        return channels._level(value, ".5g")
    bare = isinstance(value, str) and name not in ("crc", "crc_mask")
    text = _PHRASES.get(name, "{}" if bare else name.replace("_", " ") + " {}")
    return text.format(shown(name, value))


def namer(rows: Sequence[Row], left_out: Sequence[str]) -> Callable[[Row], str]:
    """For completed rows. The settings left out change along a curve, or belong to its panel."""
    along_k = "k" in left_out and len({row["k"] for row in rows}) > 1

    def follows_k(group: Sequence[Row], name: str) -> bool:
        """Each k has one value of it, but they are not all the same."""
        pairs = {(row["k"], str(row[name])) for row in group}
        return len(pairs) == len({k for k, _ in pairs}) and len({v for _, v in pairs}) > 1

    # A name joins a scheme for each k in one curve. Without one, only what depends on k may vary.
    along = {
        label: {n: None for n in (_OF_SCHEME if label else _WITH_K) if follows_k(group, n)}
        for label, group in grouped(rows if along_k else [], lambda row: row[NAME]).items()
    }
    orders = [row for row in rows if along_k and isinstance(row["puncturing"], list)]
    own_orders = follows_k(orders, "puncturing")

    def simplified(row: Row) -> Row:
        row = row | along.get(row[NAME], {})
        if own_orders and isinstance(row["puncturing"], list):
            row["puncturing"] = "own order"
        if along_k and isinstance(row["increments"], list):
            # Their lengths change along the curve.
            row["increments"] = f"{len(row['increments'])} attempts"
        return row

    names = [name for name in (*_OF_SCHEME, *OF_LINK) if name not in left_out]
    differing = varied(list(map(simplified, rows)), names)
    of_scheme = {NAME, *_OF_SCHEME}.intersection(differing)
    measured = list(filter(is_measured, rows))
    radio = [name for name in _OF_RADIO if len({row[name] for row in measured}) > 1]

    def origin(row: Row) -> str:
        if not is_measured(row):
            return "simulated" if measured else ""
        # Without added noise, the gain is what moves a point along its curve.
        names = [n for n in radio if n != "tx_gain_db" or row["target_snr_db"] is not None]
        details = (f"{n.replace('_', ' ')} {row[n]}" for n in names if row[n] is not None)
        where = "the simulated radio" if row["radio"] == "simulated" else row["radio"]
        return ", ".join([f"measured on {where}", str(row["constellation"]).upper(), *details])

    def name_of(row: Row) -> str:
        parts = differing
        if not differing or (NAME in of_scheme and not row[NAME]):
            parts = list(dict.fromkeys([*([NAME] if row[NAME] else _OF_CODE), *parts]))
        if counts_frames(row) or not row[NAME]:
            parts = list(dict.fromkeys([*parts, *_OF_RULE]))
        described = "; ".join(filter(None, (phrase(simplified(row), n) for n in parts)))
        return style.literal("; ".join(filter(None, (described or "ε rule", origin(row)))))

    return name_of


def legend_names(found: Sequence[str], labels: Sequence[str] | None) -> dict[str, str]:
    if labels is not None and len(labels) != len(found):
        raise ValueError(
            f"there are {len(labels)} labels for {len(found)} curves: {', '.join(map(repr, found))}"
        )
    return dict(zip(found, map(style.in_legend, found if labels is None else labels), strict=True))
