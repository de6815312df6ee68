# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the increments that give the least latency on a NACK curve."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _parsing
from .._attempt_times import descend, path_to, shortest_paths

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
        raise ValueError(f"attempts must be from 1 to {longest}, one per symbol, not {attempts}")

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
    lengths = np.arange(len(curve))
    symbols, before = shortest_paths(lengths, [(curve, 0)] * (attempts - 1))
    ends = lengths[may_end]
    path = path_to(int(ends[(symbols[-1, ends] / (1 - curve[ends])).argmin()]), before)
    return tuple(np.diff([0, *path]).tolist())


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

    return tuple(min((descend(objective, start()) for _ in range(_RESTARTS)), key=objective))
