# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback frames as UDP datagrams. The digest stops accidents, not attackers."""

import contextlib
import hashlib
import select
import socket
from typing import Any

import pmt

from ... import _native_blocks
from ..._native_blocks import Frame
from .frame_block import FrameBlock

_MAGIC = b"HRQF\x01"
_DIGEST_BYTES = 8
_MAX_DATAGRAM = 65536


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:_DIGEST_BYTES]


def pack(frame: Frame) -> bytes:
    content = _MAGIC + pmt.serialize_str(_native_blocks.frame_to_pdu(frame))
    return content + _digest(content)


def unpack(datagram: bytes) -> Frame | None:
    content, digest = datagram[:-_DIGEST_BYTES], datagram[-_DIGEST_BYTES:]
    if not content.startswith(_MAGIC) or digest != _digest(content):
        return None
    try:
        return _native_blocks.frame_from_pdu(pmt.deserialize_str(content[len(_MAGIC) :]))
    except (RuntimeError, ValueError):
        return None


def resolve(address: str, what: str) -> tuple[socket.AddressFamily, Any]:
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65536):
        raise ValueError(f"{what} is HOST:PORT, as in 192.168.1.5:5557, not {address}")
    try:
        found = socket.getaddrinfo(host.strip("[]"), int(port), type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise ValueError(f"cannot find {what} {address}: {error}") from None
    # Both ends must make the same choice for a name with several addresses.
    family, *_, place = min(found, key=lambda one: (one[0] != socket.AF_INET, one[4]))
    return family, place


def _opened(address: str) -> tuple[socket.socket, Any]:
    family, place = resolve(address, "the feedback address")
    channel = socket.socket(family, socket.SOCK_DGRAM)
    channel.setblocking(False)
    return channel, place


class FeedbackListener(FrameBlock):
    """The sender's side: binds the address, and publishes the frames that arrive whole."""

    def __init__(self, address: str) -> None:
        self._socket, place = _opened(address)
        try:
            if self._socket.family == socket.AF_INET6:
                self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, True)
            self._socket.bind(place)
        except OSError as error:
            self._socket.close()
            raise ValueError(
                f"cannot listen for feedback on {address}: {error.strerror}. "
                "It must be a free port on one of the sender's own addresses."
            ) from None
        FrameBlock.__init__(self, "feedback_listener", {}, ["feedback"])
        self.ignored = 0

    def pause(self) -> None:
        select.select([self._socket], [], [], 0.05)

    def serve(self) -> None:
        with contextlib.suppress(BlockingIOError):
            if frame := unpack(self._socket.recv(_MAX_DATAGRAM)):
                self.publish("feedback", [frame])
            else:
                self.ignored += 1


class FeedbackTalker(FrameBlock):
    """The receiver's side. A datagram that cannot be sent is lost, as a burst can be."""

    def __init__(self, address: str) -> None:
        self._socket, self._place = _opened(address)
        FrameBlock.__init__(self, "feedback_talker", {"feedback": self._send}, [])
        self.last_failure: OSError | None = None

    def _send(self, frame: Frame) -> None:
        try:
            self._socket.sendto(pack(frame), self._place)
        except OSError as error:
            self.last_failure = error
