# SPDX-License-Identifier: GPL-3.0-or-later
import math
from collections import Counter

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq._reproduce import paper, plan
from gnuradio.harq._reproduce.crossings import leads_until
from gnuradio.harq._reproduce.measurements import Orders
from gnuradio.harq.cli import main


def distances(generators):
    """Follows every path that leaves the zero state, until all outweigh one that is back."""
    memory = max(generators).bit_length() - 1
    paths, returned = Counter({(0, 0): 1}), Counter()
    for depth in range(1, 100):
        grown = Counter()
        for (state, weight), count in paths.items():
            for bit in (1,) if depth == 1 else (0, 1):
                register = bit << memory | state
                total = weight + sum((register & g).bit_count() % 2 for g in generators)
                if register >> 1 == 0:
                    returned[total] += count
                elif total <= 24:
                    grown[register >> 1, total] += count
        paths = grown
        if returned and all(weight > min(returned) for _, weight in paths):
            return min(returned), returned[min(returned)], depth
    raise AssertionError("the code is catastrophic")


@pytest.mark.parametrize("states", paper.GENERATORS)
def test_the_code_table(states):
    forward = harq.Code(64, paper.GENERATORS[states])
    backward = harq.Code(64, harq.to_gr_fec(forward.generators))
    for code in (forward, backward):
        assert code._native.free_distance() == distances(code.generators)
    assert forward._native.free_distance()[:2] == paper.DISTANCES[states][:2]
    # The paper's traceback depths are those of the generators read backwards.
    assert backward._native.free_distance() == paper.DISTANCES[states]


def test_every_point_of_the_full_run_asks_for_25_errors_from_several_orders():
    for point in (point for curve in plan.CURVES for point in curve):
        runs = plan.curve_runs(point, plan.FULL_MESSAGES)
        assert sum(run.goal.errors for run in runs) >= 25
        assert len({run.scheme.order for run in runs}) == len({run.seed for run in runs}) == 5


@pytest.mark.parametrize(
    ("rival", "expected"),
    [
        ([(0, 0), (100, 1)], 50),
        ([(40, 0.2), (0, 0), (60, 1)], 47.5),
        ([(0, 0), (20, 1), (40, 0), (80, 1)], 60),
        ([(0, 0.6), (100, 0.7)], None),
        ([(0, 0), (95, 0.4), (200, 1)], math.inf),
        ([(200, 0), (300, 0)], None),
    ],
)
def test_where_a_level_curve_is_overtaken(rival, expected):
    assert leads_until([(10, 0.5), (90, 0.5)], rival) == pytest.approx(expected)


@pytest.mark.parametrize("limit", [100, 500, 10**6])
def test_an_orders_error_rate_is_unbiased_whichever_limit_ends_its_run(limit):
    rows = []
    for at in np.random.default_rng(0).geometric(0.01, (20_000, 5)).cumsum(axis=1):
        messages, errors = min(at[-1], limit), np.sum(at <= limit)
        rows.append({"messages": messages, "undetected_errors": errors, "stop_errors": 5})
    rates = Orders(rows).error_rates
    assert rates.mean() == pytest.approx(0.01, abs=4 * rates.std() / math.sqrt(len(rates)))


def test_a_tiny_run_makes_every_figure_and_table(tmp_path, capsys):
    assert main(["reproduce", "--max-messages", "10", "--output", str(tmp_path)]) == 0
    assert "147.1" in capsys.readouterr().out
    page = (tmp_path / "report.md").read_text()
    pictures = sorted(tmp_path.glob("*.png"))
    assert len(pictures) == 7
    assert all(f"({p.name})" in page and p.stat().st_size > 20_000 for p in pictures)
    for stated in ("15 (paper 15)", "106, 9, 9, 12, 22", "1.48e-1", "fewer than 25 errors"):
        assert stated in page
