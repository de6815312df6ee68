# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a radio, and how the two ends reach each other."""

import argparse
import contextlib
import math
from typing import Any

import numpy as np

from ..radio import burst_modulator, simulated_channel
from ..radio._nodes.safeguards import Safeguards, read_key
from ..radio._station.setup import Setup
from . import _config

DEFAULT_RATE = 1e6
_DEVICE = ("device", "tx_gain", "rx_gain", "tx_antenna", "rx_antenna", "clock_source", "lead_in")
_FREQUENCIES = ("frequency", "forward_frequency", "return_frequency")
_ZMQ = ("forward_address", "return_address")
_TWO_ENDS_HELP = (
    "Give both ends the same values. With one --frequency they take turns (half duplex). "
    "Otherwise give --forward-frequency, with --return-frequency or --feedback-address."
)
_TX_GAIN_HELP = "transmit gain; each end that transmits needs it (default: the device's lowest)"
TWO_ENDS = ("forward_frequency", "return_frequency", "feedback_address", *_ZMQ)
BAND = ("duty_cycle", "duty_window", "dwell", "listen_before_talk", "callsign", "peak")
ALL = (*_DEVICE, "frequency", *TWO_ENDS, *BAND)


def _hertz(text: str) -> float:
    number = text.strip().removesuffix("Hz").strip().replace("−", "-")
    exponent = {"k": "e3", "M": "e6", "G": "e9"}.get(number[-1:])
    with contextlib.suppress(ValueError):
        return float(number[:-1].strip() + exponent if exponent else number)
    return math.nan


def quantity(text: str) -> float:
    """An argparse type: a positive number, which may end in k, M or G."""
    if 0 < (value := _hertz(text)) < math.inf:
        return value
    raise argparse.ArgumentTypeError(f"must be positive, such as 915e6 or 915M, not {text!r}")


def signed_quantity(text: str) -> float:
    if math.isfinite(value := _hertz(text)):
        return value
    raise argparse.ArgumentTypeError(f"must be a number, such as 250e3 or -250k, not {text!r}")


