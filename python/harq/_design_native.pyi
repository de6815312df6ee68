# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import Code

class WeightEnumerator:
    def __init__(self, code: Code, exact: bool, /) -> None: ...
    def sum(self, sent: ArrayLike, z: float, /) -> float:
        """Of z ** weight over the nonzero words, counting the mother positions marked as sent."""
    def shares(self, sent: ArrayLike, z: float, /) -> tuple[float, NDArray[np.float64]]:
        """The sum, and for each position the part of it from words with a 1 there."""
