# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's messages per second with QAM and fading, against BPSK on AWGN."""

from functools import partial

from gnuradio.harq import _native
from gnuradio.harq.channels import AWGN, Rayleigh, Rician

from . import _measure

MESSAGES = 20_000
# At these SNRs a message takes about as many attempts as with BPSK at 2 dB.
CHANNELS = {
    "BPSK, AWGN at 2 dB": _measure.CHANNEL,
    "16-QAM, AWGN at 10.5 dB": AWGN(10.5, "16qam"),
    "16-QAM, Rayleigh at 13 dB, coherence 8": Rayleigh(13, 8, "16qam"),
    "The same with 2 pilots, at 14.5 dB": Rayleigh(14.5, 8, "16qam", 2),
    "16-QAM, Rayleigh at 14 dB, coherence 32": Rayleigh(14, 32, "16qam"),
    "256-QAM, Rician at 21 dB, coherence 8, 2 pilots": Rician(21, 10, 8, "256qam", 2),
}


def run() -> None:
    scheme = _measure.scheme(6)
    works = [
        partial(_native.simulate, scheme, one._native(), 1, 0, MESSAGES)
        for one in CHANNELS.values()
    ]
    _measure.header("64 states, k = 64", "Attempts", "Messages per second", "Of BPSK's")
    with _measure.one_core():
        times = _measure.best_cpu_seconds(*works)
    for name, work, seconds in zip(CHANNELS, works, times, strict=True):
        attempts = work()["attempts"].mean()
        _measure.row(
            name, f"{attempts:.2f}", f"{MESSAGES / seconds:,.0f}", f"{times[0] / seconds:.2f}"
        )
