# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr-harq command. Only its options and its output are public.

Each command is the module of its name, with `add_arguments(parser)` and `run(args) -> int`. A
ValueError or OSError from `run` is the user's mistake, and is shown as one line.
"""

import argparse
import importlib
import os
import re
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__, _loading, _parsing
from . import _config, _terminal

_COMMANDS = {
    "demo": "send messages over a HARQ link in a GNU Radio flowgraph",
    "simulate": "measure a scheme's latency, throughput and errors",
    "sweep": "simulate a grid of settings, resumably",
    "fer": "measure the frame error rate of a fixed-length code",
    "bounds": "compute achievability and converse bounds",
    "spectrum": "count a code's light words, bound its error rate, or find its best CRC",
    "design": "search for a code, a puncturing order and increments",
    "schemes": "list the named schemes",
    "plot": "plot results against the bounds",
    "reproduce": "make the figures and tables of Williamson, Chen and Wesel's paper",
    "link": "send a file through one radio that hears itself, or a simulated channel",
    "send": "send a file over a radio",
    "receive": "receive a file from a radio or a recording",
    "ip": "carry IP packets over a radio",
    "packets": "send and receive packets over a radio, as JSON lines or a KISS modem",
    "measure": "measure a scheme over a radio, as simulate does without one",
    "doctor": "check the installation",
}
_NEED_GNURADIO = ("demo", "link", "send", "receive", "ip", "packets", "measure")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Otherwise argparse takes -1e-3 and -2,0,2 for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _overview() -> _Parser:
    parser = _Parser(
        prog="gr-harq",
        usage="gr-harq COMMAND [OPTIONS]",
        description="Short-packet feedback coding for GNU Radio.\n\ncommands:\n"
        + "\n".join(f"  {name:<11}{summary}" for name, summary in _COMMANDS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"gr-harq {__version__}")
    return parser


def _run(words: Sequence[str]) -> int:
    if not words or words[0].startswith("-"):
        _overview().parse_args(words[:1])
        _overview().error("name a command")
    name = words[0]
    if name not in _COMMANDS:
        _overview().error(f"there is no command {name!r}: {_parsing.suggestion(name, _COMMANDS)}")
    if name in _NEED_GNURADIO and _loading.WHY_NO_BLOCKS:
        print(_loading.lacks_gnuradio(f"gr-harq {name}"), file=sys.stderr)
        return 2

    command = importlib.import_module(f".{name}", __name__)
    parser = _Parser(prog=f"gr-harq {name}", description=command.__doc__, allow_abbrev=False)
    command.add_arguments(parser)
    try:
        args = parser.parse_args(_config.with_file(parser, words[1:]))
        with _terminal.one_line_warnings(parser.prog):
            status = command.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader has gone; keep Python from complaining again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except ValueError as error:
        cause = str(error)
    print(f"{parser.prog}: {' '.join(cause.splitlines())}", file=sys.stderr)
    return 2


def main(argv: Sequence[str] | None = None) -> int:
    _terminal.spell_out_what_cannot_be_shown()
    signals: list[int] = []
    try:
        with _terminal.ending_as_ctrl_c_does(signals):
            status = _run(sys.argv[1:] if argv is None else argv)
        if signals and status:  # in mid-import, it comes out as some other error
            raise KeyboardInterrupt
        return status
    except KeyboardInterrupt:
        print("gr-harq: interrupted", file=sys.stderr)
        return 128 + (signals[0] if signals else signal.SIGINT)
