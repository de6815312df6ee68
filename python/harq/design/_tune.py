# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits the increments and the threshold to a code and its order."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .. import _parsing
from .._code import Code
from .._orders import EVERY_SYMBOL
from .._scheme import Scheme
from .._timeline import Timing
from ..channels import Channel, Custom, Feedback
from . import _calibration, _steering
from ._failure_rate import FailureGoal
from ._increments import OPTIMISERS, best_increments
from ._nack_curve import NackCurve, SampleSize, whole_length
from ._progress import Progress, ticker
from ._sampling import Sampler

GRIDS = ("fine", "paper")
MIN_MESSAGES = 100
# The last NACK is held this far under epsilon: two standard errors of a count of 100.
_PEAK_MARGIN = 0.8
_SELDOM = 0.1
# Rare NACKs may take this many times the messages of one simulation.
_DEEPEST = 100
# And this many, if even that could not reach epsilon.
_BEFORE_EXTRAPOLATING = 15


def tune(
    scheme: Scheme,
    channel: Channel | Sequence[Channel],
    *,
    attempts: float | str | None = 5,
    calibrate: bool = False,
    max_symbols: int | None = None,
    grid: str = "fine",
    optimiser: str = "exact",
    messages: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
    failure_rate: float | None = None,
    feedback: Feedback | None = None,
    deadline: int | None = None,
) -> Scheme:
    """The scheme with the best increments for the channel, or for several channels at once.

    attempts: how many, or "every-symbol", or None to keep the increments. With confirmation or
        requests it limits their mean, over all the channels.
    calibrate: raise the threshold until epsilon holds only on average, and only on this channel.
    max_symbols: a cap on the symbols of one round. If the scheme gives up after its last attempt,
        that attempt must also be NACKed less often than epsilon, or this raises ValueError.
    grid: "paper" samples the NACK curve as the paper does, and "fine" where it falls.
    messages: the size of each simulation. The default is 20,000, and fewer for large codes.
    progress: True prints each step. A function is called often, with the current step's name.
    failure_rate, feedback, deadline: with any of these, the scheme gives up after its last attempt,
        which ends by the deadline. Wrong and lost messages together then stay under `failure_rate`,
        or else under the scheme's epsilon, which is lowered to a part of that. The description
        says whether a simulation has confirmed it.
    """
    channels = checked_channels(channel, calibrate)
    mean = (
        _steering.checked_attempts(attempts) if scheme._steered and attempts is not None else None
    )
    attempts = None if attempts is None or mean else checked_attempts(attempts)
    grid, optimiser = checked_method(grid, optimiser)
    count = messages_for(scheme, messages)
    check_cap(max_symbols, scheme.k)
    if calibrate and not scheme._rule.uses_posterior:
        raise ValueError(
            f"this scheme has no threshold to calibrate: it stops on {scheme._rule.name}"
        )
    if not (attempts or mean) and max_symbols is not None and scheme.blocklengths[-1] > max_symbols:
        raise ValueError(f"the increments add up to more than {max_symbols} symbols")

    longest = min(whole_length(scheme), max_symbols or whole_length(scheme))

    def sampler(step: str) -> Sampler:
        return Sampler(_parsing.seed(seed), jobs, ticker(progress, step))

    timing = Timing.checked(feedback, deadline)
    width = math.lcm(*(one._bits_per_symbol for one in channels))
    if scheme._steered:
        _steering.require_plain_goal(scheme.after_last, calibrate, failure_rate, timing)
        scheme = scheme.replace(threshold=None)
        if isinstance(mean, float):
            few = max(count // 8 // len(channels), MIN_MESSAGES)
            return _steering.fitted(scheme, channels, mean, longest, few, sampler("increments"))
        return _every_symbol(scheme, longest, width) if mean else scheme
    if goal := FailureGoal.checked(scheme, channels, attempts, calibrate, failure_rate, timing):
        require_promise(scheme, goal.channel)
        require_defaults(grid, optimiser)
        scheme = goal.with_rule(scheme)
        outlook = goal.outlook(goal.deep_curve(scheme, count, sampler("increments")), longest)
        return goal.confirmed(scheme, outlook, count, sampler("confirm"))

    def with_increments(scheme: Scheme, size: int) -> Scheme:
        if attempts is None:
            return scheme
        if attempts == EVERY_SYMBOL and scheme.after_last != "give-up":
            return _every_symbol(scheme, longest, width)
        curves = [_curve(scheme, one, grid, size, sampler("increments")) for one in channels]
        curve, weights = mixture(curves)
        limit = last_nack_limit(curve[: longest + 1], weights)
        if scheme.after_last == "give-up":
            limit = _PEAK_MARGIN * scheme.epsilon * weights.min()
        # Each increment is of whole symbols.
        increments = best_increments(
            curve[::width],
            1 if isinstance(attempts, str) else attempts,
            optimiser=optimiser,
            max_symbols=longest // width,
            max_last_nack=limit,
            seed=seed,
        )
        if attempts == EVERY_SYMBOL:
            return _every_symbol(scheme, longest, width)
        return scheme.replace(increments=[width * step for step in increments])

    # A threshold belongs to the increments that it was calibrated with.
    scheme = scheme.replace(threshold=None)
    if not calibrate:
        return with_increments(scheme, count)

    few = max(count // 12, MIN_MESSAGES)
    scheme = with_increments(scheme.replace(threshold=min(4 * scheme.epsilon, 0.25)), few)
    rough = _calibration.rough_threshold(scheme, channels[0], few, sampler("threshold"))
    scheme = with_increments(scheme.replace(threshold=rough), count)
    threshold = _calibration.safe_threshold(scheme, channels[0], count, sampler("threshold"), rough)
    return scheme.replace(threshold=threshold if threshold > scheme.epsilon else None)


def mixture(curves: Sequence[NackCurve]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """One curve on which a per cent of latency counts alike on each channel, and their weights."""
    probabilities = np.array([curve.probability for curve in curves])
    weights = 1 / probabilities.sum(axis=1)
    weights /= weights.sum()
    return np.minimum(weights @ probabilities, 1), weights


def last_nack_limit(curve: NDArray[np.float64], weights: NDArray[np.float64]) -> float | None:
    """A mixture hides what repeats cost its worst channel, so that one must seldom need them."""
    if len(weights) == 1:
        return None
    return max(_SELDOM * weights.min(), 1.001 * curve.min() + 1e-300)


def rests_on_extrapolation(scheme: Scheme, messages: int) -> bool:
    """Whether its last NACK has to be rarer than the samples could show."""
    return scheme.after_last == "give-up" and scheme.epsilon * _DEEPEST * messages < 100


def require_promise(scheme: Scheme, channel: Channel) -> None:
    if scheme._rule.uses_posterior and not channel._true_llrs:
        raise ValueError(
            "a failure rate needs check bits on this channel: the posterior rule promises ε only "
            "for true, independent LLRs"
        )


def require_defaults(grid: str, optimiser: str) -> None:
    if (grid, optimiser) != (GRIDS[0], OPTIMISERS[0]):
        raise ValueError(
            "the paper's grid and optimiser do not design for a deadline or a failure rate"
        )


def checked_channels(channel: Channel | Sequence[Channel], calibrate: bool) -> list[Channel]:
    channels = list(channel) if isinstance(channel, Sequence) else [channel]
    if not channels or not all(isinstance(one, Channel) for one in channels):
        raise TypeError(f"a design needs one of harq.channels, or a list of them, not {channel!r}")
    for one in channels:
        one._require_unchanged()
    if calibrate and len(channels) > 1:
        raise ValueError("a threshold is calibrated for one channel, not for a range")
    if calibrate and not isinstance(channels[0], Custom) and not channels[0]._true_llrs:
        raise ValueError(
            "a threshold cannot be calibrated with pilots or beyond QPSK, "
            "where the decoder's probabilities are not true"
        )
    return channels


def checked_attempts(attempts: float | str) -> int | str:
    if isinstance(attempts, str) and attempts.strip()[:1].isalpha():
        return _parsing.choice("attempts", attempts, [EVERY_SYMBOL])
    count = _parsing.integer("attempts", attempts)
    if count < 1:
        raise ValueError(f"attempts must be at least 1, not {count}")
    return count


def checked_method(grid: str, optimiser: str) -> tuple[str, str]:
    return (
        _parsing.choice("the grid", grid, GRIDS),
        _parsing.choice("the optimiser", optimiser, OPTIMISERS),
    )


def messages_for(scheme: Scheme, messages: int | None) -> int:
    memory = scheme.code.memory if isinstance(scheme.code, Code) else 0
    return checked_messages(messages, scheme.k, memory, scheme._rule.uses_check_bits)


def checked_messages(messages: int | None, k: int, memory: int, checked: bool) -> int:
    if messages is None:
        # Each further bit of memory doubles a list's cost, and quadruples an exact probability's.
        halvings = (1 if checked else 2) * max(memory - 10, 0)
        return max((20_000 >> halvings) // max(k // 128, 1), 2 * MIN_MESSAGES)
    count = _parsing.integer("messages", messages)
    if count < MIN_MESSAGES:
        raise ValueError(f"messages must be at least {MIN_MESSAGES}, not {count}")
    return count


def check_cap(max_symbols: int | None, k: int) -> None:
    if max_symbols is not None and _parsing.integer("max_symbols", max_symbols) < k:
        raise ValueError(f"a cap of {max_symbols} symbols cannot carry {k} bits")


def _every_symbol(scheme: Scheme, longest: int, width: int) -> Scheme:
    whole = longest == whole_length(scheme)
    return scheme.replace(
        increments=EVERY_SYMBOL if whole and width == 1 else [width] * (longest // width)
    )


def _curve(scheme: Scheme, channel: Channel, grid: str, size: int, sampler: Sampler) -> NackCurve:
    if grid == "paper":
        return sampler.curve(scheme, channel, None, SampleSize(100, _DEEPEST * size))
    depth = _BEFORE_EXTRAPOLATING if rests_on_extrapolation(scheme, size) else _DEEPEST
    deepest = int(min(200 / scheme.epsilon, depth * size)) if scheme.after_last == "give-up" else 0
    return sampler.fine_curve(scheme, channel, size, deepest)
