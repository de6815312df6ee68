# SPDX-License-Identifier: GPL-3.0-or-later
"""The check rule's time against a CRC's on the same code, in processor time."""

from typing import Any

import numpy as np
from gnuradio import harq
from gnuradio.harq.design._check_rule import attempt_seconds

from . import _measure
from ._measure import CHANNEL, duration

SCHEME = "awgn2db-k256-checked-1e-9"
CRC_32 = 0x82608EDB
MESSAGES = 1500
ROUNDS = 3


def with_crc(checked: Any) -> Any:
    """The same trellis, order and increments. The CRC is shorter, so the message is longer."""
    k = checked.k + checked.check_bits - CRC_32.bit_length()
    code = harq.Code(k, checked.code.generators)
    return checked.replace(code=code, check_bits=None, list_size=None, crc=CRC_32)


def run() -> None:
    checked = harq.Scheme.load(SCHEME)
    schemes = {"check bits": checked, "CRC": with_crc(checked)}
    _measure.header(
        "Target", "Rule", "A message", "Of the CRC's", "An attempt", "99.9th percentile", "Worst"
    )
    for target in _measure.targets():
        timed = _measure.on_target(target, attempt_seconds)
        with _measure.one_core():
            rounds = [
                [timed(scheme, CHANNEL, MESSAGES, 2)[1] for scheme in schemes.values()]
                for _ in range(ROUNDS)
            ]
        # Each round makes the same attempts, so the least of each is the one undisturbed.
        times = [np.min(one, axis=0) for one in zip(*rounds, strict=True)]
        for rule, seconds in zip(schemes, times, strict=True):
            _measure.row(
                target,
                rule,
                duration(seconds.sum() / MESSAGES),
                f"{seconds.sum() / times[-1].sum():.2f}",
                *map(duration, (seconds.mean(), np.quantile(seconds, 0.999), seconds.max())),
            )
