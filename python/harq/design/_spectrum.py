# SPDX-License-Identifier: GPL-3.0-or-later
"""The objective of the code and order searches: the distance spectrum at the lengths in use.

A rival word at distance d counts z ** d. The log of the sum over all rivals moves as the doubt at
the receiver does, so a weighted sum of those logs moves as the latency does, and has no noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._code import Code
from .._native import WeightEnumerator
from ..channels import Channel

# Of the z at which a random code's sum diverges. Nearer 1, heavy words drown out the code's own.
_Z_FRACTION = 0.75
_SMALLEST_Z = 0.1
_CALL_OVERHEAD = 40_000
_TINY = 1e-36

Order: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True)
class Checkpoint:
    """A length at which the spectrum matters, how much, and the z that suits it."""

    length: int
    weight: float
    z: float


def bhattacharyya(channel: Channel) -> float:
    bits = np.random.default_rng(0).integers(0, 1 if channel._symmetric else 2, (256, 64))
    llr = channel.transmit(bits)
    return float(np.mean(1 / np.cosh(np.clip(llr / 2, -50, 50))))


def checkpoint(k: int, length: int, weight: float, largest_z: float) -> Checkpoint:
    z = min(largest_z, _Z_FRACTION * (2 ** (1 - k / length) - 1))
    return Checkpoint(length, weight, max(z, _SMALLEST_Z))


def checkpoint_at(length: int, known: Sequence[Checkpoint]) -> Checkpoint:
    z = np.interp(length, [point.length for point in known], [point.z for point in known])
    return Checkpoint(length, 1, float(z))


class Spectrum:
    def __init__(self, code: Code) -> None:
        self.code = code
        steps = code.length // len(code.generators)
        circular = code.termination == "tail-biting"
        # On a short circle, most light words never pass through the zero state.
        self._short_circle = circular and code.k < 8 * code.memory
        self._exact = circular and code.k < 5 * code.memory and code.memory <= 9
        self._enumerator = WeightEnumerator(code._native, self._exact)
        #: Of one sum, in trellis nodes: about a nanosecond each.
        self.cost = _CALL_OVERHEAD + (
            steps * 4**code.memory // 2 if self._exact else steps << code.memory
        )

    def score(self, order: Order, checkpoints: Sequence[Checkpoint]) -> float:
        """Lower is better."""
        return sum(
            point.weight * self.log(self._enumerator.sum(self.sent(order, point), point.z), point)
            for point in checkpoints
        )

    def final_score(self, order: Order, checkpoints: Sequence[Checkpoint]) -> float:
        """As `score`, but slower, as it also counts the words that `score` only estimates."""
        prefix = self.code._native.identifying_prefix(order.tolist())
        holes = sum(prefix > point.length for point in checkpoints)
        if self._exact or not self._short_circle or self.code.memory > 12:
            return holes + self.score(order, checkpoints)
        return sum(
            point.weight * self.log_exact_sum(self.sent(order, point), point.z)
            for point in checkpoints
        )

    def log_exact_sum(self, sent: NDArray[np.uint8], z: float) -> float:
        # With every LLR log z, the odds against the zero word are the sum wanted.
        llr = self.code._uninverted(sent * math.log(z))
        wrong = self.code.decode(llr).word_error_probability
        assert isinstance(wrong, float)
        return math.log(wrong / max(1 - wrong, _TINY) + _TINY)

    def misses_light_words(self, sent: NDArray[np.uint8], z: float) -> bool:
        """Whether words that never visit the zero state outweigh all those that `score` counts."""
        if self._exact or self.code.termination != "tail-biting" or self.code.memory > 12:
            return False
        return self.log_exact_sum(sent, z) > math.log(2 * self._enumerator.sum(sent, z) + _TINY)

    def sent(self, order: Order, point: Checkpoint) -> NDArray[np.uint8]:
        marks = np.zeros(self.code.length, dtype=np.uint8)
        marks[order[: point.length]] = 1
        return marks

    def sums_after_flip(self, sent: NDArray[np.uint8], z: float) -> NDArray[np.float64]:
        """For each position, the sum if it alone changed between sent and not sent."""
        total, shares = self._enumerator.shares(sent, z)
        return np.maximum(total + shares * np.where(sent, 1 / z - 1, z - 1), total * z)

    def log(self, sums: Any, point: Checkpoint) -> Any:
        """Words that error events leave out are as many as in a random code."""
        redundancy = (point.length - self.code.k) * math.log(2)
        log_random = -math.inf if self._exact else point.length * math.log1p(point.z) - redundancy
        return np.logaddexp(np.log(sums + _TINY), log_random)
