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
    assert isinstance(channel, AWGN | BSC | Rayleigh)
    counted = scheme.crc is not None or scheme.check_bits is not None
    if not counted:
        records, estimates = sampler.measure(scheme, channel, messages)
    else:
        records = np.concatenate(list(sampler.run(scheme, channel, messages)))
    correct, wrong, lost = (
        int(np.count_nonzero(records["outcome"] == outcome))
        for outcome in (_native.CORRECT, _native.WRONG, _native.LOST)
    )
    if not counted:
        error = float(estimates["unbiased"].mean())
        limit = upper_limit(estimates, scheme.threshold or scheme.epsilon, _NORMAL_95)
    else:
        # The decoder's probabilities know nothing of a CRC or check bits: only the count does.
        error = wrong / messages
        limit = min(of_share(wrong, messages)[1], scheme.epsilon if scheme.check_bits else 1)
    return {
        "channel": channel.name,
        **dataclasses.asdict(channel),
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
    if scheme.crc is not None:
        yield f"rule        CRC {scheme.crc:#x}, which promises no error probability"
    elif scheme.check_bits is not None:
        lists = scheme.list_size or _native.DEFAULT_LIST_SIZE
        yield f"rule        {scheme.check_bits} check bits, and lists of up to {lists} words"
        yield f"            P_UE is at most {scheme.epsilon:g} on any channel"
    elif scheme.threshold is None:
        yield f"rule        strict: each accepted message errs at most {scheme.epsilon:g}"
    else:
        yield f"rule        calibrated: each accepted message errs at most {scheme.threshold:g}"
        yield f"            {scheme.epsilon:g} holds only on average, and on the design channel"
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
