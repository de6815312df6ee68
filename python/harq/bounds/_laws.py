# SPDX-License-Identifier: GPL-3.0-or-later
"""Each channel's information density, and the error of what is computed from a sampled one."""

import contextlib
import dataclasses
import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, TypeVar, cast

import numpy as np

from .. import _parsing
from ..channels import AWGN, BSC, Channel, Custom, _Fading
from . import _custom, _fading, _information
from ._information import AnyChannel, Information, NoBound, RealAWGN, TooRare

MAX_K = 8448
_MIN_EPSILON = 1e-15
# The sizes of sample that a bound tries in turn, as multiples of the first.
_EFFORTS = (1, 4, 16)
_SCALES = (0.7, 0.5, 0.35)

Law = Information | _fading.KnownGain | _fading.Sampled
T = TypeVar("T")


class Estimate(float):
    """A bound's value by Monte Carlo."""

    _of_batches: Callable[[], list[float]]

    @cached_property
    def standard_error(self) -> float:
        """From the spread over independent batches. It is infinite if one of them has no value."""
        values = self._of_batches()
        spread = np.std(values, ddof=1) if np.isfinite(values).all() else math.inf
        return float(spread / math.sqrt(len(values)))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"{self:.5g}{error_text(self)}")

    def __reduce__(self) -> tuple[Any, ...]:
        return Estimate, (float(self),), {"standard_error": self.standard_error}


def standard_error(value: float) -> float | None:
    return value.standard_error if isinstance(value, Estimate) else None


def error_text(value: float) -> str:
    error = standard_error(value)
    return "" if error is None else f" ± {error:.2g}"


def evaluated(function: Callable[[Any], float], channel: AnyChannel, scale: float = 1) -> float:
    """The function of the channel's law, with its LLRs scaled."""
    value, law = with_enough_samples(function, channel, scale)
    return with_error(value, function, law)


def at_best_scale(function: Callable[[Any], float], channel: AnyChannel) -> float:
    """Any scale of the LLRs gives a bound. Where errors are rare, one below 1 gives a lower one."""
    best = evaluated(function, channel)
    with contextlib.suppress(NoBound):
        for scale in _SCALES:
            if (value := evaluated(function, channel, scale)) >= best:
                break
            best = value
    return best


def with_enough_samples(
    function: Callable[[Any], T], channel: AnyChannel, scale: float = 1
) -> tuple[T, Law]:
    for effort in _EFFORTS[:-1]:
        with contextlib.suppress(TooRare):
            law = law_of(channel, effort, scale)
            return function(law), law
    law = law_of(channel, _EFFORTS[-1], scale)
    return function(law), law


def with_error(value: float, function: Callable[[Any], float], law: Law) -> float:
    """`value` is the function's for the whole law."""
    if not isinstance(law, _fading.Sampled | _custom.SampledSymbols):
        return value

    def of_batch(batch: Law) -> float:
        try:
            return function(batch) if batch.capacity > 0 else math.inf
        except NoBound:
            return math.inf

    estimate = Estimate(value)
    estimate._of_batches = lambda: list(map(of_batch, law.batches()))
    return estimate


def law_of(channel: AnyChannel, effort: int = 1, scale: float = 1) -> Law:
    if not isinstance(channel, Channel | RealAWGN):
        raise TypeError(
            f"a bound takes one channel, such as harq.channels.AWGN(2), not {channel!r:.60}. "
            "For several SNRs, call it for each: [bound(AWGN(snr), ...) for snr in snrs]"
        )
    if isinstance(channel, Channel):
        channel._require_unchanged()
    if isinstance(channel, _Fading) and channel.doppler is not None:
        cause = "the bounds need independent fading blocks, and with doppler the gain has memory"
        raise NoBound("not with Doppler", cause)
    # A function may read a variable that has changed since it was sampled.
    probe = _custom.against_truth(channel, 16).tobytes() if isinstance(channel, Custom) else None
    return (_usual_law if effort == 1 else _large_law)(channel, effort, scale, probe)


def _law(channel: Any, effort: int, scale: float, probe: bytes | None) -> Law:
    if isinstance(channel, BSC):
        return _information.bsc(channel.crossover)
    if isinstance(channel, AWGN):
        return _information.gaussian_noise(channel.snr_db, channel._bits_per_symbol, scale)
    if isinstance(channel, _Fading):
        if channel.pilots:
            return _fading.sampled(channel, effort, scale)
        return _fading.known_gain(channel, scale)
    if isinstance(channel, Custom):
        return _custom.sampled(channel, effort, scale)
    return _information.real_awgn(10 ** (channel.snr_db / 10))


_usual_law, _large_law = lru_cache(maxsize=32)(_law), lru_cache(maxsize=2)(_law)


def assumption(channel: AnyChannel) -> str:
    """What a custom channel's bounds take for granted."""
    if not isinstance(channel, Custom):
        return ""
    if isinstance(law_of(channel), Information):
        return "the bounds assume independent symbols, as a sample of the LLRs suggests"
    return f"the LLRs show memory, so the bounds assume rounds of {_custom.ROUND} symbols"


def is_gmi(channel: AnyChannel) -> bool:
    """Its LLRs may not be the true ones, so a better receiver could carry more."""
    return isinstance(channel, Custom) or bool(getattr(channel, "pilots", 0))


def is_bicm(channel: AnyChannel) -> bool:
    """Its bounds are those of a receiver that takes a label's bits to be independent."""
    return isinstance(channel, AWGN | _Fading) and channel._bits_per_symbol > 2


def capacity(channel: AnyChannel) -> float:
    """Bits per channel use.

    Beyond QPSK it is BICM's. With pilots or on a custom channel it is no capacity, but the
    generalised mutual information (GMI) of the receiver's LLRs.
    """
    if isinstance(channel, _Fading) and channel.doppler is not None and not channel.pilots:
        # A known gain's memory does not change the mean.
        channel = dataclasses.replace(cast(Any, channel), doppler=None)
    return evaluated(lambda law: law.capacity, channel)


def dispersion(channel: AnyChannel) -> float:
    """Bits squared per channel use."""
    return evaluated(lambda law: law.dispersion, channel)


def checked(channel: AnyChannel, k: int, epsilon: float) -> tuple[Law, int, float]:
    k, epsilon = _parsing.integer("k", k), _parsing.real("epsilon", epsilon)
    if not 1 <= k <= MAX_K:
        raise ValueError(f"k must be from 1 to {MAX_K}, not {k}")
    if not _MIN_EPSILON <= epsilon < 0.5:
        raise ValueError(f"epsilon must be from {_MIN_EPSILON:g} to below 0.5, not {epsilon:g}")
    law = law_of(channel)
    if law.capacity <= 0:
        raise ValueError(
            "this channel's LLRs carry nothing: are they log P(1)/P(0)?"
            if isinstance(channel, Custom)
            else "this channel's capacity is zero, so no blocklength is enough"
        )
    return law, k, epsilon
