# SPDX-License-Identifier: GPL-3.0-or-later
"""The law of the summed information density, on a grid, as it climbs to a threshold."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from ._information import Information, too_long

NEGLIGIBLE = 1e-13
_CELLS_A_DEVIATION = 32
_MAX_DEVIATION_IN_CELLS = 5e4


@dataclass(frozen=True)
class Walk:
    """Cell j holds the chance of the value top - j * spacing."""

    masses: NDArray[np.float64]
    top: float
    spacing: float
    # True if the values are exactly the cells', and not spread around them.
    lattice: bool

    @staticmethod
    def one_symbol(law: Information) -> "Walk":
        top = float(law.values.max())
        if len(law.values) <= 2:
            return Walk(law.weights[::-1], top, top - float(law.values.min()) or 1.0, True)
        deviation = math.sqrt(law.weights @ (law.values - law.capacity / law.axes) ** 2)
        # A clean channel has hardly any deviation, and needs no finer grid for that.
        spacing = max(deviation / _CELLS_A_DEVIATION, min(law.capacity, 1) / 1024)
        # Each value is shared between its two nearest cells, which keeps the mean exact.
        place = (top - law.values) / spacing
        cell = place.astype(int)
        upper = law.weights * (place - cell)
        masses = np.zeros(cell.max() + 2)
        np.add.at(masses, np.r_[cell, cell + 1], np.r_[law.weights - upper, upper])
        axis = Walk(masses, top, spacing, False)._trimmed(NEGLIGIBLE / 1e3)
        return axis if law.axes == 1 else axis + axis

    @property
    def mass(self) -> float:
        return float(self.masses.sum())

    def __add__(self, other: "Walk") -> "Walk":
        length = len(self.masses) + len(other.masses) - 1
        if not self.masses.size:
            return self
        if min(len(self.masses), len(other.masses)) <= 64:
            masses = np.convolve(self.masses, other.masses)
        else:
            size = fft.next_fast_len(length, real=True)
            spectrum = fft.rfft(self.masses, size) * fft.rfft(other.masses, size)
            masses = fft.irfft(spectrum, size)[:length]
        return Walk(masses, self.top + other.top, self.spacing, self.lattice)._trimmed(NEGLIGIBLE)

    def repeated(self, times: int) -> "Walk":
        """The sum of so many independent copies."""
        if times == 0:
            return Walk(np.ones(1), 0.0, self.spacing, self.lattice)
        cells = np.arange(len(self.masses))
        if times * (self.masses @ (cells - self.masses @ cells) ** 2) > _MAX_DEVIATION_IN_CELLS**2:
            raise too_long()
        half = self.repeated(times // 2)
        whole = half + half + self if times % 2 else half + half
        # Each doubling would double what trimming has lost.
        return Walk(whole.masses / whole.mass, whole.top, self.spacing, self.lattice)

    def below(self, threshold: float) -> "Walk":
        """The part that has not reached the threshold."""
        place = (self.top - threshold) / self.spacing
        if self.lattice:
            first, kept = math.floor(place + 1e-9) + 1, 1.0
        else:
            first = math.floor(place + 0.5)
            kept = first + 0.5 - place
        if first < 0:
            return self
        masses = self.masses[first:].copy()
        masses[:1] *= kept
        return Walk(masses, self.top - first * self.spacing, self.spacing, self.lattice)

    def safe_steps(self, threshold: float) -> int:
        """So many steps reach the threshold with negligible chance, by Chernoff and Doob."""
        values = self.top - self.spacing * np.arange(len(self.masses))
        tilts = np.geomspace(1e-3, 1e3, 60)
        masses = np.maximum(self.masses, 0)
        growth = special.logsumexp(np.outer(tilts, values), b=masses, axis=1)
        steps = (tilts * threshold + math.log(NEGLIGIBLE)) / np.maximum(growth, 1e-12)
        return max(int(steps.max()), 0)

    def _trimmed(self, tail: float) -> "Walk":
        above = int(np.argmax(np.cumsum(self.masses) > tail))
        beneath = int(np.argmax(np.cumsum(self.masses[::-1]) > tail))
        masses = self.masses[above : len(self.masses) - beneath]
        return Walk(masses, self.top - above * self.spacing, self.spacing, self.lattice)
