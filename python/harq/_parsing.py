# SPDX-License-Identifier: GPL-3.0-or-later
"""Values as people write them: on the command line, in files, in GRC and in Python."""

import difflib
import numbers
import re
from collections.abc import Iterable
from typing import Any


def normal_name(text: str) -> str:
    """Drops what spelling a name may differ in: case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_\-‐–]", "", text).lower()


def is_missing(cell: Any) -> bool:
    """As spreadsheets, R and pandas write no value."""
    return str(cell).strip().lower() in ("", "na", "n/a", "nan", "null", "none")


def suggestion(text: str, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(text.lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"


def brief(error: object) -> str:
    """Its message, without the middle of a long value that it quotes from a file."""
    text = re.sub(r"\S{80,}", lambda run: f"{run[0][:30]}…{run[0][-30:]}", str(error))
    return text if len(text) <= 400 else f"{text[:100]} … {text[-150:]}"


def choice(field: str, value: Any, known: Iterable[str]) -> str:
    known = list(known)
    for name in known:
        if normal_name(str(value)) == normal_name(name):
            return name
    raise ValueError(f"{field} cannot be {value!r}: {suggestion(str(value), known)}")


def flag(field: str, value: Any) -> bool:
    text = str(value).strip().lower().removesuffix(".0")
    if text not in ("true", "yes", "1", "false", "no", "0"):
        raise ValueError(f"{field} must be true or false, not {value!r}")
    return text in ("true", "yes", "1")


def integer(field: str, value: Any) -> int:
    if isinstance(value, str) and re.fullmatch(r"\s*[+-]?[0-9]{1,30}\s*", value):
        value = int(value)
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise ValueError(f"{field} must be a whole number, not {value!r}")
    if abs(int(value)) >= 2**63:
        raise ValueError(f"{field} is far too large: {value}")
    return int(value)


def whole(field: str, value: Any) -> int:
    """It may be written as 1e3."""
    return integer(field, real(field, value))


def within(field: str, value: Any, least: int, most: int) -> int:
    number = integer(field, value)
    if not least <= number <= most:
        raise ValueError(f"{field} must be from {least} to {most}, not {number}")
    return number


def seed(value: Any) -> int:
    number = integer("the seed", value)
    if number < 0:
        raise ValueError(f"the seed cannot be negative: {number}")
    return number


def real(field: str, value: Any) -> float:
    try:
        if not isinstance(value, bool):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{field} must be a number, not {value!r}")


def items(field: str, value: Any) -> list[Any]:
    """A sequence as it is, or a text split at commas and spaces."""
    if isinstance(value, str):
        return [item for item in re.split(r"[\s,;]+", value.strip().strip("()[]{}")) if item]
    if isinstance(value, Iterable) and not isinstance(value, dict):
        return list(value)
    raise ValueError(f"{field} must be a list, not {value!r}")


def integers(field: str, value: Any) -> tuple[int, ...]:
    return tuple(integer(f"each of {field}", item) for item in items(field, value))


def generators(value: Any) -> tuple[int, ...]:
    """Texts are octal digits, or bits after 0b. Python integers are what they are, as 0o117 is.

    A minus sign, or in a text a tilde, marks an inverted output.
    """

    def one(item: Any) -> int:
        # Python has already divided a bare 15/13.
        if "/" in str(item) or (isinstance(item, float) and 0 < item % 1 < 1):
            raise ValueError(
                f"generator {item!r} is a ratio, as in a recursive code, and only feedforward "
                'codes are supported. Put commas between generators: "13,15" has the codewords '
                "of the recursive (1, 15/13), but for other messages"
            )
        if isinstance(item, str):
            found = re.fullmatch(
                r"\s*([-−~]?)(?:0b([01]+)|(?:0o)?([0-7]+))\s*", item, re.IGNORECASE
            )
            if not found:
                raise ValueError(f"generator {item!r} is not octal: its digits must be 0 to 7")
            item = (int(found[2], 2) if found[2] else int(found[3], 8)) * (-1 if found[1] else 1)
        return integer("a generator", item)

    return tuple(one(item) for item in items("generators", value))


def octal(generators: Iterable[int]) -> str:
    return ",".join(f"{generator:o}" for generator in generators)


def check_name(of: str, name: Any) -> None:
    """It must come back from a results file, and from a spreadsheet, as it went in."""
    plain = isinstance(name, str) and name.isprintable() and name == " ".join(name.split())
    if not plain or not re.fullmatch(r"[^\W_][^'\"]{0,99}", name):
        raise ValueError(
            f"{of}'s name starts with a letter or a digit, and has at most 100 characters, "
            f"with no quotes or spare spaces: not {name!r}"
        )
    if is_missing(name) or re.fullmatch(r"[\d.,e+\-/: %]+", name, re.IGNORECASE):
        raise ValueError(f"a results file would not read {name!r} as a name: choose another")