def decibels(text: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(float(text)):
            return float(text)
    raise argparse.ArgumentTypeError(f"must be a number of decibels, not {text!r}")


def _lead_in(text: str) -> float:
    try:
        burst_modulator(lead_in=float(text), sample_rate=DEFAULT_RATE)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be from 0 to 0.02 seconds, not {text!r}") from None
    return float(text)


def _name(text: str) -> str:
    if not text.isprintable() or not text.strip():
        raise argparse.ArgumentTypeError(f"must be a name, not {text!r}")
    return text


def add_device_options(
    parser: argparse.ArgumentParser, radios: tuple[str, ...], **tx_gain: Any
) -> None:
    add = parser.add_argument_group("radio").add_argument
    add("--radio", type=str.lower, choices=radios, help="the kind of radio; there is no default")
    add(
        "--device",
        metavar="ARGS",
        help="device arguments, such as serial=31A5B2C, or driver=lime for soapy",
    )
    add(
        "--frequency",
        type=quantity,
        metavar="HZ",
        help="the carrier frequency, if only one is used; there is no default",
    )
    add(
        "--sample-rate",
        type=quantity,
        metavar="HZ",
        help="twice the symbol rate, the same at both ends (default 1M); "
        "the command resamples if the radio lacks this rate",
    )
    gain = {"type": decibels, "help": _TX_GAIN_HELP, **tx_gain}
    add("--tx-gain", metavar="DB", **gain)
    add(
        "--rx-gain",
        type=decibels,
        metavar="DB",
        help="receive gain (default: about the middle of its range); AGC is off",
    )
    add("--tx-antenna", metavar="NAME", help="default: the device's own")
    add("--rx-antenna", metavar="NAME", help="default: the device's own")
    add(
        "--clock-source",
        type=_name,
        metavar="NAME",
        help="frequency reference, such as external or gpsdo; the radio must lock to it",
    )
    add(
        "--lead-in",
        type=_lead_in,
        metavar="SECONDS",
        help=f"silence before each burst, while the amplifier turns on (default {Setup.lead_in:g})",
    )


def add_two_end_options(
    parser: argparse.ArgumentParser, zmq: bool = True, about: str = _TWO_ENDS_HELP
) -> None:
    add = parser.add_argument_group(
        "two ends",
        about,
    ).add_argument
    add(
        "--forward-frequency",
        type=quantity,
        metavar="HZ",
        help="the carrier frequency of the data, from sender to receiver",
    )
    add(
        "--return-frequency",
        type=quantity,
        metavar="HZ",
        help="the carrier frequency of the feedback, in full duplex",
    )
    add(
        "--feedback-address",
        metavar="HOST:PORT",
        help="send feedback by UDP to the sender at this address; for trusted networks only",
    )
    if not zmq:
        return
    add(
        "--link",
        type=_name,
        metavar="NAME",
        help="a name that separates this link from others on the frequency; it gives no security",
    )
    add = parser.add_argument_group("zmq", "Each end binds the address it sends on.").add_argument
    for name in _ZMQ:
        add(_flag(name), metavar="ADDRESS", help=f"default {getattr(Setup, name)}")


def _share(text: str) -> float:
    with contextlib.suppress(ValueError):
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    raise argparse.ArgumentTypeError(f"must be like 0.01 or 1%, not {text!r}")


def add_service_options(parser: argparse.ArgumentParser) -> None:
    _config.add_option(parser)
    parser.add_argument(
        "--status", metavar="FILE", help="append the link's state to this file as JSON lines"
    )
    parser.add_argument(
        "--key-file",
        metavar="FILE",
        help="encrypt and authenticate with the 32-byte key in this file; the same at all ends",
    )
    add = parser.add_argument_group(
        "rules of the band", "They hold for every burst. Give all ends the same."
    ).add_argument
    add(
        "--duty-cycle",
        type=_share,
        metavar="F",
        help="transmit for at most this share of any window, such as 0.01 or 1%%",
    )
    add("--duty-window", type=float, metavar="SECONDS", help="that window (default 3600)")
    add("--dwell", type=float, metavar="SECONDS", help="the longest transmission")
    add(
        "--listen-before-talk",
        type=decibels,
        metavar="DBFS",
        help="send nothing while the received level is above this; needs one --frequency",
    )
    add("--callsign", metavar="TEXT", help="send it in Morse every ten minutes, and at the end")
    add(
        "--peak",
        type=float,
        metavar="AMPLITUDE",
        help=f"the largest sample, as a share of full scale (default {Safeguards.peak})",
    )


def safeguards(args: argparse.Namespace) -> Safeguards:
    given = {name: getattr(args, name, None) for name in BAND}
    path = getattr(args, "key_file", None)
    return Safeguards.taken_from(given | {"key": None if path is None else read_key(path)})


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def refuse(args: argparse.Namespace, names: tuple[str, ...], setting: str) -> None:
    for name in names:
        if getattr(args, name, None) is not None:
            raise ValueError(f"{_flag(name)} does not apply to {setting}")


def _setup(args: argparse.Namespace, **chosen: Any) -> Setup:
    if args.radio == "soapy" and not args.device:
        raise ValueError("--radio soapy needs --device, such as driver=lime")
    given = {name: getattr(args, name, None) for name in (*_DEVICE, *TWO_ENDS, "link")} | chosen
    fields = {name: value for name, value in given.items() if value is not None}
    return Setup(
        args.radio, args.sample_rate or DEFAULT_RATE, safeguards=safeguards(args), **fields
    )


def one_radio(args: argparse.Namespace) -> Setup:
    if args.frequency is None:
        raise ValueError(f"--radio {args.radio} transmits, so give a --frequency that you may use")
    return _setup(args, forward_frequency=args.frequency)


def two_ends(args: argparse.Namespace) -> Setup:
    if args.radio is None:
        raise ValueError("name the radio: --radio uhd, soapy or zmq")
    by_network = args.feedback_address is not None
    if by_network:
        if not args.feedback_address:
            raise ValueError("--feedback-address is empty: give HOST:PORT")
        refuse(args, ("return_frequency", "return_address"), "--feedback-address")
    if args.radio == "zmq":
        refuse(args, (*_DEVICE, *_FREQUENCIES), "--radio zmq")
        return _setup(args)

    refuse(args, _ZMQ, f"--radio {args.radio}")
    if args.frequency is not None:
        refuse(args, _FREQUENCIES[1:], "--frequency")
        back = None if by_network else args.frequency
        return _setup(args, forward_frequency=args.frequency, return_frequency=back)
    if args.forward_frequency is None or (args.return_frequency is None and not by_network):
        raise ValueError(
            "give --frequency for half duplex, or --forward-frequency with "
            "--return-frequency or --feedback-address"
        )
    setup = _setup(args)
    if not by_network and abs(args.forward_frequency - args.return_frequency) < setup.sample_rate:
        raise ValueError(
            "the two frequencies must be at least the sample rate apart; "
            "for half duplex on one frequency, give --frequency"
        )
    return setup


def random_channel(
    snr_db: float, loss: float, random: np.random.Generator, **rough: Any
) -> simulated_channel:
    carrier, clock = random.uniform(-0.02, 0.02), random.uniform(-20, 20)
    clock = rough.pop("clock_offset_ppm", clock)
    return simulated_channel(snr_db, carrier, clock, loss, int(random.integers(2**31)), **rough)
