# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches for generators, a stream of the even order at a time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._code import Code, mother_code
from ._spectrum import Checkpoint, Order, Spectrum, checkpoint_at

# One candidate in so many is scored at every length, and the rest only at the weightiest.
_SCREEN = 8


@dataclass(frozen=True)
class Family:
    """The codes to search among."""

    k: int
    memory: int
    termination: str

    def codes(self, choices: Iterable[Sequence[int]]) -> Iterable[Code]:
        for generators in choices:
            try:
                yield mother_code(self.k, generators, self.termination)
            except ValueError:
                continue  # two messages share a codeword

    def draw(self, random: np.random.Generator, count: int, width: int) -> list[list[int]]:
        """Distinct rows of generators that tap both ends of the register, as good ones do."""
        inner = self.memory - 1
        numbers = random.choice(1 << inner * width, min(count, 1 << inner * width), replace=False)
        taps = numbers[:, None] >> inner * np.arange(width) & (1 << inner) - 1
        return (1 << self.memory | taps << 1 | 1).tolist()

    def cost(self) -> int:
        delay_line = mother_code(self.k, (1 << self.memory, 1), self.termination)
        return Spectrum(delay_line).cost


def even_order(code: Code) -> Order:
    return np.array(code._native.even_order(range(len(code.generators))))


def best_codes(
    family: Family,
    streams: int,
    checkpoints: Sequence[Checkpoint],
    count: int,
    work: float,
    random: np.random.Generator,
    tick: Callable[[], object],
) -> list[Code]:
    """Up to `count` codes whose even order, generators in sequence, has the best spectrum."""
    trials = int(work / family.cost())
    pairs = family.draw(random, max(trials // 2, 64), 2)
    codes = _best(family.codes(pairs), checkpoints, count, tick)
    each = max(trials // (8 * count * max(streams - 2, 1)), 8)
    for _ in range(streams - 2):
        for index, code in enumerate(codes):
            longer = ([*code.generators, *added] for added in family.draw(random, each, 1))
            (codes[index],) = _best(family.codes(longer), checkpoints, 1, tick)
    return codes


def _best(
    codes: Iterable[Code], checkpoints: Sequence[Checkpoint], count: int, tick: Callable[[], object]
) -> list[Code]:
    """Judges codes of one rate at the lengths that their last stream decides."""
    screened: list[tuple[float, tuple[int, ...]]] = []
    for code in codes:
        if not screened:
            order = even_order(code)
            points = _decided_by_last_stream(code, checkpoints)
            weightiest = [max(points, key=lambda point: point.weight)]
        screened.append((Spectrum(code).score(order, weightiest), code.generators))
        tick()

    def remade(generators: tuple[int, ...]) -> Code:
        return mother_code(code.k, generators, code.termination)

    def score(generators: tuple[int, ...]) -> float:
        tick()
        return Spectrum(remade(generators)).score(order, points)

    kept = sorted(screened)[: max(len(screened) // _SCREEN, 4 * count)]
    return [remade(best) for best in sorted((row[1] for row in kept), key=score)[:count]]


def _decided_by_last_stream(code: Code, checkpoints: Sequence[Checkpoint]) -> list[Checkpoint]:
    streams = len(code.generators)
    start = 0 if streams == 2 else code.length - code.length // streams
    points = [point for point in checkpoints if start < point.length <= code.length]
    later = sum(point.weight for point in checkpoints if point.length > code.length)
    if later or not points:
        # Longer lengths build on the whole stream, but later streams can mend its faults.
        z = checkpoint_at(code.length, checkpoints).z
        points.append(Checkpoint(code.length, later / 2 or 1, z))
    return points
