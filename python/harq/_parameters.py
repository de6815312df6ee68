# SPDX-License-Identifier: GPL-3.0-or-later
"""One description of a rule's or a channel's parameter, for files, results and commands."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Parameter:
    name: str
    # Takes the name, and the value as a user gives it.
    parse: Callable[[str, Any], Any]
    # Its type in a file.
    stored_as: type
    help: str
    # Several values, as `gr-harq sweep` takes them.
    example: str
    metavar: str | None = None
    # The oldest format of scheme and results files that has it.
    since: int = 1
    store: Callable[[Any], Any] | None = None

    @property
    def option(self) -> str:
        return "--" + self.name.replace("_", "-")

    def stored(self, value: Any) -> Any:
        return None if value is None else (self.store or self.stored_as)(value)
