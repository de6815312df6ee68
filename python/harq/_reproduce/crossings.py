# SPDX-License-Identifier: GPL-3.0-or-later
"""Where one curve of throughput falls below another."""

from collections.abc import Iterable

import numpy as np

# Pairs of mean blocklength and throughput, joined by straight lines as in the figures.
Curve = Iterable[tuple[float, float]]


def leads_until(curve: Curve, rival: Curve) -> float | None:
    """The mean blocklength past which `curve` stays below `rival`, where both are drawn.

    It is None if `curve` never leads, and infinite if it still leads at the end.
    """
    (x, y), (rival_x, rival_y) = (np.array(sorted(one)).T for one in (curve, rival))
    corners = np.union1d(x, rival_x)
    corners = corners[(corners >= max(x[0], rival_x[0])) & (corners <= min(x[-1], rival_x[-1]))]
    lead = np.interp(corners, x, y) - np.interp(corners, rival_x, rival_y)
    ahead = np.flatnonzero(lead > 0)
    if not len(ahead):
        return None
    last = ahead[-1]
    if last == len(corners) - 1:
        return np.inf
    return float(np.interp(0, -lead[last : last + 2], corners[last : last + 2]))
