# SPDX-License-Identifier: GPL-3.0-or-later
"""The RCU bound and the metaconverse on BI-AWGN, from Gallager's function E0. All is in nats."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, signal, special, stats

_OUTPUTS = 1 << 12
_GRID = 1 << 15
_ROUNDING = 1e-13
_RHO_RANGE = (-0.999, 1e4)
# The best ρ has n E0' this far below log M.
_SLACKS = (0, 0.5, 1, 2, 3, 5)


@dataclass(frozen=True)
class _Tilt:
    """The output law Q ∝ (Σ W^τ / 2)^(1 + ρ), with τ = 1 / (1 + ρ), that attains E0(ρ)."""

    rho: float
    e0: float
    # The mean and the variance of the information density at this τ. The mean is E0'.
    rate: float
    variance: float
    # The mean over Q of the variance of log W, for an input drawn in proportion to W^τ.
    spread: float
    # Of each output, given the input +1.
    log_w: NDArray[np.float64]
    log_q: NDArray[np.float64]


def _tilt(snr: float, rho: float) -> _Tilt:
    amplitude, tau = math.sqrt(snr), 1 / (1 + rho)
    y = np.linspace(-amplitude - 12, amplitude + 12, _OUTPUTS)
    log_w = special.log_softmax(-((y - amplitude) ** 2) / 2)
    llr = 2 * amplitude * y
    log_plus, log_minus = -np.logaddexp(0, -tau * llr), -np.logaddexp(0, tau * llr)
    unscaled = log_w - (log_plus + math.log(2)) / tau
    e0 = -float(special.logsumexp(unscaled))
    q, plus, minus = np.exp(unscaled + e0), np.exp(log_plus), np.exp(log_minus)
    gained = math.log(2) + plus * log_plus + minus * log_minus
    rate, spread = float(q @ gained), float(q @ (plus * minus * llr**2))
    variance = float(q @ (gained - rate) ** 2) + spread * tau**2
    return _Tilt(rho, e0, rate, variance, spread, log_w, unscaled + e0)


def _tilt_for(snr: float, rate: float, least_rho: float = _RHO_RANGE[0]) -> _Tilt:
    """Where E0' is the rate, or else at the nearer end."""

    def excess(log_scale: float) -> float:
        return _tilt(snr, math.expm1(log_scale)).rate - rate

    low, high = math.log1p(least_rho), math.log1p(_RHO_RANGE[1])
    root = (
        low
        if excess(low) <= 0
        else high
        if excess(high) >= 0
        else optimize.brentq(excess, low, high, xtol=1e-9)
    )
    return _tilt(snr, math.expm1(root))


def _tail(z: float) -> float:
    """Q(|z|) exp(z² / 2), with the sign of z."""
    return math.copysign(special.erfcx(abs(z) / math.sqrt(2)) / 2, z)


def rcu(snr: float, n: int, log_rivals: float) -> float:
    """By the saddlepoint of Font-Segura, Vazquez-Vilar, Martinez, Guillén i Fàbregas and Lancho.

    Below the critical rate their first term approximates the plain union bound, which is used as
    it is.
    """
    distances = np.arange(n + 1)
    confusions = np.where(distances == 0, 0, special.log_ndtr(-np.sqrt(distances * snr)))
    log_union = log_rivals + special.logsumexp(stats.binom.logpmf(distances, n, 0.5) + confusions)
    # A rival may be the very same word.
    least, most = (math.exp(min(one, 0)) for one in (log_rivals - n * math.log(2), log_union))

    def log_scale(tilt: _Tilt) -> float:
        # One rival's chance is its Chernoff bound, times this.
        pairwise = 1 / max(math.sqrt(2 * math.pi * n * tilt.spread) / (1 + tilt.rho), 1)
        return tilt.rho * (math.log(pairwise) + log_rivals) - n * tilt.e0 - math.log1p(tilt.rho) / 2

    tilt = _tilt_for(snr, log_rivals / n)
    deviation = math.sqrt(n * tilt.variance)
    tails = _tail(tilt.rho * deviation) + _tail((1 - tilt.rho) * deviation)
    if tilt.rho > 1:
        value = most * (1 + tails * math.exp(min(log_scale(tilt) - log_scale(_tilt(snr, 1)), 0)))
    else:
        value = (tilt.rho < 0) + tails * math.exp(min(log_scale(tilt), 700))
    # Above capacity, at a few bits, the expansion fails and falls below every code's error rate.
    if tilt.rho < 0:
        value = max(value, metaconverse(snr, n, float(np.logaddexp(log_rivals, 0))))
    return min(max(value, least), most)


