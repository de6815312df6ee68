# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a scheme's latency, throughput and errors over a radio. Run it again to resume."""

import argparse
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._scheme import Scheme
from ..radio._devices.opening import Radio
from ..radio._files.container import TransferError
from ..radio._measuring.ends import Checker, SeededSender, nearest_gain
from ..radio._measuring.measurement import Measurement, Plan, describe, sender_failures
from ..radio._nodes.ends import retry_interval
from ..radio._nodes.status import present
from ..radio._station import transfer
from ..radio._station.setup import Setup
from ..radio._station.station import Station
from ..simulation._experiment import DEFAULT_MESSAGES, at_least
from ..simulation._results_file import Writer, check_name
from ..simulation._rows import Row, key_of
from ..simulation._unfinished import unfinished_beside
from . import _options, _radio, _radio_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "measurement",
        "One point is measured for each pair of --tx-gain and --snr-db. "
        "Both take lists, and ranges as FIRST:LAST[:STEP].",
    ).add_argument
    add("--output", metavar="FILE", help="a .csv or .json results file, which the receiver writes")
    add(
        "--messages",
        type=_options.count,
        default=DEFAULT_MESSAGES,
        metavar="N",
        help="messages per point (default %(default)s)",
    )
    add(
        "--snr-db",
        nargs="+",
        action="extend",
        metavar="DB",
        help="add noise at the receiver to reach these SNRs (default: none, and 2 dB if simulated)",
    )
    add("--esn0-db", nargs="+", action="extend", metavar="DB", help="Es/N0, instead of --snr-db")
    add(
        "--seed",
        type=_options.count,
        default=0,
        help="seeds the messages and the added noise (default 0)",
    )
    add(
        "--role",
        type=str.lower,
        choices=("send", "receive"),
        help="which end this host runs (default: both, on one radio that hears itself)",
    )
    _radio_options.add_timeout_option(parser, 30, "give up on a gain at which nothing gets through")
    _radio_options.add_device_options(
        parser, ("uhd", "soapy", "simulated"), type=str, nargs="+", action="extend"
    )
    _radio_options.add_two_end_options(parser, zmq=False)
    _radio.add_modem_options(parser, pinned="bpsk", latest=2)
    _options.add_scheme_options(parser)


def _decibels(option: str, words: list[str] | None) -> list[float]:
    try:
        return list(dict.fromkeys(map(_radio_options.decibels, _options.numbers(words or []))))
    except (argparse.ArgumentTypeError, ValueError) as error:
        raise ValueError(f"{option}: {error}") from None


def _setup_from(args: argparse.Namespace, gains: list[float]) -> Setup | None:
    if args.radio is None:
        raise ValueError("name the radio: --radio uhd, soapy, audio or simulated")
    if args.radio == "simulated":
        foreign = (*_radio_options.ALL, "sample_rate", "role")
        _radio_options.refuse(args, foreign, "--radio simulated")
        return None
    # A receiver that answers by radio does so at the highest gain of the sweep.
    gain = (max if args.role == "receive" else min)(gains, default=None)
    single = argparse.Namespace(**{**vars(args), "tx_gain": gain})
    if args.role:
        return _radio_options.two_ends(single)
    _radio_options.refuse(args, _radio_options.TWO_ENDS, "one radio: give each host its --role")
    return _radio_options.one_radio(single)


def _sender(args: argparse.Namespace, scheme: Scheme, setup: Setup | None) -> SeededSender:
    options: dict[str, Any] = {"lanes": 4, "retry_interval": retry_interval(1e5)}
    if setup:
        options = {name: setup.sender_options()[name] for name in options}
        options["takes_turns"] = bool(args.role) and setup.takes_turns
    adapts = scheme.check_bits or args.constellation != "bpsk"
    options |= _radio.modem_options(args) | {"air_format": args.air_format or (2 if adapts else 1)}
    return SeededSender(scheme, args.seed, timeout=args.timeout, **options)


def _plan_gains(sender: SeededSender, station: Station, gains: list[float]) -> None:
    if not (isinstance(station.radio, Radio) and (side := station.radio.transmitter)):
        sender.plan([None], float)
    elif not gains:
        sender.plan([nearest_gain(side.gain())], float)  # it is set already
    else:
        for gain in gains:
            station.radio.check_transmit_gain(gain)
        sender.plan(gains, partial(station.radio.change_gain, "transmit"))


def _columns(args: argparse.Namespace, setup: Setup | None, station: Station) -> Row:
    receiver = station.radio and station.radio.receiver
    texts = {
        "radio": args.radio,
        "radio_device": args.device,
        "constellation": args.constellation,
        "feedback_path": setup.feedback_path if setup else "in process",
        "tx_antenna": args.tx_antenna,
        "rx_antenna": args.rx_antenna,
    }
    return {
        **{name: " ".join((text or "").split()) or None for name, text in texts.items()},
        "frequency_hz": setup.forward_frequency if setup else None,
        "sample_rate_hz": setup.sample_rate if setup else None,
        "rx_gain_db": float(receiver.gain()) if receiver else None,
    }


