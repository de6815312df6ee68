# SPDX-License-Identifier: GPL-3.0-or-later
"""Mean time an attempt on one core, against other decoders."""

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


def compare(name: str, against: str, ours: Work, theirs: Work) -> None:
    cells = []
    for target in _measure.targets():
        works = (_measure.on_target(target, work) for work, _ in (ours, theirs))
        our_time, their_time = np.divide(_measure.best_seconds(*works), (ours[1], theirs[1]))
        ratio = their_time / our_time
        verdict = f"{ratio:,.0f}× faster" if ratio > 10 else f"{1 / ratio:.2f}× its time"
        cells.append(f"**{verdict}** ({duration(our_time)}, {duration(their_time)})")
    _measure.row(name, against, *cells)


def tail_biting(memory: int, messages: int, slow_rows: int) -> None:
    scheme = _measure.scheme(memory)
    llr = attempts(scheme, CHANNEL, messages, seed=1)
    # The exhaustive decoders do the same work for any input, so a few attempts time them.
    few = llr[:: len(llr) // slow_rows]
    name, ours = f"Tail-biting, {2**memory} states", (lambda: decide(scheme, llr), len(llr))
    compare(
        name,
        "IT++ `decode_tailbite`",
        ours,
        (lambda: peers.itpp_decode(scheme.code, few), len(few)),
    )
    some = llr[:: len(llr) // (10 * slow_rows)]
    exhaustive = (lambda: decide(scheme, some, _native.Algorithm.tb_rova), len(some))
    compare(name, "our exhaustive TB-ROVA", ours, exhaustive)


def terminated() -> None:
    code = harq.Code(64, "133,171", "terminated")
    bits = np.random.default_rng(1).integers(0, 2, (20_000, 64))
    llr = CHANNEL.transmit(code.encode(bits), seed=1).astype(float)
    soft = np.clip(128 + 12 * llr, 0, 255).astype(np.uint8)
    agreeing = (peers.fec_decode(soft, 64) == code.decode(llr).bits).all(axis=1).mean()
    if agreeing < 0.8:  # its coarse metrics lose some words; a wrong set-up would lose all
        raise RuntimeError(f"gr-fec finds our word only {agreeing:.0%} of the time")
    compare(
        "Terminated (133, 171), word and exact error probability",
        "gr-fec `cc_decoder`",
        (lambda: code.decode(llr), len(llr)),
        (lambda: peers.fec_decode(soft, 64), len(llr)),
    )


def every_symbol() -> None:
    def simulation(scheme: Any, messages: int) -> Work:
        return lambda: _native.simulate(scheme, CHANNEL._native(), 1, 0, messages), messages

    five = _measure.scheme(10)
    every = five.replace(increments="every-symbol")
    name = "Every symbol, 1024 states, a message"
    compare(name, "our five attempts", simulation(every, 2000), simulation(five, 5000))


def run() -> None:
    _measure.header(
        "Work", "Against", *(f"{target} (ours, theirs)" for target in _measure.targets())
    )
    with _measure.one_core():
        tail_biting(6, 10_000, 50)
        tail_biting(10, 3000, 1)
        terminated()
        every_symbol()
