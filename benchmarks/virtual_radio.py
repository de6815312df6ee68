# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-harq measure` on the virtual radio at 2 dB, beside the simulator."""

import subprocess
import tempfile
from pathlib import Path

from gnuradio import harq
from gnuradio.harq.simulation import read_results, simulate

from tests.radio.virtual import DRIVERS, Lab, namespace

from ._measure import header, row

_SCHEME = "awgn2db-k64-m5-strict"
_MESSAGES = 30_000


def run() -> None:
    ideal = simulate(harq.Scheme.load(_SCHEME), harq.channels.AWGN(2), 4 * _MESSAGES)
    header("Through", "Measured SNR", "Latency", "Over the simulator's", "Undetected errors")
    row("the simulator", "", f"{ideal.latency:.2f}", "", f"{ideal.error_rate:.1e}")
    with tempfile.TemporaryDirectory() as folder, namespace() as enter:
        lab, output = Lab(Path(folder), enter), Path(folder, "results.csv")
        for driver in DRIVERS:
            command = [*enter, "gr-harq", "measure", *lab.radio(driver), "--frequency", "915M"]
            command += ["--sample-rate", "250k"]  # so that a busy machine keeps up
            command += ["--scheme", _SCHEME, "--snr-db", "2", "--messages", str(_MESSAGES)]
            subprocess.run([*command, "--output", output], check=True, stdout=subprocess.DEVNULL)
            found = read_results(output)[-1]
            excess = found["latency"] / ideal.latency - 1
            figures = f"{found['snr_db']:.2f} dB", f"{found['latency']:.2f}", f"{excess:+.1%}"
            row(f"gr-{driver}", *figures, f"{found['error_rate']:.1e}")
