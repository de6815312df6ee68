# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole link in simulated time: the real ends, modem and turn-taking, with air time and delay."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio.harq import _native_blocks as native
from gnuradio.harq.radio._station import turns
from gnuradio.harq.radio._station.setup import Setup

SAMPLE_RATE = 1e6
_STEP = 0.001


@dataclass
class _Burst:
    start: float
    end: float
    samples: Any
    lost: bool


class _Direction:
    def __init__(
        self, snr_db: float, latency: float, loses: Callable[[native.Frame], bool]
    ) -> None:
        self._deviation, self._latency, self._loses = 10 ** (-snr_db / 20), latency, loses
        self._random = np.random.default_rng(0)
        self._modulator, self._demodulator = native.Modulator(), native.Demodulator()
        self._flying: deque[_Burst] = deque()
        self.rival: _Direction | None = None
        self.samples_given = self.collisions = 0

    def send(self, frame: native.Frame, now: float) -> None:
        samples = self._modulator.modulate(frame.header, frame.bits)
        self.samples_given += len(samples)
        start = max([now + self._latency / 2, *(burst.end for burst in self._flying)])
        burst = _Burst(start, start + len(samples) / SAMPLE_RATE, samples, self._loses(frame))
        for other in self.rival._flying if self.rival else ():
            if other.start < burst.end and burst.start < other.end:
                burst.lost = other.lost = True
                self.collisions += 1
        self._flying.append(burst)

    def arrivals(self, now: float) -> list[native.Frame]:
        frames = []
        while self._flying and self._flying[0].end + self._latency / 2 <= now:
            burst = self._flying.popleft()
            if not burst.lost:
                samples = np.pad(burst.samples, 100)
                noise = self._random.standard_normal(2 * len(samples), np.float32)
                frames += self._demodulator.push(samples + self._deviation * noise.view("c8"))
        return frames


class _FullDuplex:
    """In place of a side that takes turns."""

    def __init__(self) -> None:
        self._frames: list[native.Frame] = []

    def offer(self, frame: native.Frame) -> None:
        self._frames.append(frame)

    def hear(self, frame: native.Frame, now: float) -> bool:
        return True

    def release(self, now: float) -> list[native.Frame]:
        frames, self._frames = self._frames, []
        return frames


@dataclass
class Outcome:
    seconds: float
    collisions: int
    state: str
    delivered: bytes


def transfer(
    scheme: Any,
    payloads: bytes,
    snr_db: float,
    takes_turns: bool,
    latency: float = 0.01,
    loses: Callable[[native.Frame], bool] = lambda frame: False,
) -> Outcome:
    """From the first burst to the verdict. `latency` is from one end's host to the other's."""
    options = Setup("", SAMPLE_RATE, "", 1, 1 if takes_turns else 2).sender_options()
    sender = native.SendingEnd(scheme, timeout=30, **{**options, "session": 0})
    receiver = native.ReceivingEnd(scheme)
    forward, back = _Direction(snr_db, latency, loses), _Direction(snr_db, latency, loses)
    leader: Any = _FullDuplex()
    follower: Any = _FullDuplex()
    if takes_turns:
        forward.rival, back.rival = back, forward
        clock = turns.AirClock(SAMPLE_RATE, lambda: forward.samples_given)
        leader, follower = turns.Leader(SAMPLE_RATE, clock), turns.Follower()

    waiting, now = np.frombuffer(payloads, np.uint8), 0.0
    while not sender.ended():
        now += _STEP
        offered, waiting = np.split(waiting, [sender.room() * ((scheme.k + 7) // 8)])
        sender.offer(offered)
        if not len(waiting):
            sender.finish()
        for frame in back.arrivals(now):
            if leader.hear(frame, now):
                sender.receive(frame, now)
        for frame in sender.poll(now):
            leader.offer(frame)
        for frame in forward.arrivals(now):
            if follower.hear(frame, now) and (answer := receiver.receive(frame, now)):
                follower.offer(answer)
        for side, direction in ((leader, forward), (follower, back)):
            for frame in side.release(now):
                direction.send(frame, now)
    collisions = forward.collisions + back.collisions
    return Outcome(now, collisions, sender.statistics()["state"], receiver.take()[1])
