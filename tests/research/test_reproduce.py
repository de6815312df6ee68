# SPDX-License-Identifier: GPL-3.0-or-later
from collections import Counter

import pytest
from gnuradio import harq
from gnuradio.harq._reproduce import paper, plan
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


def test_a_tiny_run_makes_every_figure_and_table(tmp_path, capsys):
    assert main(["reproduce", "--max-messages", "10", "--output", str(tmp_path)]) == 0
    assert "147.1" in capsys.readouterr().out
    page = (tmp_path / "report.md").read_text()
    pictures = sorted(tmp_path.glob("*.png"))
    assert len(pictures) == 7
    assert all(f"({p.name})" in page and p.stat().st_size > 20_000 for p in pictures)
    for stated in ("15 (paper 15)", "106, 9, 9, 12, 22", "1.48e-1", "fewer than 25 errors"):
        assert stated in page
