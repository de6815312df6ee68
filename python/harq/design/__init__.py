# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds schemes: their code, order, increments and threshold."""

from ._increments import best_increments, latency
from ._nack_curve import NackCurve, nack_curve
from ._search import search
from ._tune import tune

__all__ = ["NackCurve", "best_increments", "latency", "nack_curve", "search", "tune"]
