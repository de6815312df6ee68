# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates of fixed-length codes, against closed forms and a search of every codeword."""

import math
from pathlib import Path

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native
from gnuradio.harq._plots.drawing import picture_of
from gnuradio.harq.channels import AWGN, BSC, Custom
from gnuradio.harq.simulation import _intervals, read_results, sweep
from scipy import special, stats

from tests.support.command import assert_refused, gr_harq, json_of

CODE = harq.Code(8, "15,17")
CODE_ORDER = harq.Scheme(CODE).order
FIXTURES = Path(__file__).parents[1] / "fixtures"


def without_times(rows):
    return [{**row, "seconds": 0} for row in rows]


@pytest.mark.parametrize("termination", ["tail-biting", "terminated"])
@pytest.mark.parametrize("order", ["even", "random:2", [*range(16), 3, 3, 0, 9]], ids=str)
def test_the_counts_are_those_of_maximum_likelihood(termination, order):
    code, channel, count = harq.Code(8, "15,17", termination), AWGN(0), 3000
    scheme = harq.Scheme(code, order)
    inputs = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    book = code.encode(inputs)[:, scheme.order]
    sent = _native.payloads(5, 0, count, 8)[:, 0]
    best = (channel.transmit(book[sent], seed=5).astype(float) @ book.T).argmax(axis=1)

    (row,) = harq.fer(scheme, channel, frames=count, seed=5)
    assert row["frame_errors"] == row["undetected_errors"] == np.sum(best != sent) > 50
    assert row["bit_errors"] == np.sum(inputs[best] != inputs[sent])
    assert row["bit_error_rate"] == row["bit_errors"] / (8 * count)
    assert row["ebn0_db"] == pytest.approx(10 * math.log10(len(scheme.order) / 16))


def test_one_bit_errs_as_a_repetition_code_of_the_codeword_s_weight():
    code, count = harq.Code(1, "7,5", "terminated"), 200_000
    (row,) = harq.fer(code, AWGN(-3), frames=count)
    exact = special.ndtr(-math.sqrt(5 * 10**-0.3))
    assert row["frame_error_rate"] == pytest.approx(exact, abs=4 * math.sqrt(exact / count))
    assert row["bit_error_rate"] == row["frame_error_rate"]


def test_a_tie_is_a_guess_and_never_a_refusal():
    (row,) = harq.fer(harq.Code(1, "7,7", "terminated"), BSC(0.3), frames=20_000)
    law = stats.binom(6, 0.3)
    exact = law.sf(3) + law.pmf(3) / 2
    assert row["lost"] == 0
    assert row["frame_error_rate"] == pytest.approx(exact, abs=4 * math.sqrt(exact / 20_000))


@pytest.mark.parametrize("rule", [{}, {"crc": "CRC-6", "list_size": 4}, {"check_bits": 12}])
def test_it_ends_on_the_last_error_whatever_the_threads(rule):
    scheme = harq.Scheme(CODE, **rule)
    one, two = (harq.fer(scheme, AWGN(3), frame_errors=60, jobs=jobs) for jobs in (1, 2))
    assert without_times(one) == without_times(two)
    assert one[0]["frame_errors"] == 60 == one[0]["lost"] + one[0]["undetected_errors"]
    assert bool(one[0]["lost"]) == bool(rule)
    (earlier,) = harq.fer(scheme, AWGN(3), frames=one[0]["messages"] - 1)
    assert earlier["frame_errors"] == 59


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_a_file_resumes_and_may_hold_feedback_results_too(tmp_path, suffix):
    path = tmp_path / f"curve{suffix}"
    first = harq.fer(CODE, [AWGN(0), AWGN(1)], path, frames=500)
    assert harq.fer(CODE, [AWGN(0), AWGN(1), BSC(0.1)], path, frames=500)[:2] == first
    one_attempt = harq.Scheme(CODE, increments=[16], after_last="give-up")
    sweep([(one_attempt, AWGN(0))], path, messages=500)
    rows = read_results(path)
    assert rows[:2] == first
    assert ["frame_errors" in row for row in rows] == [True, True, True, False]


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_stored_error_rates_open_and_are_what_the_simulator_gives(suffix):
    rows = read_results(FIXTURES / f"error-rates-format-3{suffix}")
    scheme = harq.Scheme(CODE, crc="CRC-6", list_size=4)
    again = harq.fer(scheme, [AWGN(0), AWGN(2)], frames=2000)
    for row, fresh in zip(rows, again, strict=True):
        for name in (
            "experiment_kind",
            "crc",
            "n",
            "ebn0_db",
            "frame_errors",
            "undetected_errors",
            "bit_errors",
        ):
            assert row[name] == fresh[name]


