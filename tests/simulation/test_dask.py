# SPDX-License-Identifier: GPL-3.0-or-later
"""A real scheduler and real workers, each a process on loopback."""

import importlib.util
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.harq.cli import main
from gnuradio.harq.simulation import read_results

needs_dask = pytest.mark.skipif(not importlib.util.find_spec("distributed"), reason="needs Dask")
SWEEP = ["sweep", "--k", "16,24", "--epsilon", "0.01", "--errors", "100", "--precision", "0.002"]


@pytest.fixture
def start():
    processes = []

    def started(*words, **options):
        command = [sys.executable, Path(__file__).with_name("dask_node.py"), *words]
        processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options))
        return processes[-1]

    yield started
    for process in processes:
        process.kill()
        process.communicate()


def line_from(process):
    line = process.stdout.readline().strip()
    assert line, "the process has ended"
    return line


@needs_dask
def test_a_cluster_that_loses_a_worker_and_then_its_scheduler(start, tmp_path):
    scheduler = start("scheduler")
    address = line_from(scheduler)
    doomed, survivor = (start("worker", address, tmp_path / name) for name in "ab")
    assert line_from(doomed) != line_from(survivor)

    def client(*words):
        return start("gr-harq", *words, "--scheduler", address, stderr=subprocess.PIPE)

    sweep = client(*SWEEP, "--output", tmp_path / "cluster.csv")
    for _ in range(4):
        line_from(doomed)
    assert sweep.poll() is None
    doomed.kill()
    complaints = sweep.communicate(timeout=300)[1]
    assert sweep.returncode == 0, complaints
    assert main([*SWEEP, "--output", str(tmp_path / "local.csv")]) == 0
    cluster, local = (read_results(tmp_path / name) for name in ("cluster.csv", "local.csv"))
    assert [{**row, "seconds": 0} for row in cluster] == [{**row, "seconds": 0} for row in local]

    rare = ["fer", "--k", "16", "--snr-db", "8", "--method", "importance", "--output"]
    assert client(*rare, tmp_path / "cluster.json").wait(100) == 0
    assert main([*rare, str(tmp_path / "local.json")]) == 0
    (cluster,), (local,) = (read_results(tmp_path / f"{one}.json") for one in ("cluster", "local"))
    assert {**cluster, "seconds": 0} == {**local, "seconds": 0}

    survivor.kill()
    interrupted, abandoned = client("simulate"), client("simulate")
    for waiting in (interrupted, abandoned):
        assert "waiting for workers" in waiting.stderr.readline()
    interrupted.send_signal(signal.SIGINT)
    assert interrupted.communicate(timeout=20) == ("", "gr-harq: interrupted\n")
    scheduler.kill()
    assert "lost the Dask cluster" in abandoned.communicate(timeout=120)[1]
    assert abandoned.returncode == 2


OWN_CHANNEL = """
from gnuradio import harq

def fading(bits, rng):
    gain = 1 + rng.rayleigh()
    return 2 * gain * (gain * (2 * bits - 1) + rng.normal(size=len(bits)))

def run(function, **where):
    return harq.simulate(harq.Scheme.load("k16-1e-3"), harq.channels.Custom(function), 500, **where)

def with_deadline(**where):
    link = harq.Scheme.load("k16-1e-3"), harq.channels.Rician(9, 2, 8, "16qam", 1)
    back = harq.channels.Feedback(3, 0.01, 0.1)
    return harq.simulate(*link, feedback=back, deadline=60, failures=40, **where)

def own_code(**where):
    decode = lambda llr: llr.reshape(3, 12).sum(0) > 0
    code = harq.CustomCode(12, 36, lambda bits: [*bits] * 3, decode, "thrice")
    scheme = harq.Scheme(code, increments=[12] * 3, check_bits=8, epsilon=0.05)
    return harq.simulate(scheme, harq.channels.AWGN(3), 200, **where)._tally

assert own_code(scheduler=ADDRESS) == own_code()
assert with_deadline(scheduler=ADDRESS) == with_deadline()
print(run(fading, scheduler=ADDRESS)._tally == run(fading)._tally)
try:
    run(lambda bits, rng: open("no such capture"), scheduler=ADDRESS)
except FileNotFoundError as error:
    print(error.filename)
"""


@needs_dask
def test_deadlines_a_custom_code_and_a_custom_channel_with_its_exception_cross_a_cluster(
    start, tmp_path
):
    address = line_from(start("scheduler"))
    line_from(start("worker", address, tmp_path))
    client = start("python", OWN_CHANNEL.replace("ADDRESS", repr(address)))
    assert client.communicate(timeout=120)[0] == "True\nno such capture\n"

    # The worker cannot import this file, and must not keep its first version.
    for size, delivered in ((20, 50), (0, 0)):
        (tmp_path / "mine.py").write_text(f"SIZE = {size}\nf = lambda b, _: SIZE * (2.0 * b - 1)")
        words = (
            "simulate",
            "--channel=mine:f",
            "--k=16",
            "--messages=50",
            "--max-rounds=1",
            "--json",
        )
        client = start("gr-harq", *words, "--scheduler", address, cwd=tmp_path)
        assert json.loads(client.communicate(timeout=120)[0])["lost"] == 50 - delivered


def test_without_dask_the_package_to_install_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["simulate", "--scheduler", "tcp://127.0.0.1:8786"]) == 2
    assert "python3-distributed" in capsys.readouterr().err
