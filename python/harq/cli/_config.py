# SPDX-License-Identifier: GPL-3.0-or-later
"""--config: a command's options, from a TOML file."""

import argparse
from collections.abc import Iterator, Sequence
from typing import Any

from .. import _parsing
from .._scheme_file import parse_toml
from .._text_files import read_text

_MAX_BYTES = 1 << 16


def add_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        metavar="FILE",
        help='take options from this TOML file, as in frequency = "915M"; the command line wins',
    )


def _words_for(flag: str, action: argparse.Action, value: Any) -> Iterator[str]:
    if action.nargs == 0 or (action.nargs == "?" and isinstance(value, bool)):
        yield from [flag] * _parsing.flag(flag[2:], value)
        return
    items = value if isinstance(value, list) else [value]
    if not all(type(item) in (str, int, float) for item in items):
        raise ValueError(f"{flag[2:]} takes a number or a string")
    repeats = isinstance(action, argparse._AppendAction)
    for item in items if repeats else [",".join(map(str, items))]:
        yield f"{flag}={item}"


def with_file(parser: argparse.ArgumentParser, words: Sequence[str]) -> list[str]:
    """The words of the command line, after those that its --config stands for."""
    actions = dict(parser._option_string_actions)
    if not actions.pop("--config", None):
        return list(words)
    finder = type(parser)(prog=parser.prog, add_help=False, allow_abbrev=False)
    add_option(finder)
    if (path := finder.parse_known_args(words)[0].config) is None:
        return list(words)
    given = {word.partition("=")[0] for word in words}
    for group in parser._mutually_exclusive_groups:
        rivals = {flag for action in group._group_actions for flag in action.option_strings}
        given |= rivals if rivals & given else set()
    found: dict[str, list[str]] = {}
    text = read_text(path, _MAX_BYTES)
    try:
        for key, value in parse_toml(text).items():
            flag = f"--{key.lower().replace('_', '-')}"
            if flag not in actions:
                known = (name[2:] for name in actions if name.startswith("--"))
                raise ValueError(f"there is no option {key!r}: {_parsing.suggestion(key, known)}")
            if flag in found:
                raise ValueError(f"{flag[2:]} is given twice")
            found[flag] = list(_words_for(flag, actions[flag], value))
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {_parsing.brief(error)}") from None
    return [word for flag, own in found.items() if flag not in given for word in own] + list(words)
