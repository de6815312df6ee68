# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the whole modem against the ideal channel: the tables of docs/modem.md.

./run python -m benchmarks.radio_reach [reach] [false-alarms] [misestimates] [disturbances]
"""

import argparse
from collections.abc import Callable

import numpy as np
from gnuradio import harq
from gnuradio.harq import _native_blocks as native
from scipy import stats

from ._radio_path import PAPER_SCHEME, Outcome, RadioPath, Samples, noise, run_link


def _errors(outcome: Outcome) -> str:
    """The count, the rate, and its one-sided 95 % limit."""
    wrong, total = outcome.wrong, outcome.delivered
    limit = stats.beta.ppf(0.95, wrong + 1, total - wrong)
    return f"{wrong} of {total} wrong, P_UE {wrong / total:.1e} (< {limit:.1e})"


def _symbols(outcome: Outcome) -> float:
    return outcome.statistics["coded_symbols"] / outcome.delivered


def reach(messages: int, random: np.random.Generator) -> None:
    for snr_db in (0, 2, 8):
        forward, back = RadioPath(snr_db, random), RadioPath(snr_db, random)
        outcome = run_link(PAPER_SCHEME, messages, forward, back, seed=snr_db)
        ideal = harq.simulate(PAPER_SCHEME, harq.channels.AWGN(snr_db), messages, jobs=1).latency
        counts = outcome.statistics
        overhead = counts["overhead_symbols"]
        print(
            f"{snr_db} dB: acquired {forward.arrived}/{forward.sent} forward and "
            f"{back.arrived}/{back.sent} return; {_symbols(outcome):.2f} symbols per message, "
            f"ideal {ideal:.2f} ({_symbols(outcome) / ideal - 1:+.1%}); {_errors(outcome)}; "
            f"overhead {overhead / (overhead + counts['coded_symbols']):.1%}; "
            f"bit/symbol {counts['throughput']:.3f} without it, {counts['goodput']:.3f} with"
        )
    for snr_db in (-2, -3, -4, -5):
        forward, back = RadioPath(snr_db, random), RadioPath(snr_db, random)
        run_link(PAPER_SCHEME.replace(after_last="combine"), messages // 40, forward, back, seed=1)
        print(
            f"{snr_db} dB: acquired {forward.arrived}/{forward.sent} forward and "
            f"{back.arrived}/{back.sent} return"
        )


def false_alarms(_messages: int, random: np.random.Generator) -> None:
    count = 1_000_000
    inputs: dict[str, Callable[[], Samples]] = {
        "noise": lambda: noise(random, count, 10 ** random.uniform(-3, 3)),
        "silence": lambda: np.zeros(count, np.complex64),
        "tones": lambda: np.exp(2j * np.pi * random.uniform(-0.5, 0.5) * np.arange(count)),
    }
    for name, draw in inputs.items():
        demodulator = native.Demodulator()
        frames = sum(len(demodulator.push(draw())) for _ in range(100))
        print(
            f"1e8 samples of {name}: {demodulator.preambles} likely preambles, "
            f"{demodulator.bursts} headers, {frames} frames"
        )


def misestimates(messages: int, random: np.random.Generator) -> None:
    for error_db in (-3, -1, 1, 2, 3):
        path = RadioPath(2, random)

        def forward(
            frame: native.Frame, path: RadioPath = path, scale: float = 10 ** (error_db / 10)
        ) -> list[native.Frame]:
            frames = path(frame)
            for heard in frames:
                heard.llrs = heard.llrs * np.float32(scale)
            return frames

        outcome = run_link(PAPER_SCHEME, messages // 2, forward, lambda frame: [frame], seed=1)
        print(f"SNR taken {error_db:+} dB off: {_symbols(outcome):.1f} symbols, {_errors(outcome)}")


def disturbances(messages: int, random: np.random.Generator) -> None:
    def tone(count: int) -> Samples:
        return np.exp(2j * np.pi * (random.random() + random.uniform(-0.2, 0.2) * np.arange(count)))

    def bpsk(count: int) -> Samples:
        symbols = np.repeat(random.choice([-1, 1], count), 2)[:count]
        return symbols * np.exp(2j * np.pi * random.random()) / np.sqrt(2)

    # Each takes a tenth of a burst, and gives what arrives in its place.
    changes: dict[str, Callable[[Samples], Samples]] = {
        "noise 1 dB up": lambda part: part + noise(random, len(part), (0.631 * 0.259) ** 0.5),
        "noise 3 dB up": lambda part: part + noise(random, len(part), 0.631**0.5),
        "noise 20 dB up": lambda part: part + noise(random, len(part), (0.631 * 99) ** 0.5),
        "a tone 10 dB above the signal": lambda part: part + 5**0.5 * tone(len(part)),
        "BPSK as strong as the signal": lambda part: part + bpsk(len(part)),
        "the signal gone": lambda part: noise(random, len(part), 0.631**0.5),
        "one sample dropped, in one burst of ten": lambda part: part[random.random() < 0.1 :],
    }
    for name, change in changes.items():

        def disturb(burst: Samples, change: Callable[[Samples], Samples] = change) -> Samples:
            width = len(burst) // 10
            start = random.integers(len(burst) - width)
            hit = change(burst[start : start + width])
            return np.concatenate([burst[:start], hit, burst[start + width :]])

        path = RadioPath(2, random, disturb)
        outcome = run_link(PAPER_SCHEME, messages // 2, path, lambda frame: [frame], seed=1)
        print(
            f"{name}: {1 - path.arrived / path.sent:.1%} of bursts lost, "
            f"{_symbols(outcome):.1f} symbols, {_errors(outcome)}"
        )


def main() -> None:
    parts = [reach, false_alarms, misestimates, disturbances]
    named = {part.__name__.replace("_", "-"): part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(named)}")
    parser.add_argument("--messages", type=int, default=200_000)
    args = parser.parse_args()
    for name in args.parts or named:
        if name not in named:
            parser.error(f"there is no part {name!r}")
        named[name](args.messages, np.random.default_rng(0))


if __name__ == "__main__":
    main()
