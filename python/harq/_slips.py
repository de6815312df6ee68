# SPDX-License-Identifier: GPL-3.0-or-later
"""Input that is valid, and almost surely not what its author meant."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _parsing

# The best codes of each rate and memory, and those of the standards and the paper.
_WELL_KNOWN = frozenset(
    frozenset(code.split(","))
    for code in """
    5,7 15,17 13,15 13,17 23,35 23,33 25,37 53,75 133,171 247,371 561,753 1131,1537 1167,1545
    2335,3661 4335,5723 10533,17661 21675,27123 13,15,17 25,33,37 47,53,75 133,165,171 133,145,175
    133,145,171 117,127,155 225,331,367 557,663,711 561,715,753 575,623,727 1117,1365,1633
    2325,2731,3747 25,27,33,37 23,27,33,35 53,67,71,75 135,147,163 235,275,313,357 463,535,733,745
    473,513,671,765
    """.split()  # noqa: SIM905
)
# A slip spoils a whole batch, so a sample of it shows as much.
_ROWS_CHECKED = 32
_WRAPPED = (
    "half of these LLRs are 255 times the others, and none is its negative, so they are not "
    "true. 2 * word - 1 wraps round in uint8: write 2.0"
)


def warn_of_decimal_generators(given: Sequence[Any]) -> None:
    if any(isinstance(item, str) for item in given):
        return
    as_typed, as_octal = (frozenset(format(abs(int(n)), base) for n in given) for base in "do")
    if as_typed in _WELL_KNOWN and as_octal not in _WELL_KNOWN:
        digits = ",".join(str(int(item)) for item in given)
        warnings.warn(
            f"these generators are taken as decimal, which is octal "
            f"{_parsing.octal(map(int, given))}. The well-known code is octal: "
            f'write "{digits}" in quotes, or 0o before each number',
            stacklevel=3,
        )


def bit_string_advice(given: Sequence[Any]) -> str | None:
    """Advice, if every generator looks like its taps. In octal, no good code looks so."""
    found = [re.fullmatch("([-−~]?)([01]{3,})", str(item).strip()) for item in given]
    parts = [match.groups() for match in found if match]
    if not parts or len(parts) < len(given):
        return None
    base = "octal" if isinstance(given[0], str) else "decimal"
    if base == "decimal" and {f"{int(taps, 2):o}" for _, taps in parts} not in _WELL_KNOWN:
        return None
    meant = ",".join(f"{sign}0b{taps}" for sign, taps in parts)
    return f'these generators are taken as {base}. If they are bits, write "{meant}"'


def sample_of(rows: NDArray[Any]) -> NDArray[Any]:
    return rows[:: -(-len(rows) // _ROWS_CHECKED) or 1]


def warn_of_contradiction(
    code: _native.Code, bits: NDArray[np.uint8], soft: NDArray[Any], given: NDArray[Any]
) -> None:
    """`soft` holds the rows of `given` as the code without inversions sees them."""
    if _wrapped(given):
        warnings.warn(_WRAPPED, RuntimeWarning, stacklevel=3)
    elif code.llr_alarms(bits, soft):
        warnings.warn(_native.LLR_ADVICE, RuntimeWarning, stacklevel=3)


def warn_of_wrapping(given: NDArray[Any]) -> None:
    if _wrapped(given):
        warnings.warn(_WRAPPED, RuntimeWarning, stacklevel=3)


def _wrapped(soft: NDArray[Any]) -> bool:
    """Where all ones is a codeword, it contradicts none of these values, so look at them too."""
    peak = float(soft.max(initial=0))
    if peak == 0 or soft.min() < -peak / 50:
        return False
    received = soft[soft != 0]
    small, large = received[received < peak / 50], received[received > 0.9 * peak]
    if min(len(small), len(large)) < 0.1 * len(received) or small.mean() <= 0:
        return False
    return bool(150 < large.mean() / small.mean() < 400)
