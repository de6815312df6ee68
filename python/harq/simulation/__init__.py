# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo runs of the same sender and receiver that the blocks drive."""

from ._fer import fer
from ._result import Result
from ._results_file import read_results
from ._run import simulate
from ._sweep import sweep

__all__ = ["Result", "fer", "read_results", "simulate", "sweep"]
