# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's goodput, through GNU Radio's own channel blocks, as docs/modem.md gives it.

./run python -m benchmarks.radio_goodput [snr] [rough] [moving] [papers-rule] [--picture FILE]
"""

import argparse
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, channels, gr, harq
from gnuradio.harq import radio
from gnuradio.harq._plots import style

from ._radio_path import shannon

SCHEMES = {name: harq.Scheme.load(name) for name in ("radio", "radio-ldpc")}
# What `gr-harq send` used before it had check bits.
PAPERS_RULE = harq.Scheme(
    harq.Code(64, "575,623,727"), increments=(96, 32, 32, 32), epsilon=1e-9, after_last="combine"
)


def transfer(
    scheme: harq.Scheme, bits: float, forward: list[Any], snr_db: float, **options: Any
) -> dict[str, Any]:
    """The sender's statistics, and how many messages were `wrong`. `snr_db` is the way back's."""
    data = np.random.default_rng(0).integers(
        0, 256, (int(bits / scheme.k), scheme.k // 8), np.uint8
    )
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    sender, receiver = (
        radio.transmitter_node(scheme, session=0, **options),
        radio.receiver_node(scheme),
    )
    back = radio.simulated_channel(snr_db, -0.01, -20, seed=2)
    graph.connect(blocks.vector_source_b(data.ravel().tolist()), (sender, 1))
    graph.connect(sender, *forward, receiver, back, sender)
    graph.connect((receiver, 1), sink)
    graph.run()
    counts = sender.statistics()
    if counts["state"] != "complete":
        raise RuntimeError(f"the transfer did not complete: {counts}")
    wrong = (np.reshape(sink.data(), data.shape) != data).any(1)
    return {**counts, "wrong": int(wrong.sum())}


def _path(snr_db: float, frequency_offset: float = 0.01, **rough: Any) -> Any:
    return radio.simulated_channel(snr_db, frequency_offset, 20, seed=1, **rough)


def _show(name: str, counts: dict[str, Any]) -> None:
    symbols = counts["coded_symbols"] + counts["overhead_symbols"]
    print(
        f"{name}: {counts['goodput']:.3f} bit/symbol, last {counts['constellation']}, "
        f"feedback {counts['feedback_symbols'] / symbols:.1%}, "
        f"{counts['repeated_bursts']} of {counts['bursts']} bursts repeated, "
        f"{counts['wrong']} of {counts['messages']} wrong",
        flush=True,
    )


def snr(args: argparse.Namespace) -> None:
    snrs, fixed = range(-4, 31), []
    adaptive: dict[str, list[float]] = {name: [] for name in SCHEMES}
    for snr_db in snrs:
        bits = 0.7 * shannon(snr_db) * args.symbols
        for name, scheme in SCHEMES.items():
            counts = transfer(scheme, bits, [_path(snr_db)], snr_db)
            adaptive[name].append(counts["goodput"])
            share = counts["goodput"] / shannon(snr_db)
            _show(f"{name}, {snr_db} dB, {share:.0%} of Shannon", counts)
    if not args.picture:
        return
    for snr_db in snrs[::2]:
        bits = min(0.3 * shannon(snr_db), 0.6) * args.symbols / 3
        fixed.append(transfer(PAPERS_RULE, bits, [_path(snr_db)], snr_db)["goodput"])
    figure = style.new_figure(7, 4.2)
    axes = figure.subplots()
    axes.plot(snrs, [shannon(snr_db) for snr_db in snrs], "k--", label="Shannon's limit")
    axes.plot(snrs, adaptive["radio-ldpc"], label="radio-ldpc", **style.series(2))
    axes.plot(snrs, adaptive["radio"], label="radio, the default", **style.series(0))
    axes.plot(snrs[::2], fixed, label="The paper's rule, air format 1", **style.series(1))
    style.label(
        axes,
        style.SNR,
        "Goodput (payload bits per symbol)",
        "The radio link in simulation, all overhead counted",
    )
    style.legend(axes)
    style.save(figure, args.picture)


def _amplifier(back_off_db: float) -> list[Any]:
    """A cubic one, whose 1 dB compression point is so far above the mean power."""
    return [channels.distortion_3_gen(-0.109 / (0.245 * 10 ** (back_off_db / 10)))]


_ROUGH: dict[str, tuple[float, Callable[[float], list[Any]]]] = {
    "carrier 20 % high": (20, lambda snr_db: [_path(snr_db, 0.2)]),
    "carrier 20 % low": (2, lambda snr_db: [_path(snr_db, -0.2)]),
    "carrier 20 % high, weak": (-4, lambda snr_db: [_path(snr_db, 0.2)]),
    "taps 1,0,0,0,0,0,0.9": (20, lambda snr_db: [_path(snr_db, echoes=(1, 0, 0, 0, 0, 0, 0.9))]),
    "taps 1,0,1,0,0,0,-1": (20, lambda snr_db: [_path(snr_db, echoes=(1, 0, 1, 0, 0, 0, -1))]),
    "0.3, then 1 eight symbols later": (
        20,
        lambda snr_db: [_path(snr_db, echoes=(0.3, *[0] * 15, 1))],
    ),
    "DC 30 dB above the signal": (
        20,
        lambda snr_db: [_plain(snr_db), blocks.add_const_cc(245**0.5)],
    ),
    "DC 30 dB above a weak signal": (
        2,
        lambda snr_db: [_plain(snr_db), blocks.add_const_cc(245**0.5)],
    ),
    "fading at 1e-4": (15, lambda snr_db: [_path(snr_db, doppler=1e-4)]),
    "fading at 1e-3": (15, lambda snr_db: [_path(snr_db, doppler=1e-3)]),
    "I/Q imbalance of 1 dB and 5°": (
        30,
        lambda snr_db: [_path(snr_db), channels.iqbal_gen(1, 5, 1)],
    ),
    "phase noise, -26 dB": (
        30,
        lambda snr_db: [channels.phase_noise_gen(0.7, 0.01), _path(snr_db)],
    ),
    "compression, 6 dB back-off": (30, lambda snr_db: [*_amplifier(6), _path(snr_db)]),
    "I and Q swapped": (20, lambda snr_db: [_path(snr_db), blocks.conjugate_cc()]),
}


def _plain(snr_db: float) -> Any:
    """With unit gain, so that the signal's power is known: 0.245 a sample."""
    return channels.channel_model(0.7 * 2**0.5 * 10 ** (-snr_db / 20), 0.005, noise_seed=1)


