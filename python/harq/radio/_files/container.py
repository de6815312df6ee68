# SPDX-License-Identifier: GPL-3.0-or-later
"""The checked records in which a file of any length crosses the link (docs/air-format.md)."""

import hashlib
import math
import struct
from collections.abc import Callable
from typing import NamedTuple

_MAGIC = b"HRQ"
_VERSION = 1
# A record of this version can only come first. It says where in the file the others begin.
_RESUMING = 2
# So can one of this version, which holds the file's name. It is sent only to a receiver that asks.
_NAMING = 3
WANTS_NAME = bytes(8) + b"name"
_PLACE = struct.Struct(">Q32s")
_HEAD = struct.Struct(">3sBI")
_DIGEST_BYTES = 8

MAX_RECORD = 65536


class TransferError(RuntimeError):
    """A file did not arrive whole."""


class Place(NamedTuple):
    """The length of a file's start, and its SHA-256."""

    offset: int
    digest: bytes

    def note(self) -> bytes:
        """As much of it as a receiver can tell its sender."""
        return _PLACE.pack(*self)[:24]

    @staticmethod
    def offset_in(note: bytes) -> int:
        return int.from_bytes(note[:8], "big")


def _only_from_the_start(place: Place | None) -> None:
    if place:
        raise TransferError(f"this transfer was resumed, and lacks the first {place.offset} bytes")


class _Chain:
    """Each record's digest covers all records before it, so none can be lost or moved."""

    def __init__(self, k: int) -> None:
        self._hash = hashlib.sha256()
        # Records end with a message, or the end of one would wait in the sender for the next.
        self._unit = math.lcm(k, 8) // 8

    def _record_size(self, length: int) -> int:
        return -(-(_HEAD.size + length + _DIGEST_BYTES) // self._unit) * self._unit

    def _digest(self, body: bytes) -> bytes:
        self._hash.update(body)
        return self._hash.digest()[:_DIGEST_BYTES]


class Packer(_Chain):
    def resuming(self, place: Place) -> bytes:
        return self.record(_PLACE.pack(*place), _RESUMING)

    def naming(self, name: str) -> bytes:
        return self.record(name.encode(errors="replace"), _NAMING)

    def record(self, data: bytes, version: int = _VERSION) -> bytes:
        """Wrap up to MAX_RECORD bytes. An empty record ends the file."""
        body = _HEAD.pack(_MAGIC, version, len(data)) + data
        body = body.ljust(self._record_size(len(data)) - _DIGEST_BYTES, b"\0")
        return body + self._digest(body)


class Unpacker(_Chain):
    """Before it returns any bytes, it tells `begin` their place: None for the file's start."""

    def __init__(
        self, k: int, begin: Callable[[Place | None], None] = _only_from_the_start
    ) -> None:
        super().__init__(k)
        self._begin, self._begun = begin, False
        self.finished, self.name = False, ""
        self._checked = 0
        self._pending = bytearray()

    def feed(self, stream: bytes) -> bytes:
        """Return those bytes of the file that are now known to be right."""
        self._pending += stream
        data = bytearray()
        while not self.finished and len(self._pending) >= _HEAD.size:
            magic, version, length = _HEAD.unpack_from(self._pending)
            if not self._begun and magic != _MAGIC:
                raise TransferError("what arrived is not a file from gr-harq send")
            resumes = not self._begun and version == _RESUMING and length == _PLACE.size
            names = not self._begun and version == _NAMING
            if not self._begun and version != _VERSION and not (resumes or names):
                raise TransferError(f"the sender uses file format {version}, not {_VERSION}")
            if length > MAX_RECORD:
                raise self._damage()
            size = self._record_size(length)
            if len(self._pending) < size:
                break
            body = bytes(self._pending[: size - _DIGEST_BYTES])
            if self._digest(body) != self._pending[len(body) : size]:
                raise self._damage()
            del self._pending[:size]
            if not self._begun:
                self._begun = True
                self._begin(Place(*_PLACE.unpack_from(body, _HEAD.size)) if resumes else None)
            if names:
                self.name = body[_HEAD.size : _HEAD.size + length].decode(errors="replace")
            if resumes or names:
                continue
            data += body[_HEAD.size : _HEAD.size + length]
            self._checked += length
            self.finished = length == 0
        return bytes(data)

    def _damage(self) -> TransferError:
        return TransferError(
            f"the end-to-end check failed after byte {self._checked}: a message was lost or "
            "wrongly accepted (a smaller --epsilon makes that rarer)"
        )
