# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a radio, and how the two ends reach each other."""

import argparse
import contextlib
import math
import re
from typing import Any

import numpy as np

from ..radio import simulated_channel
from ..radio._devices.audio import Passband
from ..radio._nodes.safeguards import Safeguards, read_key
from ..radio._station.network_feedback import resolve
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
_AUDIO = ("passband", "ptt")
# The longest lead-in of an SDR, and the usual and the longest of a voice radio.
_SDR_LEAD_IN, _AUDIO_LEAD_IN, _LONGEST_LEAD_IN = 0.02, 0.2, 0.5
# A burst over a sound card may last 20 s.
_AUDIO_TIMEOUT = 120
ALL = (*_DEVICE, *_AUDIO, "frequency", *TWO_ENDS, *BAND)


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


def _passband(text: str) -> Passband:
    low, high = [*map(_hertz, re.split("[-–:,]", text, maxsplit=1)), math.nan][:2]
    if low >= 50 and low + 1000 <= high <= 20_000:
        return Passband(low, high)
    raise argparse.ArgumentTypeError(
        f"must be like 300-2700: at least 1000 Hz wide, and within 50 to 20k, not {text!r}"
    )


def _name(text: str) -> str:
    if not text.isprintable() or not text.strip():
        raise argparse.ArgumentTypeError(f"must be a name, not {text!r}")
    return text


def add_device_options(
    parser: argparse.ArgumentParser, radios: tuple[str, ...], **tx_gain: Any
) -> None:
    add = parser.add_argument_group("radio").add_argument
    add(
        "--radio",
        type=str.lower,
        choices=(*radios, "audio"),
        help="the kind of radio; there is no default",
    )
    add(
        "--device",
        metavar="ARGS",
        help="device arguments, such as serial=31A5B2C, driver=lime for soapy, or "
        "a sound card's name",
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
        type=float,
        metavar="SECONDS",
        help=f"before each burst, while the transmitter turns on (default {Setup.lead_in:g}, "
        f"and {_AUDIO_LEAD_IN} for audio)",
    )
    add = parser.add_argument_group(
        "audio", "A sound card, at 48 kHz, in half duplex."
    ).add_argument
    add(
        "--passband",
        type=_passband,
        metavar="LOW-HIGH",
        help="in hertz, the same at both ends (default 300-2700, for SSB; try 300-5400 for FM)",
    )
    add(
        "--ptt",
        metavar="HOST:PORT",
        help="key the transmitter through Hamlib's rigctld, as at localhost:4532 (default: VOX)",
    )


def add_timeout_option(parser: argparse.ArgumentParser, usual: float, meaning: str) -> None:
    parser.set_defaults(usual_timeout=usual)
    parser.add_argument(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help=f"{meaning} (default {usual:g}, and {_AUDIO_TIMEOUT} for audio; 0 waits for ever)",
    )


def settle_timeout(args: argparse.Namespace) -> None:
    if args.timeout is None:
        args.timeout = _AUDIO_TIMEOUT if args.radio == "audio" else args.usual_timeout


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
    longest = _LONGEST_LEAD_IN if args.radio == "audio" else _SDR_LEAD_IN
    if not 0 <= fields.get("lead_in", 0) <= longest:
        raise ValueError(f"--lead-in must be from 0 to {longest} seconds, not {args.lead_in:g}")
    if args.radio != "audio":
        refuse(args, _AUDIO, f"--radio {args.radio}")
    fields.setdefault("sample_rate", args.sample_rate or DEFAULT_RATE)
    return Setup(args.radio, safeguards=safeguards(args), **fields)


def _sound_card(args: argparse.Namespace, answers: bool) -> Setup:
    """One that hears itself needs no `answers`. It never pauses, which no transmitter may do."""
    refuse(args, ("feedback_address",), "--radio audio, which takes turns")
    if not answers:
        refuse(args, ("ptt",), "one sound card that hears itself")
    of_an_sdr = (name for name in _DEVICE if name not in ("device", "lead_in"))
    refuse(args, (*of_an_sdr, *_FREQUENCIES, *_ZMQ, "sample_rate"), "--radio audio")
    band = args.passband or Passband()
    return _setup(
        args,
        sample_rate=band.sample_rate,
        forward_frequency=band.centre,
        return_frequency=band.centre if answers else None,
        lead_in=_AUDIO_LEAD_IN if args.lead_in is None else args.lead_in,
        ptt=None if args.ptt is None else resolve(args.ptt, "--ptt")[1],
    )


def one_radio(args: argparse.Namespace) -> Setup:
    if args.radio == "audio":
        return _sound_card(args, False)
    if args.frequency is None:
        raise ValueError(f"--radio {args.radio} transmits, so give a --frequency that you may use")
    return _setup(args, forward_frequency=args.frequency)


def two_ends(args: argparse.Namespace) -> Setup:
    if args.radio is None:
        raise ValueError("name the radio: --radio uhd, soapy, audio or zmq")
    by_network = args.feedback_address is not None
    if by_network:
        if not args.feedback_address:
            raise ValueError("--feedback-address is empty: give HOST:PORT")
        refuse(args, ("return_frequency", "return_address"), "--feedback-address")
    if args.radio == "audio":
        return _sound_card(args, True)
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
