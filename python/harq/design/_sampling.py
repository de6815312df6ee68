# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulations that a design rests on."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._scheme import Scheme
from ..channels import Channel
from ..simulation._run import records
from ._nack_curve import SHOULDER, NackCurve, nack_curve, whole_length

_FINE_POINTS = 10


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

    def error_probabilities(
        self, scheme: Scheme, channel: Channel, messages: int
    ) -> NDArray[np.float64]:
        """For each message, the exact probability that it was accepted wrongly."""
        chunks = []
        for chunk in records(scheme, channel, messages, self.seed, self.jobs, measure_every=1):
            chunks.append(chunk["error_probability"])
            self.tick()
        return np.nan_to_num(np.concatenate(chunks))

    def error_probabilities_of(
        self, scheme: Scheme, channel: Channel, numbers: Sequence[int]
    ) -> NDArray[np.float64]:
        """The same, for some of those messages."""
        stop = _native.StopFlag()

        def one(number: int) -> NDArray[np.float64]:
            return _native.simulate(
                scheme, channel._native(), self.seed, number, 1, measure_every=1, stop=stop
            )["error_probability"]

        found = [np.zeros(0)]
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                for probability in pool.map(one, numbers):
                    found.append(probability)
                    self.tick()
            finally:
                stop.set()
                pool.shutdown(cancel_futures=True)
        return np.nan_to_num(np.concatenate(found))
