# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates P_UE for a fraction of the work of measuring every message.

Deciding an attempt already finds most of a word's error probability; the remainder costs ten
times as much. So the remainder is found only for a random few, mostly the doubtful ones, and
divided by each one's chance of being picked. The mean is then that of the exact probabilities.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._scheme import Scheme
from .._timeline import as_sent
from ..channels import Channel
from ..simulation._intervals import of_skewed_sum

ESTIMATE = np.dtype([("symbols", np.int64), ("found", float), ("unbiased", float)])

_TOLERANCE = 0.02
_LEAST_CHANCE = 0.02


class Estimator:
    """For messages that the simulator ran with this scheme, channel and seed."""

    def __init__(self, scheme: Scheme, channel: Channel, seed: int) -> None:
        self._scheme, self._channel, self._seed = as_sent(scheme, channel), channel, seed
        self._order = np.array(scheme.order)
        self._code = scheme._trellis()
        self._decoder = _native.Decoder(self._code._native)

    def __call__(self, first: int, records: NDArray[Any]) -> NDArray[Any]:
        """An ESTIMATE for each record. A message that was lost is no undetected error."""
        estimates = np.zeros(len(records), ESTIMATE)
        estimates["symbols"] = records["symbols"]
        accepted = np.flatnonzero(records["outcome"] != _native.LOST)
        llr = self._llrs(first, estimates["symbols"] * (records["outcome"] != _native.LOST))
        threshold = self._scheme._rule.error_limit
        found: NDArray[Any] = estimates["found"]
        unbiased: NDArray[Any] = estimates["unbiased"]
        found[accepted] = self._decoder.decode(llr[accepted], threshold)[1]["estimate"]
        unbiased[:] = found

        chances = np.clip(found / threshold, _LEAST_CHANCE, 1)
        # Payloads of an unused seed: a draw that belongs to the message, whatever chunk it is in.
        draws = _native.payloads(2**64 - 1 - self._seed, first, len(records), 32)
        picked = draws.view("<u4")[:, 0] < chances * 2**32
        for row in accepted[picked[accepted]]:
            exact = self._decoder.decode(llr[row : row + 1], tolerance=_TOLERANCE)[1]
            # What the open bounds may still hide counts as there.
            unbiased[row] += (min(exact["upper"][0], threshold) - found[row]) / chances[row]
        return estimates

    def _llrs(self, first: int, symbols: NDArray[np.int64]) -> NDArray[np.float64]:
        """What the receiver held after each message's last symbol."""
        scheme, length = self._scheme, len(self._order)
        payloads = _native.payloads(self._seed, first, len(symbols), scheme.k)
        sent = self._code.encode(np.unpackbits(payloads, axis=1)[:, : scheme.k])[:, self._order]

        def heard(row: int, rows: int, rounds: int) -> NDArray[np.float64]:
            soft = self._channel._rounds(
                sent[row : row + rows], self._seed, first + row, rounds, scheme._lengths
            )
            soft *= np.arange(rounds * length) < symbols[row : row + rows, None]
            by_round = soft.reshape(rows, rounds, length).astype(float)
            return by_round.sum(axis=1) if scheme.after_last == "combine" else by_round[:, -1]

        llr = np.zeros((len(symbols), self._code.length))
        last = heard(0, len(symbols), 1)
        for row in np.flatnonzero(symbols > length):
            last[row] = heard(int(row), 1, -(-int(symbols[row]) // length))[0]
        np.add.at(llr.T, self._order, last.T)  # the order may repeat a position
        return self._code._uninverted(llr)


def upper_limit(estimates: NDArray[Any], threshold: float, confidence: float) -> float:
    """A few doubtful words make up the mean, so it allows for one more than the sample holds."""
    values, count = estimates["unbiased"], len(estimates)
    largest = max(threshold, values.max()) / count
    moments = (
        Fraction(float(one)) for one in (max(values.mean(), 0), values.var() / count, largest)
    )
    mean, variance, one_more = moments
    return of_skewed_sum(mean, variance, one_more, 1 - confidence)[1]
