# SPDX-License-Identifier: GPL-3.0-or-later
"""Computes achievability and converse bounds on the mean blocklength or, with --n, on errors."""

import argparse
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from .. import _parsing, bounds
from .._attempt_times import MOST_ATTEMPTS
from .._orders import EVERY_SYMBOL, parsed_increments
from .._scheme import Scheme
from .._timeline import TIMING_PARAMETERS
from ..bounds._error_rates import checked_size, symbols_in
from ..bounds._fixed_length import is_approximate
from ..bounds._information import AnyChannel, NoBound
from ..bounds._laws import assumption, error_text, is_bicm, is_gmi, standard_error
from ..channels import AWGN, BSC, Channel, _level, _shows_esn0
from . import _options

_LABELS = {
    "converse_latency": "converse",
    "fano_converse_latency": "  Theorem 4 (Fano)",
    "burnashev_converse_latency": "  Theorem 6 (Burnashev)",
    "achievability_latency": "achievability by Wald",
    "first_passage_latency": "achievability by E[τ]",
    "repeat_achievability_latency": "  repeating after {repeat_after}",
    "packet_achievability_latency": "  with the increments",
    "confirmation_latency": "with confirmation",
    "fixed_length_latency": "no feedback ({kind})",
}
_SADDLEPOINT = "  its saddlepoint approximation"
# The keys without a suffix are those of the functions' defaults.
_ERROR_RATES: dict[str, tuple[str, Callable[..., float]]] = {
    "metaconverse_without_saddlepoint": (
        "metaconverse",
        partial(bounds.metaconverse, saddlepoint=False),
    ),
    "metaconverse": (_SADDLEPOINT, bounds.metaconverse),
    "normal_approximation": ("normal approximation", bounds.normal_approximation),
    "rcu_without_saddlepoint": ("RCU bound", partial(bounds.rcu, saddlepoint=False)),
    "rcu": (_SADDLEPOINT, bounds.rcu),
    "rcus": ("RCUs bound", bounds.rcus),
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
    add("--confirm", action="store_true", help="add the bound for a code with confirmation")
    _options.add_channel_options(parser)
    _options.add_timing_options(parser)
    add(
        "--n",
        type=_options.count,
        help="bound the frame error rate of n channel uses (not code bits), without feedback",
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


def _scheme(args: argparse.Namespace) -> Scheme | None:
    return Scheme.load(args.scheme) if args.scheme else None


def _settings(args: argparse.Namespace, scheme: Scheme | None, width: int = 1) -> dict[str, Any]:
    chosen: dict[str, Any] = {"k": 64, "epsilon": 1e-3, "increments": None}
    if scheme:
        chosen = {name: getattr(scheme, name) for name in chosen}
        if scheme._steered:
            chosen["increments"] = None  # its receiver chooses among them
    if args.k is not None:
        chosen["k"] = _parsing.integer("k", args.k)
    if args.epsilon is not None:
        chosen["epsilon"] = _parsing.real("epsilon", args.epsilon)
    if args.increments:
        chosen["increments"] = parsed_increments(" ".join(args.increments))
    length = -(-(len(scheme.order) if scheme else 3 * chosen["k"]) // width)
    return {**chosen, "repeat_after": length if args.repeat_after is None else args.repeat_after}


def _value(function: Callable[..., float], *arguments: Any) -> float | str:
    """A bound, or why it has none."""
    try:
        value = function(*arguments)
    except NoBound as error:
        return error.brief
    return value if math.isfinite(value) else "too short ever to succeed"


def _latencies(
    channel: AnyChannel, k: int, epsilon: float, increments: Any, repeat_after: int, confirm: bool
) -> dict[str, float | str]:
    def bound(function: Callable[..., float], *more: Any) -> float | str:
        return _value(function, channel, k, epsilon, *more)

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
    if confirm:
        found["confirmation_latency"] = bound(bounds.confirmation_latency)
    return {**found, "fixed_length_latency": bound(bounds.fixed_length_latency)}


def _refuse(args: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(args, name) is not None and getattr(args, name) is not False:
            raise ValueError(f"{_options.option(name)} {reason}")


def _show_error_rates(args: argparse.Namespace) -> None:
    _refuse(
        args,
        ("epsilon", "increments", "repeat_after", "real_input", "confirm", *_OF_ATTEMPTS),
        "does not apply with --n",
    )
    n, k = checked_size(args.n, _settings(args, _scheme(args))["k"])
    channel = _options.channel_from(args, k, n)
    bits = max(symbols_in(channel, n), 1) * channel._bits_per_symbol
    channel = _options.channel_from(args, k, bits)
    names = [name for name in _ERROR_RATES if name != "rcus" or not isinstance(channel, AWGN | BSC)]
    rates = {name: _value(_ERROR_RATES[name][1], channel, n, k) for name in names}
    if args.json:
        _options.print_json(
            {"n": n, "k": k, **channel._settings(), **_about(channel), **_plain(rates)}
        )
        return
    print(f"n = {n}{f' symbols ({bits} code bits)' * (bits != n)}, k = {k}{_about_text(channel)}")
    print(f"\n{'':<44}frame error rate")
    approximated = isinstance(channel, AWGN) and not is_bicm(channel)
    for name, rate in rates.items():
        label = _ERROR_RATES[name][0]
        if label == _SADDLEPOINT and not approximated:
            continue
        label += " (BICM)" * (is_bicm(channel) and not isinstance(rate, str))
        print(f"{label:<44}{rate if isinstance(rate, str) else f'{rate:.3e}{error_text(rate)}'}")
    _explain_errors(rates.values())


def _about(channel: Any) -> dict[str, Any]:
    settings = channel._settings() if isinstance(channel, Channel) else {}
    level = channel.esn0_db if _shows_esn0(settings) else None
    facts = {"esn0_db": level, "assumption": assumption(channel) or None}
    return {name: fact for name, fact in facts.items() if fact is not None}


def _about_text(channel: Any) -> str:
    assumed = assumption(channel)
    snr = f", SNR = {_level(channel.snr_db)}" if "esn0_db" in _about(channel) else ""
    return snr + f"\n{assumed}" * bool(assumed)


def _explain_errors(values: Iterable[Any]) -> None:
    if any(standard_error(value) is not None for value in values):
        print("\nBy Monte Carlo; ± is one standard error.")


def run(args: argparse.Namespace) -> int:
    if args.n is not None:
        _show_error_rates(args)
        return 0
    _refuse(args, ("ebn0_db",), "needs --n")
    channel, scheme = _channel(args), _scheme(args)
    settings = _settings(args, scheme, getattr(channel, "_bits_per_symbol", 1))
    confirm = args.confirm or bool(scheme and scheme.confirm)
    latencies = _latencies(channel, **settings, confirm=confirm)
    moments = {"capacity": bounds.capacity(channel), "dispersion": bounds.dispersion(channel)}
    asked = any(getattr(args, name) is not None for name in _OF_ATTEMPTS)
    limited = _with_attempts(args, channel, settings) if asked else {}
    carried = "GMI" if is_gmi(channel) else "BICM capacity" if is_bicm(channel) else "capacity"
    fixed = "approximate" if is_approximate(channel) else "achievable"
    if args.json:
        model = {"channel": channel.name, **vars(channel), **_about(channel)}
        model.pop("function", None)
        kinds = {"capacity_kind": carried, "fixed_length_kind": fixed}
        _options.print_json(
            {**settings, **model, **kinds, **_plain({**moments, **latencies, **limited})}
        )
        return 0
    capacity, dispersion = (f"{value:.5g}{error_text(value)}" for value in moments.values())
    print(f"k = {settings['k']}, ε = {settings['epsilon']:g}{_about_text(channel)}")
    print(f"{carried} {capacity} bits per symbol, dispersion {dispersion} bits²\n")
    print(f"{'ideal feedback, no deadline' * asked:<27}{'symbols':>9}  bits per symbol")
    for name, latency in latencies.items():
        _show_latency(_LABELS[name].format(**settings, kind=fixed), latency, settings["k"])
    if limited:
        _show_attempts(limited, settings["k"])
    _explain_errors(moments.values())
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


def _show_latency(label: str, latency: float | str, k: int) -> None:
    if isinstance(latency, str):
        print(f"{label:<26}{latency}")
    else:
        rate = f"{k / latency:.4g}" if latency else "no limit"
        print(f"{label:<26}{latency:10.3f}{error_text(latency)}  {rate}")


def _show_attempts(found: dict[str, Any], k: int) -> None:
    given = (f"{name.replace('_', ' ')} {found[name]:g}" for name in _OF_ATTEMPTS if found[name])
    print(f"\n{', '.join(given)}")
    _show_latency("random coding", found["random_coding_latency"], k)
    if lengths := found["random_coding_blocklengths"]:
        print(f"{'  with attempts after':<26}{', '.join(map(str, lengths))} symbols")
