# SPDX-License-Identifier: GPL-3.0-or-later
"""When each attempt ends, in channel uses, and how many fit before a deadline."""

import bisect
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _parsing
from ._orders import EVERY_SYMBOL
from ._parameters import Parameter
from ._scheme import Scheme
from .channels import Channel, Feedback

PERFECT = Feedback()
# Results columns and command options follow from these.
TIMING_PARAMETERS = (
    Parameter(
        "feedback_delay",
        _parsing.whole,
        int,
        "channel uses from the end of an increment to the start of the next (default 0)",
        "0,50",
        since=3,
    ),
    Parameter(
        "nack_to_ack",
        _parsing.real,
        float,
        "the probability that a NACK is read as an ACK (default 0)",
        "0,1e-4",
        since=3,
    ),
    Parameter(
        "ack_to_nack",
        _parsing.real,
        float,
        "the probability that an ACK is read as a NACK (default 0)",
        "0,1e-2",
        since=3,
    ),
    Parameter(
        "bit_flip",
        _parsing.real,
        float,
        "the probability that a bit of a request or a hash is flipped (default 0)",
        "0,1e-3",
        since=4,
    ),
    Parameter(
        "deadline",
        _parsing.whole,
        int,
        "channel uses, delays included, by which a message must be delivered (default: none)",
        "200:400:50",
        since=3,
    ),
)


@dataclass(frozen=True)
class Timing:
    """What a link adds to its forward channel."""

    feedback: Feedback = PERFECT
    deadline: int | None = None

    @staticmethod
    def checked(feedback: Any, deadline: Any) -> "Timing":
        if not isinstance(feedback, Feedback | None):
            raise TypeError(f"feedback must be a harq.channels.Feedback, not {feedback!r}")
        if deadline is not None:
            deadline = _parsing.within("the deadline, in channel uses,", deadline, 1, 10**15)
        return Timing(feedback or PERFECT, deadline)

    @staticmethod
    def of(settings: Any) -> "Timing":
        """From a results row, or from a command's options."""
        names = ("feedback_delay", "nack_to_ack", "ack_to_nack", "bit_flip")
        feedback = Feedback(*(settings.get(name) or 0 for name in names))
        return Timing.checked(feedback, settings.get("deadline"))

    def settings(self) -> dict[str, Any]:
        """As a results row has them: empty where the link is ideal."""
        return {
            "feedback_delay": self.feedback.delay or None,
            "nack_to_ack": self.feedback.nack_to_ack or None,
            "ack_to_nack": self.feedback.ack_to_nack or None,
            "bit_flip": self.feedback.bit_flip or None,
            "deadline": self.deadline,
        }

    def most_uses(self, attempts: int) -> float:
        """The forward channel uses that the deadline leaves to so many attempts."""
        return (self.deadline or np.inf) - (attempts - 1) * self.feedback.delay


IDEAL = Timing()


def as_sent(scheme: Scheme, channel: Channel) -> Scheme:
    """An attempt after every symbol means after every channel symbol, of however many bits."""
    width = channel._bits_per_symbol
    if width == 1 or scheme.increments != EVERY_SYMBOL:
        return scheme
    whole, rest = divmod(len(scheme.order), width)
    return scheme.replace(increments=[width] * whole + [rest] * bool(rest))


@dataclass(frozen=True)
class Timeline:
    """Attempts count from 1 here, and on through the rounds.

    A steered scheme's attempts are not known beforehand. Its increments stand in for them, and the
    simulator keeps each message's time.
    """

    scheme: Scheme
    channel: Channel
    timing: Timing = IDEAL
    max_rounds: int = 1

    def _total(self, each: NDArray[np.int64], attempts: ArrayLike) -> NDArray[np.int64]:
        sums = np.r_[0, each.cumsum()]
        rounds, rest = np.divmod(np.asarray(attempts, np.int64), len(each))
        return rounds * sums[-1] + sums[rest]

    @cached_property
    def _increments(self) -> NDArray[np.int64]:
        return np.array(self.scheme._lengths)

    def bits(self, attempts: ArrayLike) -> NDArray[np.int64]:
        return self._total(self._increments, attempts)

    def symbols(self, attempts: ArrayLike) -> NDArray[np.int64]:
        """Of data. Each increment is rounded up to whole ones."""
        return self._total(-(-self._increments // self.channel._bits_per_symbol), attempts)

    def uses(self, attempts: ArrayLike) -> NDArray[np.int64]:
        return self.channel._uses(self.symbols(attempts))

    def uses_of(self, records: NDArray[Any]) -> NDArray[Any]:
        return records["uses"] if self.scheme._steered else self.uses(records["attempts"])

    def ends(self, attempts: ArrayLike) -> NDArray[np.int64]:
        waits = np.asarray(attempts, np.int64) - 1
        return self.uses(attempts) + waits * self.timing.feedback.delay

    @property
    def without_deadline(self) -> int:
        """The attempts after which the sender gives up."""
        rounds = 1 if self.scheme.after_last == "give-up" else self.max_rounds
        return rounds * len(self._increments)

    @cached_property
    def attempts(self) -> int:
        """The most that a message gets."""
        deadline = self.timing.deadline
        if deadline is None:
            return self.without_deadline
        every = range(1, self.without_deadline + 1)
        fitting = bisect.bisect_right(every, deadline, key=lambda one: int(self.ends(one)))
        if not fitting:
            raise ValueError(
                f"no attempt fits a deadline of {deadline}: the first ends after {self.ends(1)} "
                "channel uses"
            )
        return self.without_deadline if self.scheme._steered else fitting