@pytest.mark.parametrize("clusters", [3, 10, 100])
def test_the_interval_of_bit_errors_covers_though_they_come_in_bursts(clusters):
    rng, trials, covered = np.random.default_rng(0), 2000, 0
    for _ in range(trials):
        sizes = rng.geometric(1 / 6, rng.poisson(clusters))
        low, high = _intervals.of_clustered(sizes.sum(), sizes @ sizes) if len(sizes) else (0, 1e9)
        covered += low <= 6 * clusters <= high
    assert covered / trials > 0.95 - 4 * math.sqrt(0.05 * 0.95 / trials)


def test_the_command_repeats_or_cuts_the_order_to_n_and_plots(tmp_path):
    words = ("--k", 8, "--generators", "15,17", "--n", "12,16,40", "--ebn0-db", "0,2")
    rows = json_of("fer", *words, "--frames", 2000, "--output", tmp_path / "a.csv")["results"]
    assert [(row["n"], row["ebn0_db"]) for row in rows] == [
        (n, level) for n in (12, 16, 40) for level in (0, 2)
    ]
    scheme = harq.Scheme(CODE, np.resize(CODE_ORDER, 40))
    (same,) = harq.fer(scheme, AWGN(rows[-1]["snr_db"]), frames=2000)
    assert rows[-1]["snr_db"] == pytest.approx(2 + 10 * math.log10(16 / 40))
    assert rows[-1]["bit_errors"] == same["bit_errors"]

    for against, label in (("ebn0-db", "Eb/N0"), ("snr-db", "SNR")):
        picture = tmp_path / f"{against}.svg"
        done = gr_harq("plot", tmp_path / "a.csv", "--output", picture, "--against", against)
        assert done.returncode == 0, done.stderr
        for text in (label, "(40, 8) RCU bound", "(12, 8) metaconverse"):
            assert text in picture.read_text()


@pytest.mark.parametrize(
    "words, naming",
    [
        (["--snr-db", 1, "--ebn0-db", 1], "ebn0"),
        (["--snr-db", 1, "--epsilon", 0.01], "only with check bits"),
        (["--snr-db", 1, "--list-size", 4], "check bits or a CRC"),
        (["--snr-db", 1, "--n", 10**6], "65535"),
        (["--snr-db", 1, "--frame-errors", 0], "frame_errors"),
    ],
)
def test_the_command_refuses(words, naming):
    assert_refused("fer", "--k", 8, "--generators", "15,17", *words, naming=naming)


def test_a_crc_aided_list_meets_its_published_error_rate():
    """From the data of Yang, Liang, Pan and Wesel, arXiv 2104.13905."""
    scheme = harq.Scheme(harq.Code(64, "561,753"), crc="0o2365", list_size=65536)
    (row,) = harq.fer(scheme, AWGN(1.5), frame_errors=200)
    assert (row["n"], row["lost"]) == (148, 0)
    assert row["frame_error_rate"] == pytest.approx(1.45e-3, rel=4 / math.sqrt(200))


@pytest.mark.parametrize("rule", [{}, {"crc": "CRC-6", "list_size": 4}])
def test_the_scale_of_the_llrs_changes_no_word(rule):
    def counts(scale):
        channel = Custom(lambda bits, rng: scale * (2 * bits - 1 + rng.normal(0, 1.4, len(bits))))
        (row,) = harq.fer(harq.Scheme(harq.Code(16, "117,127,155"), **rule), channel, frames=300)
        return row["frame_errors"], row["bit_errors"]

    assert counts(2.0**-30) == counts(2.0**-18) == counts(1) != (0, 0)


def test_each_code_has_a_curve_and_a_name_of_its_own():
    scheme = harq.Scheme(CODE, check_bits=12)
    schemes = [scheme, scheme.replace(epsilon=0.1), harq.Scheme(CODE, np.resize(CODE_ORDER, 40))]
    rows = [row for one in schemes for row in harq.fer(one, AWGN(-2), frames=100)]
    (axes,) = picture_of(rows, against="snr_db").figure().axes
    names = axes.get_legend_handles_labels()[1]
    assert {"(40, 8) check bits 12; ε = 0.1", "(40, 8) check bits 12; ε = 0.001"} < set(names)
    assert "(40, 8)" in names
    assert np.ptp(axes.lines[0].get_xdata()) > 0


def test_names_with_spaces_stay_whole_in_a_grid():
    words = ("--termination", "tail biting", "--crc", "x^6", "+", "x^5 + 1", "CRC-8", "--frames", 9)
    rows = json_of("fer", "--k", 8, *words)["results"]
    assert [row["crc"] for row in rows] == ["x^6+x^5+1", "x^8+x^7+x^4+x^3+x+1"]
