# SPDX-License-Identifier: GPL-3.0-or-later
"""The scheme of a radio link when none is named."""

from ..._scheme import Scheme


def default_scheme() -> Scheme:
    """A checked scheme with ε = 1e-9 that suits every SNR: the named scheme "radio".

    It has check bits to spare, so that a receiver alone may lower ε: to 1e-12 at almost no cost,
    and as far as 1e-15 at up to half the goodput.
    """
    return Scheme.load("radio")
