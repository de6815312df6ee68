# SPDX-License-Identifier: GPL-3.0-or-later
"""Bits a second when the ends take turns, beside full duplex, at 1 MS/s in simulated time."""

import numpy as np
from gnuradio import harq

from ._measure import header, row
from ._timed_link import transfer

# For each SNR, about five seconds' worth.
_BYTES = {2: 160_000, 13: 640_000, 30: 1_600_000}


def run() -> None:
    scheme = harq.radio.default_scheme()
    header("SNR", "Latency", "Full duplex", "Half duplex", "Share")
    for snr_db, size in _BYTES.items():
        payloads = np.random.default_rng(0).bytes(size)
        for latency in (0.01, 0.03):
            rates = []
            for takes_turns in (False, True):
                outcome = transfer(scheme, payloads, snr_db, takes_turns, latency=latency)
                if outcome.delivered != payloads:
                    raise RuntimeError(f"the transfer ended {outcome.state}, and not whole")
                rates.append(8 * size / outcome.seconds)
            speeds = (f"{rate / 1e3:.0f} kbit/s" for rate in rates)
            row(f"{snr_db} dB", f"{latency * 1e3:.0f} ms", *speeds, f"{rates[1] / rates[0]:.0%}")
