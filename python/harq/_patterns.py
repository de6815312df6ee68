# SPDX-License-Identifier: GPL-3.0-or-later
"""Puncturing patterns as standards print them: a row for each generator, a column for each step."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

NAME = "pattern"


def spelled(value: Any, outputs: int, k: int, length: int) -> str | None:
    """As "pattern:11,10/11,11", if the value is a pattern or a family of them, and else None."""
    text = _text(value)
    if text is None:
        return None
    name, colon, body = text.rpartition(":")
    if colon and name.strip().lower() != NAME:
        return None
    rows = re.split(r"[\s,;/|]+", body.strip(" \t\n()[]{}"))
    digits = all(re.fullmatch("[01]+", row) for row in rows)
    if not colon and (not digits or _could_be_positions(rows, k, length)):
        return None
    if not digits or len({len(row) for row in rows}) > 1:
        raise ValueError(f"a pattern's rows must be of 0 and 1, and equally long, not {body!r}")
    if len(rows) % outputs:
        raise ValueError(
            f"a pattern needs a row for each of the {outputs} generators, and {body!r} has "
            f"{len(rows)}"
        )
    members = (",".join(rows[first : first + outputs]) for first in range(0, len(rows), outputs))
    return f"{NAME}:{'/'.join(members)}"


def _text(value: Any) -> str | None:
    """Lists of texts, and matrices of 0 and 1, in the same spelling."""
    if isinstance(value, str):
        return value
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple) or not value:
        return None
    if all(isinstance(item, str) for item in value):
        return ",".join(value)
    if not all(isinstance(item, list | tuple | np.ndarray) for item in value):
        return None
    rows = (_text(item) or "".join(map(str, item)) for item in value)
    return f"{NAME}:" + ",".join(row.removeprefix(f"{NAME}:") for row in rows)


def _could_be_positions(rows: Sequence[str], k: int, length: int) -> bool:
    numbers = {int(row[:30]) for row in rows}
    return k <= len(rows) == len(numbers) and max(numbers) < length


def order_and_increments(spelling: str, length: int) -> tuple[list[int], tuple[int, ...]]:
    """Each member of a family adds its new positions, in time order, as one increment."""
    members = spelling.partition(":")[2].split("/")
    sent = np.zeros(length, bool)
    parts = []
    for number, member in enumerate(members):
        period = np.array([list(map(int, row)) for row in member.split(",")], bool).T.ravel()
        kept = np.resize(period, length)
        if (sent & ~kept).any():
            raise ValueError(
                f"the patterns are not rate-compatible: {member} leaves out a bit that "
                f"{members[number - 1]} sends. List them from the highest rate down"
            )
        if not (kept & ~sent).any():
            raise ValueError(f"the pattern {member} sends nothing new")
        parts.append(np.flatnonzero(kept & ~sent))
        sent = kept
    return np.concatenate(parts).tolist(), tuple(map(len, parts))
