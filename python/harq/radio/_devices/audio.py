# SPDX-License-Identifier: GPL-3.0-or-later
"""A sound card as a radio: the link on a tone in the middle of a passband."""

import contextlib
import math
import os
import time
from dataclasses import dataclass
from typing import Any

from gnuradio import analog, blocks

from ... import _native_blocks
from . import resampling
from .opening import failing_to
from .ptt import Ptt

RATE = 48_000
# Of the link's sample rate.
_BANDWIDTH = 0.675
# Of 10 ms in the sound card's buffer. GNU Radio's 32 would be in every turn, twice.
_PERIODS = "12"
# Seconds from one host's flowgraph to the other's, through two such buffers and a sound server.
LATENCY = 0.2
# The transmitter stays keyed for so long after the flowgraph has passed on the last sample.
TAIL = 0.25
_LEVEL_SECONDS = 0.5
_DRAINING_SECONDS = 30


@dataclass(frozen=True)
class Passband:
    """In hertz. The default is an SSB transceiver's."""

    low: float = 300
    high: float = 2700

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def sample_rate(self) -> float:
        """The link's: the highest that fits, and is in a simple ratio to the sound card's."""
        return RATE * 8 / math.ceil(8 * RATE * _BANDWIDTH / (self.high - self.low) - 1e-9)


class SoundCard:
    """It has those of a Radio's methods that a Station calls.

    Without `ptt`, each transmission begins with a tone of the amplitude `tone`, for VOX.
    """

    holds, full_duplex, receiver = 0, True, None

    def __init__(
        self,
        device: str,
        rate: float,
        receive: float | None,
        transmit: float | None,
        lead_in: float,
        tone: float,
        ptt: Ptt | None,
        takes_turns: bool,
    ) -> None:
        os.environ.setdefault("GR_CONF_AUDIO_ALSA_NPERIODS", _PERIODS)
        self._rate, self._receive, self._transmit = rate, receive, transmit
        self._lead_in, self._tone, self._ptt = lead_in, 0 if ptt else tone, ptt
        self._takes_turns = takes_turns
        self._keyer: Any = None
        self._bursts: Any = None
        self.meter: Any = None
        with failing_to(f"open the sound card {device or 'default'} (aplay -L lists them)"):
            from gnuradio import audio

            self._source = audio.source(RATE, device) if receive else None
            self._sink = audio.sink(RATE, device) if transmit else None

    def receive_rate(self) -> float | None:
        return RATE if self._source else None

    def own_bursts(self) -> int:
        return int(self._bursts.bursts_sent()) if self._bursts and self._takes_turns else 0

    def input_level(self) -> float | None:
        """Lately, in dB below a sine at full scale."""
        return 10 * math.log10(max(2 * self.meter.level(), 1e-12)) if self.meter else None

    def receive_chain(self) -> list[Any]:
        assert self._receive
        self._front = _native_blocks.receive_front(RATE)
        self._front.set_log_level("warn")
        self._front.set_min_output_buffer(4 * RATE)  # for while a long burst is decoded
        self.meter = analog.probe_avg_mag_sqrd_c(0, 1 / (_LEVEL_SECONDS * RATE))
        down = blocks.rotator_cc(-2 * math.pi * self._receive / RATE)
        slow = resampling.stream_resampler(RATE, self._rate)
        return [self._source, blocks.float_to_complex(), self._front, down, slow]

    def transmit_chain(self) -> list[Any]:
        assert self._transmit
        self._bursts = resampling.burst_resampler(self._rate, RATE, 0)
        self._bursts.set_min_output_buffer(2 * RATE)  # so that it is not late for the lead-in
        self._keyer = _native_blocks.audio_keyer(
            RATE, self._transmit, self._lead_in, self._tone, TAIL
        )
        self._keyer.set_max_output_buffer(1024)  # it is always full, and so is all delay
        if self._takes_turns:
            self._front.take_turns_with(self._bursts)
        return [self._bursts, self._keyer, self._sink]

    def check(self) -> None:
        if self._ptt and self._ptt.error:
            raise self._ptt.error

    def keying(self) -> contextlib.AbstractContextManager[None]:
        """For as long as the flowgraph runs."""
        following = self._ptt and self._keyer and self._ptt.following(self._keyer)
        return following or contextlib.nullcontext()

    def drain(self) -> None:
        """A last word takes as long as a second to leave."""
        end = time.monotonic() + _DRAINING_SECONDS
        time.sleep(0.05)
        while self._keyer and self._keyer.wants_key() and time.monotonic() < end:
            self.check()
            time.sleep(0.02)
