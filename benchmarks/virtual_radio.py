# SPDX-License-Identifier: GPL-3.0-or-later
"""On the virtual radio: `gr-harq measure` beside the simulator, and half beside full duplex."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from gnuradio import harq
from gnuradio.harq.simulation import read_results, simulate

from tests.radio.processes import outcome, wait_until
from tests.radio.virtual import DRIVERS, Lab, namespace

from ._measure import header, row

_SCHEME = "awgn2db-k64-m5-strict"
_MESSAGES = 30_000
_FILE_BYTES = 1_500_000


def _measure(lab: Lab) -> None:
    ideal = simulate(harq.Scheme.load(_SCHEME), harq.channels.AWGN(2), 4 * _MESSAGES)
    header("Through", "Measured SNR", "Latency", "Over the simulator's", "Undetected errors")
    row("the simulator", "", f"{ideal.latency:.2f}", "", f"{ideal.error_rate:.1e}")
    output = lab.folder / "results.csv"
    for driver in DRIVERS:
        command = [*lab.enter, "gr-harq", "measure", *lab.radio(driver), "--frequency", "915M"]
        command += ["--sample-rate", "250k"]  # so that a busy machine keeps up
        command += ["--scheme", _SCHEME, "--snr-db", "2", "--messages", str(_MESSAGES)]
        subprocess.run([*command, "--output", output], check=True, stdout=subprocess.DEVNULL)
        found = read_results(output)[-1]
        excess = found["latency"] / ideal.latency - 1
        figures = f"{found['snr_db']:.2f} dB", f"{found['latency']:.2f}", f"{excess:+.1%}"
        row(f"gr-{driver}", *figures, f"{found['error_rate']:.1e}")


def _bit_rate(lab: Lab, name: str, *frequencies: str) -> float:
    """From the sender's first burst to its exit. It needs a quiet machine."""
    sending, receiving = (
        (*lab.radio("soapy", "latency=0.01,loss=62", f"{name}-{end}"), *frequencies)
        for end in ("sender", "receiver")
    )
    with lab.started("receive", *receiving, "--output", lab.output) as receiver:
        wait_until(lambda: lab.settings(f"{name}-receiver"))
        with lab.started("send", *sending, "--input", lab.input) as sender:
            wait_until(lambda: "tx" in lab.settings(f"{name}-sender"))
            start, sent = time.perf_counter(), outcome(sender)
            seconds = time.perf_counter() - start
        lab.assert_arrived(sent, outcome(receiver))
    return 8 * _FILE_BYTES / seconds


def _take_turns(lab: Lab) -> None:
    lab.input.write_bytes(os.urandom(_FILE_BYTES))
    full = _bit_rate(lab, "full", "--forward-frequency", "915M", "--return-frequency", "920M")
    half = _bit_rate(lab, "half", "--frequency", "915M")
    print(
        f"\nAt 1 MS/s, 13 dB and 10 ms of latency, by the clock: full duplex {full / 1e3:.0f} "
        f"kbit/s, half duplex {half / 1e3:.0f} kbit/s ({half / full:.0%})"
    )


def run() -> None:
    with tempfile.TemporaryDirectory() as folder, namespace() as enter:
        lab = Lab(Path(folder), enter)
        _measure(lab)
        _take_turns(lab)
