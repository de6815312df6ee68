# SPDX-License-Identifier: GPL-3.0-or-later
"""A KISS modem on a TCP port, for one client at a time."""

import contextlib
import math
import select
import socket
import threading
import time
from collections.abc import Callable, Iterable

from .._station.packet_link import LONGEST_PACKET, Packet
from .port import POLL_SECONDS, Port

_FEND, _FESC, _TFEND, _TFESC = b"\xc0", b"\xdb", b"\xdc", b"\xdd"
_DATA = 0
_LONGEST_FRAME = 2 * LONGEST_PACKET + 2
# What a client was given so shortly before it left, it may not have read.
_READING_SECONDS = 2


def _framed(data: bytes) -> bytes:
    escaped = data.replace(_FESC, _FESC + _TFESC).replace(_FEND, _FESC + _TFEND)
    return _FEND + bytes([_DATA]) + escaped + _FEND


def _unescaped(frame: bytes) -> bytes:
    return frame.replace(_FESC + _TFEND, _FEND).replace(_FESC + _TFESC, _FESC)


def _has_hung_up(client: socket.socket) -> bool:
    """Reading would tell only after all that it has sent, for which there may be no room."""
    watcher = select.poll()
    watcher.register(client, getattr(select, "POLLRDHUP", select.POLLHUP))
    return bool(watcher.poll(0))


class Kiss(Port):
    """What arrives while there is no client waits for one.

    KISS has no addresses, so a gateway sends each frame to all of its `stations`.
    """

    def __init__(self, server: socket.socket, log: Callable[[str], None]) -> None:
        super().__init__(log)
        self.stations: Callable[[], Iterable[int]] | None = None
        self._server, self._unfinished = server, b""
        self._client: socket.socket | None = None
        self._lock = threading.Lock()  # a socket is not closed while it is written to
        self._given_at = -math.inf

    def read(self) -> bool:
        sockets = [self._server, *filter(None, [self._client])]
        ready = select.select(sockets, [], [], POLL_SECONDS)[0]
        if self._client and self._client in ready:
            self._read_from(self._client)
        elif ready:
            with contextlib.suppress(OSError):  # it has gone again
                self._accept(*self._server.accept())
        return bool(ready)

    def _accept(self, client: socket.socket, place: tuple[str, int]) -> None:
        if self._client:
            client.close()
            self._log(f"turned away a KISS client at {place[0]}: there is one already")
            return
        client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # What waits in the link is safe, and what waits in a socket goes with the client.
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 14)
        self._client = client
        self._log(f"a KISS client at {place[0]} has connected")

    def _read_from(self, client: socket.socket) -> None:
        try:
            data = client.recv(1 << 16)
        except OSError:  # a reset, which is how a socket closes with unread data
            self._drop(client, unread=True)
            return
        if not data:
            self._drop(client, unread=time.monotonic() < self._given_at + _READING_SECONDS)
            return
        *frames, rest = (self._unfinished + data).split(_FEND)
        self._unfinished = rest[: _LONGEST_FRAME + 1]
        for frame in map(_unescaped, frames):
            # The other commands set a TNC's timing, which the link finds for itself.
            if len(frame) > 1 and frame[0] & 0x0F == _DATA:
                self._queue(frame[1:])

    def _queue(self, data: bytes) -> None:
        whom = [{"station": number} for number in self.stations()] if self.stations else [{}]
        if len(data) > LONGEST_PACKET or not whom:
            why = f"it has over {LONGEST_PACKET} bytes" if whom else "no station is connected"
            self.faults += 1
            self._log(f"a frame was not sent: {why}")
        else:
            self.waiting += [Packet(data, metadata) for metadata in whom]

    def _drop(self, client: socket.socket, unread: bool) -> None:
        with contextlib.suppress(OSError):
            client.shutdown(socket.SHUT_RDWR)  # which ends a write that is under way
        with self._lock:
            self._client = None
            client.close()
        news = ["the KISS client has gone"]
        news += ["it may not have read the last packets that it was given"] * unread
        news += ["its last frame was cut short, and was not sent"] * bool(self._unfinished)
        self._unfinished = b""
        self._log("; ".join(news))

    def give(self, kind: str, packet: Packet) -> None:
        if kind != "pdus":
            self.faults += kind == "failed"
            self._log_loss(kind, packet)
            return
        while not self._give(_framed(packet.data)):
            if self._is_abandoned():
                return
            time.sleep(POLL_SECONDS)
        self.handed += 1

    def _give(self, frame: bytes) -> bool:
        with self._lock, contextlib.suppress(OSError):
            if self._client and not _has_hung_up(self._client):
                self._given_at = time.monotonic()
                return self._write(self._client.fileno(), frame)
        return False
