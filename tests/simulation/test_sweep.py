# SPDX-License-Identifier: GPL-3.0-or-later
import signal
import subprocess
import time

import pytest
from gnuradio import harq
from gnuradio.harq.channels import AWGN
from gnuradio.harq.cli import main
from gnuradio.harq.simulation import _sweep, read_results, sweep
from gnuradio.harq.simulation._experiment import Experiment

from tests.support.command import assert_refused

SCHEME = harq.Scheme(harq.Code(12, "15,17,13"), increments=(20, 4, 4, 8), epsilon=0.05)
POINTS = [(SCHEME, AWGN(1)), (SCHEME, AWGN(2))]


def timeless(rows):
    return [{**row, "seconds": 0} for row in rows]


@pytest.fixture
def chunks(monkeypatch):
    """The first message and the count of every chunk that is simulated."""
    seen, tally = [], Experiment.tally

    def recording(self, first, count, *more, **options):
        if count:
            seen.append((first, count))
        return tally(self, first, count, *more, **options)

    monkeypatch.setattr(Experiment, "tally", recording)
    return seen


@pytest.mark.parametrize("name", ["grid.csv", "grid.json"])
def test_the_grid_holds_what_simulate_gives(tmp_path, name):
    words = "--k 8:12:4 --snr-db -1,0.5 --epsilon 1e-2 0.1 --generators 5,7 15,17,13"
    words += " --puncturing even random:1:2 --messages 60 --seed 4"
    assert main(["sweep", *words.split(), "--output", str(tmp_path / name)]) == 0
    rows = read_results(tmp_path / name)
    axes = ("k", "snr_db", "epsilon", "generators", "puncturing")
    assert len({tuple(row[axis] for axis in axes) for row in rows}) == len(rows) == 48
    for row in rows:
        code = harq.Code(row["k"], row["generators"])
        scheme = harq.Scheme(code, row["puncturing"], epsilon=row["epsilon"])
        result = harq.simulate(scheme, AWGN(row["snr_db"]), 60, seed=row["seed"])
        assert (row["latency"], row["throughput"]) == (result.latency, result.throughput)
        assert (row["seed"], row["version"]) == (4, f"gr-harq {harq.__version__}")
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_only_missing_points_are_run_and_the_user_s_columns_stay(tmp_path, chunks):
    path = tmp_path / "r.csv"
    (first,) = sweep(POINTS[:1], path, 100)
    header, row = path.read_text().splitlines()
    path.write_text(f"{header},My note\n{row},keep me\n")
    chunks.clear()
    sweep(POINTS, path, 100)
    assert sum(count for _, count in chunks) == 100
    assert read_results(path)[0] == {**first, "My note": "keep me"}
    sweep(POINTS[:1], path, 200)
    assert [row["messages"] for row in read_results(path)] == [100, 100, 200]


@pytest.mark.parametrize("goal", [{"messages": 5000}, {"errors": 60}, {"precision": 0.01}])
def test_a_point_goes_on_from_where_it_was_interrupted(tmp_path, monkeypatch, chunks, goal):
    advance, reached = _sweep.advance, []

    def interrupted(*arguments):
        for total in advance(*arguments):
            yield total
            if total.messages > 20:
                reached.append(total.messages)
                raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(_sweep, "advance", interrupted)
        sweep(POINTS[:1], tmp_path / "r.csv", jobs=1, **goal)
    chunks.clear()
    resumed = sweep(POINTS[:1], tmp_path / "r.csv", **goal)
    assert min(chunks)[0] == reached[0]
    assert timeless(resumed) == timeless(sweep(POINTS[:1], tmp_path / "whole.csv", **goal))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_keeps_its_work(tmp_path, how):
    path, saved = tmp_path / "r.csv", tmp_path / "r.csv.unfinished"
    # The second point would never see its errors.
    words = "sweep --k 12 --epsilon 0.1,1e-15 --after-last combine --errors 5 --jobs 1 --output"
    command = ["gr-harq", *words.split(), str(path)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            deadline = time.monotonic() + 120
            while not path.exists() or b"1e-15" not in saved.read_bytes():
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            with pytest.raises(ValueError, match="another sweep"):
                sweep(POINTS, path, 10)
            process.send_signal(how)
            complaint = process.communicate(timeout=20)[1]
        finally:
            process.kill()
    assert complaint == ("gr-harq: interrupted\n" if how == signal.SIGINT else "")
    (finished,) = read_results(path)
    assert finished["undetected_errors"] == 5

    starts = []

    def first_total(_experiment, _pool, total):
        starts.append(total.messages)
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_sweep, "advance", first_total)
        assert main(command[1:]) == 130
    assert len(starts) == 1 and starts[0] > 0
    assert read_results(path) == [finished]


def test_another_kind_of_file_is_left_alone(tmp_path):
    path = tmp_path / "accounts.csv"
    path.write_text("name,sum\nrent,5\n")
    assert_refused("sweep", "--output", path, naming="not a results file")
    assert path.read_text() == "name,sum\nrent,5\n"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--k 16,5000", "at k 5000"),
        ("--k 16:8", "range"),
        ("--snr-db 0:4:0", "range"),
        ("--snr-db 1,two", "'two'"),
        ("--k 1:4000 --snr-db 0:9", "40000 points"),
        ("--crossover 0.1 --snr-db 1", "does not apply"),
        ("--output r.txt", ".csv or .json"),
        ("--output nowhere/r.csv", "nowhere/r.csv: No such"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["sweep", "--output", "r.csv", *words.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
