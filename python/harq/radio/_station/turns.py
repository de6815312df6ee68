# SPDX-License-Identifier: GPL-3.0-or-later
"""Half duplex: the two ends take turns on one frequency. Time is an argument, in seconds.

The sender leads. It ends each turn with a poll: an idle frame of a session that no link uses. The
receiver's link answers that as it answers any unknown session, after it has answered all that came
before. That answer releases the feedback, and hands the turn back. The receiver never speaks
unasked, so only a late answer can collide, and the sender then learns to wait longer.
"""

import math
import time
from collections import deque
from collections.abc import Callable

from ... import _native_blocks
from ..._native_blocks import Frame, FrameKind
from .._nodes.ends import SAMPLES_PER_SYMBOL, retry_interval
from .frame_block import FrameBlock

# The sessions from here up number the polls.
FIRST_POLL = 0xFFF00
_POLLS = 0x100

_MAX_HELD = 64
# A turn stays open for late frames until its bursts are nearly sent, and at least for a moment.
_LEAD, _SETTLE = 0.04, 0.01
# A poll may be lost, and a verdict may come late, so a turn is followed by a few empty ones.
_EMPTY_TURNS = 2
_EMPTY_TURN_DELAY = 0.05
# The answer begins within two latencies, the last burst's decoding and one feedback burst.
_TIMEOUT_SECONDS, _TIMEOUT_SAMPLES = 0.1, 16_000


def lanes(sample_rate: float) -> int:
    """Bursts in a turn: enough that turning round takes a small share of the time."""
    return min(max(math.ceil(sample_rate / 125e3), 4), 16)


def link_retry_interval(sample_rate: float) -> float:
    """Long enough for a whole turn and a lost poll, where full duplex allows for two bursts."""
    return retry_interval(2 * sample_rate / (lanes(sample_rate) + 1)) + 2 * _TIMEOUT_SECONDS


def _is_poll(frame: Frame, kind: FrameKind) -> bool:
    return (
        _native_blocks.frame_kind(frame) == kind
        and _native_blocks.frame_session(frame) >= FIRST_POLL
    )


class Leader:
    """The sender's side. `on_air_until` tells of a radio that is late with what was released."""

    def __init__(self, sample_rate: float, on_air_until: Callable[[float], float]) -> None:
        self._on_air_until, self._symbol_rate = on_air_until, sample_rate / SAMPLES_PER_SYMBOL
        self._sent_by = -math.inf
        self._least_timeout = _TIMEOUT_SECONDS + _TIMEOUT_SAMPLES / sample_rate
        self._timeout = self._least_timeout
        self._held: deque[Frame] = deque(maxlen=_MAX_HELD)
        self._poll = FIRST_POLL
        self._listening = self.talking = False
        self._latest = -math.inf  # when it last released or heard a frame
        self._empty_turns = 0

    def offer(self, frame: Frame) -> None:
        if all(frame.header != held.header for held in self._held):
            self._held.append(frame)

    def hear(self, frame: Frame, now: float) -> bool:
        """Whether the link should have it."""
        if _native_blocks.from_sender(frame):
            return False
        self._latest = now
        if not _is_poll(frame, FrameKind.unknown_session):
            return True
        if self._listening and _native_blocks.frame_session(frame) == self._poll:
            self._listening = False
            self._timeout = max(self._least_timeout, 0.98 * self._timeout)
        else:
            self._timeout = min(2 * self._timeout, 16 * self._least_timeout)
        return False

    def release(self, now: float) -> list[Frame]:
        quiet_since = max(self._latest, self._sent_by, self._on_air_until(now))
        if self._listening and now < quiet_since + self._timeout:
            return []
        self._listening = False
        if self._held:
            frames = list(self._held)
            self._held.clear()
            air_time = sum(map(_native_blocks.frame_symbols, frames)) / self._symbol_rate
            self._sent_by = max(self._sent_by, now) + air_time
            self.talking, self._latest, self._empty_turns = True, now, _EMPTY_TURNS
            return frames
        if self.talking:
            if now < max(self._latest + _SETTLE, self._sent_by - _LEAD):
                return []
        elif self._empty_turns and now >= self._latest + _EMPTY_TURN_DELAY:
            self._empty_turns -= 1
        else:
            return []
        self._poll = FIRST_POLL + (self._poll + 1) % _POLLS
        self.talking, self._listening, self._latest = False, True, now
        return [_native_blocks.control_frame(FrameKind.idle, self._poll)]


class Follower:
    """The receiver's side."""

    talking = False  # for long enough to be worth closing its ears

    def __init__(self) -> None:
        self._held: deque[Frame] = deque(maxlen=_MAX_HELD)
        self._poll: int | None = None  # if the sender has been silent since
        self._due = False

    def offer(self, frame: Frame) -> None:
        if _is_poll(frame, FrameKind.unknown_session):
            if _native_blocks.frame_session(frame) != self._poll:
                return
            self._due = True
        self._held.append(frame)

    def hear(self, frame: Frame, now: float) -> bool:
        if not _native_blocks.from_sender(frame):
            return False
        self._poll = (
            _native_blocks.frame_session(frame) if _is_poll(frame, FrameKind.idle) else None
        )
        return True

    def release(self, now: float) -> list[Frame]:
        frames = []
        if self._due:
            frames, self._due = list(self._held), False
            self._held.clear()
        return frames


class AirClock:
    """When a radio will have sent what it was given, going by a count of the samples."""

    def __init__(self, sample_rate: float, samples_given: Callable[[], int]) -> None:
        self._rate, self._samples_given = sample_rate, samples_given
        self._counted, self._until = 0, -math.inf

    def __call__(self, now: float) -> float:
        if new := self._samples_given() - self._counted:
            self._counted += new
            self._until = max(self._until, now) + new / self._rate
        return self._until


class TurnGate(FrameBlock):
    """Stands between a link block and the modem. `set_deaf` spares the modem our own bursts."""

    def __init__(self, side: Leader | Follower, set_deaf: Callable[[bool], None]) -> None:
        handlers = {"from_link": self._offer, "from_air": self._hear}
        FrameBlock.__init__(self, "turn_gate", handlers, ["to_air", "to_link"])
        self._side, self._set_deaf = side, set_deaf

    def _offer(self, frame: Frame) -> None:
        self._side.offer(frame)
        self.serve()

    def _hear(self, frame: Frame) -> None:
        if self._side.hear(frame, time.monotonic()):
            self.publish("to_link", [frame])
        self.serve()

    def serve(self) -> None:
        frames = self._side.release(time.monotonic())
        self._set_deaf(self._side.talking)
        self.publish("to_air", frames)
