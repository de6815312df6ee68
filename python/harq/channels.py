# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel models, shared by the simulator, the bounds and the channel blocks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _parsing

__all__ = ["AWGN", "BSC", "Channel", "Rayleigh"]


class Channel(ABC):
    """A channel from bits to their true log-likelihood ratios."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        self._native()

    @abstractmethod
    def _native(self) -> "_native.Channel": ...

    def transmit(self, bits: ArrayLike, seed: int = 0) -> NDArray[np.float32]:
        """LLRs for the bits. Row i gets the noise that the simulator gives message i."""
        sent = np.asarray(bits)
        if sent.ndim not in (1, 2) or not ((sent == 0) | (sent == 1)).all():
            raise ValueError("bits must be a row, or rows, of 0 and 1")
        return self._native().transmit(np.atleast_2d(sent), _parsing.seed(seed)).reshape(sent.shape)


@dataclass(frozen=True)
class BSC(Channel):
    """The binary symmetric channel."""

    crossover: float
    name: ClassVar[str] = "bsc"

    def _native(self) -> "_native.Channel":
        return _native.Channel.bsc(self.crossover)


@dataclass(frozen=True)
class AWGN(Channel):
    """Symbols of ±1 in real Gaussian noise. The SNR is 1/σ², which is Es/N0 + 3.01 dB."""

    snr_db: float
    name: ClassVar[str] = "awgn"

    def _native(self) -> "_native.Channel":
        return _native.Channel.awgn(self.snr_db)


@dataclass(frozen=True)
class Rayleigh(Channel):
    """AWGN behind a unit-power Rayleigh gain, which the receiver knows.

    The gain is drawn anew for each message, and after every `coherence` of its symbols.
    """

    snr_db: float
    coherence: int = 32
    name: ClassVar[str] = "rayleigh"

    def _native(self) -> "_native.Channel":
        coherence = _parsing.integer("the coherence", self.coherence)
        return _native.Channel.rayleigh(self.snr_db, max(-1, min(coherence, 2**31 - 1)))
