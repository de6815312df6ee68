# SPDX-License-Identifier: GPL-3.0-or-later
"""Improves the order of a given code."""

import itertools
from collections.abc import Sequence

import numpy as np

from ._progress import Tick
from ._spectrum import Checkpoint, Order, Spectrum, checkpoint_at

# A sum with its shares costs this many plain sums.
_SHARES_COST = 4
_TEMPERATURE = 0.05
_MENDING_SWAPS = 150


def best_even_order(spectrum: Spectrum, checkpoints: Sequence[Checkpoint]) -> Order:
    """Tries each pair of generators in the lead."""
    streams = range(len(spectrum.code.generators))
    orders = [
        np.array(spectrum.code._native.even_order([*pair, *(j for j in streams if j not in pair)]))
        for pair in itertools.permutations(streams, 2)
    ]
    return min(orders, key=lambda order: spectrum.final_score(order, checkpoints))


def anneal(
    spectrum: Spectrum,
    order: Order,
    checkpoints: Sequence[Checkpoint],
    work: float,
    random: np.random.Generator,
    tick: Tick,
    heat: float = 1,
) -> Order:
    """Swaps positions across the checkpoints. With no heat, only for the better.

    Each move takes one position out. One pass for each checkpoint that it was part of then scores
    every position that could take its place.
    """
    order = order.copy()
    points = [point for point in checkpoints if point.length < len(order)]
    if not points:
        return order
    sweep = points[-1].length
    moves = int(work / (spectrum.cost * _SHARES_COST * len(points)))
    moves = min(moves, 400 * sweep if heat else 4 * sweep)
    for move in range(moves):
        if move % sweep == 0:
            turns = random.permutation(sweep)
        index = turns[move % sweep]
        scores = np.zeros(len(order))
        affected = [point for point in points if index < point.length]
        for point in affected:
            sent = spectrum.sent(order, point)
            sent[order[index]] = 0
            logs = spectrum.log(spectrum.sums_after_flip(sent, point.z), point)[order]
            scores[point.length :] += point.weight * (logs[point.length :] - logs[index])
        # The last quarter is cold, to settle.
        temperature = heat * _TEMPERATURE / sweep * max(1 - move / (0.75 * moves), 0)
        scores = scores[affected[0].length :]
        scores -= temperature * random.gumbel(size=len(scores))
        if scores.min() < -temperature * random.gumbel() - 1e-7:
            other = affected[0].length + scores.argmin()
            order[[index, other]] = order[[other, index]]
        tick(move / moves if heat else None)
    return order


def mend(
    spectrum: Spectrum,
    order: Order,
    checkpoints: Sequence[Checkpoint],
    small_z: float,
    random: np.random.Generator,
    tick: Tick,
) -> Order:
    """Adds weight to the light words that run round the whole circle.

    Error events miss them, and one of weight 1 or 2 keeps the receiver in doubt at a small ε
    however clean the channel. `small_z` makes them stand out. Each swap changes one checkpoint.
    """
    order = order.copy()
    ends = [0, *(point.length for point in checkpoints), len(order)]
    for start, point, end in zip(ends, checkpoints, ends[2:], strict=False):
        if small_z >= point.z or not start < point.length < end:
            continue
        if not spectrum.misses_light_words(spectrum.sent(order, point), small_z):
            continue

        def doubt(point: Checkpoint = point) -> float:
            sent = spectrum.sent(order, point)
            return sum(spectrum.log_exact_sum(sent, z) for z in (point.z, small_z))

        least = doubt()
        for pair in random.integers(
            [start, point.length], [point.length, end], (_MENDING_SWAPS, 2)
        ):
            order[pair] = order[pair[::-1]]
            if (now := doubt()) < least:
                least = now
            else:
                order[pair] = order[pair[::-1]]
            tick()
    return order


def sort_between(
    spectrum: Spectrum,
    order: Order,
    checkpoints: Sequence[Checkpoint],
    work: float,
    tick: Tick,
) -> Order:
    """Orders the positions greedily, leaving the set sent by each checkpoint as it is."""
    order = order.copy()
    if len(order) * spectrum.cost * _SHARES_COST > work:
        return order  # a long code stays nearly even, which is nearly as good
    ends = [point.length for point in checkpoints]

    def flip_best(length: int, among: slice, slot: int) -> None:
        point = checkpoint_at(length, checkpoints)
        sums = spectrum.sums_after_flip(spectrum.sent(order, point), point.z)
        best = among.start + sums[order[among]].argmin()
        order[[slot, best]] = order[[best, slot]]
        tick()

    for length in range(ends[0], spectrum.code.k, -1):
        flip_best(length, slice(0, length), length - 1)
    for start, end in itertools.pairwise([*ends, len(order)]):
        for length in range(start, end - 1):
            flip_best(length, slice(length, end), length)
    return order
