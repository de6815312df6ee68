# SPDX-License-Identifier: GPL-3.0-or-later
"""Mean processor time an attempt on one core, against exhaustive decoders and a bare pass."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import harq
from gnuradio.harq import _native

from tests.support import peers
from tests.support.attempts import attempts, decide

from . import _measure
from ._measure import CHANNEL, duration

# Something to time, and how many attempts or messages it covers.
Work = tuple[Callable[[], Any], int]
TERMINATED = harq.Code(64, "133,171", "terminated")


def compare(name: str, code: Any, in_lanes: bool, ours: Work, others: dict[str, Work]) -> None:
    works, counts = zip(ours, *others.values(), strict=True)
    rows: list[list[str]] = [[name, against] for against in others]
    for target in _measure.targets():
        on_target = (_measure.on_target(target, work) for work in works)
        our_time, *their_times = np.divide(_measure.best_cpu_seconds(*on_target), counts)
        passes = our_time / _measure.bare_pass(code, target, in_lanes)
        for cells, their_time in zip(rows, their_times, strict=True):
            ratio = their_time / our_time
            verdict = f"{ratio:,.0f}× faster" if ratio > 10 else f"{1 / ratio:.2f}× its time"
            times = f"{duration(our_time)}, {duration(their_time)}"
            cells.append(f"**{verdict}** ({times}), {passes:.1f} pass-times")
    for cells in rows:
        _measure.row(*cells)


def tail_biting(memory: int, messages: int, slow_rows: int) -> None:
    scheme = _measure.scheme(memory)
    code, llr = scheme.code, attempts(scheme, CHANNEL, messages, seed=1)
    # The exhaustive decoders do the same work for any input, so a few attempts time them.
    few, some = llr[:: len(llr) // slow_rows], llr[:: len(llr) // (10 * slow_rows)]
    itpp = {"IT++ `decode_tailbite`": (lambda: peers.itpp_decode(code, few), len(few))}
    exhaustive = (lambda: decide(scheme, some, _native.Algorithm.tb_rova), len(some))
    name, in_lanes = f"Tail-biting, {2**memory} states", memory == 6
    batch = (lambda: decide(scheme, llr), len(llr))
    others = {**itpp, "our exhaustive TB-ROVA": exhaustive}
    compare(f"{name}, a batch" if in_lanes else name, code, in_lanes, batch, others)
    if in_lanes:
        singly = (lambda: peers.decide_singly(code, llr, scheme.epsilon), len(llr))
        compare(f"{name}, one at a time", code, False, singly, itpp)


def every_symbol() -> None:
    def simulation(scheme: Any, messages: int) -> Work:
        return lambda: _native.simulate(scheme, CHANNEL._native(), 1, 0, messages), messages

    five = _measure.scheme(10)
    every = simulation(five.replace(increments="every-symbol"), 2000)
    name = "Every symbol, 1024 states, a message"
    compare(name, five.code, False, every, {"our five attempts": simulation(five, 5000)})


def bare_passes() -> None:
    targets = _measure.targets()
    kinds = (f"{kind}, {_measure.target_name(t)}" for t in targets for kind in ("Sum", "ROVA"))
    _measure.header("One pass", *kinds)
    for name, code, in_lanes in (
        ("Terminated (133, 171), a message in each lane", TERMINATED, True),
        ("64 states, a message in each lane", _measure.scheme(6).code, True),
        ("64 states", _measure.scheme(6).code, False),
        ("1024 states, k = 24", harq.Code(24, _measure.GENERATORS[10]), False),
        ("1024 states", _measure.scheme(10).code, False),
        ("Memory 14", _measure.scheme(14).code, False),
    ):
        times = (
            _measure.bare_pass(code, t, in_lanes, rova) for t in targets for rova in (False, True)
        )
        _measure.row(name, *map(duration, times))


def run() -> None:
    _measure.header("Work", "Against", *map(_measure.target_name, _measure.targets()))
    with _measure.one_core():
        tail_biting(6, 10_000, 50)
        tail_biting(10, 3000, 1)
        every_symbol()
        print()
        bare_passes()