def rough(args: argparse.Namespace) -> None:
    for name, (snr_db, make) in _ROUGH.items():
        bits = 0.5 * shannon(snr_db) * args.symbols
        for label, scheme in SCHEMES.items():
            _show(f"{label}, {name}, {snr_db} dB", transfer(scheme, bits, make(snr_db), snr_db))


_TWO_PATHS: dict[str, Any] = {"echoes": (1, 0, 0, 0, 1), "fade_apart": True}
MOVING: dict[str, dict[str, Any]] = {
    "two paths at 1e-5": {"snr_db": 20, "doppler": 1e-5, **_TWO_PATHS},
    "two paths at 1e-4": {"snr_db": 20, "doppler": 1e-4, **_TWO_PATHS},
    "two paths at 3e-4": {"snr_db": 20, "doppler": 3e-4, **_TWO_PATHS},
    "two paths at 1e-3": {"snr_db": 20, "doppler": 1e-3, **_TWO_PATHS},
    "a drift of 1.6e-6": {"snr_db": 13, "carrier_drift": 1.6e-6},
    "a drift of 1e-5": {"snr_db": 13, "carrier_drift": 1e-5},
    "a drift of 1.6e-6, weak": {"snr_db": 2, "carrier_drift": 1.6e-6},
    "a clock 500 ppm off": {"snr_db": 13, "clock_offset_ppm": 500},
    "a clock 1500 ppm off": {"snr_db": 13, "clock_offset_ppm": -1500},
    "a clock 500 ppm off, weak": {"snr_db": 2, "clock_offset_ppm": 500},
    "a tone as strong as the signal": {"snr_db": 20, "tone_db": 0},
    "a tone 20 dB stronger": {"snr_db": 20, "tone_db": 20},
    "1.2 % overloaded": {"snr_db": 13, "overload": 0.012},
}


def moving(args: argparse.Namespace) -> None:
    for (name, options), (label, scheme) in itertools.product(MOVING.items(), SCHEMES.items()):
        bits, found = 0.3 * shannon(options["snr_db"]) * args.symbols, []
        for seed in range(3):
            forward = [radio.simulated_channel(frequency_offset=0.01, seed=seed, **options)]
            found.append(transfer(scheme, bits, forward, 15))
        goodputs, wrong = (
            sorted(one["goodput"] for one in found),
            sum(one["wrong"] for one in found),
        )
        print(
            f"{label}, {name}: {goodputs[0]:.2f} to {goodputs[-1]:.2f} bit/symbol, {wrong} wrong",
            flush=True,
        )


def papers_rule(_args: argparse.Namespace) -> None:
    for air_format in (1, 2):
        forward = [_path(15, doppler=1e-4)]
        counts = transfer(PAPERS_RULE, 64 * 50_000, forward, 15, air_format=air_format)
        _show(f"the paper's rule in format {air_format}, fading at 1e-4, 15 dB", counts)


def main() -> None:
    named = {part.__name__.replace("_", "-"): part for part in (snr, rough, moving, papers_rule)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(named)}")
    parser.add_argument("--symbols", type=float, default=1.5e6, help="about so many a transfer")
    parser.add_argument("--picture", metavar="FILE", help="draw goodput against SNR")
    args = parser.parse_args()
    for name in args.parts or named:
        if name not in named:
            parser.error(f"there is no part {name!r}")
        named[name](args)


if __name__ == "__main__":
    main()
