# SPDX-License-Identifier: GPL-3.0-or-later
"""The probability of a NACK at each blocklength: sampled at a few, interpolated between."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from .. import _native, _parsing
from .._scheme import EVERY_SYMBOL, Scheme
from ..channels import Channel
from ..simulation._run import records

_POINTS_FOR_A_QUINTIC = 8
# The curve is flat down to here, which no polynomial follows.
SHOULDER = 0.97


@dataclass(frozen=True, eq=False)
class NackCurve:
    """`nacks` of `messages` were NACKed when decoded once, at each of `lengths`.

    probability[N] is the interpolated chance of a NACK at N symbols, from N = 0 to the whole order.
    """

    lengths: NDArray[np.int64]
    nacks: NDArray[np.int64]
    messages: NDArray[np.int64]
    probability: NDArray[np.float64]

    @property
    def sampled(self) -> NDArray[np.float64]:
        return self.nacks / self.messages


def nack_curve(
    scheme: Scheme,
    channel: Channel,
    lengths: Iterable[int] | None = None,
    *,
    nacks: int = 100,
    max_messages: int = 1_000_000,
    seed: int = 0,
    jobs: int | None = None,
    progress: Callable[[int], Any] | None = None,
) -> NackCurve:
    """Samples the scheme's code, order and stopping rule. Its increments play no part.

    The lengths are by default the paper's: from k to the whole order, in steps of k/4. Each is
    simulated until `nacks` NACKs or `max_messages` messages. Sampling ends at the first length
    without a NACK, and beyond the last NACK the curve is extrapolated. `progress` is called with
    each length that is done.
    """
    if min(nacks, max_messages) < 1:
        raise ValueError("nacks and max_messages must be at least 1")
    longest = whole_length(scheme)
    if lengths is None:
        lengths = [*np.arange(scheme.k, longest, scheme.k / 4).round().astype(int), longest]
    grid = sorted(set(_parsing.integers("the lengths", lengths)))
    if not grid or grid[0] < 1 or grid[-1] > longest:
        raise ValueError(f"the lengths must be from 1 to {longest}, the length of the order")

    rows = []
    for length in grid:
        seen, sent = count_nacks(scheme, channel, length, nacks, max_messages, seed, jobs)
        rows.append((length, seen, sent))
        if progress:
            progress(length)
        if seen == 0:
            break
    at, seen_at, sent_at = np.array(rows, dtype=np.int64).T
    probability = interpolate(at, seen_at, sent_at, longest)
    probability[: shortest_length(scheme)] = 1
    return NackCurve(at, seen_at, sent_at, probability)


def whole_length(scheme: Scheme) -> int:
    """Of the order, however little of it the increments send."""
    return len(scheme.replace(increments=EVERY_SYMBOL).order)


def shortest_length(scheme: Scheme) -> int:
    """Fewer symbols cannot tell all messages apart, and are always NACKed."""
    return scheme._identifying_prefix


def count_nacks(
    scheme: Scheme,
    channel: Channel,
    length: int,
    nacks: int,
    max_messages: int,
    seed: int,
    jobs: int | None,
) -> tuple[int, int]:
    """NACKs and messages, up to the message that reaches either limit."""
    if length < shortest_length(scheme):
        return min(nacks, max_messages), min(nacks, max_messages)
    once = scheme.replace(
        increments=[length], after_last="give-up", **scheme._rule.for_one_attempt()
    )
    seen = sent = 0
    for chunk in records(once, channel, max_messages, _parsing.seed(seed), jobs):
        nacked = np.flatnonzero(chunk["outcome"] == _native.LOST)
        if seen + len(nacked) >= nacks:
            return nacks, sent + int(nacked[nacks - seen - 1]) + 1
        seen += len(nacked)
        sent += len(chunk)
    return seen, sent


def interpolate(
    lengths: NDArray[np.int64], nacks: NDArray[np.int64], messages: NDArray[np.int64], longest: int
) -> NDArray[np.float64]:
    """A polynomial in N, fitted to log P by weighted least squares, and kept from rising."""
    sampled = np.maximum(nacks, 0.5) / messages
    first = max(np.flatnonzero(sampled >= SHOULDER), default=0)
    x, p = lengths[first:], sampled[first:]
    # The standard error of log P, with a floor for what the polynomial cannot follow.
    error = np.hypot(np.sqrt((1 - p) / (p * messages[first:])), 0.01)
    # With few points to spare, a quintic swings between them and the optimiser chases the swings.
    degree = min(5 if len(x) >= _POINTS_FOR_A_QUINTIC else 3, len(x) - 1)
    fitted = Polynomial.fit(x, np.log(p), degree, w=1 / error, domain=[0, longest])

    everywhere = np.arange(longest + 1)
    log_p = fitted(np.clip(everywhere, x[0], x[-1]))
    log_p[: x[0]] = np.interp(everywhere[: x[0]], lengths, np.log(sampled), left=0)
    if len(x) > 1:
        # A polynomial runs wild past its last point, so a straight line goes on from there.
        back = x[max(len(x) - 3, 0)]
        slope = (log_p[x[-1]] - log_p[back]) / (x[-1] - back)
        log_p[x[-1] :] += slope * (everywhere[x[-1] :] - x[-1])
    return np.exp(np.minimum.accumulate(np.minimum(log_p, 0)))
