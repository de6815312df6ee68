# SPDX-License-Identifier: GPL-3.0-or-later
"""Processor time on one core, against the first release."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import harq
from gnuradio.harq import _native

from tests.support.attempts import attempts

from . import _measure, _released
from ._measure import CHANNEL, cpu_seconds, duration

Call = Callable[..., Any]
SHORT_CHANNEL = harq.channels.BSC(0.05)


# These run in both builds, so they take plain values and use only what the release has.
def time_decisions(memory: int, llr: Any) -> tuple[float, Any]:
    decoder = _native.Decoder(_measure.scheme(memory).code._native)
    found: list[Any] = []
    seconds = cpu_seconds(lambda: found.append(decoder.decode(llr, 1e-3)[1]))
    return seconds / len(llr), found[0]["accepted"]


def time_probabilities(llr: Any) -> tuple[float, Any]:
    code = _measure.scheme(6).code
    found: list[Any] = []
    seconds = cpu_seconds(lambda: found.append(code.decode(llr)))
    return seconds / len(llr), found[0].bits


def time_each_decision(memory: int, llr: Any) -> Any:
    decoder = _native.Decoder(_measure.scheme(memory).code._native)
    decoder.decode(llr[:1], 1e-3)
    return [cpu_seconds(functools.partial(decoder.decode, soft, 1e-3)) for soft in llr[:, None]]


def time_simulation(k: int, memory: int, every_symbol: bool, messages: int) -> tuple[float, Any]:
    scheme = _measure.scheme(memory)
    if every_symbol:
        scheme = harq.Scheme(harq.Code(k, _measure.GENERATORS[memory]), "random:1", "every-symbol")
    channel = (CHANNEL if k == 64 else SHORT_CHANNEL)._native()
    records: list[Any] = []
    seconds = cpu_seconds(lambda: records.append(_native.simulate(scheme, channel, 1, 0, messages)))
    return seconds / messages, records[0]["symbols"]


def on_target(target: str, function: Call, *arguments: Any) -> Any:
    return _measure.on_target(target, lambda: function(*arguments))()


def cell(now: float, then: float) -> str:
    return f"**{now / then:.2f}** ({duration(now)}, {duration(then)})"


def compare(released: Call, name: str, pass_of: tuple[int, int], *work: Any) -> None:
    """`work` is a function and its arguments. It returns a time, and what was decided."""
    cells = []
    for target in _measure.targets():
        turns = [(on_target(target, *work), released(on_target, target, *work)) for _ in range(5)]
        if not all(np.array_equal(now[1], then[1]) for now, then in turns):
            raise RuntimeError(f"{name}: the release decides differently")
        now, then = (min(turn[side][0] for turn in turns) for side in (0, 1))
        cells.append(f"{cell(now, then)}, {now / bare_pass(target, *pass_of):,.0f} passes")
    _measure.row(name, *cells)


def bare_pass(target: str, k: int, memory: int) -> float:
    return _measure.bare_pass(harq.Code(k, _measure.GENERATORS[memory]), target)


def slow_tail(released: Call, memory: int, messages: int) -> None:
    llr = attempts(_measure.scheme(memory), CHANNEL, messages, seed=2)
    means: list[str] = []
    worsts: list[str] = []
    for target in _measure.targets():

        def both(rows: Any, target: str = target) -> Any:
            work = (target, time_each_decision, memory, rows)
            return np.array([on_target(*work), released(on_target, *work)])

        times = np.hstack([both(part) for part in np.array_split(llr, 20)])
        # A disturbance must not pass for the worst case, so each side's slowest go again.
        slowest = np.unique(np.argsort(times)[:, -3:])
        times[:, slowest] = np.minimum(times[:, slowest], both(llr[slowest]))
        one_pass = bare_pass(target, 64, memory)
        for cells, (now, then) in ((means, times.mean(axis=1)), (worsts, times.max(axis=1))):
            cells.append(f"{cell(now, then)}, {now / one_pass:,.0f} passes")
    _measure.row(f"Memory {memory}, the mean of {len(llr):,} attempts", *means)
    _measure.row(f"Memory {memory}, the worst of them", *worsts)


def run() -> None:
    with _measure.one_core(), _released.process() as released:
        _measure.header("Work", *map(_measure.target_name, _measure.targets()))
        for memory, messages in ((6, 10_000), (10, 2000)):
            llr = attempts(_measure.scheme(memory), CHANNEL, messages, seed=1)
            name = f"{2**memory} states, an attempt in a batch"
            compare(released, name, (64, memory), time_decisions, memory, llr)
        noisy = harq.channels.AWGN(-1).transmit(np.zeros((2000, 192)), seed=1).astype(float)
        compare(released, "64 states, `Code.decode` at −1 dB", (64, 6), time_probabilities, noisy)
        for name, k, memory, every_symbol, messages in (
            ("64 states, a simulated message", 64, 6, False, 20_000),
            ("1024 states, a simulated message", 64, 10, False, 2000),
            ("The same, every symbol", 64, 10, True, 1000),
            ("k = 24, 1024 states, every symbol on BSC(0.05)", 24, 10, True, 1000),
        ):
            compare(released, name, (k, memory), time_simulation, k, memory, every_symbol, messages)
        slow_tail(released, 14, 1000)
