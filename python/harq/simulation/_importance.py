# SPDX-License-Identifier: GPL-3.0-or-later
"""Rates too low to count, by importance sampling. lib/simulation/importance.cc has the method.

A failure belongs to the attempt at which it happens, and the attempts are divided among up to three
runs. Early ones are often in doubt, so they need no tilt. From the first reliable attempt on, the
noise is tilted at that attempt. A message that is never accepted needs a tilt at the last.
"""

import bisect
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native, _parsing
from .._code import Code, native_algorithm
from ..channels import BSC, Custom, Feedback, _Fading
from . import _intervals
from ._experiment import Experiment, Goal, Rate
from ._tally import Tally, WeightedSum

METHODS = ("counting", "importance")
_MOST_NODES = 2**28  # in a sum over all words
_MOST_RESTARTS = 16
_MOST_BLOCKS = 64
_MOST_BITS_SHARING = 2  # a gain, before the gains may have to be drawn first
_STRENGTHS = (0.5, 0.44, 0.38, 0.32, 0.26)
_FADING_STRENGTH = 0.38
_DEPTHS = (1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45)
_RATES = (1 / 2, 1 / 6)  # times the SNR
_BEST_SHARES = (0.2,) * 4  # the other tilts of the gains guard against what a pilot run misses
_PILOT = 2**60  # a message that no run reaches
_PILOT_GROUPS = (5, 24)  # so many, of so many messages
_DOUBT = 2  # favours gains drawn first, whose interval widens where they miss a little

# A deep fade under a rival brings many others near, and the decoder cannot add up more than this.
_MOST_RIVALS = 1000


class Unsuited(ValueError):
    def __str__(self) -> str:
        return f"importance sampling does not suit this case: {self.args[0]}. Count instead"


class Tilt(NamedTuple):
    attempts: int
    strength: float
    odds: float
    gains: list[tuple[int, int, float, float]]


class Run(NamedTuple):
    tilt: Tilt | None
    # Where it counts wrong words and misread NACKs.
    attempts: range
    counts_losses: bool


@dataclass(frozen=True)
class WeightedGoal(Goal):
    """A number of errors or failures asks for the precision that counting so many would give."""

    # The parts of the failure rate that the sampler can narrow.
    parts: tuple[str, ...] = ()

    @property
    def _has_checkpoints(self) -> bool:
        return True

    def counted_out(self, wrong: Any, lost: Any) -> Any:
        return False

    def reached(self, tally: Tally) -> bool:
        def within(parts: tuple[str, ...], precision: float) -> bool:
            estimate, low, high = tally.weighted_rate(parts)
            return high - low <= 2 * precision * estimate or high < 1e-24

        if tally.messages == self.messages or not self._at_checkpoint(tally):
            return tally.messages == self.messages
        limits = (
            (self.errors, self.parts if self.fixed_length else ("wrong",)),
            (self.failures, self.parts),
        )
        if any(n and within(parts, _intervals.NORMAL_QUANTILE / n**0.5) for n, parts in limits):
            return True
        return super().reached(tally) and within(self.parts, self.precision or 0)


