# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-harq measure, against the simulator and against the virtual radio's known levels."""

import csv
import math
import signal
import sqlite3

import pytest
from gnuradio import harq
from gnuradio.harq import _native_blocks
from gnuradio.harq._plots.drawing import picture_of
from gnuradio.harq.simulation import read_results, simulate

from tests.radio.processes import outcome, started, wait_until
from tests.support.command import assert_refused, gr_harq

SIMULATED = ("measure", "--radio", "simulated")
SMALL = ("--k", 32, "--generators", "15,17", "--increments", "48,8,8", "--epsilon", 0.05)
RATE = 400e3
ON_AIR = ("--frequency", "433M", "--sample-rate", RATE, *SMALL)


def small_scheme(**changes):
    return harq.Scheme(harq.Code(32, "15,17"), increments=(48, 8, 8), epsilon=0.05, **changes)


def measured(*words, output):
    done = gr_harq(*words, "--output", output)
    assert done.returncode == 0, done.stderr
    return read_results(output)


def assert_shares_agree(ours, theirs, messages, slack):
    """Within four standard errors, and what a tenth of a decibel can do."""
    assert abs(ours - theirs) <= 4 * math.sqrt(theirs * (1 - theirs) / messages) + slack


@pytest.mark.parametrize("after_last", ["restart", "give-up"])
def test_it_counts_what_the_simulator_counts(after_last, tmp_path):
    """ε is high, so that there are errors to count."""
    words = (*SIMULATED, *SMALL, "--after-last", after_last, "--snr-db", 4, "--messages", 8000)
    (row,) = measured(*words, output=tmp_path / "r.json")
    ideal = simulate(small_scheme(after_last=after_last), harq.channels.AWGN(4), 40_000)
    assert (row["messages"], row["radio"], row["constellation"]) == (8000, "simulated", "bpsk")
    assert row["snr_db"] == pytest.approx(4, abs=0.1)
    assert row["latency"] == pytest.approx(ideal.latency, rel=0.025)
    assert row["attempts"] / 8000 == pytest.approx(ideal.attempts / 40_000, rel=0.04)
    assert row["undetected_errors"] > 20
    assert_shares_agree(row["error_rate"], ideal.error_rate, 8000, 0)
    assert_shares_agree(row["lost"] / 8000, ideal.lost / 40_000, 8000, 0.01)
    for ours, theirs in zip(row["nack_curve"], ideal.nack_curve, strict=True):
        assert_shares_agree(ours, theirs, 8000, 0.015)


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_a_named_scheme_keeps_its_name(suffix, tmp_path):
    words = (*SIMULATED, "--scheme", "k32-1e-3", "--snr-db", 4, "--messages", 100)
    (row,) = measured(*words, output=tmp_path / f"r.{suffix}")
    assert (row["scheme_name"], row["messages"]) == ("k32-1e-3", 100)


def test_a_pinned_constellation_counts_channel_symbols(tmp_path):
    """Each bit of QPSK is BPSK at half the SNR."""
    words = (*SIMULATED, *SMALL, "--constellation", "qpsk", "--snr-db", 7.01, "--messages", 8000)
    (row,) = measured(*words, output=tmp_path / "r.csv")
    ideal = simulate(small_scheme(), harq.channels.AWGN(4), 40_000)
    assert row["latency"] == pytest.approx(ideal.latency / 2, rel=0.025)


def test_it_resumes_and_is_drawn_beside_simulated_rows(tmp_path):
    output = tmp_path / "r.csv"
    assert gr_harq("sweep", *SMALL, "--snr-db", 4, "--output", output).returncode == 0
    words = (*SIMULATED, *SMALL, "--messages", 500)
    first = measured(*words, "--snr-db", 4, output=output)
    rows = measured(*words, "--snr-db", "4:5", output=output)
    assert rows[:2] == first
    assert [row.get("target_snr_db") for row in rows] == [None, 4, 5]

    for drawn, against in ((first, "latency"), (rows, "snr_db")):
        assert picture_of(drawn).against == against
        (panel,) = picture_of(drawn, against=against).figure().axes
        curves = {c.get_label().split("; ")[-1]: c.lines[0].get_ydata() for c in panel.containers}
        assert list(curves["simulated"]) == [rows[0]["throughput"]]
        assert len(curves["measured on the simulated radio, BPSK"]) == len(drawn) - 1


