# SPDX-License-Identifier: GPL-3.0-or-later
"""Goodput under interference and lost samples, in simulated time.

./run python -m benchmarks.interference [WORD...] [--trace FILE]
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import harq
from scipy import signal

from ._measure import header, row
from ._radio_path import RadioPath, Samples, noise, run_link

Change = Callable[[Samples], Samples]
Model = Callable[[np.random.Generator], Change]

_SIGNAL = 0.5  # the power of a sample
_LENGTH, _READINGS = 1 << 20, 5000


def _running(change: Callable[[Samples, Any], Samples]) -> Change:
    """Gives `change` the number of each sample, which runs on from burst to burst."""
    passed = 0

    def disturb(burst: Samples) -> Samples:
        nonlocal passed
        passed += len(burst)
        return change(burst, np.arange(passed - len(burst), passed))

    return disturb


def _added(wave: Any, db: float, on: int = 1, period: int = 1) -> Change:
    scaled = wave * np.sqrt(_SIGNAL * 10 ** (db / 10) / np.mean(abs(wave) ** 2))
    return _running(lambda burst, at: burst + scaled[at % len(wave)] * (at % period < on))


def fsk(db: float, on: int = 1, period: int = 1) -> Model:
    """At 0.1 ± 0.02 of the sample rate, with 32 samples a bit."""

    def make(random: np.random.Generator) -> Change:
        frequencies = 0.1 + 0.02 * np.repeat(random.choice([-1, 1], _LENGTH // 32), 32)
        return _added(np.exp(2j * np.pi * np.cumsum(frequencies)), db, on, period)

    return make


def adjacent(db: float) -> Model:
    """Noise at 0.43 ± 0.02 of the sample rate."""

    def make(random: np.random.Generator) -> Change:
        taps = signal.firwin(401, 0.04, window=("kaiser", 10))
        band = signal.oaconvolve(noise(random, _LENGTH, 1), taps)
        return _added(band * np.exp(2j * np.pi * 0.43 * np.arange(len(band))), db)

    return make


def pulses(db: float, on: int, period: int) -> Model:
    return lambda random: _added(noise(random, _LENGTH, 1), db, on, period)


def losses(count: int, period: int) -> Model:
    """A burst keeps its length, since what follows it takes the place of the lost samples."""

    def drop(burst: Samples, at: Any) -> Samples:
        kept = burst[at % period < period - count]
        return np.pad(kept, (0, len(burst) - len(kept)))

    return lambda _: _running(drop)


def varying_noise(powers: Any) -> Model:
    """Each is N0 / Es for 1,000 samples."""

    def make(random: np.random.Generator) -> Change:
        sizes = np.roll(np.sqrt(powers / 2), random.integers(len(powers)))
        return _running(
            lambda burst, at: burst + noise(random, len(at), 1) * sizes[at // 1000 % len(sizes)]
        )

    return make


def goodput(model: Model, messages: int, seed: int = 0, snr_db: float = 25) -> float:
    """0 if the link dies. The return path is clean."""
    random = np.random.default_rng(seed)
    # The interference is there before a burst begins, and after it.
    forward = RadioPath(snr_db, random, model(random), lambda burst: np.pad(burst, 400))
    back = RadioPath(25, random)
    outcome = run_link(harq.Scheme.load("radio"), messages, forward, back, seed)
    if outcome.wrong:
        raise RuntimeError("a message arrived wrong")
    return float(outcome.statistics["goodput"]) if outcome.delivered == messages else 0


CASES: dict[str, Model] = {
    "None": lambda _: lambda burst: burst,
    "Narrow FSK in the band, as strong as the signal": fsk(0),
    "Narrow FSK, 10 dB stronger": fsk(10),
    "Narrow FSK, 10 dB stronger, for 5 ms in 50": fsk(10, 5000, 50_000),
    "An adjacent channel, 40 dB stronger": adjacent(40),
    "Noise pulses, 10 dB stronger, for 0.3 ms in 3": pulses(10, 300, 3000),
    "Noise pulses, 20 dB stronger, for 2 ms in 20": pulses(20, 2000, 20_000),
    "One sample lost every 20 ms": losses(1, 20_000),
    "363 samples lost every 20 ms": losses(363, 20_000),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the cases that have one of these")
    parser.add_argument("--trace", metavar="FILE", help="noise readings in dBm, one to a line")
    parser.add_argument("--messages", type=int, default=6000)
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    cases = {name: (model, 25.0) for name, model in CASES.items()}
    for level in (-70, -80) if args.trace else ():
        powers = 10 ** ((np.loadtxt(args.trace)[:_READINGS] - level) / 10)
        capacity = np.log2(1 + 1 / powers).mean()
        cases[f"The trace, at {level} dBm (capacity {capacity:.1f})"] = varying_noise(powers), 60
    header("Interference", "Bits per symbol")
    for name, (model, snr_db) in cases.items():
        if not args.words or any(word in name for word in args.words):
            found = [goodput(model, args.messages, seed, snr_db) for seed in range(args.seeds)]
            row(name, f"{min(found):.2f} to {max(found):.2f}")


if __name__ == "__main__":
    main()
