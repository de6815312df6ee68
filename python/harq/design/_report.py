# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a finished design, and says what it promises."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import stats

from .. import _native
from .._scheme import Scheme
from .._timeline import Timeline, as_sent
from ..channels import AWGN, BSC, Channel, Rayleigh, Rician, _level, _shows_esn0
from ..simulation import simulate
from ..simulation._intervals import of_share
from ._error_probability import upper_limit
from ._failure_rate import FailureGoal
from ._sampling import Sampler

_CONFIDENCE = 0.975  # the upper end of a 95 % interval


def shifted(channel: Channel, decibels: float) -> Channel:
    """The channel with that much more signal. A BSC is hard decisions in Gaussian noise."""
    if isinstance(channel, AWGN | Rayleigh | Rician):
        return dataclasses.replace(channel, snr_db=round(channel.snr_db + decibels, 9))
    assert isinstance(channel, BSC)
    if decibels == 0 or channel.crossover == 0:
        return channel
    normal = stats.norm
    return BSC(float(f"{normal.cdf(normal.ppf(channel.crossover) * 10 ** (decibels / 20)):.3g}"))


def check(scheme: Scheme, channel: Channel, messages: int, sampler: Sampler) -> dict[str, Any]:
    rule = scheme._rule
    if channel._has_posterior(rule) and scheme._steered:
        records = np.concatenate(list(sampler.run(scheme, channel, messages, measure_every=1)))
        measured = np.nan_to_num(records["error_probability"])
        estimates = np.array(measured, [("unbiased", float)])
    elif channel._has_posterior(rule):
        records, estimates = sampler.measure(scheme, channel, messages)
    else:
        records = np.concatenate(list(sampler.run(scheme, channel, messages)))
    correct, wrong, lost = (
        int(np.count_nonzero(records["outcome"] == outcome))
        for outcome in (_native.CORRECT, _native.WRONG, _native.LOST)
    )
    uses = Timeline(as_sent(scheme, channel), channel).uses_of(records)
    if channel._has_posterior(rule):
        error = float(estimates["unbiased"].mean())
        limit = upper_limit(estimates, rule.error_limit, _CONFIDENCE)
    else:
        # The decoder's probabilities are not those of this rule or channel: only the count is.
        error = wrong / messages
        limit = min(of_share(wrong, messages)[1], 1 if rule.uses_posterior else rule.error_limit)
    return {
        **channel._settings(),
        "seed": sampler.seed,
        "messages": messages,
        "latency": float(uses.mean()),
        "latency_standard_error": float(uses.std() / messages**0.5),
        "throughput": scheme.k * correct / int(uses.sum()),
        "attempts": float(records["attempts"].mean()),
        "feedback_bits": float((records["attempts"] + records["feedback_bits"]).mean()),
        "undetected_errors": wrong,
        "lost": lost,
        "error_probability": error,
        "error_probability_limit": limit,
    }


def outcome(scheme: Scheme, goal: FailureGoal, messages: int, sampler: Sampler) -> dict[str, Any]:
    """With the goal's own feedback, and beside the bound."""
    result = simulate(
        scheme,
        goal.channel,
        messages,
        **vars(goal.timing),
        seed=sampler.seed,
        jobs=sampler.jobs,
        measure_every=0,
    )
    timeline, bound = Timeline(scheme, goal.channel, goal.timing), goal.bound.latency
    return {
        "failure_rate": goal.failure_rate,
        **goal.timing.settings(),
        "evidence": scheme.description,
        "attempt_times": timeline.ends(range(1, timeline.attempts + 1)).tolist(),
        "latency": result.latency,
        "delivery_time": result.delivery_time,
        "random_coding_latency": bound if math.isfinite(bound) else None,
    }


def outcome_lines(found: dict[str, Any]) -> Iterator[str]:
    yield ""
    yield f"attempts    end at {', '.join(map(str, found['attempt_times']))}"
    yield f"failures    {found['evidence']}"
    bound, latency = found["random_coding_latency"], found["latency"]
    beside = (
        f", {100 * (latency / bound - 1):+.1f} % from the random-coding bound of {bound:.1f}"
        if bound
        else ""
    )
    yield f"latency     {latency:.1f} with this feedback{beside}"


def _channel_label(check: dict[str, Any]) -> str:
    if _shows_esn0(check):
        return f"{check['channel']} {_level(check['snr_db'])}"
    if check.get("snr_db") is not None:
        return f"{check['channel']} {check['snr_db']:g} dB"
    return (
        f"{check['channel']} {check['crossover']:g}" if "crossover" in check else check["channel"]
    )


def lines(scheme: Scheme, promise: str, checks: Sequence[dict[str, Any]]) -> Iterator[str]:
    fields, steps = scheme.code._fields(), scheme.increments
    code = scheme.code._title if "code" in fields else ", ".join(fields.values())
    yield f"code        k = {scheme.k}, {code}"
    yield f"increments  {steps if isinstance(steps, str) else ','.join(map(str, steps))}"
    yield f"rule        {scheme._rule_name}: {promise}"
    yield ""
    yield f"Checked on {checks[0]['messages']} new messages, seed {checks[0]['seed']}:"
    width = max(16, *(len(_channel_label(one)) for one in checks))
    row = ("{}{:>9}{:>12}{:>10}{:>12}{:>7}" + "{:>10}{:>15}" * scheme._steered).format
    yield row(
        "channel".ljust(width),
        "latency",
        "throughput",
        "P_UE",
        "95 % limit",
        "lost",
        "attempts",
        "feedback bits",
    )
    for one in checks:
        yield row(
            _channel_label(one).ljust(width),
            f"{one['latency']:.1f}",
            f"{one['throughput']:.3f}",
            f"{one['error_probability']:.2e}",
            f"{one['error_probability_limit']:.2e}",
            one["lost"],
            f"{one['attempts']:.2f}",
            f"{one['feedback_bits']:.1f}",
        )
