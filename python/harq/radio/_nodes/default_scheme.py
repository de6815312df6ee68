# SPDX-License-Identifier: GPL-3.0-or-later
"""The scheme of a radio link when none is named, and what else its receivers take."""

import functools
import itertools

from ..._scheme import Scheme


def default_scheme() -> Scheme:
    """A checked scheme with ε = 1e-9 that suits every SNR: the named scheme "radio".

    It has check bits to spare, so that a receiver alone may lower ε: to 1e-12 at almost no cost,
    and as far as 1e-15 at up to half the goodput.
    """
    return Scheme.load("radio")


@functools.cache
def _pair() -> list[Scheme]:
    return [default_scheme(), Scheme.load("radio-ldpc")]


def companions(scheme: Scheme) -> list[Scheme]:
    """A receiver of "radio" or of "radio-ldpc" takes the other too, at its own ε."""
    for one, other in itertools.permutations(_pair()):
        if isinstance(scheme, Scheme) and scheme._fingerprint == one._fingerprint:
            return [other.replace(epsilon=scheme.epsilon)]
    return []
