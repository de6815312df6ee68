# SPDX-License-Identifier: GPL-3.0-or-later
"""Computes achievability and converse bounds on the mean blocklength or, with --n, on errors."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from .. import _parsing, bounds
from .._scheme import EVERY_SYMBOL, Scheme, _increments
from ..bounds._error_rates import checked_size
from ..bounds._information import AnyChannel
from ..bounds._walk import TooLong
from ..channels import AWGN
from . import _options

_LABELS = {
    "converse_latency": "converse",
    "fano_converse_latency": "  Theorem 4 (Fano)",
    "burnashev_converse_latency": "  Theorem 6 (Burnashev)",
    "achievability_latency": "achievability by Wald",
    "first_passage_latency": "achievability by E[τ]",
    "repeat_achievability_latency": "  repeating after {repeat_after}",
    "packet_achievability_latency": "  with the increments",
    "fixed_length_latency": "no feedback (approximate)",
}
_AWGN_ERROR_RATE_LABELS = {
    "metaconverse": "metaconverse (saddlepoint)",
    "metaconverse_without_saddlepoint": "  evaluated numerically",
    "normal_approximation": "normal approximation",
    "rcu": "RCU bound (saddlepoint)",
}
_BSC_ERROR_RATE_LABELS = {
    "metaconverse": "metaconverse",
    "normal_approximation": "normal approximation",
    "rcu": "RCU bound",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scheme", metavar="NAME|FILE", help="take k, epsilon and the increments from this scheme")
    add("--k", help="message bits (default 64)")
    add("--epsilon", help="probability of an undetected error (default 1e-3)")
    add("--increments", nargs="+", metavar="N", help="also bound a code sent in these packets")
    add(
        "--repeat-after",
        type=_options.count,
        metavar="N",
        help="length of the repeated code (default 3k, or the scheme's)",
    )
    _options.add_channel_options(parser)
    add(
        "--n", type=_options.count, help="bound the frame error rate of n symbols, without feedback"
    )
    add("--esn0-db", type=float, help="with --n: Es/N0, in the place of --snr-db")
    add("--ebn0-db", type=float, help="with --n: Eb/N0, in the place of --snr-db")
    add("--real-input", action="store_true", help="awgn with real inputs, not only ±1")
    add("--json", action="store_true", help="print one JSON object")


def _channel(args: argparse.Namespace) -> AnyChannel:
    channel = _options.channel_from(args)
    if not args.real_input:
        return channel
    if not isinstance(channel, AWGN):
        raise ValueError(f"--real-input does not apply to --channel {channel.name}")
    return bounds.RealAWGN(channel.snr_db)


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    chosen: dict[str, Any] = {"k": 64, "epsilon": 1e-3, "increments": None}
    scheme = Scheme.load(args.scheme) if args.scheme else None
    if scheme:
        chosen = {name: getattr(scheme, name) for name in chosen}
    if args.k is not None:
        chosen["k"] = _parsing.integer("k", args.k)
    if args.epsilon is not None:
        chosen["epsilon"] = _parsing.real("epsilon", args.epsilon)
    if args.increments:
        chosen["increments"] = _increments(" ".join(args.increments))
    length = len(scheme.order) if scheme else 3 * chosen["k"]
    return {**chosen, "repeat_after": length if args.repeat_after is None else args.repeat_after}


def _latencies(
    channel: AnyChannel, k: int, epsilon: float, increments: Any, repeat_after: int
) -> dict[str, float | str]:
    """Each bound, or why it has no value."""

    def bound(function: Callable[..., float], *more: Any) -> float | str:
        try:
            latency = function(channel, k, epsilon, *more)
        except TooLong:
            return "too long to evaluate"
        return latency if math.isfinite(latency) else "too short ever to succeed"

    real = isinstance(channel, bounds.RealAWGN)
    found = {
        "converse_latency": bound(bounds.converse_latency),
        "fano_converse_latency": bound(bounds.fano_converse_latency),
        "burnashev_converse_latency": bound(bounds.burnashev_converse_latency),
        "achievability_latency": "needs binary inputs" if real else bound(bounds.wald_latency),
        "first_passage_latency": bound(bounds.first_passage_latency),
        "repeat_achievability_latency": bound(bounds.first_passage_latency, repeat_after),
    }
    if increments == EVERY_SYMBOL:
        found["packet_achievability_latency"] = found["repeat_achievability_latency"]
    elif increments is not None:
        found["packet_achievability_latency"] = bound(bounds.packet_latency, increments)
    return {**found, "fixed_length_latency": bound(bounds.fixed_length_latency)}


def _refuse(args: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(args, name) is not None and getattr(args, name) is not False:
            raise ValueError(f"--{name.replace('_', '-')} {reason}")


def _show_error_rates(args: argparse.Namespace) -> None:
    _refuse(
        args, ("epsilon", "increments", "repeat_after", "real_input"), "does not apply with --n"
    )
    n, k = checked_size(args.n, _settings(args)["k"])
    channel = _options.fixed_length_channel(args, k, n)
    rates = {
        "metaconverse": bounds.metaconverse(channel, n, k),
        "normal_approximation": bounds.normal_approximation(channel, n, k),
        "rcu": bounds.rcu(channel, n, k),
        "metaconverse_without_saddlepoint": bounds.metaconverse(channel, n, k, saddlepoint=False),
    }
    if args.json:
        _options.print_json({"n": n, "k": k, **channel._settings(), **rates})
        return
    labels = _AWGN_ERROR_RATE_LABELS if isinstance(channel, AWGN) else _BSC_ERROR_RATE_LABELS
    print(f"n = {n}, k = {k}\n\n{'':<44}frame error rate")
    for name, label in labels.items():
        print(f"{label:<44}{rates[name]:.3e}")


def run(args: argparse.Namespace) -> int:
    if args.n is not None:
        _show_error_rates(args)
        return 0
    _refuse(args, ("esn0_db", "ebn0_db"), "needs --n")
    channel, settings = _channel(args), _settings(args)
    latencies = _latencies(channel, **settings)
    capacity, dispersion = bounds.capacity(channel), bounds.dispersion(channel)
    if args.json:
        known = {name: None if isinstance(v, str) else v for name, v in latencies.items()}
        model = {"channel": channel.name, **vars(channel)}
        _options.print_json(
            {**settings, **model, "capacity": capacity, "dispersion": dispersion, **known}
        )
        return 0
    print(f"k = {settings['k']}, ε = {settings['epsilon']:g}")
    print(f"capacity {capacity:.5g} bits per symbol, dispersion {dispersion:.5g} bits²\n")
    print(f"{'':<26}{'symbols':>10}  bits per symbol")
    for name, latency in latencies.items():
        label = _LABELS[name].format(**settings)
        if isinstance(latency, str):
            print(f"{label:<26}{latency}")
        else:
            rate = f"{settings['k'] / latency:.4g}" if latency else "no limit"
            print(f"{label:<26}{latency:10.3f}  {rate}")
    return 0