def metaconverse_saddlepoint(snr: float, n: int, log_messages: float) -> float:
    """From the same authors, with the variance that Yang, Liang, Pan and Wesel's curves use."""

    def value(log_scale: float) -> float:
        tilt = _tilt(snr, math.expm1(log_scale))
        deviation = math.sqrt(n * (1 + tilt.rho) * tilt.variance)
        tails = _tail(deviation) + _tail(tilt.rho * deviation)
        passed = math.exp(min(n * tilt.rate - log_messages, 0))
        return (tails - passed) * math.exp(min(n * (tilt.rho * tilt.rate - tilt.e0), 0))

    low, high = (
        math.log1p(_tilt_for(snr, (log_messages - slack) / n, 0).rho) for slack in (0, _SLACKS[-1])
    )
    return max(0.0, *map(value, np.linspace(low, high, 60)))


def metaconverse(snr: float, n: int, log_messages: float) -> float:
    """Any output law gives a bound. The best is near the one that attains the exponent."""
    tilts = (_tilt_for(snr, (log_messages - slack) / n, 0) for slack in _SLACKS)
    return max(_hypothesis_test(tilt, n, log_messages) for tilt in tilts)


def _hypothesis_test(tilt: _Tilt, n: int, log_messages: float) -> float:
    """The most, over γ, of E[min(1, exp(γ - J))] - exp(γ) / M, where J sums log W/Q.

    J's law comes from an FFT. It is tilted so that its bulk lies at γ, where rounding is harmless.
    """
    s, values = tilt.rho / (1 + tilt.rho), tilt.log_w - tilt.log_q
    log_weights = tilt.log_w - s * values
    log_moment = float(special.logsumexp(log_weights))
    weights = np.exp(log_weights - log_moment)
    values, weights = values[weights > 1e-20], weights[weights > 1e-20]
    mean = float(weights @ values)
    variance = n * float(weights @ (values - mean) ** 2)
    # By Chernoff's bound, less than rounding lies further out, where the FFT would wrap it round.
    slopes = np.geomspace(1e-3, 1e3, 25)
    reach = max(
        np.min(
            (n * special.logsumexp(np.outer(slopes, side) + np.log(weights), axis=1) + 35) / slopes
        )
        for side in (values - mean, mean - values)
    )
    step = 2 * reach / _GRID

    # Each value is shared between its two neighbours on the grid, which keeps the mean.
    below, part = np.divmod((values - mean) / step, 1)
    places = np.concatenate([below, below + 1]).astype(int) % _GRID
    one = np.bincount(places, np.concatenate([weights * (1 - part), weights * part]), _GRID)
    law = np.fft.fftshift(np.fft.irfft(np.fft.rfft(one) ** n))
    gamma = n * mean + step * (np.arange(_GRID) - _GRID // 2)

    up_to = signal.lfilter([1], [1, -math.exp(-s * step)], law)
    beyond = signal.lfilter([1], [1, -math.exp(-(1 - s) * step)], law[::-1])[::-1] - law
    mass = up_to + beyond - _ROUNDING * (n + 100)
    sound = mass > 0
    gained = n * log_moment + s * gamma[sound] + np.log(mass[sound])
    lost = np.minimum(gamma[sound] - log_messages - gained, 0)
    # The two terms may all but cancel, and what the grid adds must not pass for their difference.
    allowance = n * step**2 / 4 / (1 + variance) + 1e-9
    return max(0.0, float(np.max(np.exp(np.minimum(gained, 0)) * (-np.expm1(lost) - allowance))))
