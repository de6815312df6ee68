# SPDX-License-Identifier: GPL-3.0-or-later
"""The word alone against other Viterbi decoders: time a word on one core, and frame error rate."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import harq

from tests.support import peers

from . import _measure
from ._measure import duration

FRAMES = 20_000


def received(code: harq.Code, snr_db: float, frames: int) -> tuple[Any, Any]:
    bits = np.random.default_rng(1).integers(0, 2, (frames, code.k))
    return bits, harq.channels.AWGN(snr_db).transmit(code.encode(bits), seed=1).astype(float)


def osmocore(code: harq.Code, llr: Any) -> Callable[[], Any]:
    soft = peers.osmo_llrs(llr)
    return lambda: peers.osmo_decode(code, soft)


def gr_fec(code: harq.Code, llr: Any) -> Callable[[], Any]:
    soft = peers.fec_llrs(llr)
    return lambda: peers.fec_decode(soft, code.k)


def compare(
    name: str, code: harq.Code, snr_db: float, peer: str, probability: bool = False
) -> None:
    bits, llr = received(code, snr_db, FRAMES)
    theirs = {"libosmocore": osmocore, "gr-fec": gr_fec}[peer](code, llr)

    def ours() -> Any:
        return code.decode(llr, probability=probability).bits

    our_words, their_words = ours(), theirs()
    if (peers.log_likelihood_over(code, llr, their_words, our_words) > 1e-4).any():
        raise RuntimeError(f"{peer} found a likelier word than ours")
    agreeing = (their_words == our_words).all(axis=1).mean()
    if code.termination == "terminated" and agreeing < 0.98:
        raise RuntimeError(f"{peer} finds our word only {agreeing:.1%} of the time")

    cells = []
    for target in _measure.targets():
        our, their = _measure.best_cpu_seconds(_measure.on_target(target, ours), theirs, rounds=9)
        cells.append(
            f"**{their / our:.1f}×** ({duration(our / FRAMES)}, {duration(their / FRAMES)})"
        )
    errors = ", ".join(
        f"{(words != bits).any(axis=1).mean():.2%}" for words in (our_words, their_words)
    )
    _measure.row(f"{name}, {snr_db} dB", peer, *cells, errors)


def long_memory() -> None:
    code = harq.Code(64, "75063,56711")
    _, llr = received(code, 2, 2000)
    for target in _measure.targets():
        decode = _measure.on_target(target, code.decode)
        alone = _measure.cpu_seconds(lambda: decode(llr, probability=False)) / len(llr)  # noqa: B023
        both = _measure.cpu_seconds(lambda: decode(llr[:20])) / 20  # noqa: B023
        print(
            f"Memory 14, (128, 64) at 2 dB, {_measure.target_name(target)}: the word alone takes "
            f"{duration(alone)}, and with its probability {duration(both)}."
        )


def run() -> None:
    targets = map(_measure.target_name, _measure.targets())
    _measure.header("Code", "Against", *targets, "Frame error rates")
    terminated = harq.Code(64, "133,171", "terminated")
    with _measure.one_core():
        for snr_db in (-1, 0, 1, 2, 4):
            compare("LTE's tail-biting", harq.Code(64, "133,171,165"), snr_db, "libosmocore")
        compare("Tail-biting (133, 171)", harq.Code(64, "133,171"), 2, "gr-fec")
        compare("Terminated (133, 171)", terminated, 2, "gr-fec")
        compare("The same with the probability", terminated, 2, "gr-fec", probability=True)
        print()
        long_memory()
