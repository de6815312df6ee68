# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded results of every rule and channel. Run as a script, it prints their fixture."""

import json

from gnuradio import harq
from gnuradio.harq.channels import AWGN, BSC, Rayleigh

CHANNELS = [AWGN(1), BSC(0.07), Rayleigh(5, 8)]
SHORT = harq.Code(24, "2325,2731,3747")
SCHEMES = {
    **{
        name: harq.Scheme.load(name)
        for name in (
            *("k16-1e-3", "k32-1e-6", "k128-1e-3", "awgn2db-k64-m5", "bsc05-k24-every-symbol"),
            *("k64-checked-1e-3", "awgn2db-k256-checked-1e-9", "radio"),
        )
    },
    "short with long memory": harq.Scheme(SHORT, "random:1"),
    "short, in packets": harq.Scheme(SHORT, "even", (36, 6, 6), after_last="give-up"),
    "inverted": harq.Scheme(
        harq.Code(40, "171,-133", "terminated"), "11,10/11,11", after_last="combine"
    ),
    "crc": harq.Scheme(harq.Code(32, "117,127,155"), "even", (60, 20, 20), crc=0xC07),
}


def counts(name):
    results = (harq.simulate(SCHEMES[name], one, 200, seed=7, max_rounds=3) for one in CHANNELS)
    return [[one.symbols, one.attempts, one.undetected_errors, one.lost] for one in results]


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {counts(name)}" for name in SCHEMES)
    print("{\n" + ",\n".join(lines) + "\n}")
