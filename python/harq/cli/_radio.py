# SPDX-License-Identifier: GPL-3.0-or-later
"""Options and output that link, send and receive share."""

import argparse
import contextlib
import math
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from gnuradio import gr
from tqdm import tqdm

from .. import _scheme_file
from .._scheme import Scheme
from ..channels import _esn0_db
from ..radio._devices import warning
from ..radio._files.container import TransferError
from ..radio._nodes import status
from ..radio._nodes.default_scheme import companions, default_scheme
from ..radio._station.setup import Setup
from ..radio._station.station import Station
from ..radio._station.transfer import Restarted
from . import _options, _radio_options

# A megabyte is 131,072 messages, and all of them must be right.
_FILE_FIELDS = {"k": 64, "generators": "575,623,727", "epsilon": 1e-9, "after_last": "combine"}
_RECEIVERS_OWN = ("epsilon", "list_size")

_Result = TypeVar("_Result")
Show = Callable[[dict[str, Any]], None]


class _Unfinished(TransferError):
    """With the last statistics that were shown."""

    def __init__(self, cause: TransferError, statistics: dict[str, Any]) -> None:
        super().__init__(str(cause))
        self.statistics = statistics


def add_transfer_options(parser: argparse.ArgumentParser, timeout: float) -> None:
    _radio_options.add_timeout_option(parser, timeout, "give up after this long without progress")
    parser.add_argument(
        "--json", action="store_true", help="print the statistics as one JSON object"
    )
    add_scheme_options(parser)


def add_scheme_options(parser: argparse.ArgumentParser) -> None:
    _options.add_scheme_options(parser)
    for action in parser._actions:
        action.help = {
            "scheme": "a named scheme or a scheme file (default radio). With any scheme option "
            "but --epsilon and --list-size, the defaults below apply instead",
            "generators": f"generator polynomials in octal (default {_FILE_FIELDS['generators']})",
            "epsilon": "target probability of an undetected error per message (default 1e-9)",
            "after_last": "what follows the last NACK (default combine: Chase combining)",
            "increments": "code bits sent before each decoding attempt, such as 121,12,13 "
            "(default: 1.5 k, then steps of k/2)",
        }.get(action.dest, action.help)


def add_modem_options(
    parser: argparse.ArgumentParser, pinned: str | None = None, latest: int = 3
) -> None:
    add = parser.add_argument_group("modem", "The receiver follows the sender.").add_argument
    add(
        "--air-format",
        type=int,
        choices=range(1, latest + 1),
        help="format 1 is BPSK only, and later ones have link adaptation "
        f"(default: {latest} with check bits, otherwise the lowest that the other options allow)",
    )
    add(
        "--constellation",
        type=lambda name: name.lower().replace("-", ""),
        choices=("bpsk", "qpsk", "16qam", "64qam", "256qam"),
        default=pinned,
        help="fix the constellation, and send one increment per decoding attempt "
        f"(default: {pinned or 'adapt to the channel'})",
    )


def modem_options(args: argparse.Namespace) -> dict[str, Any]:
    return {"air_format": args.air_format, "constellation": args.constellation}


def names_a_scheme(args: argparse.Namespace) -> bool:
    return any(getattr(args, key, None) is not None for key in ("scheme", *_scheme_file.KEYS))


def takes_default_scheme(args: argparse.Namespace) -> bool:
    """No option is given that both ends would have to share."""
    shared = (key for key in ("scheme", *_scheme_file.KEYS) if key not in _RECEIVERS_OWN)
    return all(getattr(args, key, None) is None for key in shared)


def scheme_from(args: argparse.Namespace) -> Scheme:
    if takes_default_scheme(args):
        return _options.with_options(default_scheme(), args)
    return scheme_from_parts(args)


def schemes_taken(args: argparse.Namespace) -> list[Scheme]:
    """A receiver that is told no scheme also takes what earlier releases send when told none."""
    scheme = scheme_from(args)
    if not takes_default_scheme(args):
        return [scheme, *companions(scheme)]
    without_list = argparse.Namespace(**{**vars(args), "list_size": None})
    return [scheme, *companions(scheme), scheme_from_parts(without_list)]


