# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the figures, and a page that holds them with the tables."""

from pathlib import Path

from .._build_info import VERSION
from .._plots import style
from .._text_files import write_text
from . import figures, plan, tables
from .measurements import Measurements


def write(found: Measurements, folder: Path, max_messages: int) -> Path:
    parts = [
        "# The paper, reproduced",
        f"gr-harq {VERSION}. Each point pools {plan.ORDERS} random orders, and stops at "
        f"{plan.ERRORS} undetected errors ({plan.TABLE_ERRORS} with the paper's increments or the "
        f"12-bit CRC) or {max_messages:,} messages. Unless a column says otherwise, a figure "
        "is the mean over the orders and its brackets span them.",
    ]
    for title, table in tables.ALL.items():
        parts += [f"## {title}", tables.markdown(table(found))]
    parts.append("## Figures")
    for name, figure in figures.ALL.items():
        style.save(figure(found), folder / f"{name}.png")
        parts.append(f"![{name}]({name}.png)")
    page = folder / "report.md"
    write_text(page, "\n\n".join(parts) + "\n")
    return page
