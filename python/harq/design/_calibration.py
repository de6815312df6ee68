# SPDX-License-Identifier: GPL-3.0-or-later
"""Raises the threshold until the mean error probability uses up epsilon."""

import math

import numpy as np
from numpy.typing import NDArray

from .._scheme import Scheme
from ..channels import Channel
from ._sampling import Sampler

# Some of the budget is left over, so that another run can confirm that it is kept.
_SPENT = 0.96
_STANDARD_ERRORS = 2.5
_LARGEST_RATIO = 100
_LARGEST_THRESHOLD = 0.25
# Error probabilities are measured to 1 %, from below.
_MEASURED_TO = 1.011


def rough_threshold(scheme: Scheme, channel: Channel, messages: int, sampler: Sampler) -> float:
    """Spends about all of epsilon, with no margin."""
    return _spend(scheme, channel, messages, sampler, 4 * scheme.epsilon, standard_errors=0)


def safe_threshold(
    scheme: Scheme, channel: Channel, messages: int, sampler: Sampler, rough: float
) -> float:
    return _spend(scheme, channel, messages, sampler, rough, _STANDARD_ERRORS)


def _spend(
    scheme: Scheme,
    channel: Channel,
    messages: int,
    sampler: Sampler,
    start: float,
    standard_errors: float,
) -> float:
    budget = _SPENT * scheme.epsilon
    largest = max(min(_LARGEST_RATIO * scheme.epsilon, _LARGEST_THRESHOLD), scheme.epsilon)

    def used(probabilities: NDArray[np.float64], threshold: float) -> float:
        # One made-up worst case guards against a sample that happens to hold none.
        values = np.append(probabilities * _MEASURED_TO, threshold)
        return (values.mean() + standard_errors * values.std() / math.sqrt(messages)) / budget

    threshold = min(start, largest)
    while True:
        probabilities = sampler.error_probabilities(
            scheme.replace(threshold=threshold), channel, messages
        )
        share = used(probabilities, threshold)
        if share > 0.92 or threshold == largest:
            break
        threshold = min(_rounded(1.15 * threshold / share), largest)

    # A lower threshold changes only the messages that were accepted above it.
    while share > 1:
        threshold = _rounded(threshold * min(share**-0.5, 0.99))
        if threshold <= scheme.epsilon:
            return scheme.epsilon
        changed = np.flatnonzero(probabilities * _MEASURED_TO > threshold)
        probabilities[changed] = sampler.error_probabilities_of(
            scheme.replace(threshold=threshold), channel, changed.tolist()
        )
        share = used(probabilities, threshold)
    return threshold


def _rounded(threshold: float) -> float:
    return float(f"{threshold:.3g}")
