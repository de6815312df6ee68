# SPDX-License-Identifier: GPL-3.0-or-later
"""Judges ratios whose signs have been set so that positive is right."""

import numpy as np


def information(ratios):
    return 1 - np.mean(np.logaddexp(0, -ratios)) / np.log(2)


def sign_errors(ratios):
    """In each band of confidence, how many signs are wrong, and how many the ratios predict."""
    for low, high in [(0, 1), (1, 2), (2, 4), (4, 7), (7, 80)]:
        band = ratios[(abs(ratios) > low) & (abs(ratios) <= high)]
        yield np.sum(band < 0), np.sum(1 / (1 + np.exp(abs(band))))


def assert_not_overconfident(ratios):
    for wrong, predicted in sign_errors(ratios):
        assert wrong <= 1.05 * predicted + 4 * np.sqrt(predicted) + 1
