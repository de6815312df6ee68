# SPDX-License-Identifier: GPL-3.0-or-later
"""The checked records in which a file of any length crosses the link (docs/air-format.md)."""

import hashlib
import math
import struct

_MAGIC = b"HRQ"
_VERSION = 1
_HEAD = struct.Struct(">3sBI")
_DIGEST_BYTES = 8

MAX_RECORD = 65536


class TransferError(RuntimeError):
    """A file did not arrive whole."""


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
    def record(self, data: bytes) -> bytes:
        """Wrap up to MAX_RECORD bytes. An empty record ends the file."""
        body = _HEAD.pack(_MAGIC, _VERSION, len(data)) + data
        body = body.ljust(self._record_size(len(data)) - _DIGEST_BYTES, b"\0")
        return body + self._digest(body)


class Unpacker(_Chain):
    def __init__(self, k: int) -> None:
        super().__init__(k)
        self.finished = False
        self._checked = 0
        self._pending = bytearray()

    def feed(self, stream: bytes) -> bytes:
        """Return those bytes of the file that are now known to be right."""
        self._pending += stream
        data = bytearray()
        while not self.finished and len(self._pending) >= _HEAD.size:
            magic, version, length = _HEAD.unpack_from(self._pending)
            if self._checked == 0 and magic != _MAGIC:
                raise TransferError("what arrived is not a file from gr-harq send")
            if self._checked == 0 and version != _VERSION:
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
            data += body[_HEAD.size : _HEAD.size + length]
            self._checked += length
            self.finished = length == 0
        return bytes(data)

    def _damage(self) -> TransferError:
        return TransferError(
            f"the end-to-end check failed after byte {self._checked}: a message was lost or "
            "wrongly accepted (a smaller --epsilon makes that rarer)"
        )
