# SPDX-License-Identifier: GPL-3.0-or-later
"""Delays, feedback errors and deadlines, against what the ideal link's NACK curve implies."""

import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq.channels import AWGN, Feedback, Rician
from gnuradio.harq.cli import main
from gnuradio.harq.simulation import read_results, sweep
from gnuradio.harq.simulation._experiment import Experiment, Goal
from gnuradio.harq.simulation._rows import key_of, settings_of
from gnuradio.harq.simulation._unfinished import unfinished_beside
from scipy import stats

from tests.support.command import json_of

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCHEME = harq.Scheme(
    harq.Code(24, "15,17,13"), increments=(40, 8, 8, 16), epsilon=1e-2, after_last="give-up"
)
CHANNEL = AWGN(1.5)
MESSAGES = 40_000


@pytest.fixture(scope="module")
def ideal():
    return harq.simulate(SCHEME, CHANNEL, MESSAGES)


def assert_count(count, share):
    assert stats.binomtest(count, MESSAGES, share).pvalue > 1e-4


def test_a_delay_moves_only_the_delivery_times(ideal):
    result = harq.simulate(SCHEME, CHANNEL, MESSAGES, feedback=Feedback(delay=100))
    assert (result.latency, result.failure_rate) == (ideal.latency, ideal.failure_rate)
    assert list(ideal.delivery_times) == [40, 48, 56, 72]
    assert result.delivery_times == dict(
        zip([40, 148, 256, 372], ideal.delivery_times.values(), strict=True)
    )
    times = np.repeat(*zip(*result.delivery_times.items(), strict=True))
    assert result.delivery_time == pytest.approx(times.mean())
    assert result.delivery_time_interval == pytest.approx(
        stats.norm.interval(0.95, times.mean(), stats.sem(times))
    )
    every = np.sort(np.r_[times, [math.inf] * (MESSAGES - len(times))])
    for share in (0.01, 0.5, 0.8, 0.9999, 1):
        assert result.delivery_time_quantile(share) == every[math.ceil(share * MESSAGES) - 1]


@pytest.mark.parametrize(("deadline", "attempts"), [(40, 1), (75, 2), (76, 3), (101, 3), (102, 4)])
def test_an_attempt_is_made_only_if_it_ends_in_time(ideal, deadline, attempts):
    result = harq.simulate(SCHEME, CHANNEL, MESSAGES, feedback=Feedback(10), deadline=deadline)
    nacks = [1, *ideal.nack_curve]
    assert result.latency == pytest.approx(np.dot(SCHEME.increments[:attempts], nacks[:attempts]))
    lost = round(nacks[attempts] * MESSAGES)
    assert (result.late, result.given_up) == ((lost, 0) if attempts < 4 else (0, lost))
    failures = lost + result.undetected_errors
    assert result.failure_rate == failures / MESSAGES
    assert result.failure_rate_interval == pytest.approx(
        stats.binomtest(failures, MESSAGES).proportion_ci()
    )


def test_a_deadline_reaches_into_later_rounds():
    scheme = SCHEME.replace(after_last="restart")
    result = harq.simulate(scheme, AWGN(1), 2000, deadline=72 + 48)
    assert list(result.delivery_times)[-2:] == [72 + 40, 72 + 48]
    assert result.late == result.lost > 0


@pytest.mark.parametrize(("p", "q"), [(0.1, 0), (0, 0.3), (0.05, 0.2), (1, 0), (0, 1)])
def test_feedback_errors(ideal, p, q):
    result = harq.simulate(SCHEME, CHANNEL, MESSAGES, feedback=Feedback(0, p, q))
    nacks = np.r_[1, ideal.nack_curve]
    assert_count(result.false_acks, sum((1 - p) ** (v - 1) * p * nacks[v] for v in (1, 2, 3)))
    assert_count(result.given_up, (1 - p) ** 3 * nacks[4])

    def goes_on(v):
        decoded = (
            (nacks[j - 1] - nacks[j]) * (1 - p) ** (j - 1) * q ** (v - j + 1)
            for j in range(1, v + 1)
        )
        return nacks[v] * (1 - p) ** v + sum(decoded)

    expected = sum(size * goes_on(v) for v, size in enumerate(SCHEME.increments))
    assert result.latency == pytest.approx(expected, abs=np.ptp(result.latency_interval))
    if p == 0:
        assert (result.delivery_times, result.nack_curve) == (
            ideal.delivery_times,
            ideal.nack_curve,
        )
        assert result.ack_error_probability == ideal.ack_error_probability


def test_it_stops_on_the_last_failure_whatever_the_threads():
    options = {"feedback": Feedback(3, 0.01, 0.1), "deadline": 70}
    one, two = (
        harq.simulate(SCHEME, AWGN(4), failures=150, jobs=jobs, **options) for jobs in (1, 2)
    )
    assert one == two
    assert one.undetected_errors + one.lost == 150
    before = harq.simulate(SCHEME, AWGN(4), one.messages - 1, **options)
    assert before.undetected_errors + before.lost == 149
    first = harq.simulate(SCHEME, AWGN(4), failures=150, errors=2, **options)
    assert first.undetected_errors == 2 and first.messages < one.messages


