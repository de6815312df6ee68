# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo runs of the same sender and receiver that the blocks drive."""

from ._run import Result, simulate

__all__ = ["Result", "simulate"]
