# SPDX-License-Identifier: GPL-3.0-or-later
"""CSV as spreadsheets save it: any separator, decimal mark and digit grouping."""

import csv
import io
import re
from collections.abc import Iterable
from decimal import Decimal

_GROUPED = r"[+-]?[1-9]\d{0,2}(?P<mark>[.,' ’])\d{3}(?:(?P=mark)\d{3})*"


def column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def as_text(text: str) -> str:
    """Marks whatever a spreadsheet would run as a formula, even one that splits the cell."""
    return re.sub(r'(^|[,;|])(?=[ "]*[=+\-@])', r"\1'", " ".join(text.split()))


def table(text: str, landmark: str) -> list[tuple[int, dict[str, str]]]:
    """Each row's line number and cells. The header is the first line with the column `landmark`."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    lines = text.split("\n")
    for above, line in enumerate(lines):
        for separator in ",;\t|":
            names = [column_name(cell.strip().strip('"')) for cell in line.split(separator)]
            if landmark in names and len(names) > 1:
                return _rows("\n".join(lines[above:]), separator, above)
    raise ValueError(f"not a results file: no header line has the column {landmark}")


def _rows(text: str, separator: str, above: int) -> list[tuple[int, dict[str, str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        lines = [(above + reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"line {above + reader.line_num}: {error}") from None
    (_, header), *body = lines
    named = [column_name(cell) for cell in header if cell]
    for name in named:
        if named.count(name) > 1:
            raise ValueError(f"line {above + 1}: there are two columns named {name}")
    rows = []
    for number, cells in body:
        # A full row that starts with # is no comment: it holds an error such as #REF!.
        comment = cells and cells[0].startswith("#") and sum(map(bool, cells)) < len(header) / 2
        if comment or not any(cells) or cells == header:
            continue
        if any(cells[len(header) :]):
            raise ValueError(f"line {number} has {len(cells)} cells, the header {len(header)}")
        rows.append((number, {name: c for name, c in zip(header, cells, strict=False) if name}))
    return rows


def decimal_mark(numbers: Iterable[str]) -> str:
    """The mark of the first number that cannot be mistaken for a grouped one."""
    for text in numbers:
        marks = re.findall(r"[.,]", text)
        if marks and not re.fullmatch(_GROUPED, text):
            return marks[-1]
    return "."


def number(text: str, mark: str) -> Decimal:
    plain = re.sub(r"\s", " ", text).replace("−", "-").removeprefix("'")
    grouped = re.match(_GROUPED + r"(?!\d)", plain)
    if grouped and grouped["mark"] != mark:
        plain = grouped[0].replace(grouped["mark"], "") + plain[grouped.end() :]
    point = re.escape(mark)
    parts = re.fullmatch(
        rf"([+-]?(?:\d+{point}?\d*|{point}\d+)(?:[eE][+-]?\d{{1,3}})?) ?(%?)", plain
    )
    if not parts:
        raise ValueError(f"{text!r} is not a number with the file's decimal mark {mark!r}")
    value = Decimal(parts[1].replace(mark, "."))
    return value / 100 if parts[2] else value
