# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits the increments of a scheme whose receiver chooses what is sent next.

No NACK curve describes such a scheme, so each candidate is simulated, all on the same noise. A
candidate is one long increment and then equal steps.
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from .. import _parsing
from .._orders import EVERY_SYMBOL
from .._scheme import Scheme
from .._timeline import IDEAL, Timing
from ..channels import Channel
from ._sampling import Sampler

# In bits for k = 64. The time that a message takes spreads as the root of k.
_STEPS = (1, 2, 3, 4, 6, 8, 12, 16)
_CLEARLY_WORSE = 0.02  # in log latency


def require_plain_goal(
    after_last: str, calibrate: bool, failure_rate: float | None, timing: Timing
) -> None:
    if calibrate or failure_rate is not None or timing != IDEAL or after_last == "give-up":
        raise ValueError(
            "a design with confirmation or requests takes no calibration, failure rate, feedback, "
            "deadline or giving up. Design without them, and then simulate with them"
        )


def checked_attempts(attempts: Any) -> float | str:
    """They are a mean, so they need not be whole."""
    if isinstance(attempts, str) and attempts.strip()[:1].isalpha():
        return _parsing.choice("attempts", attempts, [EVERY_SYMBOL])
    if not 1 < (mean := _parsing.real("attempts", attempts)) < math.inf:
        raise ValueError(f"the mean number of attempts must be above 1, not {attempts}")
    return mean


def fitted(
    scheme: Scheme,
    channels: Sequence[Channel],
    attempts: float,
    longest: int,
    messages: int,
    sampler: Sampler,
) -> Scheme:
    """The least latency with at most so many attempts, each as a mean over the channels.

    A per cent of latency counts alike on each.
    """
    width = math.lcm(*(one._bits_per_symbol for one in channels))

    def candidate(step: int, first: int) -> Scheme:
        return scheme.replace(increments=[first] + [step] * ((longest - first) // step))

    @cache
    def outcome(step: int, first: int) -> tuple[float, float]:
        """The mean log latency, and the attempts, with two standard errors of room."""
        try:
            tried = candidate(step, first)
        except ValueError:  # its last step fell short of telling all messages apart
            return math.inf, math.inf
        runs = [np.concatenate(list(sampler.run(tried, one, messages))) for one in channels]
        taken = np.mean([run["attempts"] for run in runs], axis=0)
        latency = np.mean([np.log(run["uses"].mean()) for run in runs])
        return float(latency), taken.mean() + 2 * taken.std() / math.sqrt(messages)

    def suffices(step: int, first: int) -> bool:
        return outcome(step, first)[1] <= attempts

    def worth_trying(step: int) -> Iterator[tuple[int, int]]:
        """A longer first increment than will do may still save symbols, by better requests."""
        firsts = range(-(-scheme.k // width) * width, longest - step + 1, width)
        earliest, least = bisect.bisect_left(firsts, True, key=partial(suffices, step)), math.inf
        for first in firsts[earliest :: max(scheme.k // 8 // width, 1)]:
            if (latency := outcome(step, first)[0]) > least + _CLEARLY_WORSE:
                return
            least = min(least, latency)
            if suffices(step, first):
                yield step, first

    steps = {width * math.ceil(step * math.sqrt(scheme.k / 64) / width) for step in _STEPS}
    found = [one for step in sorted({width, *steps}) for one in worth_trying(step)]
    if not found:
        raise ValueError(
            f"this code cannot do with {attempts:g} attempts on average within {longest} symbols"
        )
    return candidate(*min(found, key=lambda one: outcome(*one)[0]))