def fixture_points():
    return [
        (SCHEME, CHANNEL),
        (SCHEME, Rician(12, 3, 8, "16qam", 1), Feedback(5, 0.01, 0.1), 30),
        (harq.Scheme(SCHEME.code), AWGN(-9, "qpsk"), None, 20),
    ]


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_rows_come_back_and_resume(tmp_path, suffix):
    path = tmp_path / f"r{suffix}"
    rows = sweep(fixture_points(), path, 300)
    assert [row["format"] for row in rows] == [1, 3, 3]
    assert (rows[2]["failure_rate"], rows[2]["delivery_time"], rows[2]["delivery_times"]) == (
        1,
        None,
        [],
    )
    text = path.read_text()
    assert read_results(path) == sweep(fixture_points(), path, 300) == rows
    assert path.read_text() == text
    stored = read_results(FIXTURES / f"deadlines-format-3{suffix}")
    for name in (
        "failure_rate",
        "late",
        "false_acks",
        "delivery_counts",
        "delivery_time_50",
        "latency",
    ):
        assert [row[name] for row in stored] == [row[name] for row in rows]


def test_a_point_that_a_release_began_has_no_times_and_starts_again(tmp_path):
    path, experiment = tmp_path / "r.csv", Experiment(SCHEME, CHANNEL, Goal(300))
    with unfinished_beside(path) as unfinished:
        begun = dataclasses.replace(experiment.tally(0, 100), delivered=())
        unfinished.save(key_of(settings_of(experiment)), begun, 1)
    rows = sweep(fixture_points(), path, 300)
    assert rows[0]["delivery_time"] == harq.simulate(SCHEME, CHANNEL, 300).delivery_time
    assert read_results(path) == rows


def test_an_ideal_link_adds_no_column(tmp_path):
    sweep([(SCHEME, AWGN(2, "bpsk"), Feedback(), None)], tmp_path / "r.csv", 10)
    released = (FIXTURES / "results-format-1.csv").read_text()
    assert (tmp_path / "r.csv").read_text().split("\n")[0] == released.split("\n")[0]


@pytest.mark.parametrize(
    ("column", "cell"), [("late", 299), ("delivery_counts", [1]), ("failure_rate", 0.9)]
)
def test_a_cell_that_disagrees_is_refused(tmp_path, column, cell):
    row = read_results(FIXTURES / "deadlines-format-3.json")[1]
    (tmp_path / "r.json").write_text(json.dumps({**row, column: cell}))
    with pytest.raises(ValueError, match=column):
        read_results(tmp_path / "r.json")


def test_the_command_agrees_with_python():
    row = json_of(
        *("simulate", "--k", 24, "--generators", "15,17,13", "--increments", "40,8,8,16"),
        *("--esn0-db", 9, "--k-factor", 3, "--modulation", "16-QAM", "--pilots", 1),
        *("--feedback-delay", 5, "--nack-to-ack", 0.01, "--ack-to-nack", 0.1, "--deadline", 30),
        *("--failures", 50),
    )
    result = harq.simulate(
        harq.Scheme(SCHEME.code, increments=SCHEME.increments),
        Rician(row["snr_db"], 3, modulation="16qam", pilots=1),
        feedback=Feedback(5, 0.01, 0.1),
        deadline=30,
        failures=50,
    )
    assert row["snr_db"] == pytest.approx(12.0103)
    assert (row["messages"], row["failure_rate"]) == (result.messages, 50 / result.messages)
    assert row["epsilon_holds"] == "not promised"


def test_named_schemes_are_named_in_rows_and_table(tmp_path, capsys):
    names, path = ["k16-1e-3", "k32-1e-6"], str(tmp_path / "r.csv")
    words = ["sweep", "--scheme", *names, "--snr-db", "2,3", "--messages", "20", "--output", path]
    assert main(words) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == ["scheme_name", *np.repeat(names, 2)]
    assert max(map(len, lines)) <= 100
    assert [(row["format"], row["scheme_name"]) for row in read_results(path)[::2]] == [
        (1, n) for n in names
    ]
    assert main([*words, "--epsilon", "1e-3"]) == 0
    assert read_results(path)[-1]["scheme_name"] == "k32-1e-6 (changed)"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--increments 128 --deadline 127", "no attempt fits"),
        ("--pilots 2", "--pilots does not apply to --channel awgn"),
        ("--crossover 0.1 --modulation qpsk", "--modulation does not apply"),
        ("--channel rayleigh --k-factor 2", "--k-factor does not apply"),
        ("--nack-to-ack 1.5", "probability"),
        ("--snr-db 1 --esn0-db 1", "only one"),
    ],
)
def test_refusals(capsys, words, cause):
    assert main(["simulate", *words.split()]) == 2
    assert cause in capsys.readouterr().err
