# SPDX-License-Identifier: GPL-3.0-or-later
"""Bits and LLRs as users pass them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def _shaped(what: str, values: ArrayLike, length: int, batch: bool) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{what} must be real numbers, not {array.dtype}")
    if array.ndim not in (1, 1 + batch) or array.shape[-1] != length:
        rows = f", or rows of {length}" if batch else ""
        raise ValueError(f"expected {length} {what}{rows}, not shape {array.shape}")
    return array


def bits(values: ArrayLike, length: int, batch: bool = True) -> NDArray[Any]:
    array = _shaped("bits", values, length, batch)
    if not ((array == 0) | (array == 1)).all():
        raise ValueError("bits must be 0 or 1")
    return array


def llrs(values: ArrayLike, length: int, batch: bool = True) -> NDArray[Any]:
    array = _shaped("LLRs", values, length, batch)
    if array.dtype.kind in "bu":
        raise ValueError(
            f"LLRs of type {array.dtype} cannot be negative, so none of them can stand for "
            "a 0. Convert them first: soft - 127.5 for values from 0 to 255, and 2.0 * word - 1 "
            "for bits, since 2 * word - 1 wraps round to 255"
        )
    return array


def require_finite(llr: NDArray[Any]) -> None:
    if not np.isfinite(llr).all():
        raise ValueError("an LLR is NaN or infinite. For a bit that is certain, give ±1e6")
