# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulations that a design rests on."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._scheme import Scheme
from ..channels import Channel
from ..simulation._run import records
from ._error_probability import Estimator
from ._nack_curve import SHOULDER, NackCurve, nack_curve, whole_length

_FINE_POINTS = 10
_PIECE = 512


@dataclass(frozen=True)
class Sampler:
    seed: int
    jobs: int | None
    tick: Callable[[], object]

    def curve(
        self,
        scheme: Scheme,
        channel: Channel,
        lengths: Iterable[int] | None,
        nacks: int,
        max_messages: int,
    ) -> NackCurve:
        return nack_curve(
            scheme,
            channel,
            lengths,
            nacks=nacks,
            max_messages=max_messages,
            seed=self.seed,
            jobs=self.jobs,
            progress=lambda _: self.tick(),
        )

    def fine_curve(
        self, scheme: Scheme, channel: Channel, nacks: int, max_messages: int
    ) -> NackCurve:
        """Finds where the curve falls on the paper's grid, and spends the samples there."""
        rough = self.curve(scheme, channel, None, 30, max(max_messages // 8, 30))
        first = max(rough.lengths[rough.sampled >= SHOULDER], default=rough.lengths[0])
        last = min(rough.lengths[-1] + scheme.k // 8, whole_length(scheme))
        # Closer together where it bends.
        lengths = first + (last - first) * np.linspace(0, 1, _FINE_POINTS) ** 1.3
        return self.curve(scheme, channel, lengths.round().astype(int), nacks, max_messages)

    def run(self, scheme: Scheme, channel: Channel, messages: int) -> Iterator[NDArray[Any]]:
        for chunk in records(scheme, channel, messages, self.seed, self.jobs):
            # In pieces, which bounds the memory that their LLRs take.
            for first in range(0, len(chunk), _PIECE):
                yield chunk[first : first + _PIECE]
                self.tick()

    def measure(
        self, scheme: Scheme, channel: Channel, messages: int
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each message's record, and the ESTIMATE of its error probability."""
        estimator = Estimator(scheme, channel, self.seed)
        chunks, estimates, first = [], [], 0
        for chunk in self.run(scheme, channel, messages):
            chunks.append(chunk)
            estimates.append(estimator(first, chunk))
            first += len(chunk)
        return np.concatenate(chunks), np.concatenate(estimates)

    def measure_again(
        self, scheme: Scheme, channel: Channel, estimates: NDArray[Any], numbers: Iterable[int]
    ) -> None:
        """Brings some messages' estimates up to date, after a change of threshold."""
        estimator = Estimator(scheme, channel, self.seed)
        for number in numbers:
            record = _native.simulate(scheme, channel._native(), self.seed, number, 1)
            if record["symbols"][0] != estimates["symbols"][number]:
                estimates[number] = estimator(number, record)[0]
            self.tick()
