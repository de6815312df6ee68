# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a scheme over a radio, point by point, into a results file."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ... import _native, _native_blocks
from ..._scheme import Scheme
from ...channels import AWGN
from ...simulation._experiment import Experiment, Goal
from ...simulation._result import Result
from ...simulation._results_file import Writer
from ...simulation._rows import Row, as_measured, key_of, row_of, settings_of
from ...simulation._tally import Tally
from ...simulation._unfinished import Unfinished
from .._files.container import TransferError
from .._station import transfer
from .._station.station import Station
from .calibration import NoiseCalibration
from .ends import Checker, SeededSender, Stage

_SAVE_SECONDS = 2


@dataclass(frozen=True)
class Plan:
    """At each of the sender's gains, a point for each SNR. None is the link's own."""

    scheme: Scheme
    messages: int
    snrs_db: Sequence[float | None]
    seed: int
    columns: Row  # that describe the radio

    @property
    def bits_per_symbol(self) -> int:
        return _native.BITS_PER_SYMBOL[self.columns["constellation"]]

    def _experiment(self, snr_db: float) -> Experiment:
        goal = Goal.checked(self.messages, None, None)
        return Experiment(
            self.scheme, AWGN(snr_db), goal, self.seed, _native_blocks.AIR_MAX_ROUNDS, 0
        )

    def _described(self, row: Row, gain: float | None, target: float | None) -> Row:
        return as_measured(row, {**self.columns, "tx_gain_db": gain, "target_snr_db": target})

    def key(self, gain: float | None, target: float | None) -> str:
        return key_of(self._described(settings_of(self._experiment(0)), gain, target))

    def row(
        self, gain: float | None, target: float | None, tally: Tally, snr: float, seconds: float
    ) -> Row:
        row = row_of(Result(self._experiment(round(10 * math.log10(snr), 3)), tally, seconds))
        # The tally counts code bits.
        symbols = max(round(tally.symbols / self.bits_per_symbol), 1)
        for end in ("", "_low", "_high"):
            row[f"latency{end}"] *= symbols / tally.symbols
            row[f"throughput{end}"] *= tally.symbols / symbols
        return self._described({**row, "symbols": symbols}, gain, target)


class _SenderGone(Exception):
    """It has gone on to another gain, has finished, or has not been heard for too long."""


def describe(gain: float | None, target: float | None = None) -> str:
    parts = [f"a transmit gain of {gain:g} dB"] if gain is not None else []
    return " and ".join(parts + ([f"an SNR of {target:g} dB"] if target is not None else []))


def sender_failures(station: Station, sender: SeededSender, timeout: float) -> list[str]:
    """Raises what would be the same at every gain."""
    failures = []
    for gain, state in sender.outcomes:
        if state == "other_scheme":
            raise TransferError(transfer.OTHER_SCHEME.format("receiver"))
        if state == "timed_out":
            cause = transfer.time_out(station, "receiver", timeout, sender.heard)
            failures.append(cause if gain is None else f"at {describe(gain)}: {cause}")
    return failures


