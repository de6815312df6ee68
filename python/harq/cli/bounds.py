# SPDX-License-Identifier: GPL-3.0-or-later
"""Computes achievability and converse bounds on the mean blocklength or, with --n, on errors."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from .. import _native, _parsing, bounds
from .._attempt_times import MOST_ATTEMPTS
from .._scheme import EVERY_SYMBOL, Scheme, _increments
from .._timeline import TIMING_PARAMETERS
from ..bounds._error_rates import checked_size
from ..bounds._information import AnyChannel, NoBound
from ..bounds._laws import is_bicm, standard_error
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
_OF_ATTEMPTS = ("attempts", "failure_rate", *(one.name for one in TIMING_PARAMETERS))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scheme", metavar="NAME|FILE", help="take k, epsilon and the increments from this scheme")
    add("--k", help="message bits (default 64)")
    add("--epsilon", help="probability of an undetected error (default 1e-3)")
    add("--increments", nargs="+", metavar="N", help="also bound a code with these increments")
    add(
        "--repeat-after",
        type=_options.count,
        metavar="N",
        help="the code restarts after N symbols (default: those of 3k code bits, or the scheme's)",
    )
    add(
        "--attempts",
        type=_options.count,
        metavar="N",
        help="add the random-coding bound for N decoding attempts (default 5, or the scheme's)",
    )
    add(
        "--failure-rate",
        type=float,
        metavar="P",
        help="that bound's target for wrong and lost messages together (default: epsilon)",
    )
    _options.add_channel_options(parser)
    _options.add_timing_options(parser)
    add(
        "--n", type=_options.count, help="bound the frame error rate of n symbols, without feedback"
    )
    add("--ebn0-db", type=float, help="with --n: Eb/N0, instead of --snr-db")
    add("--real-input", action="store_true", help="awgn with Gaussian inputs instead of BPSK")
    add("--json", action="store_true", help="print one JSON object")


def _channel(args: argparse.Namespace) -> AnyChannel:
    channel = _options.channel_from(args)
    if not args.real_input:
        return channel
    if args.modulation:
        raise ValueError("--real-input and --modulation both choose the inputs: give one")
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
    width = _native.BITS_PER_SYMBOL[
        _parsing.choice("modulation", args.modulation or "bpsk", _native.BITS_PER_SYMBOL)
    ]
    length = -(-(len(scheme.order) if scheme else 3 * chosen["k"]) // width)
    return {**chosen, "repeat_after": length if args.repeat_after is None else args.repeat_after}


def _latencies(
    channel: AnyChannel, k: int, epsilon: float, increments: Any, repeat_after: int
) -> dict[str, float | str]:
    """Each bound, or why it has no value."""

    def bound(function: Callable[..., float], *more: Any) -> float | str:
        try:
            latency = function(channel, k, epsilon, *more)
        except NoBound as error:
            return error.brief
        return latency if math.isfinite(latency) else "too short ever to succeed"

    found = {
        "converse_latency": bound(bounds.converse_latency),
        "fano_converse_latency": bound(bounds.fano_converse_latency),
        "burnashev_converse_latency": bound(bounds.burnashev_converse_latency),
        "achievability_latency": bound(bounds.wald_latency),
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
            raise ValueError(f"{_options.option(name)} {reason}")


def _show_error_rates(args: argparse.Namespace) -> None:
    _refuse(
        args,
        ("epsilon", "increments", "repeat_after", "real_input", *_OF_ATTEMPTS),
        "does not apply with --n",
    )
    n, k = checked_size(args.n, _settings(args)["k"])
    channel = _options.channel_from(args, k, n)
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
    _refuse(args, ("ebn0_db",), "needs --n")
    channel, settings = _channel(args), _settings(args)
    latencies = _latencies(channel, **settings)
    moments = {"capacity": bounds.capacity(channel), "dispersion": bounds.dispersion(channel)}
    asked = any(getattr(args, name) is not None for name in _OF_ATTEMPTS)
    limited = _with_attempts(args, channel, settings) if asked else {}
    if args.json:
        model = {"channel": channel.name, **vars(channel)}
        _options.print_json({**settings, **model, **_plain({**moments, **latencies, **limited})})
        return 0
    capacity, dispersion = (f"{value:.5g}{_error_text(value)}" for value in moments.values())
    kind = "BICM " * is_bicm(channel)
    print(f"k = {settings['k']}, ε = {settings['epsilon']:g}")
    print(f"{kind}capacity {capacity} bits per symbol, dispersion {dispersion} bits²\n")
    print(f"{'ideal feedback, no deadline' * asked:<27}{'symbols':>9}  bits per symbol")
    for name, latency in latencies.items():
        _show_latency(_LABELS[name].format(**settings), latency, settings["k"])
    if limited:
        _show_attempts(limited, settings["k"])
    if standard_error(moments["capacity"]) is not None:
        print("\nBy Monte Carlo; ± is one standard error.")
    return 0


def _with_attempts(
    args: argparse.Namespace, channel: AnyChannel, settings: dict[str, Any]
) -> dict[str, Any]:
    increments, timing = settings["increments"], _options.timing_from(args)
    usual = MOST_ATTEMPTS if increments == EVERY_SYMBOL else len(increments or ()) or 5
    goal = {
        "failure_rate": settings["epsilon"] if args.failure_rate is None else args.failure_rate,
        "attempts": min(usual, MOST_ATTEMPTS) if args.attempts is None else args.attempts,
    }
    try:
        found = bounds.random_coding(channel, settings["k"], **goal, **vars(timing))
        why_not = "the deadline is too short"
    except NoBound as error:
        found, why_not = bounds.RandomCodingBound(math.inf), error.brief
    reached = bool(found.blocklengths)
    return {
        **goal,
        **timing.settings(),
        "random_coding_latency": found.latency if reached else why_not,
        "random_coding_blocklengths": list(found.blocklengths),
        "random_coding_delivery_times": list(found.delivery_times),
        "random_coding_undelivered": list(found.undelivered),
        "random_coding_threshold": found.threshold if reached else None,
    }


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    """For JSON: no reasons, and each Monte Carlo error under a key of its own."""
    plain = {name: None if isinstance(value, str) else value for name, value in values.items()}
    for name, value in values.items():
        if (error := standard_error(value)) is not None:
            plain[f"{name}_standard_error"] = error if math.isfinite(error) else None
    return plain


def _error_text(value: float) -> str:
    error = standard_error(value)
    return "" if error is None else f" ± {error:.2g}"


def _show_latency(label: str, latency: float | str, k: int) -> None:
    if isinstance(latency, str):
        print(f"{label:<26}{latency}")
    else:
        rate = f"{k / latency:.4g}" if latency else "no limit"
        print(f"{label:<26}{latency:10.3f}{_error_text(latency)}  {rate}")


def _show_attempts(found: dict[str, Any], k: int) -> None:
    given = (f"{name.replace('_', ' ')} {found[name]:g}" for name in _OF_ATTEMPTS if found[name])
    print(f"\n{', '.join(given)}")
    _show_latency("random coding", found["random_coding_latency"], k)
    if lengths := found["random_coding_blocklengths"]:
        print(f"{'  with attempts after':<26}{', '.join(map(str, lengths))} symbols")
