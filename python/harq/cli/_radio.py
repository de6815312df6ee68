# SPDX-License-Identifier: GPL-3.0-or-later
"""Options and output that link, send and receive share."""

import argparse
import contextlib
import math
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

from gnuradio import gr

from .. import _scheme_file
from .._scheme import Scheme
from ..radio import _devices
from ..radio._container import TransferError
from ..radio._default_scheme import default_scheme
from ..radio._nodes import summary
from . import _options

# A megabyte is 131,072 messages, and all of them must be right.
_FILE_FIELDS = {"k": 64, "generators": "575,623,727", "epsilon": 1e-9, "after_last": "combine"}
_RECEIVERS_OWN = ("epsilon", "list_size")

_ZMQ_ADDRESSES = {"forward": "tcp://127.0.0.1:5555", "return": "tcp://127.0.0.1:5556"}
_TUNER_OPTIONS = (
    "device",
    "forward_frequency",
    "return_frequency",
    "tx_gain",
    "rx_gain",
    "tx_antenna",
    "rx_antenna",
)
_ZMQ_OPTIONS = ("forward_address", "return_address")

Show = Callable[[dict[str, Any]], None]


def quantity(text: str) -> float:
    """An argparse type: a positive number, which may end in k, M or G."""
    number = text.strip().removesuffix("Hz").strip()
    exponent = {"k": "e3", "M": "e6", "G": "e9"}.get(number[-1:])
    with contextlib.suppress(ValueError):
        value = float(number[:-1].strip() + exponent if exponent else number)
        if 0 < value < math.inf:
            return value
    raise argparse.ArgumentTypeError(f"must be positive, such as 915e6 or 915M, not {text!r}")


