# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells sparse flows from bulk ones, as FQ-CoDel does, so that a ping need not wait for TCP."""

import zlib

_BUCKETS = 1024
# A flow that sends more than this, with no long pause, is bulk until it makes one.
_SPARSE_BYTES, _BYTES_A_SECOND = 2000, 2000
_TCP, _UDP = 6, 17


def _flow_of(packet: bytes) -> bytes:
    """Its protocol, its addresses and, unless it is a fragment, its ports."""
    if packet[0] >> 4 == 6:
        protocol, addresses, body, whole = packet[6:7], packet[8:40], 40, True
    else:
        protocol, addresses, body = packet[9:10], packet[12:20], 4 * (packet[0] & 15)
        whole = not int.from_bytes(packet[6:8], "big") & 0x3FFF
    has_ports = whole and protocol in (bytes([_TCP]), bytes([_UDP]))
    return protocol + addresses + packet[body : body + 4 * has_ports]


class Flows:
    """`pause` is the longest that a packet can wait, so a flow's packets stay in order."""

    def __init__(self, pause: float) -> None:
        self._pause = pause
        # For each bucket: the time of its latest packet, and its recent bytes.
        self._recent = [(-pause, 0.0)] * _BUCKETS

    def is_sparse(self, packet: bytes, now: float) -> bool:
        bucket = zlib.crc32(_flow_of(packet)) % _BUCKETS
        then, size = self._recent[bucket]
        if size <= _SPARSE_BYTES:
            size = max(size - _BYTES_A_SECOND * (now - then), 0) + len(packet)
        elif now - then >= self._pause:
            size = len(packet)
        self._recent[bucket] = now, size
        return size <= _SPARSE_BYTES
