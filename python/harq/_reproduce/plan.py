# SPDX-License-Identifier: GPL-3.0-or-later
"""Which simulations the figures and tables need."""

import math
from dataclasses import dataclass

from .._code import Code
from .._orders import EVERY_SYMBOL
from .._scheme import Scheme
from ..channels import AWGN, Channel
from ..simulation._experiment import Experiment, Goal
from . import paper

ORDERS = 5
ERRORS = 25
TABLE_ERRORS = 100
# Enough for every order of the rarest point, at 2e-6, to reach its share of the errors.
FULL_MESSAGES = 50_000_000
QUICK_MESSAGES = 5000
HEADLINE_ORDERS = 10
_HEADLINE_MESSAGES = 20_000
# The message sizes of the curves that decode after every symbol.
SIZES = {
    (64, "terminated"): (8, 16, 32, 48, 64, 122),
    (256, "terminated"): (8, 16, 32, 48, 64, 120),
    (1024, "terminated"): (8, 16, 32, 48, 81, 118),
    (64, "tail-biting"): (8, 16, 24, 32, 48, 64, 91, 128),
    (1024, "tail-biting"): (8, 16, 24, 32, 48, 64, 91, 128),
}


@dataclass(frozen=True)
class Point:
    """One point of a curve. It is simulated with several orders."""

    channel: Channel
    states: int
    k: int
    termination: str = "tail-biting"
    increments: str | tuple[int, ...] = EVERY_SYMBOL
    epsilon: float = paper.EPSILON
    crc: int | None = None

    def scheme(self, puncturing: str) -> Scheme:
        code = Code(self.k, paper.GENERATORS[self.states], self.termination)
        return Scheme(code, puncturing, self.increments, self.epsilon, crc=self.crc)

    @property
    def family(self) -> str:
        """The name of the curve that it lies on."""
        attempts = "" if self.increments == EVERY_SYMBOL else f", {len(self.increments)} attempts"
        check = f", {self.crc.bit_length()}-bit CRC" if self.crc else ""
        return f"{self.states} states, {self.termination}{attempts}{check}"


def every_symbol(channel: Channel, states: int, termination: str = "tail-biting") -> list[Point]:
    return [Point(channel, states, k, termination) for k in SIZES[states, termination]]


def every_symbol_curves(channel: Channel) -> list[list[Point]]:
    return [every_symbol(channel, *code) for code in SIZES]


def packet(states: int, k: int) -> Point:
    return Point(paper.GAUSSIAN, states, k, increments=paper.PACKETS[states, k][0])


def heuristic(states: int, snr_db: float, epsilon: float = paper.EPSILON) -> Point:
    return Point(AWGN(snr_db), states, 64, increments=paper.HEURISTIC_INCREMENTS, epsilon=epsilon)


def with_crc(polynomial: int, input_bits: int) -> Point:
    return Point(paper.GAUSSIAN, 64, input_bits - polynomial.bit_length(), crc=polynomial)


PACKET_CURVES = [[packet(*key) for key in paper.PACKETS if key[0] == s] for s in (64, 1024)]
SNR_CURVES = [
    [heuristic(states, snr_db, epsilon) for snr_db in range(6)]
    for states in (64, 1024)
    for epsilon in (1e-3, 1e-4)
]
CRC_CURVES = {crc: [with_crc(crc, n) for n in rows] for crc, rows in paper.CRC_ERRORS.items()}
CURVES = [
    *PACKET_CURVES,
    *SNR_CURVES,
    *CRC_CURVES.values(),
    *every_symbol_curves(paper.BINARY),
    *every_symbol_curves(paper.GAUSSIAN),
]

# The paper's "k = 91" for this code counts ten tail bits.
BEST_TERMINATED = Point(paper.BINARY, 1024, 81, "terminated")
# The paper's latency and throughput.
HEADLINES = {
    BEST_TERMINATED: (147.1, 0.551),
    Point(paper.BINARY, 64, 24): (44.1, 0.543),
    packet(1024, 64): (121.0, 0.529),
    heuristic(1024, 2): (None, 0.520),
}


def stated_points(channel: Channel) -> list[tuple[float, float]]:
    """The headline figures on a channel for which the paper gives both latency and throughput."""
    return [
        (latency, throughput)
        for point, (latency, throughput) in HEADLINES.items()
        if point.channel == channel and latency
    ]


def _with_random_orders(point: Point, orders: int, goal: Goal) -> list[Experiment]:
    """Each order has its own noise, so their errors can be pooled."""
    return [
        Experiment(point.scheme(f"random:{n}"), point.channel, goal, seed=n)
        for n in range(1, orders + 1)
    ]


def curve_runs(point: Point, max_messages: int) -> list[Experiment]:
    # These rows of the paper's tables are cheap enough to compare more closely.
    tabled = any(point in curve for curve in (*PACKET_CURVES, CRC_CURVES[0xC07]))
    errors = TABLE_ERRORS if tabled else ERRORS
    goal = Goal(math.ceil(max_messages / ORDERS), errors // ORDERS)
    return _with_random_orders(point, ORDERS, goal)


def headline_runs(point: Point, max_messages: int) -> list[Experiment]:
    """More random orders than a curve's point gets, and last the default order."""
    goal = Goal(min(_HEADLINE_MESSAGES, math.ceil(max_messages / ORDERS)))
    default = Experiment(point.scheme("even"), point.channel, goal)
    return [*_with_random_orders(point, HEADLINE_ORDERS, goal), default]
