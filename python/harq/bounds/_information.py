# SPDX-License-Identifier: GPL-3.0-or-later
"""One symbol's information density, from which all the bounds follow."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .. import _parsing
from ..channels import AWGN, BSC, Channel

LOG2_E = 1 / math.log(2)
MAX_K = 4096
_MIN_EPSILON = 1e-15


@dataclass(frozen=True)
class RealAWGN:
    """Gaussian noise on real inputs of limited power. It has bounds, but cannot be simulated."""

    snr_db: float
    name: ClassVar[str] = "real-awgn"

    def __post_init__(self) -> None:
        AWGN(self.snr_db)


AnyChannel = Channel | RealAWGN


@dataclass(frozen=True)
class Information:
    """`values` and `weights` are the density's law: exact for the BSC, else a fine quadrature."""

    values: NDArray[np.float64]
    weights: NDArray[np.float64]
    capacity: float
    dispersion: float
    largest: float
    # The largest divergence between two inputs' output laws, and their smallest likelihood ratio.
    divergence: float = math.inf
    smallest_ratio: float = 0.0


def _binary_input(
    values: NDArray[np.float64], weights: NDArray[np.float64], *extremes: float
) -> Information:
    mean = float(weights @ values)
    return Information(values, weights, mean, float(weights @ (values - mean) ** 2), *extremes)


def _bsc(p: float) -> Information:
    if p == 0:
        return _binary_input(np.ones(1), np.ones(1), 1.0)
    values = np.array([math.log2(2 * p), math.log1p(1 - 2 * p) * LOG2_E])
    divergence = (1 - 2 * p) * (values[1] - values[0])
    return _binary_input(values, np.array([p, 1 - p]), values[1], divergence, p / (1 - p))


def _binary_awgn(snr: float) -> Information:
    noise = np.linspace(-12, 12, 2**15 + 1)
    weights = np.exp(-(noise**2) / 2)
    llr = 2 * snr + 2 * math.sqrt(snr) * noise
    values = -np.log1p(np.expm1(-llr) / 2) * LOG2_E
    return _binary_input(values, weights / weights.sum(), 1.0, 2 * snr * LOG2_E)


def _real_awgn(snr: float) -> Information:
    """With Gaussian codewords, the density is C plus a multiple of a product of two normals."""
    edges = np.linspace(0, 28, 2**14 + 1)
    half = np.maximum(np.diff(special.iti0k0(edges)[1]), 0)
    centres = (edges[1:] + edges[:-1]) / 2
    mean = math.log1p(snr) / 2 * LOG2_E
    values = mean + LOG2_E * math.sqrt(snr / (1 + snr)) * np.r_[-centres[::-1], centres]
    spread = snr * (snr + 2) / (2 * (snr + 1) ** 2) * LOG2_E**2
    return Information(values, np.r_[half[::-1], half] / (2 * half.sum()), mean, spread, math.inf)


@lru_cache(maxsize=16)
def information(channel: AnyChannel) -> Information:
    if isinstance(channel, Channel):
        channel._require_unchanged()
    if isinstance(channel, BSC):
        return _bsc(channel.crossover)
    if isinstance(channel, AWGN):
        return _binary_awgn(10 ** (channel.snr_db / 10))
    if isinstance(channel, RealAWGN):
        return _real_awgn(10 ** (channel.snr_db / 10))
    if isinstance(channel, Channel):
        raise ValueError(
            f"the bounds hold for the memoryless channels awgn and bsc, not for {channel.name}"
        )
    raise TypeError(f"the bounds need a channel, such as harq.channels.AWGN(2), not {channel!r}")


def capacity(channel: AnyChannel) -> float:
    """Bits a symbol."""
    return information(channel).capacity


def dispersion(channel: AnyChannel) -> float:
    """Bits squared a symbol."""
    return information(channel).dispersion


def checked(channel: AnyChannel, k: int, epsilon: float) -> tuple[Information, int, float]:
    k, epsilon = _parsing.integer("k", k), _parsing.real("epsilon", epsilon)
    if not 1 <= k <= MAX_K:
        raise ValueError(f"k must be from 1 to {MAX_K}, not {k}")
    if not _MIN_EPSILON <= epsilon < 0.5:
        raise ValueError(f"epsilon must be from {_MIN_EPSILON:g} to below 0.5, not {epsilon:g}")
    law = information(channel)
    if law.capacity <= 0:
        raise ValueError("this channel's capacity is zero, so no blocklength is enough")
    return law, k, epsilon


def log_rivals(k: int) -> float:
    """log2(M - 1), without forming M."""
    return k + math.log1p(-(2.0**-k)) * LOG2_E
