# SPDX-License-Identifier: GPL-3.0-or-later
"""What a simulation found."""

from dataclasses import dataclass, field
from itertools import accumulate

from . import _intervals
from ._experiment import Experiment
from ._tally import Tally


@dataclass(frozen=True, repr=False)
class Result:
    """Counts and estimates. Every interval is (low, high), at 95 % confidence."""

    _experiment: Experiment
    _tally: Tally
    seconds: float = field(compare=False)

    @property
    def k(self) -> int:
        return self._experiment.scheme.k

    @property
    def messages(self) -> int:
        return self._tally.messages

    @property
    def attempts(self) -> int:
        """Decoding opportunities."""
        return self._tally.attempts

    @property
    def symbols(self) -> int:
        return self._tally.symbols

    @property
    def undetected_errors(self) -> int:
        return self._tally.wrong

    @property
    def lost(self) -> int:
        """Messages that were given up."""
        return self._tally.lost

    @property
    def latency(self) -> float:
        """Mean symbols per message."""
        return self.symbols / self.messages

    @property
    def latency_interval(self) -> tuple[float, float]:
        return self._tally.latency_interval()

    @property
    def throughput(self) -> float:
        """Correctly delivered message bits per symbol."""
        return self.k * self._tally.correct / self.symbols

    @property
    def throughput_interval(self) -> tuple[float, float]:
        low, high = self._tally.delivery_interval()
        return self.k * low, self.k * high

    @property
    def error_rate(self) -> float:
        """Undetected errors per message, as counted."""
        return self.undetected_errors / self.messages

    @property
    def error_rate_interval(self) -> tuple[float, float]:
        return _intervals.of_share(self.undetected_errors, self.messages)

    @property
    def ack_error_probability(self) -> float | None:
        """The mean probability that an accepted word is wrong. None if none was measured."""
        return self._tally.mean_probability() if self._tally.measured else None

    @property
    def ack_error_probability_interval(self) -> tuple[float, float] | None:
        threshold = self._experiment.scheme._rule.error_limit
        return self._tally.probability_interval(threshold) if self._tally.measured else None

    @property
    def nack_curve(self) -> tuple[float, ...]:
        """For each of the scheme's blocklengths, the share of messages still unaccepted."""
        accepted = self._tally.accepted
        accepted += (0,) * (len(self._experiment.scheme.blocklengths) - len(accepted))
        return tuple((self.messages - done) / self.messages for done in accumulate(accepted))

    def __repr__(self) -> str:
        return (
            f"Result(k={self.k}, messages={self.messages}, latency={self.latency:.6g}, "
            f"throughput={self.throughput:.6g}, undetected_errors={self.undetected_errors}, "
            f"lost={self.lost})"
        )
