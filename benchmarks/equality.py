# SPDX-License-Identifier: GPL-3.0-or-later
"""Attempts that the bounded search decides, decodes or bounds unlike exhaustive TB-ROVA."""

from gnuradio import harq
from gnuradio.harq.channels import AWGN, BSC

from tests.support.attempts import attempts, disagreements

from . import _measure

CHANNELS = (AWGN(-1), AWGN(2), AWGN(8), BSC(0.1), BSC(0.05), BSC(0.002))


def run() -> None:
    _measure.header("States", "k", "Attempts", "Disagreements")
    for memory, messages in ((6, 4000), (10, 80)):
        for k in (8, 16, 24, 64):
            code = harq.Code(k, _measure.GENERATORS[memory])
            scheme = harq.Scheme(code, "random:1", [k * 3 // 2] + [k // 4] * 6)
            batches = [attempts(scheme, channel, messages, seed=5) for channel in CHANNELS]
            differing = sum(disagreements(scheme, llr) for llr in batches)
            _measure.row(2**memory, k, f"{sum(map(len, batches)):,}", differing)