def decibels(text: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(float(text)):
            return float(text)
    raise argparse.ArgumentTypeError(f"must be a number of decibels, not {text!r}")


def add_transfer_options(parser: argparse.ArgumentParser, timeout: float) -> None:
    add = parser.add_argument
    add(
        "--timeout",
        type=float,
        default=timeout,
        metavar="SECONDS",
        help=f"give up on a silent peer (default {timeout:g}; 0 waits for ever)",
    )
    add("--json", action="store_true", help="print one JSON object")
    _options.add_scheme_options(parser)
    for action in parser._actions:
        action.help = {
            "scheme": "a named scheme or a scheme file (default radio; with any option but "
            "--epsilon and --list-size, the defaults below)",
            "generators": f"default {_FILE_FIELDS['generators']}",
            "epsilon": "target probability of an undetected error a message (default 1e-9)",
            "after_last": "after the last NACK (default combine)",
            "increments": "such as 121,12,13 (default: 1.5 k, then steps of k/2)",
        }.get(action.dest, action.help)


def names_a_scheme(args: argparse.Namespace) -> bool:
    return any(getattr(args, key) is not None for key in ("scheme", *_scheme_file.KEYS))


def takes_default_scheme(args: argparse.Namespace) -> bool:
    """No option is given that both ends would have to share."""
    shared = (key for key in ("scheme", *_scheme_file.KEYS) if key not in _RECEIVERS_OWN)
    return all(getattr(args, key) is None for key in shared)


def scheme_from(args: argparse.Namespace) -> Scheme:
    if takes_default_scheme(args):
        return _options.with_options(default_scheme(), args)
    return scheme_from_parts(args)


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


def add_radio_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("radio", "Give both ends the same rate.").add_argument
    add("--radio", type=str.lower, choices=("uhd", "soapy", "zmq"), help="there is no default")
    add("--sample-rate", type=quantity, default=1e6, metavar="HZ", help="two a symbol (default 1M)")

    add = parser.add_argument_group(
        "uhd and soapy", "Give both ends the same two frequencies. They have no default."
    ).add_argument
    add("--device", metavar="ARGS", help="such as serial=31A5B2C, or driver=lime for soapy")
    add("--forward-frequency", type=quantity, metavar="HZ", help="from sender to receiver")
    add("--return-frequency", type=quantity, metavar="HZ", help="for the feedback")
    add("--tx-gain", type=decibels, metavar="DB", help="default 0")
    add("--rx-gain", type=decibels, metavar="DB", help="default: the device's own")
    add("--tx-antenna", metavar="NAME", help="default: the device's own")
    add("--rx-antenna", metavar="NAME", help="default: the device's own")

    add = parser.add_argument_group("zmq", "Each end binds the address it sends on.").add_argument
    for path, address in _ZMQ_ADDRESSES.items():
        add(f"--{path}-address", metavar="ADDRESS", help=f"default {address}")


def refuse_options(args: argparse.Namespace, names: tuple[str, ...], setting: str) -> None:
    for name in names:
        if getattr(args, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to {setting}")


def refuse_radio_options(args: argparse.Namespace, setting: str) -> None:
    refuse_options(args, ("radio", *_TUNER_OPTIONS, *_ZMQ_OPTIONS), setting)


def check_radio_options(args: argparse.Namespace) -> None:
    if args.radio is None:
        raise ValueError("name the radio: --radio uhd, soapy or zmq")
    zmq = args.radio == "zmq"
    refuse_options(args, _TUNER_OPTIONS if zmq else _ZMQ_OPTIONS, f"--radio {args.radio}")
    if zmq:
        return
    if args.forward_frequency is None or args.return_frequency is None:
        raise ValueError("both ends transmit, so give --forward-frequency and --return-frequency")
    if abs(args.forward_frequency - args.return_frequency) < args.sample_rate:
        raise ValueError("the two frequencies must be at least the sample rate apart")
    if args.radio == "soapy" and not args.device:
        raise ValueError("--radio soapy needs --device, such as driver=lime")


def connect_radio(graph: gr.top_block, node: Any, args: argparse.Namespace, sending: bool) -> Any:
    """Opens the radio, puts the node between its two sides, and returns its source."""
    heard, said = ("return", "forward") if sending else ("forward", "return")
    if args.radio == "zmq":
        addresses = (getattr(args, f"{p}_address") or _ZMQ_ADDRESSES[p] for p in (heard, said))
        source, sink = _devices.open_zmq(*addresses)
    else:
        source, sink = (_devices.open_uhd if args.radio == "uhd" else _devices.open_soapy)(
            args.device or "",
            args.sample_rate,
            _devices.Path(getattr(args, f"{heard}_frequency"), args.rx_gain, args.rx_antenna),
            _devices.Path(getattr(args, f"{said}_frequency"), args.tx_gain or 0.0, args.tx_antenna),
        )
    graph.connect(source, (node, 0))
    graph.connect((node, 0), sink)
    return source


def check_output(args: argparse.Namespace) -> None:
    if args.json and args.output == "-":
        raise ValueError("--json and --output - cannot share standard output")


@contextlib.contextmanager
def live_display(size: int | None) -> Iterator[Show]:
    """Shows progress, and keeps what GNU Radio and the drivers print off standard output."""
    # The command itself explains whatever the blocks would warn of.
    gr.logging().set_default_level(gr.log_levels.err)
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with _options.progress_bar(size, "B") as bar:
            bar.miniters = 0
            bar.bar_format = "{percentage:3.0f}% " * bool(size) + "{n_fmt}B, {rate_fmt}{postfix}"

            def show(statistics: dict[str, Any]) -> None:
                carried = statistics["messages"] * statistics["k"] // 8
                bar.set_postfix_str(summary(statistics), refresh=False)
                bar.update(min(carried, size or carried) - bar.n)

            yield show
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def conclude(
    command: str, args: argparse.Namespace, transfer: Callable[[], tuple[int, dict[str, Any]]]
) -> int:
    """Runs a transfer, which returns its bytes and statistics, and reports the outcome."""
    try:
        size, statistics = transfer()
    except TransferError as error:
        print(f"gr-harq {command}: {error}", file=sys.stderr)
        return 1
    symbols = statistics["coded_symbols"] + statistics["overhead_symbols"]
    # Here the file's own bits count, not those of the records around it.
    statistics |= {
        "state": "complete",
        "payload_bits": 8 * size,
        "throughput": 8 * size / statistics["coded_symbols"],
        "goodput": 8 * size / symbols,
    }
    if args.json:
        _options.print_json({key: statistics[key] for key in _REPORTED})
    else:
        print(f"{size} bytes: {summary(statistics)}", file=sys.stderr)
    return 0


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
)
