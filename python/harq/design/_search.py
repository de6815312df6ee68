# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches for a whole scheme."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from .. import _parsing
from .._code import Code
from .._scheme import Scheme
from ..channels import Channel
from . import _order, _tune
from ._generators import Family, best_codes, even_order
from ._increments import best_increments
from ._sampling import Sampler
from ._spectrum import Checkpoint, Order, Spectrum, bhattacharyya, checkpoint

# Trellis nodes for each step of the search at an effort of 1: a few seconds.
_WORK = 1e10
_FINALISTS = 12
_MOST_CHECKPOINTS = 8
_MOST_GENERATORS = 8
# The mother code is long enough once it is NACKed this rarely on the worst channel.
_RARE_NACK = 0.004


def search(
    k: int,
    channel: Channel | Sequence[Channel],
    *,
    epsilon: float = 1e-3,
    attempts: int | str = 5,
    memory: int = 10,
    generators: str | Iterable[int | str] | None = None,
    termination: str = "tail-biting",
    after_last: str = "restart",
    calibrate: bool = False,
    max_symbols: int | None = None,
    grid: str = "fine",
    optimiser: str = "exact",
    effort: float = 1,
    messages: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: _tune.Progress | None = None,
) -> Scheme:
    """Finds a code and an order, and then tunes them: see `tune` for the arguments they share.

    memory: the decoder's budget. It has at most 2 ** memory states.
    generators: keep this code, and search only the rest.
    effort: scales the number of codes and orders that are tried.
    """
    channels = _tune.checked_channels(channel, calibrate)
    attempts = _tune.checked_attempts(attempts)
    _tune.checked_method(grid, optimiser)
    if not 0 < _parsing.real("effort", effort) <= 1e6:
        raise ValueError(f"effort must be above 0, and 1e6 at most, not {effort}")
    if not 2 <= _parsing.integer("memory", memory) <= 14:
        raise ValueError(f"memory must be from 2 to 14, not {memory}")
    given = Code(k, generators or "7,5,4", termination)
    # More memory than this adds work and no distance.
    family = Family(given.k, min(int(memory), max(given.k // 2, 2)), given.termination)
    count = _tune.checked_messages(messages, given.k, given.memory if generators else family.memory)
    _tune.check_cap(max_symbols, given.k)
    strict = Scheme(given, epsilon=epsilon, after_last=after_last)
    threshold = max(min(4 * strict.epsilon, 0.25), strict.epsilon) if calibrate else None
    random = np.random.default_rng(_parsing.seed(seed))
    work = _WORK * float(effort)

    sampler = Sampler(seed, jobs, _tune.ticker(progress, "lengths"))
    pilot = strict.replace(threshold=threshold)
    if not generators:
        pilot = _pilot(pilot, family, channels, max_symbols, count, random, sampler)
    points = _checkpoints(pilot, channels, attempts, max_symbols, count, sampler)

    tick = _tune.ticker(progress, "generators")
    codes = [given]
    if not generators:
        streams = len(pilot.code.generators)
        codes = best_codes(family, streams, points, _FINALISTS, work, random, tick)
    code, order = _best_order(codes, points, work, random, _tune.ticker(progress, "order"))

    return _tune.tune(
        strict.replace(code=code, puncturing=order.tolist()),
        channels,
        attempts=attempts,
        calibrate=calibrate,
        max_symbols=max_symbols,
        grid=grid,
        optimiser=optimiser,
        messages=count,
        seed=seed,
        jobs=jobs,
        progress=progress,
    )


def _pilot(
    rule: Scheme,
    family: Family,
    channels: Sequence[Channel],
    max_symbols: int | None,
    messages: int,
    random: np.random.Generator,
    sampler: Sampler,
) -> Scheme:
    """A passable code with as few generators as will do."""
    rare = min(_RARE_NACK, rule.epsilon / 2) if rule.after_last == "give-up" else _RARE_NACK
    most = int(min(20 / rare, 10 * messages))
    largest_z = max(map(bhattacharyya, channels))
    for streams in range(2, _MOST_GENERATORS + 1):
        points = [checkpoint(family.k, n * family.k, 1, largest_z) for n in range(2, streams + 1)]
        codes = best_codes(family, streams, points, 1, 0, random, sampler.tick)
        pilot = rule.replace(code=codes[0])
        length = pilot.code.length
        if length >= (max_symbols or math.inf) or all(
            sampler.curve(pilot, channel, [length], 20, most).sampled[0] <= rare
            for channel in channels
        ):
            break
    return pilot


def _checkpoints(
    pilot: Scheme,
    channels: Sequence[Channel],
    attempts: int | str,
    max_symbols: int | None,
    messages: int,
    sampler: Sampler,
) -> list[Checkpoint]:
    """Where the pilot would make its attempts, weighted by what a better code would save there."""
    size = max(messages // 8, _tune.MIN_MESSAGES)
    curves = [sampler.fine_curve(pilot, channel, max(size // 8, 30), size) for channel in channels]
    curve, weights = _tune.mixture(curves)
    count = min(_MOST_CHECKPOINTS if isinstance(attempts, str) else attempts, _MOST_CHECKPOINTS)
    count = min(count, len(curve) - 1, max_symbols or count)
    limit = _tune.last_nack_limit(curve[: (max_symbols or len(curve)) + 1], weights)
    increments = best_increments(curve, count, max_symbols=max_symbols, max_last_nack=limit)
    lengths = np.cumsum(increments)

    falls = np.array([-np.gradient(one.probability)[lengths] + 1e-9 for one in curves])
    falls *= weights[:, None]
    savings = falls.sum(axis=0) * [*increments[1:], curve.sum()]
    largest_z = np.array([bhattacharyya(channel) for channel in channels]) @ falls / falls.sum(0)
    return [
        checkpoint(pilot.k, max(int(length), pilot.k), float(saving), float(z))
        for length, saving, z in zip(lengths, savings / savings.sum(), largest_z, strict=True)
    ]


def _best_order(
    codes: Sequence[Code],
    points: Sequence[Checkpoint],
    work: float,
    random: np.random.Generator,
    tick: Callable[[], object],
) -> tuple[Code, Order]:
    """Every code gets a short search, and the best of them a long one."""
    entries = []
    for code in codes:
        spectrum = Spectrum(code)
        even = even_order(code) if len(codes) > 1 else _order.best_even_order(spectrum, points)
        swapped = _order.anneal(spectrum, even, points, work / len(codes), random, tick, heat=0)
        entries += [(spectrum.final_score(one, points), code, one) for one in (even, swapped)]
    score, code, order = min(entries, key=lambda entry: entry[0])
    spectrum = Spectrum(code)
    annealed = _order.anneal(spectrum, order, points, work, random, tick)
    if spectrum.final_score(annealed, points) < score:
        order = annealed
    return code, _order.sort_between(spectrum, order, points, 4 * work, tick)
