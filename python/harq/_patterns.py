# SPDX-License-Identifier: GPL-3.0-or-later
"""Puncturing patterns as standards print them: a row for each generator, a column for each step."""

import math
import numbers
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
    body = re.sub(r"\b([01])\.0*(?!\d)", r"\1", body)
    cells = re.findall(r"[^\s,;/|()[\]{}]+", body)
    digits = cells and all(re.fullmatch("[01]+", cell) for cell in cells)
    if not colon and (not digits or _could_be_positions(cells, k, length)):
        return None
    if not digits:
        raise ValueError(f"a pattern's rows must be of 0 and 1, not {body!r}")
    rows = cells
    if len(cells) == 1 or max(map(len, cells)) == 1:
        rows = [row for member in re.split("[/|]", body) for row in _rows(member, outputs)]
    if len(rows) % outputs:
        raise ValueError(
            f"a pattern needs a row for each of the {outputs} generators, and {body!r} has "
            f"{len(rows)}"
        )
    members = [rows[first : first + outputs] for first in range(0, len(rows), outputs)]
    if any(len({len(row) for row in member}) > 1 for member in members):
        raise ValueError(f"a pattern's rows must be of 0 and 1, and equally long, not {body!r}")
    return f"{NAME}:{'/'.join(','.join(member) for member in members)}"


def _rows(text: str, outputs: int) -> list[str]:
    """Of a matrix as "[1 1; 1 0]" or "1 1, 1 0", or of a flat vector as "1,1,1,0" or "1110"."""
    text = re.sub(r",\s*", ";" if re.search("[01] +[01]", text) else ",", text)
    lines = ["".join(re.findall("[01]", line)) for line in re.split(r"[;\n\])}]", text)]
    lines = [line for line in lines if line]
    if len(lines) > 1 and max(map(len, lines)) > 1:
        return lines
    # A flat vector repeats over the mother word, so its period need not be whole steps.
    flat = "".join(lines)
    flat *= outputs // math.gcd(len(flat), outputs)
    return [flat[row::outputs] for row in range(outputs)] if flat else []


def _text(value: Any, nested: bool = False) -> str | None:
    """Sequences and arrays, to any depth, in the spelling of a text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str):
        return value
    if nested and isinstance(value, int | float):
        return f"{value + 0:g}" if value in (0, 1) else str(value)
    if not isinstance(value, list | tuple) or not value:
        return None
    items = [_text(item, nested=True) for item in value]
    if None in items:
        return None
    texts = [str(item).removeprefix(f"{NAME}:") for item in items]
    if not any(isinstance(item, list | tuple | np.ndarray) for item in value):
        return ",".join(texts)
    # Rows are numbers, and a family's members are rows or texts.
    of_numbers = all(
        isinstance(cell, numbers.Real | np.bool_)
        for item in value
        for cell in np.array(item, object, ndmin=1)[:1]
    )
    return f"{NAME}:" + (";" if of_numbers else "/").join(texts)


def _could_be_positions(rows: Sequence[str], k: int, length: int) -> bool:
    positions = {int(row[:30]) for row in rows}
    return k <= len(rows) == len(positions) and max(positions) < length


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
