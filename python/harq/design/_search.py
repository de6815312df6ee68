# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches for a whole scheme."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .. import _native, _parsing
from .._code import Code
from .._orders import EVERY_SYMBOL
from .._scheme import Scheme
from .._timeline import Timing
from ..channels import Channel, Feedback
from . import _check_rule, _order, _steering, _tune
from ._failure_rate import FailureGoal
from ._generators import Family, best_codes, even_order
from ._increments import best_increments
from ._nack_curve import SampleSize
from ._progress import Progress, Tick, ticker
from ._sampling import Sampler
from ._spectrum import Checkpoint, Order, Spectrum, bhattacharyya, checkpoint

# Trellis nodes for each step of the search at an effort of 1: a few seconds.
_WORK = 1e10
_FINALISTS = 12
_MOST_CHECKPOINTS = 8
_MOST_GENERATORS = 8
# The mother code is long enough once it is NACKed this rarely on the worst channel.
_RARE_NACK = 0.004
# The last attempt saves no time to speak of, but it decides a failure rate.
_LAST_ATTEMPT_WEIGHT = 0.1
# With confirmation, a code need only bring a word to about this error probability.
_BEFORE_CONFIRMATION = 0.2


class _Candidate(NamedTuple):
    """A stopping rule, with a passable code for it."""

    rule: Scheme
    pilot: Scheme
    efforts: list[_check_rule.Effort]
    memory: int
    messages: int


