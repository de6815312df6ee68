# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a finished design, and says what it promises."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from statistics import NormalDist
from typing import Any

from .._scheme import Scheme
from ..channels import AWGN, BSC, Channel, Rayleigh
from ..simulation import simulate


def shifted(channel: Channel, decibels: float) -> Channel:
    """The channel with that much more signal. A BSC is taken as hard decisions in Gaussian noise."""
    if isinstance(channel, AWGN | Rayleigh):
        return dataclasses.replace(channel, snr_db=round(channel.snr_db + decibels, 9))
    assert isinstance(channel, BSC)
    if decibels == 0 or channel.crossover == 0:
        return channel
    normal = NormalDist()
    return BSC(
        float(f"{normal.cdf(normal.inv_cdf(channel.crossover) * 10 ** (decibels / 20)):.3g}")
    )


def check(
    scheme: Scheme,
    channel: Channel,
    messages: int,
    seed: int,
    jobs: int | None,
    progress: Callable[[int], Any],
) -> dict[str, Any]:
    assert isinstance(channel, AWGN | BSC | Rayleigh)
    result = simulate(
        scheme, channel, messages, seed=seed, jobs=jobs, measure_every=1, progress=progress
    )
    names = ("messages", "latency", "throughput", "undetected_errors", "lost")
    names_of_estimates = ("ack_error_probability", "ack_error_probability_interval")
    return {
        "channel": channel.name,
        **dataclasses.asdict(channel),
        "seed": seed,
        **{name: getattr(result, name) for name in names + names_of_estimates},
    }


def lines(scheme: Scheme, checks: Sequence[dict[str, Any]]) -> Iterator[str]:
    generators = ",".join(f"{generator:o}" for generator in scheme.code.generators)
    steps = scheme.increments
    yield f"code        k = {scheme.k}, {generators}, {scheme.code.termination}"
    yield f"increments  {steps if isinstance(steps, str) else ','.join(map(str, steps))}"
    if scheme.crc is not None:
        yield f"rule        CRC {scheme.crc:#x}, which promises no error probability"
    elif scheme.threshold is None:
        yield f"rule        strict: each accepted message errs at most {scheme.epsilon:g}"
    else:
        yield f"rule        calibrated: each accepted message errs at most {scheme.threshold:g}"
        yield f"            epsilon = {scheme.epsilon:g} holds only on average, on the design channel"
    yield ""
    yield f"Checked on {checks[0]['messages']} new messages, seed {checks[0]['seed']}:"
    yield f"{'channel':<18}{'latency':>9}{'throughput':>12}{'P_UE':>10}{'95 % interval':>21}{'lost':>7}"
    for row in checks:
        level = f"{row['snr_db']:g} dB" if "snr_db" in row else f"{row['crossover']:g}"
        error = interval = "-"
        if row["ack_error_probability"] is not None:
            error = f"{row['ack_error_probability']:.2e}"
            interval = "{:.1e} to {:.1e}".format(*row["ack_error_probability_interval"])
        yield (
            f"{row['channel'] + ' ' + level:<18}{row['latency']:>9.1f}{row['throughput']:>12.3f}"
            f"{error:>10}{interval:>21}{row['lost']:>7}"
        )
