# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything that decides a simulation's result."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native, _parsing
from .._code import native_algorithm
from .._scheme import Scheme
from ..channels import Channel
from ._tally import Tally

DEFAULT_MESSAGES = 10_000
DEFAULT_MEASURE_EVERY = 50
DEFAULT_MAX_ROUNDS = 100
_FIRST_CHECKPOINT = 256


@dataclass(frozen=True)
class Goal:
    """A simulation stops at the first of these that it reaches."""

    messages: int | None = None
    errors: int | None = None
    precision: float | None = None
    # A lost message counts among the errors, as a frame that fails its CRC does.
    fixed_length: bool = False

    @staticmethod
    def checked(messages: Any, errors: Any, precision: Any) -> "Goal":
        if messages is None and errors is None and precision is None:
            messages = DEFAULT_MESSAGES
        if precision is not None:
            precision = _parsing.real("precision", precision)
            if not 0 < precision < 1:
                raise ValueError(f"precision must be above 0 and below 1, not {precision:g}")
        return Goal(
            None if messages is None else at_least(1, "messages", messages),
            None if errors is None else at_least(1, "errors", errors),
            precision,
        )

    def next_stop(self, done: int) -> int:
        """The first count above `done` that no chunk may run past.

        Precision is judged only at fixed counts, eight to an octave, so that where a run stops
        does not depend on how it was divided.
        """
        end = self.messages or 2**63
        if self.precision is None:
            return end
        step = max(_FIRST_CHECKPOINT, 1 << max(done.bit_length() - 4, 0))
        return min(end, (done // step + 1) * step)

    def errors_in(self, tally: Tally) -> int:
        return tally.wrong + tally.lost * self.fixed_length

    def reached(self, tally: Tally) -> bool:
        if tally.messages == self.messages or self.errors_in(tally) == self.errors:
            return True
        if not (self.precision and tally.messages):
            return False
        if self.next_stop(tally.messages - 1) != tally.messages:
            return False
        intervals = [tally.latency_interval()]
        if tally.correct:
            intervals.append(tally.delivery_interval())
        return all(high - low <= self.precision * (high + low) for low, high in intervals)


@dataclass(frozen=True)
class Experiment:
    scheme: Scheme
    channel: Channel
    goal: Goal
    seed: int = 0
    max_rounds: int = DEFAULT_MAX_ROUNDS
    measure_every: int = DEFAULT_MEASURE_EVERY
    algorithm: str = "bounded"
    max_passes: int = 0

    @property
    def fixed_length(self) -> bool:
        """It counts frame errors. Without a CRC or check bits, the likeliest word always stands."""
        return self.goal.fixed_length

    def __post_init__(self) -> None:
        if not isinstance(self.scheme, Scheme):
            raise TypeError(f"a simulation needs a harq.Scheme, not {self.scheme!r}")
        if not isinstance(self.channel, Channel):
            raise TypeError(f"a simulation needs one of harq.channels, not {self.channel!r}")
        self.__dict__.update(
            seed=_parsing.seed(self.seed),
            max_rounds=_parsing.within("max_rounds", self.max_rounds, 1, _native.MOST_ROUNDS),
            measure_every=at_least(0, "measure_every", self.measure_every),
            max_passes=at_least(0, "max_passes", self.max_passes),
        )
        self.tally(0, 0)  # the simulator's own checks, before any work is handed out

    def tally(
        self, first: int, count: int, stop: _native.StopFlag | None = None, errors: int = 0
    ) -> Tally:
        """Simulates `count` messages. With `errors`, counts them only up to that many errors."""
        records = _native.simulate(
            self.scheme,
            self.channel._native(),
            self.seed,
            first,
            count,
            self.max_rounds,
            native_algorithm(self.algorithm),
            self.max_passes,
            self.measure_every if self.scheme._rule.uses_posterior else 0,
            stop,
            self.fixed_length,
        )
        counted = [_native.WRONG, _native.LOST] if self.fixed_length else [_native.WRONG]
        wrong = np.flatnonzero(np.isin(records["outcome"], counted))
        if 0 < errors <= len(wrong):
            records = records[: wrong[errors - 1] + 1]
        return Tally.of(records, len(self.scheme.blocklengths))


def at_least(least: int, field: str, value: Any) -> int:
    number = _parsing.integer(field, value)
    if number < least:
        raise ValueError(f"{field} must be at least {least}, not {number}")
    return number
