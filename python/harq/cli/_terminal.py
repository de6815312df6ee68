# SPDX-License-Identifier: GPL-3.0-or-later
"""What a command does about signals, warnings, and a terminal that lacks Greek letters."""

import codecs
import io
import signal
import sys
import threading
import unicodedata
import warnings
from collections.abc import Callable, Iterator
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


@contextmanager
def stopping_in_order() -> Iterator[Callable[[], bool]]:
    """For a service: gives a function that says whether a signal has asked it to stop.

    SIGTERM is its usual end. Any other signal takes effect afterwards, and a second Ctrl-C at once.
    """
    held: list[int] = []
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    usual: dict[int, Any] = {one: signal.getsignal(one) for one in numbers}
    usual = {number: handler for number, handler in usual.items() if callable(handler)}

    def hold(number: int, frame: object) -> None:
        if held and number == signal.SIGINT:
            usual[number](number, frame)
        held.append(number)

    for number in usual:
        signal.signal(number, hold)
    try:
        yield lambda: bool(held)
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
    if held and held[0] != signal.SIGTERM:
        usual[held[0]](held[0], None)
