# SPDX-License-Identifier: GPL-3.0-or-later
"""Scheme files, and the named schemes that ship as such files."""

import json
import os
import re
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from . import _parsing, _patterns, _rules
from ._text_files import read_text, write_text

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_Built = TypeVar("_Built")

FORMAT = 4
_NAMED = Path(__file__).parent / "schemes"
_MAX_BYTES = 2 << 20
CODE_KEYS = ("k", "generators", "termination", "code", "base_graph", "code_name", "code_length")
SCHEME_KEYS = ("puncturing", "increments", *_rules.NAMES, "after_last")
KEYS = CODE_KEYS + SCHEME_KEYS
# One that is never closed matches too, so that no stretch is searched twice.
_STRING_OR_COMMENT = re.compile(
    r"""#[^\n]*|"{3}(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|'{3}.*?(?:'{3,5}|\Z)"""
    r"""|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?""",
    re.S,
)


def names() -> list[str]:
    """The named schemes, with numbers in their natural order."""

    def natural(name: str) -> list[Any]:
        return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

    return sorted((path.stem for path in _NAMED.glob("*.toml")), key=natural)


def name_of(source: str | os.PathLike[str]) -> str:
    name = "".join(filter(str.isprintable, Path(source).name)).strip().removesuffix(".toml")
    return name.lower() if name.lower() in names() else name


def load(source: str | os.PathLike[str], build: Callable[[dict[str, Any]], _Built]) -> _Built:
    """What `build` makes of the file's fields. Its refusals are given the file's name."""
    path = Path(source)
    if not path.exists() or path.is_dir():
        name = os.fspath(source).strip().lower()
        if name in names():
            path = _NAMED / f"{name}.toml"
        elif not path.suffix and os.sep not in name:
            hint = _parsing.suggestion(name, names())
            raise ValueError(f"there is no scheme or file named {os.fspath(source)!r}: {hint}")
    text = read_text(path, _MAX_BYTES)
    try:
        return build(_fields_in(text))
    except ValueError as error:
        raise ValueError(f"{path}: {_parsing.brief(error)}") from None


def format_for(fields: dict[str, Any]) -> int:
    """The oldest format that holds these fields, so that older releases read what they can."""
    pattern = str(fields.get("puncturing")).startswith(_patterns.NAME)
    inverted = "-" in str(fields.get("generators"))
    rule = (one.since for one in _rules.PARAMETERS if fields.get(one.name) is not None)
    order, crc = fields.get("puncturing"), fields.get("crc")
    repeats = isinstance(order, list) and len(set(order)) < len(order)
    newer_crc = crc and (fields.get("list_size") is not None or not crc.startswith("0x"))
    if fields.get("code"):
        return 4
    return max([3 if repeats or newer_crc else 2 if pattern or inverted else 1, *rule])


def save(fields: dict[str, Any], path: str | os.PathLike[str]) -> None:
    fields = {"format": format_for(fields), **fields}
    write_text(path, "".join(f"{key} = {_toml(value)}\n" for key, value in fields.items()))


def _toml(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, list) and len(text) > 80:
        return "[\n" + textwrap.indent(textwrap.fill(text[1:-1], 92), "    ") + "\n]"
    return text


def parse_toml(text: str) -> dict[str, Any]:
    # tomllib's time and memory grow with the square of a key's parts.
    if re.search(r"(?:\.[\w \t-]+){8}", _STRING_OR_COMMENT.sub("_", text)):
        raise ValueError("it has a key of many parts, as in a.b.c, and the keys here have one")
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"not a TOML file: {error}") from None


def _fields_in(text: str) -> dict[str, Any]:
    table = parse_toml(text)
    # The version comes first: a newer file's keys are not mistakes.
    version = next((value for key, value in table.items() if key.lower() == "format"), None)
    if version is None:
        raise ValueError("format is missing: a scheme file starts with format = 1")
    if not 1 <= _parsing.integer("format", version) <= FORMAT:
        raise ValueError(
            f"format is {version}, but this gr-harq reads 1 to {FORMAT}: upgrade gr-harq"
        )

    fields: dict[str, Any] = {}
    for written, value in table.items():
        key = _parsing.choice("a key", written, ("format", "description", *KEYS))
        if key in fields:
            raise ValueError(f"{key} is given twice")
        fields[key] = value
    del fields["format"]
    _refuse_bare_generators(text, fields.get("generators"))
    return fields


def _refuse_bare_generators(text: str, generators: Any) -> None:
    """TOML gives 0o117 and 79 the same value, so only the text shows which was meant."""
    if not isinstance(generators, list) or all(isinstance(item, str) for item in generators):
        return
    uncommented = re.sub(r"#.*", "", text)
    written = re.search(
        r"""^[ \t]*["']?generators["']?\s*=\s*\[(.*?)]""", uncommented, re.I | re.M | re.S
    )
    bare = [
        item
        for item in _parsing.items("generators", written[1] if written else generators)
        if not str(item).lstrip("-").startswith(("0o", "0b", '"', "'"))
    ]
    if bare:
        raise ValueError(
            f"generators: {bare[0]} could be octal or decimal; "
            'write generators = "117,127,155" or [0o117, 0o127, 0o155]'
        )