def search(
    k: int,
    channel: Channel | Sequence[Channel],
    *,
    epsilon: float = 1e-3,
    attempts: float | str = 5,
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
    progress: Progress | None = None,
    check_bits: int | str | None = None,
    list_size: int | None = None,
    max_decode_time: float | None = None,
    failure_rate: float | None = None,
    feedback: Feedback | None = None,
    deadline: int | None = None,
    confirm: bool = False,
    request_bits: int | None = None,
) -> Scheme:
    """Finds a code and an order, and then tunes them: see `tune` for the arguments they share.

    memory: the decoder's budget. It has at most 2 ** memory states.
    generators: keep this code, and search only the rest.
    effort: scales the number of codes and orders that are tried.
    check_bits: design for the check rule, with this many check bits or "auto". The list size is
        chosen too, unless it is given. For a failure rate, a feedback or a deadline, the default is
        whichever rule does better, and "none" asks for the posterior rule.
    max_decode_time: with check bits, the mean seconds that a message may take to decode on the
        worst channel, as timed on this machine. It lowers the list size and the memory.
    confirm, request_bits: as for a Scheme.
    """
    channels = _tune.checked_channels(channel, calibrate)
    method = _tune.checked_method(grid, optimiser)
    if not 0 < _parsing.real("effort", effort) <= 1e6:
        raise ValueError(f"effort must be above 0, and 1e6 at most, not {effort}")
    if not 2 <= _parsing.integer("memory", memory) <= 14:
        raise ValueError(f"memory must be from 2 to 14, not {memory}")
    given = Code(k, generators or "7,5,4", termination)
    strict = Scheme(given, epsilon=epsilon, after_last=after_last)
    _tune.check_cap(max_symbols, given.k)
    timing = Timing.checked(feedback, deadline)
    asked, asked_attempts = strict.replace(confirm=confirm, request_bits=request_bits), attempts
    if asked._steered:
        _steering.require_plain_goal(strict.after_last, calibrate, failure_rate, timing)
        _steering.checked_attempts(attempts)
        attempts = _MOST_CHECKPOINTS
    if asked.confirm:
        if _rules_to_try(check_bits, list_size, max_decode_time, None) != [None]:
            raise ValueError("confirmation does not go with check bits")
        strict = strict.replace(epsilon=max(strict.epsilon, _BEFORE_CONFIRMATION))
    attempts = _tune.checked_attempts(attempts)
    goal = FailureGoal.checked(strict, channels, attempts, calibrate, failure_rate, timing)
    if goal:
        _tune.require_defaults(*method)
        strict = goal.with_rule(strict)
    random = np.random.default_rng(_parsing.seed(seed))
    work = _WORK * float(effort)
    sampler = Sampler(seed, jobs, ticker(progress, "lengths"))

    def pilot_of(rule: Scheme, most: int, count: int) -> Scheme:
        if calibrate:
            rule = rule.replace(threshold=max(min(4 * rule.epsilon, 0.25), rule.epsilon))
        if generators:
            return rule
        needed = goal.longest() if goal else None
        return _pilot(rule, most, channels, max_symbols, count, random, sampler, needed)

    def fitted(pilot: Scheme, few: int) -> tuple[tuple[float, ...], Scheme]:
        """A score, and the pilot with rough increments."""
        if goal:
            curve = sampler.fine_curve(pilot, goal.channel, few)
            return goal.rough(pilot, goal.outlook(curve, max_symbols))
        return (), _tune.tune(
            pilot,
            channels,
            attempts=attempts,
            max_symbols=max_symbols,
            messages=few,
            seed=seed,
            jobs=jobs,
        )

    def candidate(bits: int | str | None) -> _Candidate:
        choices = _efforts(strict.epsilon, bits, list_size, max_decode_time, calibrate)
        middle = len(choices) // 2
        if goal and max_decode_time is None:
            # Short lists cost little latency, but lose far more messages at the last attempt.
            choices, middle = choices[middle:], 0
        rule = strict.replace(**vars(choices[middle])) if choices else strict
        if goal:
            _tune.require_promise(rule, goal.channel)
        # More memory than this adds work and no distance.
        most = given.memory if generators else min(int(memory), max(rule._trellis().k // 2, 2))
        count = _tune.checked_messages(messages, given.k, most, bool(choices))
        return _Candidate(rule, pilot_of(rule, most, count), choices, most, count)

    candidates = list(map(candidate, _rules_to_try(check_bits, list_size, max_decode_time, goal)))
    if len(candidates) > 1:
        candidates.sort(
            key=lambda one: fitted(one.pilot, max(one.messages // 8, _tune.MIN_MESSAGES))[0]
        )
    rule, pilot, choices, most, count = candidates[0]
    if len(choices) > 1 or max_decode_time is not None:
        smaller = (pilot_of(rule, less, count) for less in range(most - 1, 1, -1) if not generators)
        few = max(count // 4, _tune.MIN_MESSAGES)
        pilots = (fitted(one, few)[1] for one in itertools.chain([pilot], smaller))
        tick = ticker(progress, "check bits")
        each = max(count // len(channels), _tune.MIN_MESSAGES)
        pilot = _check_rule.choose(pilots, choices, channels, max_decode_time, each, seed, tick)
        pilot = pilot.replace(increments=EVERY_SYMBOL)
        sampler = Sampler(seed, jobs, tick)
    points = _checkpoints(pilot, channels, attempts, max_symbols, count, sampler, goal)

    codes = [pilot._trellis()]
    if not generators:
        family = Family(codes[0].k, codes[0].memory, given.termination)
        tick = ticker(progress, "generators")
        codes = best_codes(family, len(codes[0].generators), points, _FINALISTS, work, random, tick)
    # A list takes a light word in its stride.
    small_z = 1 if choices else strict.epsilon**0.25
    tick = ticker(progress, "order")
    code, order = _best_order(codes, points, small_z, work, random, tick)
    if goal:
        # Eight generators may be too few for deep fades.
        wanted = min(goal.longest() or 0, max_symbols or math.inf, _native.MAX_SYMBOLS)
        order = np.resize(order, max(len(order), int(wanted))) if not generators else order
    found = _with_mother(pilot, code).replace(puncturing=order.tolist(), threshold=None)
    if asked._steered:
        steering = {name: getattr(asked, name) for name in ("epsilon", "confirm", "request_bits")}
        found = found.replace(**steering)

    return _tune.tune(
        found,
        channels,
        attempts=asked_attempts,
        calibrate=calibrate,
        max_symbols=max_symbols,
        grid=grid,
        optimiser=optimiser,
        messages=count,
        seed=seed,
        jobs=jobs,
        progress=progress,
        failure_rate=goal.failure_rate if goal else None,
        feedback=feedback,
        deadline=deadline,
    )


def _rules_to_try(
    check_bits: int | str | None,
    list_size: int | None,
    max_decode_time: float | None,
    goal: FailureGoal | None,
) -> list[int | str | None]:
    """As their check bits."""
    if _parsing.normal_name(str(check_bits or "")) == "none":
        return [None]
    if check_bits is not None or not goal:
        return [check_bits]
    either = goal.channel._true_llrs and list_size is None and max_decode_time is None
    return [_check_rule.AUTO, None] if either else [_check_rule.AUTO]


def _efforts(
    epsilon: float,
    check_bits: int | str | None,
    list_size: int | None,
    max_decode_time: float | None,
    calibrate: bool,
) -> list[_check_rule.Effort]:
    if check_bits is None:
        if list_size is not None or max_decode_time is not None:
            raise ValueError("a list size or a limit on decoding time needs check bits, or 'auto'")
        return []
    if calibrate:
        raise ValueError("check bits have no threshold to calibrate")
    if max_decode_time is not None and not _parsing.real("max_decode_time", max_decode_time) > 0:
        raise ValueError(f"max_decode_time must be above 0 seconds, not {max_decode_time}")
    return _check_rule.efforts(epsilon, check_bits, list_size)


def _with_mother(rule: Scheme, mother: Code) -> Scheme:
    """Codes are searched with the check bits among their input."""
    return rule.replace(code=mother._with_k(rule.k))


def _pilot(
    rule: Scheme,
    memory: int,
    channels: Sequence[Channel],
    max_symbols: int | None,
    messages: int,
    random: np.random.Generator,
    sampler: Sampler,
    needed: int | None,
) -> Scheme:
    """A passable code with as few generators as will do, or as give the `needed` length."""
    family = Family(rule._trellis().k, memory, rule._trellis().termination)
    rare = min(_RARE_NACK, rule.epsilon / 2) if rule.after_last == "give-up" else _RARE_NACK
    most = int(min(20 / rare, 10 * messages))
    largest_z = max(map(bhattacharyya, channels))
    for streams in range(2, _MOST_GENERATORS + 1):
        points = [checkpoint(family.k, n * family.k, 1, largest_z) for n in range(2, streams + 1)]
        codes = best_codes(family, streams, points, 1, 0, random, sampler.tick)
        pilot = _with_mother(rule, codes[0])
        length = codes[0].length
        if length >= min(max_symbols or math.inf, needed or math.inf):
            break
        if not needed and all(
            sampler.curve(pilot, channel, [length], SampleSize(20, most)).sampled[0] <= rare
            for channel in channels
        ):
            # A NACK too rare to be seen is extrapolated to: its logarithm grows with the length.
            needed = math.ceil(length * math.log(rare) / math.log(1 / most))
            if needed <= length:
                break
    return pilot


def _checkpoints(
    pilot: Scheme,
    channels: Sequence[Channel],
    attempts: int | str,
    max_symbols: int | None,
    messages: int,
    sampler: Sampler,
    goal: FailureGoal | None,
) -> list[Checkpoint]:
    """Where the pilot would make its attempts, weighted by what a better code would save there."""
    size = max(messages // 8, _tune.MIN_MESSAGES)
    curves = [sampler.fine_curve(pilot, channel, size) for channel in channels]
    curve, weights = _tune.mixture(curves)
    count = min(_MOST_CHECKPOINTS if isinstance(attempts, str) else attempts, _MOST_CHECKPOINTS)
    count = min(count, len(curve) - 1, max_symbols or count)
    limit = _tune.last_nack_limit(curve[: (max_symbols or len(curve)) + 1], weights)
    increments = best_increments(curve, count, max_symbols=max_symbols, max_last_nack=limit)
    if goal:
        outlook = goal.outlook(curves[0], max_symbols)
        increments = goal.rough(pilot, outlook)[1]._lengths
    lengths = np.cumsum(increments)

    falls = np.array([-np.gradient(one.probability)[lengths] + 1e-9 for one in curves])
    falls *= weights[:, None]
    savings = falls.sum(axis=0) * [*increments[1:], curve.sum()]
    if goal:
        savings[-1] = max(savings[-1], _LAST_ATTEMPT_WEIGHT * savings.sum())
    largest_z = np.array([bhattacharyya(channel) for channel in channels]) @ falls / falls.sum(0)
    k = pilot._trellis().k
    return [
        checkpoint(k, max(int(length), k), float(saving), float(z))
        for length, saving, z in zip(lengths, savings / savings.sum(), largest_z, strict=True)
    ]


def _best_order(
    codes: Sequence[Code],
    points: Sequence[Checkpoint],
    small_z: float,
    work: float,
    random: np.random.Generator,
    tick: Tick,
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
    order = _order.mend(spectrum, order, points, small_z, random, tick)
    return code, _order.sort_between(spectrum, order, points, 4 * work, tick)
