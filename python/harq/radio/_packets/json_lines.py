# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets as JSON objects, one to a line."""

import base64
import contextlib
import json
import os
import select
from collections.abc import Callable
from typing import Any

from ... import _native_blocks, _parsing
from .._station.packet_link import LONGEST_PACKET, Packet
from .port import POLL_SECONDS, Port

# Six characters for each byte, and the same again in Base64.
_LONGEST_LINE = 1 << 19
_KEYS = "text", "base64", "station", "id", "urgent"
# So that what one command prints can be piped into another.
_ONLY_PRINTED = "event", "snr_db", "time"


def _packet_in(line: bytes, to_stations: bool) -> Packet:
    if len(line) > _LONGEST_LINE:
        raise ValueError(f"a line has at most {_LONGEST_LINE} bytes")
    fields = json.loads(line)
    if not isinstance(fields, dict) or not {"text", "base64"} & fields.keys():
        raise ValueError('a line is an object with text or base64, such as {"text": "hello"}')
    for key in fields.keys() - {*_KEYS, *_ONLY_PRINTED}:
        raise ValueError(f"there is no key {key!r}: {_parsing.suggestion(key, _KEYS)}")
    spelled = {key: fields[key] for key in ("text", "base64") if key in fields}
    if not all(isinstance(value, str) for value in spelled.values()):
        raise ValueError("text and base64 are strings")
    data, *others = {
        value.encode() if key == "text" else base64.b64decode(value, validate=True)
        for key, value in spelled.items()
    }
    if others:
        raise ValueError("text and base64 differ: give only one")
    if not 0 < len(data) <= LONGEST_PACKET:
        raise ValueError(f"a packet has 1 to {LONGEST_PACKET} bytes, not {len(data)}")
    metadata: dict[str, Any] = {"urgent": _parsing.flag("urgent", fields.get("urgent", False))}
    if to_stations:
        if "station" not in fields:
            raise ValueError("a gateway needs the station to send to")
        most = _native_blocks.MAX_STATION
        metadata["station"] = _parsing.within("station", fields["station"], 0, most)
    if "id" in fields:
        # A string would become a symbol, which is never freed.
        metadata["id"] = tuple(json.dumps(fields["id"]).encode())
    return Packet(data, metadata)


def _described(kind: str, packet: Packet) -> dict[str, Any]:
    known = packet.metadata
    fields = {"event": "packet" if kind == "pdus" else kind}
    fields |= {key: known[key] for key in ("station", "snr_db", "time", "count") if key in known}
    if "id" in known:
        fields["id"] = json.loads(bytes(known["id"]))
    if packet.data:
        fields["base64"] = base64.b64encode(packet.data).decode()
        with contextlib.suppress(UnicodeDecodeError):
            fields["text"] = packet.data.decode()
    return fields


class JsonLines(Port):
    def __init__(
        self, source: int, sink: int, to_stations: bool, log: Callable[[str], None]
    ) -> None:
        super().__init__(log)
        self._source, self._sink, self._to_stations = source, sink, to_stations
        self._unfinished = b""
        self._lines, self._readable = 0, [source]

    def read(self) -> bool:
        if not select.select(self._readable, [], [], POLL_SECONDS)[0]:
            return False
        data = os.read(self._source, 1 << 16)
        *lines, rest = (self._unfinished + (data or b"\n" * bool(self._unfinished))).split(b"\n")
        self._unfinished = rest[: _LONGEST_LINE + 1]
        for line in lines:
            self._lines += 1
            try:
                self.waiting += [_packet_in(line, self._to_stations)] if line.strip() else []
            except (ValueError, TypeError, RecursionError) as error:
                self.faults += 1
                self._log(f"line {self._lines} was not sent: {_parsing.brief(error)}")
        if not data:
            self._readable, self.ended = [], self._lines > 0
        return True

    def give(self, kind: str, packet: Packet) -> None:
        self.faults += kind == "failed"
        line = json.dumps(_described(kind, packet)).encode() + b"\n"
        try:
            # After half a line, nothing more can be understood.
            self.reader_left = self.reader_left or not self._write(self._sink, line)
        except OSError:
            self.reader_left = True
        if not self.reader_left:
            self.handed += kind == "pdus"
        elif kind != "pdus":
            self._log_loss(kind, packet)