def test_an_interrupted_point_keeps_its_counts(tmp_path):
    output = tmp_path / "r.csv"
    words = (*SIMULATED, *SMALL, "--snr-db", 6, "--messages", 10**9, "--output", output)

    def kept_after_a_run():
        unfinished = tmp_path / "r.csv.unfinished"
        with started(*words) as process:
            wait_until(lambda: unfinished.exists() and unfinished.stat().st_size)
            for _ in range(2):  # opening the file may be the first change
                later = unfinished.stat().st_mtime_ns + 10**9
                wait_until(lambda later=later: unfinished.stat().st_mtime_ns > later)
            process.send_signal(signal.SIGINT)
            assert outcome(process)[0] == 130
        database = sqlite3.connect(unfinished)
        ((tally, seconds, snr),) = database.execute(
            "SELECT tally, seconds, snr FROM points JOIN snrs USING (settings)"
        )
        database.close()
        assert 10 * math.log10(snr) == pytest.approx(6, abs=0.15)
        return int(tally[1:].split(",")[0]), seconds

    first, second = kept_after_a_run(), kept_after_a_run()
    assert second[0] > first[0] > 0
    assert second[1] > first[1] + 1


def own_snr_db(gain, loss):
    """η = 2 Es/N0, from the virtual radio's default noise of -75 dBFS in a megahertz."""
    return 10 * math.log10(2 * _native_blocks.AMPLITUDE**2 / (RATE / 1e6)) + gain - loss + 75


def test_a_gain_sweep_finds_the_radios_snr_and_keeps_its_settings_as_text(lab):
    radio = ("--radio", "uhd", f"--device=-x=1;@y,{lab.device('uhd', 'loss=76')}")
    output = lab.folder / "r.csv"
    words = (*radio, *ON_AIR, "--tx-gain", "2,6", "--messages", 1500, "--output", output)
    assert lab.run("measure", *words)[0] == 0
    rows = read_results(output)
    assert [(row["tx_gain_db"], row["rx_gain_db"]) for row in rows] == [(2, 30), (6, 30)]
    for row in rows:
        assert row["snr_db"] == pytest.approx(own_snr_db(row["tx_gain_db"], 76), abs=0.25)
    for separator in ",;":
        for cells in csv.reader(output.read_text().splitlines(), delimiter=separator):
            assert not any(cell.startswith(("=", "+", "-x", "@")) for cell in cells)


@pytest.mark.parametrize("way_back", [(), ("--feedback-address", "127.0.0.1:5557")])
def test_two_hosts_reach_an_snr_with_added_noise(way_back, lab):
    output = lab.folder / "r.csv"
    words = (*ON_AIR, *way_back, "--snr-db", "4,60", "--messages", 2000, "--output", output)
    with lab.started("measure", "--role", "send", *lab.radio("soapy"), *words) as sender:
        status, said = lab.run("measure", "--role", "receive", *lab.radio("soapy"), *words)
        assert outcome(sender)[0] == 0
    assert (status, "an SNR of 60 dB: the link's own SNR is only" in said) == (1, True), said
    (row,) = read_results(output)
    assert row["feedback_path"] == ("network" if way_back else "half duplex")
    assert row["snr_db"] == pytest.approx(4, abs=0.2)
    ideal = simulate(small_scheme(), harq.channels.AWGN(4), 20_000)
    assert row["latency"] == pytest.approx(ideal.latency, rel=0.05)


def test_both_hosts_report_a_gain_too_low_and_go_on(lab):
    output = lab.folder / "r.csv"
    words = (*lab.radio("soapy", "loss=105"), *ON_AIR, "--feedback-address", "127.0.0.1:5557")
    words += ("--tx-gain", "0,40", "--messages", 500, "--output", output)
    with lab.started("measure", "--role", "receive", *words, "--timeout", 0) as receiver:
        wait_until(lab.settings)
        outcomes = lab.run("measure", "--role", "send", *words, "--timeout", 5), outcome(receiver)
    for status, said in outcomes:
        assert (status, "at a transmit gain of 0 dB" in said) == (1, True), said
    assert [row["tx_gain_db"] for row in read_results(output)] == [40]


def test_a_gain_out_of_range_stops_the_sweep_before_it_begins(lab):
    words = (
        *lab.radio("soapy"),
        *ON_AIR,
        "--tx-gain",
        "50:70:10",
        "--output",
        lab.folder / "r.csv",
    )
    status, said = lab.run("measure", *words)
    assert (status, "not 70" in said, "tx" in lab.settings()) == (2, True, False)


@pytest.mark.parametrize(
    "options, cause",
    [
        (("--radio", "uhd"), "--frequency"),
        (("--radio", "simulated", "--tx-gain", 3), "does not apply"),
        (("--radio", "uhd", "--frequency", "1G", "--feedback-address", "localhost:1"), "--role"),
        (("--radio", "simulated", "--snr-db", "high"), "--snr-db"),
        (("--radio", "simulated", "--messages", 0), "at least 1"),
    ],
)
def test_mistakes_get_one_line(options, cause, tmp_path):
    assert_refused("measure", "--output", tmp_path / "r.csv", *options, naming=cause)
    assert not list(tmp_path.iterdir())
