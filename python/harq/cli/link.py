# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file through both ends in one process: on a radio that hears itself, or in simulation."""

import argparse
from typing import Any

import numpy as np

from ..radio._files import streams
from ..radio._nodes.safeguards import Safeguards
from ..radio._station import transfer
from ..radio._station.station import Station
from . import _options, _radio, _radio_options
from ._watch import watching

_FORWARD = (
    "echoes",
    "doppler",
    "fade_apart",
    "carrier_drift",
    "clock_offset_ppm",
    "tone_db",
    "overload",
)
_SIMULATED = ("snr_db", "esn0_db", "return_snr_db", *_FORWARD, "feedback_loss", "seed")


def _gains(text: str) -> list[complex]:
    try:
        return [complex(gain) for gain in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be like 1,0,0,0.5j, not {text!r}") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--input", required=True, metavar="FILE", help="the file to send, or - for standard input")
    add(
        "--output",
        required=True,
        metavar="FILE",
        help="the file to write, or - for standard output",
    )
    _radio_options.add_device_options(parser, ("uhd", "soapy", "simulated"))
    add = parser.add_argument_group(
        "simulated channel",
        "The seed also draws a gain, a phase, a fractional delay, a frequency offset within "
        "2 percent of the symbol rate, and a clock offset within 20 ppm.",
    ).add_argument
    add(
        "--snr-db",
        type=_radio_options.decibels,
        help="SNR after the matched filter, 1/σ² = Es/N0 + 3.01 dB, in both directions (default 2)",
    )
    add("--esn0-db", type=_radio_options.decibels, help="Es/N0, instead of --snr-db")
    add(
        "--return-snr-db", type=_radio_options.decibels, help="the return path's SNR, if it differs"
    )
    add(
        "--echoes",
        type=_gains,
        metavar="GAINS",
        help="forward multipath tap gains, half a symbol apart, such as 1,0,0,0.5j (default 1)",
    )
    add(
        "--doppler",
        type=float,
        metavar="CYCLES",
        help="Rayleigh fading on the forward path, with this Doppler shift in cycles per sample, "
        "such as 1e-4 (default 0)",
    )
    add(
        "--fade-apart",
        action="store_const",
        const=True,
        help="the taps of --echoes fade independently; needs --doppler",
    )
    add(
        "--carrier-drift",
        type=float,
        metavar="CYCLES",
        help="the forward carrier's peak drift in cycles per symbol², such as 1.6e-6",
    )
    add(
        "--clock-offset-ppm",
        type=float,
        metavar="PPM",
        help="the forward path's sample clock offset (default: drawn from -20 to 20)",
    )
    add(
        "--tone-db",
        type=_radio_options.decibels,
        metavar="DB",
        help="add an interfering tone, this many dB above the signal",
    )
    add(
        "--overload",
        type=float,
        metavar="SHARE",
        help="the fraction of forward samples that are overloaded, in runs, such as 0.012",
    )
    add(
        "--feedback-loss",
        type=float,
        metavar="P",
        help="the probability that a return burst is lost (default 0)",
    )
    add("--seed", type=_options.count, help="seeds the channel (default 0)")
    _radio_options.add_service_options(parser)
    _radio.add_modem_options(parser)
    _radio.add_transfer_options(parser, timeout=10)


def _channels(args: argparse.Namespace) -> list[Any]:
    random = np.random.default_rng(args.seed or 0)
    snr_db = _options.snr_db_from(args.snr_db, args.esn0_db)
    return_snr_db = snr_db if args.return_snr_db is None else args.return_snr_db
    rough = {key: getattr(args, key) for key in _FORWARD if getattr(args, key) is not None}
    return [
        _radio_options.random_channel(snr_db, 0.0, random, **rough),
        _radio_options.random_channel(return_snr_db, args.feedback_loss or 0.0, random),
    ]


def run(args: argparse.Namespace) -> int:
    _radio_options.settle_timeout(args)
    if args.radio is None:
        raise ValueError("name the radio: --radio uhd, soapy, audio or simulated")
    simulated = args.radio == "simulated"
    foreign = (*_radio_options.ALL, "sample_rate") if simulated else _SIMULATED
    _radio_options.refuse(args, foreign, f"--radio {args.radio}")
    setup = None if simulated else _radio_options.one_radio(args)
    guards = setup.safeguards if setup else _radio_options.safeguards(args)
    # Only the sender is on the air.
    keyed = {"_safeguards": Safeguards(guards.key).for_link(0)}
    _radio.check_output(args)
    scheme = _radio.scheme_from(args)

    def carry() -> tuple[int, dict[str, Any]]:
        with (
            streams.open_input(args.input) as file,
            streams.Output(args.output) as output,
            watching("link", args, "receiver", setup, args.timeout) as watch,
            _radio.live_display(streams.known_size(file), watch) as show,
        ):
            station = Station()
            options = setup.sender_options() if setup else {"_seed": 0, **keyed}
            options |= _radio.modem_options(args)
            sender = transfer.Sending(station, scheme, file, args.timeout, **options)
            # The sender's time-out serves both.
            rate = setup.sample_rate if setup else None
            receiver = transfer.Receiving(
                station,
                [scheme],
                output,
                timeout=0,
                linger=lambda _: 0,
                sample_rate=rate,
                _seed=-1 if setup else 0,
                **keyed,
            )
            if setup:
                station.loop_back(setup, sender.link, receiver.link)
            else:
                station.simulate(sender.link, receiver.link, *_channels(args))
            watch.follow(station)
            transfer.run(station, [receiver, sender], lambda: show(sender.link.statistics()))
            return output.written, sender.link.statistics()

    return _radio.conclude("link", args, carry)
