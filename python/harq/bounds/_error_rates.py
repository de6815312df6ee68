# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame error rate of the best code of n symbols and k bits, without feedback.

All three are from Polyanskiy, Poor and Verdú, "Channel coding rate in the finite blocklength
regime".
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from .. import _native, _parsing
from ..channels import AWGN, BSC, Channel
from . import _gallager
from ._information import LOG2_E, log_rivals
from ._laws import law_of

# From here on, a symbol errs less often than a double can tell.
_NOISELESS_DB = 32


def checked_size(n: int, k: int) -> tuple[int, int]:
    return (
        _parsing.within("n", n, 1, _native.MAX_SYMBOLS),
        _parsing.within("k", k, 1, _native.MAX_SYMBOLS),
    )


def _binary_input(channel: Channel) -> AWGN | BSC:
    law_of(channel)  # it names what has no bounds at all
    if not isinstance(channel, AWGN | BSC) or channel._bits_per_symbol > 1:
        raise ValueError(
            "the bounds on error rates need binary inputs and no fading: awgn with bpsk, or bsc"
        )
    return BSC(0) if isinstance(channel, AWGN) and channel.snr_db >= _NOISELESS_DB else channel


def _log_flips(n: int, crossover: float) -> NDArray[np.float64]:
    """Of each number of flips, from 0 to n."""
    return stats.binom.logpmf(np.arange(n + 1), n, crossover)


def rcu(channel: Channel, n: int, k: int) -> float:
    """The random-coding union bound: some code errs at most this often. A tie counts as an error.

    On the BSC it is exact. On BI-AWGN it is a saddlepoint approximation.
    """
    (n, k), model = checked_size(n, k), _binary_input(channel)
    rivals = log_rivals(k) / LOG2_E
    if isinstance(model, AWGN):
        return _gallager.rcu(10 ** (model.snr_db / 10), n, rivals)
    as_near = np.logaddexp.accumulate(_log_flips(n, 0.5))
    terms = _log_flips(n, model.crossover) + np.minimum(rivals + as_near, 0)
    return min(math.exp(special.logsumexp(terms)), 1.0)


def metaconverse(channel: Channel, n: int, k: int, *, saddlepoint: bool = True) -> float:
    """The hypothesis-testing converse: no code errs less often. On the BSC it is exact.

    On BI-AWGN it is the saddlepoint approximation of published curves, but never above the bound
    itself. Without `saddlepoint` it is that bound, evaluated numerically, which is higher.
    """
    (n, k), model = checked_size(n, k), _binary_input(channel)
    if isinstance(model, AWGN):
        problem = 10 ** (model.snr_db / 10), n, k / LOG2_E
        value = _gallager.metaconverse(*problem)
        # Above capacity the saddlepoint lies outside the range of ρ.
        if saddlepoint and value < 0.5:
            value = min(value, _gallager.metaconverse_saddlepoint(*problem))
        # At rate 1 the bound's two terms cancel to rounding, but the one code there is caps it.
        if k == n:
            value = min(value, abs(math.expm1(n * special.log_ndtr(math.sqrt(problem[0])))))
        return max(value, metaconverse(BSC(0), n, k))
    # At best, a message is decoded from the 2^-k of all words that lie nearest to its own.
    shells = _log_flips(n, 0.5) + k / LOG2_E
    filled = np.logaddexp.accumulate(shells)
    edge = min(int(np.searchsorted(filled, 0.0)), n)
    overfill = max(0.0, filled[edge] - 1e-14 * n)  # for a perfect code, it is only rounding
    outside = math.exp(filled[edge] - shells[edge]) * abs(math.expm1(-overfill))
    flips = np.exp(_log_flips(n, model.crossover))
    return min(float(outside * flips[edge] + flips[edge + 1 :].sum()), 1.0)


def normal_approximation(channel: Channel, n: int, k: int) -> float:
    """The ε at which nC - sqrt(nV) Q⁻¹(ε) + log2(n) / 2 is k. It is no bound."""
    (n, k), law = checked_size(n, k), law_of(_binary_input(channel))
    spare = n * law.capacity + math.log2(n) / 2 - k
    if law.dispersion == 0:
        return float(spare < 0)
    return float(special.ndtr(-spare / math.sqrt(n * law.dispersion)))
