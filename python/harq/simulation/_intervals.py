# SPDX-License-Identifier: GPL-3.0-or-later
"""95 % confidence intervals."""

import math
from fractions import Fraction

Interval = tuple[float, float]

_TAIL = 0.025
_NORMAL_QUANTILE = 1.959963984540054


def around(estimate: float, standard_error: float, count: int) -> Interval:
    """The normal interval of a quantity that cannot be negative.

    An outcome can have a chance of 3.7 / count and still not occur, so a sample that shows no
    spread does not give an interval of no width.
    """
    half = max(_NORMAL_QUANTILE * standard_error, estimate * -math.log(_TAIL) / count)
    return max(estimate - half, 0.0), estimate + half


def of_mean(total: float | Fraction, squares: float | Fraction, count: int) -> Interval:
    variance = max(count * squares - total * total, 0) / (count * max(count - 1, 1))
    return around(float(total / count), math.sqrt(variance / count), count)


def of_share(hits: int, count: int) -> Interval:
    """Clopper and Pearson's exact binomial interval."""
    from scipy.special import betaincinv

    low = betaincinv(hits, count - hits + 1, _TAIL) if hits else 0
    high = betaincinv(hits + 1, count - hits, 1 - _TAIL) if hits < count else 1
    return float(low), float(high)


def of_clustered(total: int, squares: int) -> Interval:
    """Of the mean of a count that comes in rare clusters, from the sum of their sizes and squares.

    It is Fay and Feuer's gamma interval. A normal one is far too narrow for a few clusters. Its
    upper end allows for one more of the largest size, taken as three times the weighted mean.
    """
    from scipy.special import gammaincinv

    def quantile(mean: float, variance: float, share: float) -> float:
        return variance / mean * float(gammaincinv(mean**2 / variance, share))

    largest = 3 * squares / total
    high = quantile(total + largest, squares + largest**2, 1 - _TAIL)
    return quantile(total, squares, _TAIL), high
