# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves from elsewhere, such as a paper or another tool, in a plain CSV file."""

import csv
import itertools
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import _parsing
from .._text_files import read_text
from ..simulation import _spreadsheet
from . import style

_MAX_BYTES = 16 << 20
_DASHES = ((0, (3, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)))


@dataclass(frozen=True)
class OutsideCurve:
    name: str
    points: list[tuple[float, float]]


def read(path: str | os.PathLike[str]) -> list[OutsideCurve]:
    """The first column is x, and each other one a curve. A header line may name them."""
    try:
        return _curves(_cells(read_text(path, _MAX_BYTES)), Path(path).stem)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def _cells(text: str) -> list[tuple[int, list[str]]]:
    """Of each line that holds any, with its number."""
    numbered = enumerate((line.strip(" \r") for line in text.split("\n")), 1)
    lines = {
        n: line for n, line in numbered if line.strip(",;\t| ") and not re.match(r"#|sep=.$", line)
    }
    if not lines:
        raise ValueError("there are no points in it")
    unquoted = re.sub(r'"[^"]*"', "", lines[max(lines)])
    separator = next((one for one in "\t;|," if one in unquoted), " ")
    return [
        (
            number,
            [
                cell.strip()
                for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            ],
        )
        for number, line in lines.items()
    ]


def _curves(lines: list[tuple[int, list[str]]], name: str) -> list[OutsideCurve]:
    above = list(itertools.takewhile(lambda line: not _begins_with_number(line[1]), lines))
    # Titles are narrower than the header. Below it come only units, or a point with a bad x.
    header = max((cells for _, cells in above), key=lambda cells: sum(map(bool, cells)), default=[])
    below = [line for line in above if len(line[1]) > 1][1:]
    body = [line for line in below if _is_number(line[1][1]) and line[1] != header] + lines[
        len(above) :
    ]
    mark = _spreadsheet.decimal_mark(cell for _, cells in body for cell in cells)
    columns: dict[int, list[tuple[float, float]]] = {}
    for number, cells in body:
        if cells == header:
            continue
        try:
            values = {
                n: float(_spreadsheet.number(cell, mark))
                for n, cell in enumerate(cells)
                if not _parsing.is_missing(cell)
            }
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
        if 0 not in values or not all(map(math.isfinite, values.values())):
            raise ValueError(f"line {number} needs its x in the first column, and finite numbers")
        if header and max(values) >= len(header):
            raise ValueError(f"line {number} has {len(cells)} cells, the header {len(header)}")
        for column in values.keys() - {0}:
            columns.setdefault(column, []).append((values[0], values[column]))
    if not columns:
        raise ValueError("a curve needs two columns of numbers: x, and then y")
    return [
        OutsideCurve(
            header[n] if header and header[n] else name + f" {n}" * (len(columns) > 1), points
        )
        for n, points in sorted(columns.items())
    ]


def _begins_with_number(cells: list[str]) -> bool:
    """A title may too, but it has no second cell."""
    return _is_number(cells[0]) and any(cells[1:])


def _is_number(cell: str) -> bool:
    return bool(re.match(r"['+\-−]*[.,]?\d", cell))


def draw(axes: Any, curves: list[OutsideCurve], first_series: int) -> None:
    for number, curve in enumerate(curves):
        look = style.series(first_series + number) | {"markerfacecolor": "w"}
        axes.plot(
            *zip(*curve.points, strict=True),
            label=style.in_legend(style.literal(curve.name)),
            linestyle=_DASHES[number % len(_DASHES)],
            **look,
        )
