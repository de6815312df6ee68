# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the named schemes: the tables of docs/schemes.md, and docs/images/throughput.png.

./run python -m benchmarks.named_schemes [--jobs J] [NAME|levers|everyday|checked|steered]...

What is named is measured and stored in named_schemes.json. The tables and the figure are then
made from all that is stored, so with no names this only prints and draws.
"""

import argparse
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gnuradio import harq
from gnuradio.harq import design
from gnuradio.harq._plots import bound_curves, style
from gnuradio.harq._reproduce import paper, plan
from gnuradio.harq.design import _report
from gnuradio.harq.design._sampling import Sampler

STORE = Path(__file__).with_suffix(".json")
FIGURE = Path(__file__).parents[1] / "docs" / "images" / "throughput.png"
# The searches used seed 0, and their own checks seed 1.
SEED = 1000
# This one's threshold was set after a look at SEED, so it needs another.
OTHER_SEEDS = {"awgn2db-k64-m5-large": 1001}

# The messages to measure, and the label in the figure, if it is there.
HEADLINES = {
    "awgn2db-k64-m5-strict": (80_000, "k = 64, the paper's rule"),
    "awgn2db-k64-m5": (40_000, "k = 64, calibrated"),
    "awgn2db-k64-m5-large": (5_000, ""),
    "awgn2db-k64-every-symbol": (10_000, ""),
    "awgn2db-k64-every-symbol-large": (5_000, "k = 64, calibrated, every symbol"),
    "bsc05-k24-every-symbol": (40_000, "k = 24, calibrated, every symbol"),
}
CHECKED = [f"awgn2db-k{k}-checked-1e-{digits}" for digits in (3, 9) for k in (64, 128, 256)]
CHECKED_MESSAGES = 20_000
CONFIRMED = [f"awgn2db-k{k}-confirmed-1e-9" for k in (16, 32, 64, 128)] + [
    "awgn2db-k64-confirmed-1e-3"
]
TUNED_STEERED = [
    *CONFIRMED,
    "awgn2db-k64-confirmed-m5-1e-9",
    "awgn2db-k32-requested-1e-3",
    "awgn2db-k64-requested-1e-3",
]
EVERYDAY_SNRS = (0, 2, 4, 6, 8)

Row = dict[str, Any]


def _channel(name: str) -> harq.channels.Channel:
    return paper.BINARY if name.startswith("bsc") else paper.GAUSSIAN


def _run(scheme: harq.Scheme, channel: Any, messages: int, jobs: int | None) -> Any:
    return harq.simulate(scheme, channel, messages, seed=SEED, jobs=jobs, measure_every=0)


def headline(name: str, jobs: int | None) -> Row:
    sampler = Sampler(OTHER_SEEDS.get(name, SEED), jobs, lambda *_: None)
    messages = HEADLINES[name][0] if name in HEADLINES else CHECKED_MESSAGES
    return _report.check(harq.Scheme.load(name), _channel(name), messages, sampler)


def levers(jobs: int | None) -> Row:
    """The steps from the paper's best scheme to the first of ours."""
    code = harq.Code(64, paper.GENERATORS[1024])
    even = harq.Scheme(code, "even", paper.PACKETS[1024, 64][0])
    shuffled = [even.replace(puncturing=f"random:{seed}") for seed in range(1, 6)]
    searched = design.search(64, paper.GAUSSIAN, generators=code.generators, effort=0.3, jobs=jobs)
    steps = {"random orders": shuffled, "even order": [even], "searched order": [searched]}
    return {
        step: [_run(one, paper.GAUSSIAN, 20_000 // len(schemes), jobs).latency for one in schemes]
        for step, schemes in steps.items()
    }


def everyday(jobs: int | None) -> Row:
    names = (f"k{k}-1e-{digits}" for k in (16, 32, 64, 128, 256) for digits in (3, 6, 9))
    return _over_snr(names, jobs)


def checked(jobs: int | None) -> Row:
    names = [f"k{k}-checked-1e-{digits}" for k in (64, 128, 256, 512) for digits in (3, 6, 9)]
    return _over_snr([*names, "radio", "ldpc-k1024-1e-9", "ldpc-k3776-1e-9", "radio-ldpc"], jobs)


def steered(jobs: int | None) -> Row:
    names = [f"k{k}-confirmed-1e-{digits}" for k in (16, 32, 64, 128) for digits in (3, 6, 9)]
    return _over_snr([*names, *TUNED_STEERED[-2:]], jobs)


def _over_snr(names: Iterable[str], jobs: int | None) -> Row:
    return {
        name: [
            _run(harq.Scheme.load(name), harq.channels.AWGN(snr_db), 2000, jobs).throughput
            for snr_db in EVERYDAY_SNRS
        ]
        for name in names
    }


def _print_row(cells: Iterable[Any]) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def print_tables(stored: Row) -> None:
    for name in filter(stored.__contains__, HEADLINES):
        row = stored[name]
        _print_row(
            [
                f"`{name}`",
                f"{row['latency']:.2f} ± {row['latency_standard_error']:.2f}",
                f"{row['throughput']:.4f}",
                f"{row['error_probability']:.2e}",
                f"{row['error_probability_limit']:.2e}",
                f"{row['undetected_errors']} of {row['messages']:,}",
            ]
        )
    for name in filter(stored.__contains__, CHECKED):
        row, scheme = stored[name], harq.Scheme.load(name)
        wald = harq.bounds.wald_latency(paper.GAUSSIAN, scheme.k, scheme.epsilon)
        _print_row(
            [
                f"`{name}`",
                *(2**scheme.code.memory, scheme.check_bits, scheme.list_size),
                f"{row['latency']:.1f} ± {row['latency_standard_error']:.1f}",
                f"{row['throughput']:.4f}",
                f"{scheme.k / wald:.3f}",
                row["undetected_errors"],
            ]
        )
    for name in filter(stored.__contains__, TUNED_STEERED):
        row = stored[name]
        _print_row(
            [
                f"`{name}`",
                2 ** harq.Scheme.load(name).code.memory,
                f"{row['latency']:.1f} ± {row['latency_standard_error']:.1f}",
                f"{row['throughput']:.3f}",
                f"{row['attempts']:.2f}",
                f"{row['feedback_bits']:.1f}",
                f"{row['error_probability']:.1e}",
            ]
        )
    for step, latencies in stored.get("levers", {}).items():
        _print_row([step, *(f"{latency:.2f}" for latency in latencies)])
    ranges = stored.get("checked", {}) | stored.get("everyday", {}) | stored.get("steered", {})
    for name, throughputs in ranges.items():
        code = harq.Scheme.load(name).code
        states = 2**code.memory if isinstance(code, harq.Code) else "LDPC"
        sizes = [states, f"1/{round(code.length / code.k)}"]
        _print_row([f"`{name}`", *sizes, *(f"{throughput:.3f}" for throughput in throughputs)])


def _mark(axes: Any, row: Row, label: str, number: int) -> None:
    look = {**style.series(number), "markersize": 7, "linewidth": 0}
    axes.plot(row["latency"], row["throughput"], label=f"{row['throughput']:.3f}: {label}", **look)


def draw(stored: Row) -> None:
    figure = style.new_figure(15, 6.4)
    panels = (
        (paper.GAUSSIAN, 1e-3, (90, 480), (0.43, 0.66)),
        (paper.GAUSSIAN, 1e-9, (20, 840), (0.3, 0.66)),
        (paper.BINARY, 1e-3, (20, 160), (0.4, 0.74)),
    )
    everyday_at = EVERYDAY_SNRS.index(2)
    for axes, (channel, epsilon, latencies, throughputs) in zip(
        figure.subplots(1, len(panels)), panels, strict=True
    ):
        case = bound_curves.Case(channel, epsilon, confirms=channel == paper.GAUSSIAN)
        bound_curves.against_latency(axes, case, latencies[1])
        theirs = plan.stated_points(channel)
        if epsilon != paper.EPSILON:
            rates = {k: stored["everyday"][f"k{k}-1e-9"][everyday_at] for k in (64, 128, 256)}
            theirs = [(k / rate, rate) for k, rate in rates.items()]
        label = "the paper's best" if epsilon == paper.EPSILON else "the paper's rule"
        axes.plot(*zip(*theirs, strict=True), "kx", markersize=8, markeredgewidth=1.8, label=label)
        labels = {name: f"k = {harq.Scheme.load(name).k}, check bits" for name in CHECKED}
        labels |= {name: f"k = {harq.Scheme.load(name).k}, confirmed" for name in CONFIRMED}
        labels |= {name: label for name, (_, label) in HEADLINES.items() if label}
        shown = [
            name
            for name in labels
            if (_channel(name), harq.Scheme.load(name).epsilon) == (channel, epsilon)
        ]
        for number, name in enumerate(shown):
            _mark(axes, stored[name], labels[name], number)
        axes.set(xlim=latencies, ylim=throughputs)
        title = f"{style.channel_name(channel)}, ε = {epsilon:g}"
        style.label(axes, style.LATENCY, style.THROUGHPUT, title)
        # Below the axes, where it hides nothing.
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncol=2, fontsize=8.5)
    style.save(figure, FIGURE)


def _stored() -> Row:
    return json.loads(STORE.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    groups = {"levers": levers, "everyday": everyday, "checked": checked, "steered": steered}
    if unknown := set(args.names) - {*HEADLINES, *CHECKED, *TUNED_STEERED, *groups}:
        parser.error(f"cannot measure {unknown.pop()!r}")
    for name in args.names:
        row = groups[name](args.jobs) if name in groups else headline(name, args.jobs)
        STORE.write_text(json.dumps({**_stored(), name: row}, indent=1) + "\n")
    print_tables(_stored())
    draw(_stored())


if __name__ == "__main__":
    main()