@dataclass(frozen=True)
class WeightedExperiment(Experiment):
    method = "importance"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_suited()
        parts = ["wrong"] * (not self.scheme._rule.uses_check_bits) + ["lost"] * self._weighs_losses
        fields = {name: getattr(self.goal, name) for name in Goal.__dataclass_fields__}
        self.__dict__["goal"] = WeightedGoal(**fields, parts=tuple(parts))

    def _require_suited(self) -> None:
        channel, code = self.channel, self.scheme._mother_code()
        if not isinstance(code, Code):
            raise Unsuited("it draws rival words from a trellis, so it takes a convolutional code")
        if self.scheme._steered and not self.scheme._rule.uses_posterior:
            raise Unsuited("with requests, it takes the posterior rule")
        if self.scheme.confirm and self.timing.feedback.bit_flip:
            raise Unsuited("with confirmation, it takes hashes that arrive whole")
        if isinstance(channel, Custom):
            raise Unsuited("it cannot tilt a custom channel's noise")
        if not channel._true_llrs:
            raise Unsuited("it takes BPSK or QPSK, with no pilots")
        if isinstance(channel, _Fading) and channel.doppler is not None:
            raise Unsuited("it takes block fading, with no Doppler")
        if self.scheme.crc is not None and self.timeline.attempts > 1:
            raise Unsuited("a CRC's errors come from early attempts, whose noise is not rare")
        one_round = self.timeline.attempts == len(self.timeline.scheme.blocklengths)
        if self.scheme._rule.uses_check_bits and not one_round:
            # Any other attempt may find the budget of tests empty, whatever the noise.
            raise Unsuited(
                "with check bits, it needs a deadline or a scheme that gives up, so that a message "
                "gets exactly one whole round"
            )
        if self.max_passes:
            raise Unsuited("with max_passes, an attempt can fail with no rival near")
        circular = code.termination == "tail-biting"
        if code.k << code.memory * (1 + circular) > _MOST_NODES:
            raise Unsuited(
                f"a tail-biting code of {2**code.memory} states and {code.k} bits is too large"
            )

    @cached_property
    def _channel_fields(self) -> tuple[float | None, float, int, int, float]:
        channel: Any = self.channel
        if isinstance(channel, BSC):
            return channel.crossover, 0, 1, 0, 0
        width = channel._bits_per_symbol
        fading = getattr(channel, "_block", 0), 1 / (1 + getattr(channel, "_k_factor", 0))
        return None, 10 ** (channel.snr_db / 10) / width, width, *fading

    @property
    def _shares_gains(self) -> bool:
        _, _, width, coherence, _ = self._channel_fields
        return width * coherence > _MOST_BITS_SHARING

    @property
    def _weighs_losses(self) -> bool:
        rounds = self.timeline.attempts / len(self.timeline.scheme.blocklengths)
        few = rounds <= _MOST_RESTARTS or self.scheme.after_last == "combine"
        return few and not self.scheme._steered

    @property
    def _measures(self) -> bool:
        """A wrong word then counts by its probability, which varies far less than its outcome."""
        return self.scheme._rule.uses_posterior and not self.fixed_length

    def _tilt(self, attempts: int, strength: float = 0.5) -> Tilt:
        limit = min(self.scheme._rule.error_limit, 0.5) if self._measures else 0.5
        return Tilt(attempts, strength, limit / (1 - limit), [])

    def _pilot(self, tilt: Tilt, count: int = 1) -> NDArray[Any]:
        return self._tilted(tilt, _PILOT, count, None)[1]

    def _bound(self, tilt: Tilt) -> float:
        return self._pilot(tilt)["bound"][0]

    def _best_tilt(self, attempts: int) -> Tilt:
        rival_first = min((self._tilt(attempts, one) for one in _STRENGTHS), key=self._bound)
        if not self._shares_gains:
            return rival_first
        gains_first = self._tilt_of_gains(attempts)
        if self._bound(rival_first) >= 1:
            return gains_first
        reach, ceiling = self._reach(rival_first)
        better = ceiling < _MOST_RIVALS * reach and reach > _DOUBT * self._reach(gains_first)[0]
        return rival_first if better else gains_first

    def _reach(self, tilt: Tilt) -> tuple[float, float]:
        """A typical estimate of the chance that a rival comes near, and its terms' ceiling.

        A tilt that misses errs low. Drawn first, a rival misses the heavy words that lie in a few
        blocks. Gains drawn first miss the few blocks, among many, that hold a light word.
        """
        drawn = self._pilot(tilt._replace(strength=0.5), math.prod(_PILOT_GROUPS))
        near = np.minimum(drawn["weight"], drawn["ceiling"])
        return np.median(near.reshape(_PILOT_GROUPS).mean(1)), drawn["ceiling"].max()

    def _tilt_of_gains(self, attempts: int) -> Tilt:
        _, snr, _, coherence, _ = self._channel_fields
        blocks = min(-(-int(self.timeline.symbols(attempts)) // coherence), _MOST_BLOCKS)
        tilt = self._tilt(attempts, _FADING_STRENGTH if self._measures else 0.5)

        # Fades that are too shallow or too deep both leave the typical failure almost no weight.
        def typical(gains: tuple[int, int, float]) -> float:
            return np.median(self._pilot(tilt._replace(gains=[(*gains, 1)]), 7)["ceiling"])

        each = [(0, 0, 0.0), *((blocks, depth, r * snr) for depth in _DEPTHS for r in _RATES)]
        ranked = sorted(each, key=typical, reverse=True)
        guards = len(each) - len(_BEST_SHARES)
        shares = _BEST_SHARES + ((1 - sum(_BEST_SHARES)) / guards,) * guards
        return tilt._replace(gains=[(*one, p) for one, p in zip(ranked, shares, strict=True)])

    def prepare(self) -> None:
        _ = self._runs

    @cached_property
    def _runs(self) -> list[Run]:
        last, scheme = self.timeline.attempts, self.timeline.scheme
        if scheme._steered:
            return []
        early = bisect.bisect_left(scheme.blocklengths, scheme._mother_code().k)
        together = last if scheme.after_last == "combine" else min(last, len(scheme.blocklengths))
        tried = range(early + 1, together + 1)
        doubtful = 0
        if not self._shares_gains:
            doubtful = bisect.bisect_left(tried, True, key=lambda n: self._bound(self._tilt(n)) < 1)
        reliable = tried[doubtful] if doubtful < len(tried) else last + 1
        own_run = self._weighs_losses and reliable != last
        runs = [Run(None, range(1, reliable), not self._weighs_losses)]
        if reliable <= last:
            runs.append(Run(self._best_tilt(reliable), range(reliable, last + 1), reliable == last))
        if own_run:
            runs.append(Run(self._best_tilt(last), range(0), True))
        return [run for run in runs if run.attempts or run.counts_losses]

    def _tilted(
        self, tilt: Tilt, first: int, count: int, stop: _native.StopFlag | None
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        options = _native.SimulationOptions(
            self.seed,
            self.max_rounds,
            native_algorithm(self.algorithm),
            self.max_passes,
            int(self._measures),
            self.fixed_length,
            min(self.timeline.attempts, 2**32 - 1),
        )
        sent = self.timeline.scheme
        return _native.simulate_tilted(
            sent, self._channel_fields, tilt, options, first, count, stop
        )

    def tally(
        self,
        first: int,
        count: int,
        stop: _native.StopFlag | None = None,
        before: Tally | None = None,
    ) -> Tally:
        """Each message is also sent as usual, for all that is not rare."""
        if count and self.scheme._steered:
            return self._untilted(first, count, stop)
        counted = super().tally(first, count, stop)
        if not count:
            return counted
        terms, ceilings = np.zeros((2, 3, count))
        for run in self._runs:
            if run.tilt:
                records, weights = self._tilted(run.tilt, first, count, stop)
                weight, ceiling = weights["weight"], weights["ceiling"]
            else:
                records = self._records(first, count, stop, int(self._measures), Feedback())
                weight = ceiling = np.ones(count)
            if len(records) < count:
                return counted  # it was stopped, and nobody waits for it
            found, most = self._failures(run, records)
            terms += weight * found
            ceilings = np.maximum(ceilings, ceiling * most)
        sums = map(WeightedSum.of, terms, np.maximum(terms, ceilings))
        return replace(counted, weighted=tuple(sums))

    def _untilted(self, first: int, count: int, stop: _native.StopFlag | None) -> Tally:
        """A steered message stops soon after it reaches ε, so the usual words hold the errors."""
        records = self._records(first, count, stop, 1, self.timing.feedback)
        terms = np.nan_to_num(records["error_probability"]), records["outcome"] == _native.LOST
        limit = self.scheme._rule.error_limit
        sums = (
            WeightedSum.of(1.0 * one, np.array(most))
            for one, most in zip(terms, (limit, 1), strict=True)
        )
        return replace(self._counted(records), weighted=tuple(sums))

    def _failures(self, run: Run, records: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each message's chance to be wrong, that to be lost, and its share of wrong bits.

        Then the most that each might have been. Misread NACKs are not drawn, but reckoned.
        """
        log_kept = math.log1p(-min(self.timing.feedback.nack_to_ack, 1 - 1e-16))
        start, end = run.attempts.start, min(run.attempts.stop, self.timeline.attempts)

        def misread(nacks: Any) -> Any:
            own = np.maximum(np.minimum(nacks, end - 1) - (start - 1), 0)
            return -np.expm1(log_kept * own) * math.exp(log_kept * max(start - 1, 0))

        accepted, nacks = records["accepted_after"], records["attempts"] - 1.0
        kept = np.exp(log_kept * nacks)
        wrong = records["outcome"] == _native.WRONG
        if self._measures:
            wrong = np.nan_to_num(records["error_probability"])
        own_ack = (accepted >= run.attempts.start) & (accepted < run.attempts.stop)
        own_loss = (accepted == 0) & run.counts_losses
        wrong, lost = wrong * kept * own_ack, own_loss * kept + misread(nacks)
        bits = records["bit_errors"] / self.scheme.k * (own_ack | own_loss)

        decodes = run.attempts and self.timeline.bits(run.attempts[-1]) >= self.scheme.k
        limit = self.scheme._rule.error_limit if self._measures else 1
        accepts_all = self.fixed_length and self.scheme._rule.uses_posterior
        loses = run.counts_losses and self._weighs_losses and not accepts_all
        most = limit * bool(decodes), loses + misread(math.inf), bits
        return np.array([wrong, lost, bits]), np.array(np.broadcast_arrays(*most))

    def error_rate(self, tally: Tally) -> Rate:
        estimate, low, high = tally.weighted_rate(["wrong"])
        if self._measures or self.scheme._rule.uses_check_bits:
            high = max(min(high, self.scheme._rule.error_limit), estimate)
        return estimate, low, high

    def failure_rate(self, tally: Tally) -> Rate:
        parts = self.error_rate(tally), tally.weighted_rate(["lost"]), (0, 0, self._unseen(tally))
        estimate, low, high = (min(sum(ends), 1.0) for ends in zip(*parts, strict=True))
        return estimate, low, high

    def _unseen(self, tally: Tally) -> float:
        """A bound on losses that no run weighs. Rounds that share no gain fail independently."""
        if self._weighs_losses or self.scheme._steered or tally.lost > tally.false_acks:
            return 0
        attempts = len(self.timeline.scheme.blocklengths)
        apart = 1 + math.ceil(self._channel_fields[3] / self.timeline.symbols(attempts))
        first = _intervals.of_share(tally.messages - sum(tally.accepted), tally.messages)[1]
        every = first ** max(self.timeline.attempts // attempts // apart, 1)
        return min(every, _intervals.of_share(0, tally.messages)[1])

    def bit_error_rate(self, tally: Tally) -> Rate:
        estimate, low, high = tally.weighted_rate(["bits"])
        frames = self.failure_rate(tally)[2]
        return estimate, low, min(high, frames) if estimate else frames


def experiment_class(method: Any) -> type[Experiment]:
    counts = _parsing.choice("method", method, METHODS) == "counting"
    return Experiment if counts else WeightedExperiment
