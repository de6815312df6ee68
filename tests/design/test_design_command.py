# SPDX-License-Identifier: GPL-3.0-or-later
import shlex
import signal
import subprocess
import time

import pytest
from gnuradio import harq
from gnuradio.harq import cli

from tests.support.command import gr_harq, json_of

QUICK = shlex.split("--k 16 --memory 4 --effort 0.005 --messages 800 --jobs 1")


def test_the_printed_scheme_loads_and_its_command_makes_it_again(tmp_path):
    done = gr_harq("design", *QUICK, "--calibrate")
    assert "holds only on average" in done.stdout
    assert all(f"awgn {level} dB" in done.stdout for level in (1, 2, 3))
    (tmp_path / "first.toml").write_text(done.stdout)
    first = harq.Scheme.load(tmp_path / "first.toml")
    assert first.threshold > first.epsilon == 1e-3

    again = json_of(*shlex.split(first.description)[1:], "--output", tmp_path / "again.toml")
    assert harq.Scheme.load(tmp_path / "again.toml") == first
    assert again["scheme"]["threshold"] == first.threshold


@pytest.mark.parametrize("optimiser", ["exact", "descent"])
def test_the_papers_method_finds_increments_as_good_as_the_papers(tmp_path, optimiser):
    words = f"--puncturing random:1 --grid paper --optimiser {optimiser} --messages 800 --jobs 1"
    assert cli.main(["design", *words.split(), "--output", str(tmp_path / "s.toml")]) == 0
    ours = harq.Scheme.load(tmp_path / "s.toml")
    assert (ours.code, ours.puncturing) == (harq.Code(64, "117,127,155"), "random:1")
    latencies = [
        harq.simulate(scheme, harq.channels.AWGN(2), 10_000, jobs=1, measure_every=0).latency
        for scheme in (ours, ours.replace(increments=[121, 12, 13, 17, 29]))
    ]
    assert latencies[0] < 1.005 * latencies[1]


def test_a_crc_scheme_gets_increments(capsys):
    words = "design --k 16 --puncturing even --crc 0xc07 --attempts 3 --messages 800 --jobs 1"
    assert cli.main(words.split()) == 0
    assert "does not bound the error probability" in capsys.readouterr().out


@pytest.mark.parametrize(("epsilon", "admitted"), [("1e-2", False), ("1e-7", True)])
def test_an_extrapolated_peak_latency_is_admitted(capsys, epsilon, admitted):
    words = "design --k 16 --puncturing even --snr-db 7 --after-last give-up --messages 200"
    assert cli.main([*words.split(), "--epsilon", epsilon, "--jobs", "1"]) == 0
    assert ("extrapolated" in capsys.readouterr().err) == admitted


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--k 0", "k must be"),
        ("--memory 15", "memory must be"),
        ("--attempts 0", "attempts must be"),
        ("--attempts every-symbl", "every-symbol"),
        ("--effort nan", "effort"),
        ("--epsilon 0.7", "epsilon"),
        ("--messages 5", "messages"),
        ("--jobs 0", "jobs"),
        ("--optimiser best", "optimiser"),
        ("--max-symbols 10", "cannot carry"),
        ("--increments 100 10", "--increments needs"),
        ("--crc 0x8810", "--crc needs"),
        ("--puncturing even --memory 8", "--memory does not apply"),
        ("--puncturing even --crc 0xc07 --calibrate", "CRC"),
        ("--puncturing even --attempts 500 --messages 100", "attempts must be from 1 to 192"),
        ("--calibrate --up-to-snr-db 8", "one channel"),
        ("--crossover 0.1 --up-to-snr-db 8", "does not apply"),
        ("--snr-db 4 --up-to-snr-db 0", "--up-to-snr-db must"),
        ("--output no/such/folder/s.toml", "No such file"),
        ("--k 8 --memory 3 --crossover 0.5 --messages 100", "cannot bring"),
        ("--puncturing even --after-last give-up --max-symbols 150 --messages 200", "150 symbols"),
    ],
)
def test_mistakes_are_one_line(capsys, words, cause):
    assert cli.main(["design", *words.split()]) == 2
    out, error = capsys.readouterr()
    assert (out, len(error.splitlines())) == ("", 1)
    assert cause in error


def test_an_interrupt_leaves_the_old_file(tmp_path):
    target = tmp_path / "kept.toml"
    target.write_text("old")
    command = ["gr-harq", "design", "--effort", "1000", "--jobs", "1", "--output", target]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        time.sleep(3)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    assert target.read_text() == "old"
