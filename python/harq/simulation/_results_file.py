# SPDX-License-Identifier: GPL-3.0-or-later
"""Results files: rows as CSV or JSON."""

import csv
import io
import json
import math
import os
from pathlib import Path
from typing import Any

from .. import _parsing, _safe_files
from .._scheme import to_fields
from .._text_files import encode_text, encoding_of, read_text, write_text
from .._timeline import as_sent
from . import _spreadsheet
from ._formats import COLUMNS, DELIVERY, FAILURE_PARTS, FORMAT, NAME, RADIO, columns_of
from ._rows import Row, channel_in, epsilon_holds, has_delivery, scheme_in, setting, timing_in

_MAX_BYTES = 256 << 20
_JSON_END = "\n]}\n"
_NAMES = {
    version: {
        _parsing.normal_name(name): name
        for name, column in COLUMNS.items()
        if column.since <= version
    }
    for version in range(1, FORMAT + 1)
}
_FIRST_REALS = {name for name in columns_of(1) if COLUMNS[name].kind is float}


def check_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".csv", ".json"):
        raise ValueError(f"{path}: the name of a results file must end in .csv or .json")


class Writer:
    """Holds a file's rows, and adds to them. It is rewritten only when appending will not do."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        _safe_files.finish_appending(path)
        self.rows = read_results(path) if Path(path).exists() and Path(path).stat().st_size else []
        self._path = path
        self._is_json = Path(path).suffix.lower() == ".json"
        self._encoding = encoding_of(path)
        self._version = 0
        self._columns: list[str] = []
        self._left_as: tuple[int, ...] | None = None

    def add(self, row: Row) -> None:
        fits = row["format"] <= self._version and row.keys() <= set(self._columns)
        if not (fits and self._left_as and self._left_as == self._state() and self._append(row)):
            self._rewrite([*self.rows, row])
        self.rows.append(row)
        self._left_as = self._state()

    def _state(self) -> tuple[int, ...] | None:
        """It changes when anyone else saves the file."""
        if not Path(self._path).is_file():
            return None
        status = os.stat(self._path)
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _append(self, row: Row) -> bool:
        texts = (",\n" + self._line(row), _JSON_END) if self._is_json else (self._line(row), "")
        try:
            line, end = (encode_text(text, self._encoding, at_start=False) for text in texts)
        except UnicodeEncodeError:
            return False
        _safe_files.append(self._path, line, end)
        return True

    def _rewrite(self, rows: list[Row]) -> None:
        self._version = max(row["format"] for row in rows)
        if not self._is_json:
            # A header cannot have a user's "Radio" and a newer format's "radio": they share.
            spelling: dict[str, str] = {}
            rows = [
                {
                    spelling.setdefault(_spreadsheet.column_name(name), name): cell
                    for name, cell in _named(row, self._version).items()
                }
                for row in rows
            ]
        names = (name for row in rows for name in row)
        self._columns = list(dict.fromkeys([*columns_of(self._version), *names]))
        lines = map(self._line, rows)
        if self._is_json:
            text = f'{{"format": {self._version}, "results": [\n' + ",\n".join(lines) + _JSON_END
        else:
            text = "".join([_csv_line(self._columns), *lines])
        self._encoding = write_text(self._path, text, self._encoding)

    def _line(self, row: Row) -> str:
        if self._is_json:
            return json.dumps(row, ensure_ascii=self._encoding != "cp1252")
        return _csv_line([_cell(name, row.get(name)) for name in self._columns])


def _csv_line(cells: list[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


def _is_free_text(name: str) -> bool:
    of_radio = name in RADIO and COLUMNS[name].kind is str
    return of_radio or name in ("channel", "code_name") or _spreadsheet.column_name(name) == NAME


def _cell(name: str, value: Any) -> Any:
    """Lists go in brackets, or a spreadsheet takes 117,127,155 for one large number."""
    if name == "generators" and value:
        value = value.split(",")
    if _is_free_text(name) and isinstance(value, str):
        return _spreadsheet.as_text(value)
    return f"[{' '.join(map(str, value))}]" if isinstance(value, list) else value


def read_results(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """The rows of a sweep's CSV or JSON file, or the one row that `simulate --json` printed."""
    text = read_text(path, _MAX_BYTES)
    try:
        is_json = text.lstrip().startswith(("{", "[")) or Path(path).suffix.lower() == ".json"
        places, mark = (_json_rows(text), ".") if is_json else _csv_rows(text)
        rows = []
        for place, cells in places:
            try:
                rows.append(_checked(cells, mark))
            except ValueError as error:
                raise ValueError(f"{place}: {error}") from None
        return rows
    except ValueError as error:
        raise ValueError(f"{path}: {_parsing.brief(error)}") from None


def _named(cells: Row, version: int = 1) -> Row:
    """Columns that the user has added keep their names."""
    names = _NAMES[version]
    return {names.get(_parsing.normal_name(name), name): value for name, value in cells.items()}


def _json_rows(text: str) -> list[tuple[str, Row]]:
    try:
        content = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"not valid JSON: {error}") from None
    if isinstance(content, dict):
        content = {name.lower(): value for name, value in content.items()}
        _check_format(content.get("format"), ".")
        content = content.get("results", [content])
    if not isinstance(content, list) or not all(isinstance(row, dict) for row in content):
        raise ValueError("results must be a list of objects")
    return [(f"result {number}", _named(row)) for number, row in enumerate(content, 1)]


