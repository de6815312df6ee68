# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses a checked scheme's check bits, list size and memory, within a limit on decoding time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import _native, _parsing
from .._scheme import Scheme
from .._timeline import Timeline, as_sent
from ..channels import Channel
from ._progress import Tick

AUTO = "auto"
_LIST_SIZES = (1, 4, 16, 64, 256, 1024, 4096)
# The attempts of a message test about this many lists' worth of words.
_LISTS_A_MESSAGE = 3
# A longer list has to save this share of the symbols, which is about the sampling error.
_WORTHWHILE = 0.002
_MOST_CHECK_BITS = 64
_ROUNDS = 2


@dataclass(frozen=True)
class Effort:
    check_bits: int
    list_size: int


@dataclass(frozen=True)
class Trial:
    scheme: Scheme
    log_latency: float
    seconds: float


def efforts(epsilon: float, check_bits: int | str, list_size: int | None) -> list[Effort]:
    """The choices that are left open, cheapest first."""
    sizes = _LIST_SIZES if list_size is None else [_parsing.integer("list_size", list_size)]
    if isinstance(check_bits, str) and check_bits.strip()[:1].isalpha():
        _parsing.choice("check_bits", check_bits, [AUTO])
        needed = (math.log2(_LISTS_A_MESSAGE * max(size, 2) / epsilon) for size in sizes)
        return [
            Effort(min(math.ceil(bits), _MOST_CHECK_BITS), size)
            for bits, size in zip(needed, sizes, strict=True)
        ]
    bits = _parsing.integer("check_bits", check_bits)
    budget = epsilon * 2.0 ** min(bits, _MOST_CHECK_BITS)
    return [Effort(bits, size) for size in sizes if size == sizes[0] or size <= budget]


def with_effort(pilot: Scheme, effort: Effort, width: int = 1) -> Scheme:
    """The pilot with other check bits, and its attempts moved to the same code rates.

    They stay at the ends of symbols of `width` bits.
    """
    changed = pilot.replace(increments="every-symbol", **vars(effort))
    stretch = len(changed.order) / len(pilot.replace(increments="every-symbol").order)
    symbols = np.round(stretch * np.array(pilot.blocklengths) / width).astype(int)
    lengths = np.unique(np.minimum(width * symbols, len(changed.order)))
    return changed.replace(increments=np.diff(lengths, prepend=0).tolist())


def attempt_seconds(
    scheme: Scheme, channel: Channel, messages: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The channel uses of each message, and the receiver's processor time for each attempt."""
    scheme = as_sent(scheme, channel)
    sent = _native.send_messages(scheme, _native.payloads(seed, 0, messages, scheme.k))
    rounds = 1 if scheme.after_last == "give-up" else _ROUNDS
    llr = channel._rounds(sent, seed, 0, rounds, scheme._lengths)
    _, records, seconds = _native.receive_messages(scheme, llr)
    return Timeline(scheme, channel).uses(records["attempts"]), seconds


def choose(
    pilots: Iterable[Scheme],
    choices: Sequence[Effort],
    channels: Sequence[Channel],
    max_seconds: float | None,
    messages: int,
    seed: int,
    tick: Tick,
) -> Scheme:
    """The best effort with the best of the pilots, which come in order of falling memory."""
    limit = float(max_seconds or math.inf)
    best, fastest = None, math.inf
    for pilot in pilots:
        trial = _best_trial(pilot, choices, channels, limit, messages, seed, tick)
        fastest = min(fastest, trial.seconds)
        if best and trial.log_latency > best.log_latency:
            break
        if trial.seconds <= limit:
            best = trial
            if max_seconds is None:
                break
    if not best:
        raise ValueError(
            f"no scheme decodes a message in {limit:g} s here: the fastest took {fastest:.2g} s"
        )
    return best.scheme


def _best_trial(
    pilot: Scheme,
    choices: Sequence[Effort],
    channels: Sequence[Channel],
    max_seconds: float,
    messages: int,
    seed: int,
    tick: Tick,
) -> Trial:
    """The effort with the least latency within the limit; failing that, the cheapest."""
    best, best_number = None, 0
    for number, effort in enumerate(choices, 1):
        scheme = with_effort(pilot, effort, max(one._bits_per_symbol for one in channels))
        runs = [attempt_seconds(scheme, channel, messages, seed) for channel in channels]
        tick(number / len(choices))
        trial = Trial(
            scheme,
            float(np.mean([np.log(symbols.mean()) for symbols, _ in runs])),
            max(float(seconds.sum()) for _, seconds in runs) / messages,
        )
        if best and (trial.seconds > max_seconds or trial.log_latency > best.log_latency + 0.01):
            break
        if not best or trial.log_latency < best.log_latency - _WORTHWHILE:
            best, best_number = trial, number
        elif number > best_number + 1:
            break  # two longer lists have saved nothing
    assert best
    return best
