# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import bounds
from gnuradio.harq._plots.drawing import picture_of
from gnuradio.harq.channels import AWGN
from gnuradio.harq.cli import main
from gnuradio.harq.simulation import sweep

MIXED = Path(__file__).parents[1] / "fixtures" / "results-format-1.csv"


def rows_for(tmp_path, ks=(24,), snrs=(2,), epsilons=(1e-3,)):
    points = [
        (harq.Scheme(harq.Code(k, "5,7"), order, epsilon=epsilon), AWGN(snr))
        for k in ks
        for snr in snrs
        for epsilon in epsilons
        for order in ("even", "random:1")
    ]
    return sweep(points, tmp_path / "r.csv", 30)


def line(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_data()


def test_sizes_are_drawn_against_latency_over_the_bounds(tmp_path):
    rows = rows_for(tmp_path, ks=(32, 8, 16))
    (axes,) = picture_of(rows).figure().axes
    assert [curve.get_label() for curve in axes.containers] == ["even", "random:1"]
    even = sorted((r["latency"], r["throughput"]) for r in rows if r["puncturing"] == "even")
    np.testing.assert_allclose(axes.containers[0][0].get_xydata(), even)
    assert np.interp(54.451, *line(axes, "achievability (Wald)")) == pytest.approx(
        24 / 54.451, 1e-3
    )
    assert "symbols" in axes.get_xlabel() and "bits" in axes.get_ylabel()


def test_snrs_are_drawn_against_snr_with_a_panel_for_each_epsilon(tmp_path):
    rows = rows_for(tmp_path, snrs=(2, 3, 4), epsilons=(1e-3, 1e-2))
    assert picture_of(rows).against == "snr_db"
    strict, loose = picture_of(rows, against="snr_db").figure().axes
    assert loose.get_title() == "BI-AWGN, k = 24, ε = 0.01"
    snrs, rates = line(strict, "converse")
    assert (snrs[-1], rates[-1]) == (4, 24 / bounds.converse_latency(AWGN(4), 24, 1e-3))


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml")])
def test_the_command_writes_what_the_name_says(tmp_path, name, start):
    against = ["--against", "epsilon"] if name == "a.png" else []
    assert main(["plot", str(MIXED), *against, "--output", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--output a.doc", ".png"),
        ("--output no/a.png", "folder"),
        ("--against snr-db", "no snr_db"),
    ],
)
def test_refusals(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["plot", str(MIXED), "--output", "a.png", *words.split()]) == 2
    assert cause in capsys.readouterr().err


def test_simulate_does_not_wait_for_matplotlib_or_dask():
    program = (
        "import sys; from gnuradio.harq.cli import main; main(['simulate', '--messages', '1']);"
        "sys.exit(bool({'matplotlib', 'distributed', 'scipy.stats'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
