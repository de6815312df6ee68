# SPDX-License-Identifier: GPL-3.0-or-later
"""What a command does about signals, warnings, and a terminal that lacks Greek letters."""

import codecs
import io
import signal
import sys
import threading
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_PLAIN = {
    "ε": "epsilon",
    "λ": "lambda",
    "η": "eta",
    "σ": "sigma",
    "τ": "tau",
    "µ": "u",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "−": "-",
    "×": "x",
    "²": "^2",
    "…": "...",
}


def _spelled_out(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if unicodedata.category(character) == "Cs":  # a byte of a file's name
        return bytes([ord(character) & 0xFF]), error.start + 1
    return _PLAIN.get(character, ascii(character)[1:-1]), error.start + 1


codecs.register_error("gr-harq", _spelled_out)


def spell_out_what_cannot_be_shown() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="gr-harq")


@contextmanager
def one_line_warnings(command: str) -> Iterator[None]:
    def formatted(message: object, *_: Any, **__: Any) -> str:
        return f"{command}: warning: {message}\n"

    usual, warnings.formatwarning = warnings.formatwarning, formatted
    try:
        yield
    finally:
        warnings.formatwarning = usual


@contextmanager
def ending_as_ctrl_c_does(received: list[int]) -> Iterator[None]:
    """So that partial files go, and a sweep keeps its sums. `received` gets the signal."""

    def interrupt(number: int, frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    may_handle = threading.current_thread() is threading.main_thread()
    # Under nohup, SIGHUP stays ignored.
    ours = [
        one
        for one in (signal.SIGTERM, signal.SIGHUP)
        if may_handle and signal.getsignal(one) == signal.SIG_DFL
    ]
    for number in ours:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)