def _csv_rows(text: str) -> tuple[list[tuple[str, Row]], str]:
    rows = [(f"line {line}", _named(cells)) for line, cells in _spreadsheet.table(text, "format")]
    for _, row in rows:
        row.update({n: _spreadsheet.unmarked(cell) for n, cell in row.items() if _is_free_text(n)})
    reals = (cell for _, row in rows for name, cell in row.items() if name in _FIRST_REALS)
    return rows, _spreadsheet.decimal_mark(reals)


def _check_format(cell: Any, mark: str) -> int:
    version: int = _value("format", cell, mark)
    if not 1 <= version <= FORMAT:
        raise ValueError(
            f"format is {version}, but this gr-harq reads 1 to {FORMAT}: upgrade gr-harq"
        )
    return version


def _checked(cells: Row, mark: str) -> Row:
    # The version comes first: a newer file's columns are not mistakes.
    version = _check_format(cells.get("format"), mark)
    cells = _named(cells, version)
    measured, frames = (
        COLUMNS[name].since <= version and bool(_value(name, cells.get(name), mark))
        for name in ("radio", "experiment_kind")
    )
    known = [*columns_of(version, measured, frames), *(DELIVERY if has_delivery(cells) else ())]
    row = {name: _value(name, cells.get(name), mark) for name in known}
    scheme, channel = scheme_in(row), channel_in(row)
    row.update(to_fields(scheme), channel=channel.name)
    if setting(row, "modulation"):
        row["modulation"] = channel._settings().get("modulation")
    row["epsilon_holds"] = epsilon_holds(row, scheme, channel)
    timing_in(row)
    attempts = len(as_sent(scheme, channel).blocklengths)
    if len(row["nack_curve"]) != attempts:
        raise ValueError(f"nack_curve must have {attempts} values, one per attempt")

    # A cell that was rounded or regrouped on its way through a spreadsheet shows here.
    if min(row["messages"], row["symbols"]) < 1:
        raise ValueError("messages and symbols must be at least 1")
    correct = row["messages"] - row["undetected_errors"] - row["lost"]
    counted = {
        "latency": row["symbols"] / row["messages"],
        "throughput": row["k"] * correct / row["symbols"],
        "error_rate": row["undetected_errors"] / row["messages"],
    }
    if frames:
        row["experiment_kind"] = _parsing.choice("experiment_kind", row["experiment_kind"], ["fer"])
        counted["frame_error_rate"] = 1 - correct / row["messages"]
        counted["undetected_error_rate"] = counted["error_rate"]
        counted["bit_error_rate"] = row["bit_errors"] / row["messages"] / row["k"]
    if has_delivery(cells):
        counted["failure_rate"] = 1 - correct / row["messages"]
        _check_delivery(row, correct)
    if setting(row, "method"):
        row["method"] = _parsing.choice("method", row["method"], ["importance"])
        counted.update({name: row[name] for name in counted if name.endswith("_rate")})
    for name, value in counted.items():
        if not math.isclose(row[name], value, rel_tol=0.01 if name.endswith("_rate") else 1e-4):
            raise ValueError(f"{name} is {row[name]:g}, but the row's counts give {value:g}")
        if not row[f"{name}_low"] <= row[name] <= row[f"{name}_high"]:
            raise ValueError(f"{name} is not between {name}_low and {name}_high")
    # Beside newer rows, an older one has their columns too, but empty.
    unused = (
        name for name in cells if name == NAME or _parsing.normal_name(name) in _NAMES[FORMAT]
    )
    skipped = {*known, *(name for name in unused if cells[name] == "")}
    return {**row, **{name: cell for name, cell in cells.items() if name not in skipped}}


def _check_delivery(row: Row, correct: int) -> None:
    if sum(row[name] for name in FAILURE_PARTS) != row["lost"]:
        raise ValueError(f"{', '.join(FAILURE_PARTS)} must add up to lost")
    for name in ("delivery_times", "delivery_counts"):
        row[name] = list(_parsing.integers(name, row[name]))
    if len(row["delivery_times"]) != len(row["delivery_counts"]):
        raise ValueError("delivery_counts must have one value for each of delivery_times")
    if sum(row["delivery_counts"]) != correct:
        raise ValueError(f"delivery_counts must add up to the {correct} correct messages")


def _value(name: str, cell: Any, mark: str) -> Any:
    if _parsing.is_missing(cell):
        if COLUMNS[name].optional:
            return None
        raise ValueError(f"{name} is missing")
    kind = COLUMNS[name].kind
    if kind is str:
        # Scheme checks these. Generators are always octal digits.
        if isinstance(cell, list):
            return " ".join(str(item).removesuffix(".0") for item in cell)
        return " ".join(str(cell).split())
    if kind is bool:
        return _parsing.flag(name, cell) or None
    if kind is list:
        return [_parsing.real(f"each of {name}", item) for item in _parsing.items(name, cell)]
    try:
        number = _spreadsheet.number(str(cell).strip(), mark)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if kind is float:
        if not math.isfinite(number):
            raise ValueError(f"{name} is far too large: {cell}")
        return float(number)
    if number != int(number) or number < 0:
        raise ValueError(f"{name} must be a whole number from 0 up, not {cell!r}")
    if name == "seed" and "e" in str(cell).lower():
        raise ValueError(f"seed has been rounded to {cell}: save that column as text")
    return _parsing.integer(name, int(number))
