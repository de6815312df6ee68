# SPDX-License-Identifier: GPL-3.0-or-later
"""An SSB path at audio: Watterson's two fading rays, white noise, and the rigs' filter."""

from typing import Any

import numpy as np
from scipy import signal

RATE = 8000
# ITU-R F.1487's quiet and disturbed paths at middle latitudes, which F.520 calls good and poor:
# the second ray's delay in seconds, and twice the deviation of the Gaussian Doppler spectrum.
PATHS = {"White noise": None, "Good": (0.5e-3, 0.1), "Poor": (2e-3, 1.0)}

_WAVES, _FADING_STEP = 64, 40
_FILTER = signal.firwin(129, (300, 2700), pass_zero=False, fs=RATE)


class Path:
    """The SNR is that of a transmission's mean power, to the noise in 3 kHz."""

    def __init__(self, name: str, snr_db: float, seed: int) -> None:
        self._rays, self._snr_db = PATHS[name], snr_db
        self._random = np.random.default_rng(seed)
        self._shifts = self._random.standard_normal((2, _WAVES))
        self._phases = self._random.uniform(0, 2 * np.pi, (2, _WAVES))

    def __call__(self, sound: Any, start: float) -> Any:
        """`start` is in seconds, so that every modem meets the same fades at the same times."""
        if self._rays:
            delay, spread = self._rays
            at = np.arange(0, len(sound) + _FADING_STEP, _FADING_STEP)
            turns = spread / 2 * self._shifts[..., None] * (start + at / RATE)
            gains = np.exp(1j * (2 * np.pi * turns + self._phases[..., None])).sum(1)
            first, second = (np.interp(np.arange(len(sound)), at, gain) for gain in gains)
            analytic = signal.hilbert(sound)
            late = np.roll(analytic, round(delay * RATE))
            sound = (first * analytic + second * late).real / np.sqrt(2 * _WAVES)
        return signal.oaconvolve(sound, _FILTER, "same")

    def noise(self, power: float, count: int) -> Any:
        """For a transmission of this power."""
        deviation = np.sqrt(power * RATE / 2 / 3000 * 10 ** (-self._snr_db / 10))
        return signal.oaconvolve(self._random.normal(0, deviation, count), _FILTER, "same")