def _send(args: argparse.Namespace, scheme: Scheme, setup: Setup, gains: list[float]) -> list[str]:
    station, sender = Station(), _sender(args, scheme, setup)
    station.send(setup, sender)
    _plan_gains(sender, station, gains)
    with station.running(), _options.progress_bar(max(len(gains), 1), "gain") as bar:
        bar.unit_scale, bar.miniters = False, 0
        while not sender.finished:
            time.sleep(transfer.POLL_SECONDS)
            station.check()
            if statistics := sender.statistics():
                bar.set_postfix_str(present(statistics), refresh=False)
            bar.update(len(sender.outcomes) - bar.n)
        return sender_failures(station, sender, args.timeout)


def _receive(
    args: argparse.Namespace,
    scheme: Scheme,
    setup: Setup | None,
    gains: list[float],
    rows: list[Row],
) -> list[str]:
    """With the sender too, unless that has a host of its own. Adds each point to `rows`."""
    snrs: list[Any] = _decibels("--snr-db", args.snr_db)
    if levels := _decibels("--esn0-db", args.esn0_db):
        snrs = [_options.snr_db_from(snrs[0] if snrs else None, level) for level in levels]
    snrs = snrs or [None if setup else 2.0]
    if not all(snr is None or -30 <= snr <= 100 for snr in snrs):
        raise ValueError("--snr-db must be from -30 to 100, and --esn0-db 3.01 dB less")
    output = Path(args.output)
    with unfinished_beside(output) as unfinished:
        writer = Writer(output)
        station, checker = Station(noisy=bool(setup)), Checker(scheme)
        sender = None if args.role else _sender(args, scheme, setup)
        set_snr_db = None
        if not setup:
            # A resumed point must not meet the same noise again.
            random = np.random.default_rng([args.seed, unfinished.messages()])
            channel = _radio_options.random_channel(max(snrs), 0, random)
            station.simulate(sender, checker, channel)
            set_snr_db = channel.set_snr_db
        elif sender:
            station.loop_back(setup, sender, checker)
        else:
            station.receive(setup, checker)
        if sender:
            _plan_gains(sender, station, gains)

        plan = Plan(scheme, args.messages, snrs, args.seed, _columns(args, setup, station))
        # The sender may spend its time-out on each gain, unheard.
        timeout = 0 if sender else args.timeout * max(len(gains), 1)
        measurement = Measurement(
            plan, station, checker, lambda: bool(sender and sender.finished), timeout, set_snr_db
        )
        finished = {key_of(row): row for row in writer.rows}
        total = args.messages * len(snrs) * max(len(gains), 1)
        with station.running(), _options.progress_bar(total, "message") as bar:
            try:
                rows += measurement.run(finished, writer, unfinished, bar.update)
            except TransferError:
                measurement.linger(setup.linger(2) if setup else 0)
                raise
            if sender:
                return sender_failures(station, sender, args.timeout) + measurement.failures
            if not measurement.reached_last:
                cause = transfer.time_out(station, "sender", timeout, checker.heard)
                return [*measurement.failures, cause]
            measurement.linger(setup.linger(2) if setup else 0)
            heard = {stage.gain for stage in measurement.stages}
            missed = [
                f"at {describe(gain)}: heard no sender" for gain in gains if gain not in heard
            ]
            return missed + measurement.failures


def run(args: argparse.Namespace) -> int:
    _radio_options.settle_timeout(args)
    gains = list(dict.fromkeys(map(nearest_gain, _decibels("--tx-gain", args.tx_gain))))
    setup = _setup_from(args, gains)
    scheme = _options.scheme_from(args)
    at_least(1, "--messages", args.messages)
    if not args.timeout >= 0:
        raise ValueError(f"--timeout cannot be {args.timeout:g}")
    if args.role != "send":
        if not args.output:
            raise ValueError("name the results file: --output FILE.csv")
        check_name(args.output)

    rows: list[Row] = []
    try:
        with _radio.quiet_drivers():
            if setup and args.role == "send":
                failures = _send(args, scheme, setup, gains)
            else:
                failures = _receive(args, scheme, setup, gains, rows)
    except TransferError as error:
        failures = [str(error)]
    if rows:
        varied = [name for name in ("tx_gain_db", "target_snr_db") if rows[0][name] is not None]
        _options.print_rows(rows, [*varied, "snr_db"])
    for failure in failures:
        print(f"gr-harq measure: {failure}", file=sys.stderr)
    return 1 if failures else 0
