# SPDX-License-Identifier: GPL-3.0-or-later
"""Places attempts on a NACK curve, by dynamic programming: a shortest path through the lengths.

The bounds and the design share this. A curve has one entry for each number of data symbols, from 0.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._timeline import Timing

Reals = NDArray[np.float64]

MOST_ATTEMPTS = 64
_CANDIDATES = 200
_ROWS_AT_ONCE = 256
# Lagrange multipliers for the false ACKs, in units of the longest length over the budget.
_PRICES = np.r_[0, np.geomspace(1e-4, 30, 19)]


def shortest_paths(
    uses: NDArray[np.int64], stages: Iterable[tuple[Reals, Reals | float]]
) -> tuple[Reals, NDArray[np.intp]]:
    """For each number of attempts and each place of the last: the least cost, and the place before.

    There is a stage for each attempt but the last. For each place, it holds the chance that the
    sender goes on from there, and a toll. Place 0 is no attempt.
    """
    places = np.arange(len(uses))
    costs, before = [np.where(places > 0, uses, np.inf)], [np.zeros_like(places)]
    for goes_on, toll in stages:
        intercept = costs[-1] + toll - uses * goes_on
        costs.append(np.empty(len(uses)))
        before.append(np.empty_like(places))
        for start in range(0, len(uses), _ROWS_AT_ONCE):
            rows, earlier = slice(start, start + _ROWS_AT_ONCE), slice(start + _ROWS_AT_ONCE)
            options = intercept[earlier] + uses[rows, None] * goes_on[earlier]
            options[places[earlier] >= places[rows, None]] = np.inf
            before[-1][rows], costs[-1][rows] = options.argmin(axis=1), options.min(axis=1)
    return np.array(costs), np.array(before)


def path_to(end: int, before: NDArray[np.intp]) -> list[int]:
    """The place of each attempt."""
    path = [end]
    for row in before[:0:-1]:
        path.append(int(row[path[-1]]))
    return path[::-1]


def descend(objective: Callable[[Sequence[int]], float], point: list[int]) -> list[int]:
    """Unit steps in one increment while any helps, then in two at once, until neither does."""

    def step(coordinates: tuple[int, ...]) -> bool:
        neighbours = []
        for signs in itertools.product((1, -1), repeat=len(coordinates)):
            neighbours.append(point.copy())
            for coordinate, sign in zip(coordinates, signs, strict=True):
                neighbours[-1][coordinate] += sign
        best = min(neighbours, key=objective)
        improved = objective(best) < objective(point)
        if improved:
            point[:] = best
        return improved

    def sweep(width: int) -> bool:
        moved = False
        for coordinates in itertools.combinations(range(len(point)), width):
            while step(coordinates):
                moved = True
        return moved

    while sweep(1) or sweep(2):
        pass
    return point


@dataclass(frozen=True)
class Outlook:
    """What a NACK curve implies for a sender that gives up after its last attempt."""

    uses: NDArray[np.int64]
    nack: Reals
    timing: Timing

    def latency(self, places: Sequence[int]) -> float:
        """Mean forward channel uses."""
        feedback = self.timing.feedback
        # The chances that the sender goes on while the receiver lacks the message, and has it.
        total, sent, nack, lacking, having = 0.0, 0, 1.0, 1.0, 0.0
        for place in places:
            total += (self.uses[place] - sent) * (lacking + having)
            kept = min(self.nack[place] / nack, 1) if nack else 0
            having = (having + lacking * (1 - kept)) * feedback.ack_to_nack
            lacking *= kept * (1 - feedback.nack_to_ack)
            sent, nack = self.uses[place], min(self.nack[place], nack)
        return float(total)

    def undelivered(self, places: Sequence[int]) -> Reals:
        """The chance, after each attempt, that the receiver has accepted no word."""
        chance = self.timing.feedback.nack_to_ack
        waiting = self.nack[list(places)] * (1 - chance) ** np.arange(len(places))
        return waiting + chance * (np.cumsum(waiting) - waiting)

    def rough_places(self, attempts: int, budget: float) -> list[int]:
        """At most so many attempts that leave at most `budget` undelivered. Empty if none do."""
        lasts = [
            int(np.searchsorted(self.uses, self.timing.most_uses(count), "right")) - 1
            for count in range(1, attempts + 1)
        ]
        lasts = [last for last in lasts if last > 0]
        if not lasts or not self.nack[1 : lasts[0] + 1].min() <= budget:
            return []
        places = self._candidates(lasts, budget)
        uses, nack = self.uses[places], self.nack[places]
        false_ack, false_nack = self.timing.feedback.nack_to_ack, self.timing.feedback.ack_to_nack
        waiting = [nack * (1 - false_ack) ** done for done in range(len(lasts))]
        # This leaves out some false NACKs, which `refined` then counts.
        goes_on = [waiting[done] + false_nack**done * (1 - nack) for done in range(1, len(lasts))]

        found = []
        for price in _PRICES[: None if false_ack else 1] * uses[-1] / budget:
            tolls = (price * false_ack * one for one in waiting)
            costs, before = shortest_paths(uses, zip(goes_on, tolls, strict=False))
            risk = np.zeros(len(places))
            for done, last in enumerate(lasts):
                if done:
                    risk = (risk + false_ack * waiting[done - 1])[before[done]]
                allowed = (risk + waiting[done] <= budget) & (places <= last)
                options = np.where(allowed, costs[done], np.inf)
                if options.min() < np.inf:
                    path = path_to(int(options.argmin()), before[: done + 1])
                    found.append(places[path].tolist())
        return min(found, key=self.latency)

    def refined(self, places: Sequence[int], budget: float) -> list[int]:
        def objective(steps: Sequence[int]) -> float:
            tried = list(itertools.accumulate(steps))
            if min(steps) < 1 or tried[-1] >= len(self.uses):
                return math.inf
            in_time = self.uses[tried[-1]] <= self.timing.most_uses(len(steps))
            allowed = in_time and self.undelivered(tried)[-1] <= budget * (1 + 1e-12)
            return self.latency(tried) if allowed else math.inf

        return list(itertools.accumulate(descend(objective, np.diff([0, *places]).tolist())))

    def _candidates(self, lasts: Sequence[int], budget: float) -> NDArray[np.intp]:
        """Few enough to search quickly: more of them where the curve falls."""
        nack = self.nack[: lasts[0] + 1]
        enough = int(np.argmax(nack[1:] <= budget)) + 1
        first = min(max(int(np.argmax(nack < 0.999)), 1), enough)
        spread = first + (lasts[0] - first) * np.linspace(0, 1, _CANDIDATES) ** 1.5
        return np.unique([0, enough, *lasts, *spread.round().astype(int)])
