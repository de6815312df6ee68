# SPDX-License-Identifier: GPL-3.0-or-later
"""The probability of a NACK at each blocklength: sampled at a few, interpolated between."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from .. import _native, _parsing
from .._orders import EVERY_SYMBOL
from .._scheme import Scheme
from ..channels import Channel
from ..simulation._run import records
from ._progress import Tick

_POINTS_FOR_A_QUINTIC = 8
_NACKS_IN_THE_TAIL = 100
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


@dataclass(frozen=True)
class SampleSize:
    """A length is simulated until the first of `nacks` and `messages`.

    Latency needs many NACKs only where they are common. Past `usual` messages, a hundred will do.
    """

    nacks: int
    messages: int
    usual: float = math.inf

    def done(self, nacks: Any, messages: Any) -> Any:
        """The share, which is 1 or more at the end."""
        in_tail = np.minimum(nacks / _NACKS_IN_THE_TAIL, messages / self.usual)
        return np.maximum(np.maximum(nacks / self.nacks, messages / self.messages), in_tail)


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
    size = SampleSize(nacks, max_messages)
    return sampled_curve(scheme, channel, lengths, size, seed, jobs, lambda *_: None, progress)


def sampled_curve(
    scheme: Scheme,
    channel: Channel,
    lengths: Iterable[int] | None,
    size: SampleSize,
    seed: int,
    jobs: int | None,
    tick: Tick,
    after_each: Callable[[int], Any] | None = None,
) -> NackCurve:
    longest = whole_length(scheme)
    if lengths is None:
        lengths = [*np.arange(scheme.k, longest, scheme.k / 4).round().astype(int), longest]
    grid = sorted(set(_parsing.integers("the lengths", lengths)))
    if not grid or grid[0] < 1 or grid[-1] > longest:
        raise ValueError(f"the lengths must be from 1 to {longest}, the length of the order")

    rows: list[tuple[int, int, int]] = []
    for length in grid:
        for seen, sent in _counts(scheme, channel, length, size, seed, jobs):
            tick((len(rows) + min(size.done(seen, sent), 1)) / len(grid))
        rows.append((length, seen, sent))
        if after_each:
            after_each(length)
        # After a long run with so few, the next length would be as long a run with none.
        if seen == 0 or (sent > size.usual and seen < _NACKS_IN_THE_TAIL / 10):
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


def _counts(
    scheme: Scheme, channel: Channel, length: int, size: SampleSize, seed: int, jobs: int | None
) -> Iterator[tuple[int, int]]:
    """NACKs and messages so far, up to the very message that completes the sample."""
    if length < shortest_length(scheme):
        yield min(size.nacks, size.messages), min(size.nacks, size.messages)
        return
    once = scheme.replace(
        increments=[length], confirm=False, request_bits=None, **scheme._rule.for_one_attempt()
    )
    seen = sent = 0
    for chunk in records(once, channel, size.messages, _parsing.seed(seed), jobs, max_rounds=1):
        nacks = seen + np.cumsum(chunk["outcome"] == _native.LOST)
        unfinished = np.count_nonzero(size.done(nacks, sent + 1 + np.arange(len(chunk))) < 1)
        used = min(unfinished + 1, len(chunk))
        seen, sent = int(nacks[used - 1]), sent + int(used)
        yield seen, sent
        if unfinished < len(chunk):
            return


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
