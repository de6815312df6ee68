# SPDX-License-Identifier: GPL-3.0-or-later
"""Each channel's information density, and the error of what is computed from a sampled one."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .. import _parsing
from ..channels import AWGN, BSC, Channel, _Fading
from . import _fading, _information
from ._information import AnyChannel, Information, NoBound, RealAWGN

MAX_K = 4096
_MIN_EPSILON = 1e-15

Law = Information | _fading.KnownGain | _fading.Sampled


class Estimate(float):
    """A bound's value by Monte Carlo."""

    _of_batches: Callable[[], list[float]]

    @cached_property
    def standard_error(self) -> float:
        """From the spread over independent batches. It is infinite if one of them has no value."""
        values = self._of_batches()
        spread = np.std(values, ddof=1) if np.isfinite(values).all() else math.inf
        return float(spread / math.sqrt(len(values)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Estimate, (float(self),), {"standard_error": self.standard_error}


def standard_error(value: float) -> float | None:
    return value.standard_error if isinstance(value, Estimate) else None


def evaluated(function: Callable[[Any], float], law: Law) -> float:
    return with_error(function(law), function, law)


def with_error(value: float, function: Callable[[Any], float], law: Law) -> float:
    """`value` is the function's for the whole law."""
    if not isinstance(law, _fading.Sampled):
        return value

    def of_batch(batch: Law) -> float:
        try:
            return function(batch) if batch.capacity > 0 else math.inf
        except NoBound:
            return math.inf

    estimate = Estimate(value)
    estimate._of_batches = lambda: list(map(of_batch, law.batches()))
    return estimate


@lru_cache(maxsize=16)
def law_of(channel: AnyChannel) -> Law:
    if isinstance(channel, Channel):
        channel._require_unchanged()
    if isinstance(channel, BSC):
        return _information.bsc(channel.crossover)
    if isinstance(channel, AWGN):
        return _information.gaussian_noise(channel.snr_db, channel._bits_per_symbol)
    if isinstance(channel, _Fading):
        return _fading.sampled(channel) if channel.pilots else _fading.known_gain(channel)
    if isinstance(channel, RealAWGN):
        return _information.real_awgn(10 ** (channel.snr_db / 10))
    if isinstance(channel, Channel):
        raise ValueError(f"the bounds hold for the built-in channels, not for {channel.name}")
    raise TypeError(f"the bounds need a channel, such as harq.channels.AWGN(2), not {channel!r}")


def is_bicm(channel: AnyChannel) -> bool:
    """Its bounds are those of a receiver that takes a label's bits to be independent."""
    return isinstance(channel, Channel) and channel._bits_per_symbol > 2


def capacity(channel: AnyChannel) -> float:
    """Bits per channel use. Beyond QPSK or with pilots, it is what the receiver's LLRs carry."""
    return evaluated(lambda law: law.capacity, law_of(channel))


def dispersion(channel: AnyChannel) -> float:
    """Bits squared per channel use."""
    return evaluated(lambda law: law.dispersion, law_of(channel))


def checked(channel: AnyChannel, k: int, epsilon: float) -> tuple[Law, int, float]:
    k, epsilon = _parsing.integer("k", k), _parsing.real("epsilon", epsilon)
    if not 1 <= k <= MAX_K:
        raise ValueError(f"k must be from 1 to {MAX_K}, not {k}")
    if not _MIN_EPSILON <= epsilon < 0.5:
        raise ValueError(f"epsilon must be from {_MIN_EPSILON:g} to below 0.5, not {epsilon:g}")
    law = law_of(channel)
    if law.capacity <= 0:
        raise ValueError("this channel's capacity is zero, so no blocklength is enough")
    return law, k, epsilon
