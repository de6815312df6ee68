# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the increments that give the least latency on a NACK curve."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _parsing

OPTIMISERS = ("exact", "descent")
_RESTARTS = 100


def latency(nack_probability: ArrayLike, increments: Iterable[int]) -> float:
    """The paper's objective: mean symbols per message, restarting after the last NACK.

    nack_probability[N] is the chance of a NACK at N symbols alone, so this is an upper bound.
    """
    curve = _checked(nack_probability)
    steps = _parsing.integers("the increments", increments)
    if not steps or min(steps) < 1 or sum(steps) >= len(curve):
        raise ValueError(f"the increments must be positive, and total {len(curve) - 1} at most")
    return _latency(curve.tolist(), steps)


def best_increments(
    nack_probability: ArrayLike,
    attempts: int,
    *,
    optimiser: str = "exact",
    max_symbols: int | None = None,
    max_last_nack: float | None = None,
    seed: int = 0,
) -> tuple[int, ...]:
    """The increments, one an attempt, that minimise `latency`.

    optimiser: "exact" is dynamic programming. "descent" is the paper's coordinate and diagonal
        descent from 100 random starts, which `seed` draws.
    max_symbols: a cap on the sum of the increments.
    max_last_nack: the last attempt must be NACKed less often than this.

    Raises ValueError, with the best that the curve offers, if the limits cannot be met.
    """
    curve = _checked(nack_probability)
    method = _parsing.choice("the optimiser", optimiser, OPTIMISERS)
    if max_symbols is not None:
        curve = curve[: max(_parsing.integer("max_symbols", max_symbols), 0) + 1]
    longest = len(curve) - 1
    attempts = _parsing.integer("attempts", attempts)
    if not 1 <= attempts <= longest:
        raise ValueError(f"attempts must be from 1 to {longest}, one a symbol, not {attempts}")

    limit = 1 if max_last_nack is None else min(max_last_nack, 1)
    may_end = (curve < limit) & (np.arange(len(curve)) >= attempts)
    if not may_end.any():
        raise ValueError(
            f"this code cannot bring the probability of a NACK below {limit:.2g} within {longest} "
            f"symbols: it reaches {curve[attempts:].min():.2g}"
        )
    if method == "exact":
        return _dynamic_programme(curve, attempts, may_end)
    return _descent(curve, attempts, may_end, np.random.default_rng(_parsing.seed(seed)))


def _checked(nack_probability: ArrayLike) -> NDArray[np.float64]:
    curve = np.asarray(nack_probability, dtype=float)
    if curve.ndim != 1 or len(curve) < 2 or not ((curve >= 0) & (curve <= 1)).all():
        raise ValueError("a NACK curve is a row of probabilities, one for each length from 0")
    return curve


def _latency(curve: Sequence[float], increments: Sequence[int]) -> float:
    symbols, length, nack = 0.0, 0, 1.0
    for increment in increments:
        symbols += increment * nack
        length += increment
        nack = curve[length]
    return symbols / (1 - nack) if nack < 1 else math.inf


def _dynamic_programme(
    curve: NDArray[np.float64], attempts: int, may_end: NDArray[np.bool_]
) -> tuple[int, ...]:
    # symbols[N]: the least mean symbols of a round whose latest attempt is at N.
    lengths = np.arange(len(curve))
    symbols = np.where(lengths > 0, lengths, np.inf)
    before = np.zeros((attempts, len(curve)), dtype=np.int32)
    for attempt in range(1, attempts):
        intercept = symbols - lengths * curve
        symbols = np.full(len(curve), np.inf)
        for length in range(attempt + 1, len(curve)):
            options = intercept[:length] + length * curve[:length]
            before[attempt, length] = best = options.argmin()
            symbols[length] = options[best]

    ends = lengths[may_end]
    path = [int(ends[(symbols[ends] / (1 - curve[ends])).argmin()])]
    for attempt in reversed(range(attempts)):
        path.append(int(before[attempt, path[-1]]))
    return tuple(np.diff(path[::-1]).tolist())


def _descent(
    curve: NDArray[np.float64],
    attempts: int,
    may_end: NDArray[np.bool_],
    random: np.random.Generator,
) -> tuple[int, ...]:
    values = curve.tolist()

    def objective(increments: Sequence[int]) -> float:
        total = sum(increments)
        allowed = min(increments) >= 1 and total < len(values) and may_end[total]
        return _latency(values, increments) if allowed else math.inf

    def start() -> list[int]:
        end = random.choice(np.flatnonzero(may_end))
        cuts = np.sort(random.choice(end - 1, attempts - 1, replace=False)) + 1
        return np.diff([0, *cuts, end]).tolist()

    return tuple(min((_descend(objective, start()) for _ in range(_RESTARTS)), key=objective))


def _descend(objective: Callable[[Sequence[int]], float], point: list[int]) -> list[int]:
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