class Measurement:
    """The receiver's side. It follows the sender through its gains.

    `set_snr_db` sets a simulated channel; without it, noise is added to what the radio receives.
    `sender_finished` and `timeout`, in seconds of silence, tell when no more will come.
    """

    def __init__(
        self,
        plan: Plan,
        station: Station,
        checker: Checker,
        sender_finished: Callable[[], bool],
        timeout: float,
        set_snr_db: Callable[[float], None] | None = None,
    ) -> None:
        self._plan, self._station, self._checker = plan, station, checker
        self._sender_finished, self._timeout = sender_finished, timeout or math.inf
        self._set_snr_db = set_snr_db
        self._calibration: NoiseCalibration | None = None
        self._draws = 0
        self.failures: list[str] = []
        self.stages: set[Stage] = set()
        self.reached_last = False

    def run(
        self,
        finished: dict[str, Row],
        writer: Writer,
        unfinished: Unfinished,
        progress: Callable[[int], Any],
    ) -> Iterator[Row]:
        """Yields each point's row: from `finished`, or else as it is measured and written."""
        self._checker.last_heard = time.monotonic()
        for stage in self._stages():
            self._calibration = None
            for target in self._plan.snrs_db:
                key = self._plan.key(stage.gain, target)
                if key in finished:
                    progress(self._plan.messages)
                elif row := self._attempt(stage, target, unfinished, progress):
                    writer.add(finished.setdefault(key, row))
                else:
                    continue
                unfinished.forget(key)
                yield finished[key]
            self._add_noise(0)
            self._checker.dismiss(stage)

    def _silence(self) -> float:
        return time.monotonic() - self._checker.last_heard

    def _pause(self) -> None:
        time.sleep(transfer.POLL_SECONDS)
        self._station.check()
        if self._checker.other_scheme:
            raise TransferError(transfer.OTHER_SCHEME.format("sender"))

    def _gone(self) -> bool:
        return self._sender_finished() or self._silence() > self._timeout

    def _stages(self) -> Iterator[Stage]:
        while not (self.reached_last or self._gone()):
            self._pause()
            if (stage := self._checker.stage) and stage not in self.stages:
                self.stages.add(stage)
                yield stage
                self.reached_last = stage.last

    def linger(self, silence: float) -> None:
        """Stays, in case the sender has yet to hear our last answer."""
        leave_by = time.monotonic() + 20 * silence
        while self._silence() < silence and time.monotonic() < leave_by:
            time.sleep(transfer.POLL_SECONDS)

    def _attempt(
        self,
        stage: Stage,
        target: float | None,
        unfinished: Unfinished,
        progress: Callable[[int], Any],
    ) -> Row | None:
        try:
            cause = self._reach(stage, target, unfinished)
            if not cause:
                return self._count(stage, target, unfinished, progress)
        except _SenderGone:
            cause = "the link was lost"
        where = describe(stage.gain, target)
        self.failures.append(f"at {where}: {cause}" if where else cause)
        return None

    def _follow(self, stage: Stage) -> None:
        self._pause()
        if self._checker.stage != stage or self._gone():
            raise _SenderGone

    def _add_noise(self, power: float, resumed_at: int = 0) -> None:
        """No session, and no resumed point, meets noise that an earlier one has met."""
        self._draws += 1
        if self._station.noise:
            seed = hash((self._plan.seed, self._draws, resumed_at))
            self._station.noise.set_noise(power, seed % 2**64)

    def _reach(self, stage: Stage, target: float | None, unfinished: Unfinished) -> str | None:
        """Sets the SNR, or says why it cannot."""
        if target is None:
            return None
        if self._set_snr_db:
            self._set_snr_db(target)
            return None

        def snr_with(power: float, symbols: int) -> float:
            self._add_noise(power)
            self._checker.count(stage)
            while self._checker.snr()[1] < symbols * self._plan.bits_per_symbol:
                self._follow(stage)
            return self._checker.snr()[0]

        lowest = 10 ** (min(snr for snr in self._plan.snrs_db if snr is not None) / 10)
        self._calibration = self._calibration or NoiseCalibration(
            snr_with, self._station.noise_floor(), lowest
        )
        power = self._calibration.power_for(10 ** (target / 10))
        if power is None:
            own = 10 * math.log10(self._calibration.own_snr)
            return f"the link's own SNR is only {own:.1f} dB: raise the gain"
        self._add_noise(power, unfinished.load(self._plan.key(stage.gain, target))[0].messages)
        return None

    def _count(
        self,
        stage: Stage,
        target: float | None,
        unfinished: Unfinished,
        progress: Callable[[int], Any],
    ) -> Row:
        plan, key = self._plan, self._plan.key(stage.gain, target)
        total, seconds = unfinished.load(key)
        earlier, earlier_snr = total.messages, unfinished.load_snr(key)
        saved = time.monotonic()
        start = saved - seconds

        def snr() -> float:
            if total.messages == earlier:
                return earlier_snr
            share = earlier / total.messages
            return share * earlier_snr + (1 - share) * self._checker.snr()[0]

        progress(earlier)
        self._checker.count(stage)
        try:
            while total.messages < plan.messages:
                self._follow(stage)
                # In the order sent: those that happen to finish first would flatter the scheme.
                for records in self._checker.take():
                    if len(wanted := records[: plan.messages - total.messages]):
                        total += Tally.of(wanted, len(plan.scheme.blocklengths))
                        progress(len(wanted))
                if time.monotonic() >= saved + _SAVE_SECONDS and total.messages:
                    saved = time.monotonic()
                    unfinished.save(key, total, saved - start, snr())
        except BaseException:
            if total.messages:
                unfinished.save(key, total, time.monotonic() - start, snr())
            raise
        return plan.row(stage.gain, target, total, snr(), time.monotonic() - start)
