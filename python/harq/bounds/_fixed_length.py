# SPDX-License-Identifier: GPL-3.0-or-later
"""The best code without feedback."""

import math

from scipy import special

from ..channels import Channel
from ._converse import converse_latency, has_converse
from ._information import AnyChannel
from ._laws import Law, checked, evaluated


def fixed_length_latency(channel: AnyChannel, k: int, epsilon: float) -> float:
    """The n at which the normal approximation, nC - sqrt(nV) Q⁻¹(ε) + log2(n) / 2, reaches k.

    It is an approximation, not a bound, and a poor one below a few tens of symbols or of fading
    blocks. Where it would pass a converse, as on a nearly clean channel, this gives the converse.
    """
    law, k, epsilon = checked(channel, k, epsilon)
    least = converse_latency(channel, k, epsilon) if has_converse(channel) else 0
    if isinstance(channel, Channel):
        # Without feedback, the words of n symbols must also cover all messages but a share ε.
        least = max(least, (k + math.log2(1 - epsilon)) / channel._bits_per_symbol)
    return evaluated(lambda one: max(_normal_length(one, k, epsilon), least), law)


def _normal_length(law: Law, k: int, epsilon: float) -> float:
    backoff = -math.sqrt(law.dispersion) * float(special.ndtri(epsilon))

    def solved(bits: float) -> float:
        """Without the logarithm, it is a quadratic in the root of n."""
        root = math.sqrt(backoff**2 + 4 * law.capacity * max(bits, 0))
        return max(((backoff + root) / (2 * law.capacity)) ** 2, 1.0)

    low, high = solved(0), solved(k)
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if solved(k - math.log2(middle) / 2) > middle else (low, middle)
    return high
