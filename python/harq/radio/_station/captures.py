# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes a recording at the link's rate, and says what is wrong with one that gives no file."""

import contextlib
import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._devices import resampling
from .._files import raw
from .._files.container import TransferError
from .._files.recording import Recording, Samples
from .._nodes.ends import SAMPLES_PER_SYMBOL
from . import diagnosis, mislabelling
from .playback import Playback

# The signal takes 0.675 of the link's rate. The resampler's filter grows with the ratio.
_LEAST_RATIO, _MOST_RATIO = 0.75, 5000
# A capture that was scaled to fit has a few samples at full scale.
_CLIPPING_SHARE = 2e-3


def decode(
    recording: Recording,
    replay: Callable[[Recording], dict[str, Any]],
    rate: float | None,
    link_rate: float | None,
    usual_link_rate: float,
) -> dict[str, Any]:
    """Without a `link_rate` it tries the recording's own, and then the usual one."""
    rate = rate or _stated_rate(recording, needed=bool(link_rate)) or link_rate or usual_link_rate
    if link_rate and not _can_resample(rate, link_rate):
        raise ValueError(
            f"the recording's rate, {rate:.10g}, must be from {_LEAST_RATIO} to {_MOST_RATIO} "
            f"times the link's, {link_rate:.10g}: check --recording-rate and --sample-rate"
        )
    link_rates = [link_rate or rate]
    may_retry = not (link_rate or recording.is_pipe) and resampling.differ(rate, usual_link_rate)
    if may_retry and _can_resample(rate, usual_link_rate):
        link_rates.append(usual_link_rate)

    failures = []
    for each in link_rates:
        playback = Playback(recording, rate, each)
        with contextlib.closing(playback.chunks()) as chunks:
            try:
                return replay(dataclasses.replace(recording, chunks=chunks.__iter__))
            except TransferError as error:
                counts = playback.demodulator.statistics()
                if not playback.ended or (counts["other_version"] and not counts["bursts"]):
                    raise
                failures.append(((counts["bursts"], counts["preambles"]), playback, error))
        if counts["bursts"]:  # the rate was right, and part of the file may have been written
            break
    _, playback, failure = max(reversed(failures), key=lambda failure: failure[0])
    cause = _cause(playback)
    raise TransferError(f"the recording gives no whole file: {cause}") if cause else failure


def _can_resample(rate: float, link_rate: float) -> bool:
    return _LEAST_RATIO <= rate / link_rate <= _MOST_RATIO


def _stated_rate(recording: Recording, needed: bool) -> float | None:
    with contextlib.suppress(ValueError):
        if 0 < (rate := float(str(recording.sample_rate))) < math.inf:
            return rate
    if needed and recording.sample_rate is not None:
        raise ValueError(
            f"{recording.files[-1]}: its sample rate, {recording.sample_rate!r}, is not a "
            "positive number: give --recording-rate"
        )
    return None


def _middle(samples: Samples) -> float:
    """Of the spectrum, as a fraction of the rate; 0 for white noise.

    A radio's levels know a signal by its pauses, which a trimmed capture may lack.
    """
    centred = samples - samples.mean(dtype=complex)
    turn, energy = np.vdot(centred[:-1], centred[1:]), np.vdot(centred, centred).real
    is_signal = abs(turn) > energy * max(0.2, 5 / math.sqrt(len(samples)))
    return float(np.angle(turn)) / (2 * math.pi) if is_signal else 0


def _cause(playback: Playback) -> str | None:
    """Nothing, if it has bursts and no fault: it is then cut short, or too weak."""
    levels, counts = playback.front.levels(), playback.demodulator.statistics()
    label, rates = playback.recording.datatype, (playback.rate, playback.link_rate)
    if not playback.samples:
        return "it holds no samples, and so no burst"
    if datatype := mislabelling.datatype(playback):
        suffixes = [suffix for suffix, name in raw.SUFFIXES.items() if name == datatype]
        remedy = "core:datatype" + (f", or the suffix to {suffixes[-1]}" if suffixes else "")
        return f"its data type seems to be {datatype}, not {label}: correct {remedy}"
    not_finite = (
        f"{100 * playback.not_finite / playback.samples:.3g} % of its samples are NaN or infinite"
    )
    if playback.not_finite and not counts["preambles"]:
        return f"{not_finite}: check its data type, and what wrote it"
    if found := mislabelling.samples_per_symbol(playback):
        return (
            f"heard a signal at about {found:.4g} samples per symbol, where the sample rates give "
            f"{SAMPLES_PER_SYMBOL * rates[0] / rates[1]:.4g}: give the capture's sample rate as "
            "--recording-rate, and the sender's as --sample-rate"
        )
    offset = _middle(playback.loudest) * playback.rate
    # At a high rate the excerpt holds few symbols, and their own spectrum is lopsided.
    is_chance = abs(offset) < 2 * math.sqrt(
        playback.rate * playback.link_rate / len(playback.loudest)
    )
    is_neighbour = counts["bursts"] and abs(offset) > playback.link_rate / 2
    if is_chance or is_neighbour:
        offset = 0
    if off_tune := diagnosis.off_tune(offset, counts, playback.link_rate):
        return off_tune
    # Floats that pass 1 are on some other scale.
    if playback.peak <= 1 and (clipping := diagnosis.clipping(levels, _CLIPPING_SHARE)):
        return clipping + (f"; or its data type is not {label}" if label else "")
    if playback.not_finite:
        return not_finite
    if counts["bursts"]:
        return None
    to_check = "--recording-rate and --sample-rate" + (f", and that it is {label}" if label else "")
    return f"{diagnosis.instead_of_the_peer(levels, counts)}; it has no burst, so check {to_check}"
