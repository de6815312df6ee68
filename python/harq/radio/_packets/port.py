# SPDX-License-Identifier: GPL-3.0-or-later
"""Where `gr-harq packets` gets the packets to send, and leaves those that arrive."""

import abc
import math
import os
import select
import time
from collections import deque
from collections.abc import Callable

from .._station.packet_link import Packet

POLL_SECONDS = 0.1


class Port(abc.ABC):
    """One thread reads it, and another gives it what comes out of the link."""

    def __init__(self, log: Callable[[str], None]) -> None:
        self.waiting: deque[Packet] = deque()
        # The input has ended after some packets, and the reader of the output has gone.
        self.ended = self.reader_left = False
        self._abandon_at = math.inf
        # Packets that were received and handed on; and refusals and failures, all reported.
        self.handed = self.faults = 0
        self._log = log

    @abc.abstractmethod
    def read(self) -> bool:
        """Waits briefly for input, and adds its packets to `waiting`. False if none came."""

    @abc.abstractmethod
    def give(self, kind: str, packet: Packet) -> None:
        """`kind` is the link's port: pdus, failed or lost."""

    def hand_back(self) -> None:
        """At the end: what was given and has not been sent, fails."""
        end = time.monotonic() + 1
        while self.waiting or (time.monotonic() < end and self.read()):
            while self.waiting:
                self.give("failed", self.waiting.popleft())
        if time.monotonic() >= end:
            self.faults += 1
            self._log("the rest of the input was not read")

    def abandon_after(self, seconds: float) -> None:
        """From then on, nothing waits for a reader."""
        self._abandon_at = time.monotonic() + seconds

    def _is_abandoned(self) -> bool:
        return time.monotonic() > self._abandon_at

    def _write(self, fd: int, data: bytes) -> bool:
        """False if it was abandoned before the reader had room for all."""
        rest = memoryview(data)
        while rest:
            if select.select([], [fd], [], 0 if self._is_abandoned() else POLL_SECONDS)[1]:
                rest = rest[os.write(fd, rest[: select.PIPE_BUF]) :]
            elif self._is_abandoned():
                return False
        return True

    def _log_loss(self, kind: str, packet: Packet) -> None:
        station = packet.metadata.get("station")
        if kind == "failed":
            whom = "" if station is None else f" for station {station}"
            self._log(f"a packet of {len(packet.data)} bytes{whom} may not have been delivered")
        else:
            whose = "the other end" if station is None else f"station {station}"
            self._log(f"{packet.metadata['count']} messages from {whose} did not arrive")
