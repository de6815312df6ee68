# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the noise that brings a link down to a given SNR."""

from collections.abc import Callable

# The noise is calibrated near this η, where the demodulator's estimate is at its best, or else
# well below the link's own.
_BEST_SNR = 100.0
_BELOW_OWN = 1 / 5
# Symbols for a first look, and enough to measure that η to 0.015 dB.
_GLANCE, _PRECISE = 30_000, 200_000
# A smaller change in 1/η, relative to the link's own, could be an error of the estimate.
_RESOLUTION = 0.03
_MAX_STEPS, _MAX_RISE = 16, 30


class NoiseCalibration:
    """Noise powers add: 1/η = 1/η₀ + slope × power, where η₀ is the link's own SNR.

    `measure(power, symbols)` adds that noise, and returns η over so many symbols. `floor` is about
    the power of the link's own noise, and no SNR below `lowest` will be asked for.
    """

    def __init__(self, measure: Callable[[float, int], float], floor: float, lowest: float) -> None:
        self._measure, self._floor, self._lowest = measure, max(floor, 1e-12), lowest
        self.own_snr = measure(0, _PRECISE // 2)
        self._slope: float | None = None

    def power_for(self, snr: float) -> float | None:
        """None if the link's own SNR is lower."""
        own = 1 / self.own_snr
        if abs(1 / snr - own) <= _RESOLUTION * own:
            return 0.0
        if 1 / snr < own:
            return None
        self._slope = self._slope or self._find_slope(own)
        return (1 / snr - own) / self._slope

    def _find_slope(self, own: float) -> float:
        wanted = 1 / max(self._lowest, min(_BEST_SNR, _BELOW_OWN / own)) - own
        # From below, since too much noise would end the link.
        power = self._floor * wanted / own / 1.5
        for _ in range(_MAX_STEPS):
            added = 1 / self._measure(power, _GLANCE) - own
            if added >= wanted / 2:
                return (1 / self._measure(power, _PRECISE) - own) / power
            power *= min(wanted / max(added, _RESOLUTION * own), _MAX_RISE)
        raise ValueError("added noise does not lower the SNR: is the radio's gain steady?")