def scheme_from_parts(args: argparse.Namespace) -> Scheme:
    """Parts that the options leave out are those of a 64-bit scheme under the paper's rule."""
    scheme = _options.scheme_from(args, _FILE_FIELDS)
    if args.scheme or args.increments:
        return scheme
    # Shorter increments would leave the bursts mostly preamble and header.
    length, step = len(scheme.order), max(scheme.k // 2, 16)
    first = min(max(3 * scheme.k // 2 + (scheme.check_bits or 0), step), length)
    rest = [min(step, length - sent) for sent in range(first, length, step)]
    return scheme.replace(increments=[first, *rest])


def add_resume_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--resume",
        action="store_true",
        help="continue an interrupted transfer from what has arrived; give it at both ends",
    )


def until_done(command: str, resume: bool, attempt: Callable[[Station], _Result]) -> _Result:
    """To resume, it tries again each time that the other end restarts."""
    station = Station()
    while True:
        try:
            return attempt(station)
        except Restarted as error:
            if not resume:
                raise
            note(command, f"{error}: resuming")
        station = Station(earlier=station)


def note(command: str, text: str) -> None:
    tqdm.write(f"gr-harq {command}: {text}", file=sys.stderr)


def warn_if_unnamed(command: str, setup: Setup) -> None:
    if setup.radio != "zmq" and not (setup.link or setup.safeguards.key):
        note(
            command,
            "warning: this link has no name, so a neighbour's receiver could get the data: "
            "give both ends the same --link NAME",
        )


def check_output(args: argparse.Namespace) -> None:
    if args.json and args.output == "-":
        raise ValueError("--json and --output - cannot share standard output")


@contextlib.contextmanager
def quiet_drivers() -> Iterator[None]:
    """Keeps what GNU Radio and the drivers print off standard output."""
    # The command itself explains whatever the blocks would warn of.
    warning.set_level(gr.log_levels.err)
    # UHD only warns of what keeps it from finding a radio, such as missing firmware.
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


@contextlib.contextmanager
def live_display(
    size: int | None, watch: Callable[[dict[str, Any]], str] = lambda _: ""
) -> Iterator[Show]:
    with quiet_drivers(), _options.progress_bar(size, "B") as bar:
        bar.miniters = 0
        bar.bar_format = "{percentage:3.0f}% " * bool(size) + "{n_fmt}B{postfix}"

        latest: dict[str, Any] = {}

        def show(statistics: dict[str, Any]) -> None:
            latest.update(statistics)
            more = watch(statistics)
            carried = (
                statistics.get("resumed_bytes", 0) + statistics["messages"] * statistics["k"] // 8
            )
            carried = min(carried, size or carried)
            left = status.time_left(statistics, size - carried) if size else ""
            bar.set_postfix_str(
                ", ".join(filter(None, [left, status.present(statistics, True), more])), False
            )
            bar.update(carried - bar.n)

        try:
            yield show
        except TransferError as error:
            raise _Unfinished(error, latest) from None


def conclude(
    command: str, args: argparse.Namespace, transfer: Callable[[], tuple[int, dict[str, Any]]]
) -> int:
    """Runs a transfer, which returns its bytes and statistics, and reports the outcome."""
    try:
        size, statistics = transfer()
    except TransferError as error:
        print(f"gr-harq {command}: {error}", file=sys.stderr)
        if args.json:
            reached = error.statistics if isinstance(error, _Unfinished) else {}
            _print_json(reached, error=str(error))
        return 1
    symbols = statistics["coded_symbols"] + statistics["overhead_symbols"]
    # Here the file's own bits count, not those of the records around it.
    statistics = (
        {"resumed_bytes": 0}
        | statistics
        | {
            "state": "complete",
            "payload_bits": 8 * size,
            "throughput": 8 * size / statistics["coded_symbols"],
            "goodput": 8 * size / symbols,
            "shannon_share": statistics["shannon_share"]
            * 8
            * size
            / (statistics["messages"] * statistics["k"]),
        }
    )
    if args.json:
        _print_json(statistics)
    else:
        resumed = (
            f", after {start} that had arrived before"
            if (start := statistics["resumed_bytes"])
            else ""
        )
        print(f"{size} bytes{resumed}: {status.outcome(statistics)}", file=sys.stderr)
    return 0


def with_nulls(values: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN, so what is not known is null."""
    unknown = (
        key for key, one in values.items() if isinstance(one, float) and not math.isfinite(one)
    )
    return values | dict.fromkeys(unknown)


def _print_json(statistics: dict[str, Any], **more: str) -> None:
    values = {key: statistics.get(key) for key in _REPORTED}
    values["esn0_db"] = None if values["snr_db"] is None else _esn0_db(values["snr_db"])
    _options.print_json(with_nulls(values) | more)


_REPORTED = (
    "payload_bits",
    "coded_symbols",
    "overhead_symbols",
    "throughput",
    "goodput",
    "k",
    "messages",
    "retransmissions",
    "bursts",
    "repeated_bursts",
    "snr_db",
    "shannon_share",
    "air_format",
    "constellation",
    "feedback_symbols",
    "resumed_bytes",
)
