# SPDX-License-Identifier: GPL-3.0-or-later
"""Raises the threshold until the mean error probability uses up epsilon."""

import numpy as np

from .._scheme import Scheme
from ..channels import Channel
from ._error_probability import upper_limit
from ._sampling import Sampler

# Some of the budget is left over, so that another run can confirm that it is kept.
_SPENT = 0.98
_CONFIDENCE = 0.99
_LARGEST_RATIO = 100
_LARGEST_THRESHOLD = 0.25
_NEAR = 0.7


def rough_threshold(scheme: Scheme, channel: Channel, messages: int, sampler: Sampler) -> float:
    """Spends about all of epsilon, with no margin."""
    return _spend(scheme, channel, messages, sampler, _rounded(4 * scheme.epsilon), confidence=0.5)


def safe_threshold(
    scheme: Scheme, channel: Channel, messages: int, sampler: Sampler, rough: float
) -> float:
    # Coming down is cheap, and going up is not.
    return _spend(scheme, channel, messages, sampler, _rounded(1.1 * rough), _CONFIDENCE)


def _spend(
    scheme: Scheme,
    channel: Channel,
    messages: int,
    sampler: Sampler,
    start: float,
    confidence: float,
) -> float:
    budget = _SPENT * scheme.epsilon
    largest = max(min(_LARGEST_RATIO * scheme.epsilon, _LARGEST_THRESHOLD), scheme.epsilon)

    threshold = min(start, largest)
    while True:
        _, estimates = sampler.measure(scheme.replace(threshold=threshold), channel, messages)
        share = upper_limit(estimates, threshold, confidence) / budget
        if share > 0.92 or threshold == largest:
            break
        threshold = min(_rounded(1.15 * threshold / share), largest)

    # A lower threshold changes only the messages that were accepted near the old one. Any that
    # this overlooks keeps its higher error probability, which errs on the safe side.
    while share > 1:
        threshold = _rounded(threshold * min(share**-0.6, 0.99))
        if threshold <= scheme.epsilon:
            return scheme.epsilon
        near = np.flatnonzero(estimates["found"] > _NEAR * threshold).tolist()
        sampler.measure_again(scheme.replace(threshold=threshold), channel, estimates, near)
        share = upper_limit(estimates, threshold, confidence) / budget
    return threshold


def _rounded(threshold: float) -> float:
    return float(f"{threshold:.3g}")
