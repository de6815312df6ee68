# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a finished design, and says what it promises."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import stats

from .. import _native, _parsing
from .._scheme import Scheme
from ..channels import AWGN, BSC, Channel, Rayleigh
from ..simulation._intervals import of_share
from ._error_probability import upper_limit
from ._sampling import Sampler

_NORMAL_95 = 1.96


def shifted(channel: Channel, decibels: float) -> Channel:
    """The channel with that much more signal. A BSC is hard decisions in Gaussian noise."""
    if isinstance(channel, AWGN | Rayleigh):
        return dataclasses.replace(channel, snr_db=round(channel.snr_db + decibels, 9))
    assert isinstance(channel, BSC)
    if decibels == 0 or channel.crossover == 0:
        return channel
    normal = stats.norm
    return BSC(float(f"{normal.cdf(normal.ppf(channel.crossover) * 10 ** (decibels / 20)):.3g}"))


def check(scheme: Scheme, channel: Channel, messages: int, sampler: Sampler) -> dict[str, Any]:
    rule = scheme._rule
    if rule.uses_posterior:
        records, estimates = sampler.measure(scheme, channel, messages)
    else:
        records = np.concatenate(list(sampler.run(scheme, channel, messages)))
    correct, wrong, lost = (
        int(np.count_nonzero(records["outcome"] == outcome))
        for outcome in (_native.CORRECT, _native.WRONG, _native.LOST)
    )
    if rule.uses_posterior:
        error = float(estimates["unbiased"].mean())
        limit = upper_limit(estimates, rule.error_limit, _NORMAL_95)
    else:
        # The decoder's probabilities know nothing of a CRC or check bits: only the count does.
        error = wrong / messages
        limit = min(of_share(wrong, messages)[1], rule.error_limit)
    return {
        **channel._settings(),
        "seed": sampler.seed,
        "messages": messages,
        "latency": float(records["symbols"].mean()),
        "latency_standard_error": float(records["symbols"].std() / messages**0.5),
        "throughput": scheme.k * correct / int(records["symbols"].sum()),
        "undetected_errors": wrong,
        "lost": lost,
        "error_probability": error,
        "error_probability_limit": limit,
    }


def lines(scheme: Scheme, checks: Sequence[dict[str, Any]]) -> Iterator[str]:
    generators = _parsing.octal(scheme.code.generators)
    steps = scheme.increments
    yield f"code        k = {scheme.k}, {generators}, {scheme.code.termination}"
    yield f"increments  {steps if isinstance(steps, str) else ','.join(map(str, steps))}"
    yield f"rule        {scheme._rule.name}: {scheme._rule.promise}"
    yield ""
    yield f"Checked on {checks[0]['messages']} new messages, seed {checks[0]['seed']}:"
    row = "{:<16}{:>9}{:>12}{:>10}{:>12}{:>7}".format
    yield row("channel", "latency", "throughput", "P_UE", "95 % limit", "lost")
    for one in checks:
        level = f"{one['snr_db']:g} dB" if "snr_db" in one else f"{one['crossover']:g}"
        yield row(
            f"{one['channel']} {level}",
            f"{one['latency']:.1f}",
            f"{one['throughput']:.3f}",
            f"{one['error_probability']:.2e}",
            f"{one['error_probability_limit']:.2e}",
            one["lost"],
        )
