# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets both ways on a radio: as a transceiver, a gateway or a station."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pmt
from gnuradio import gr

from ... import _native_blocks
from ..._scheme import Scheme
from .._nodes.default_scheme import companions
from .._nodes.ends import retry_interval
from .setup import Setup
from .station import DECODING_THREADS, Station

LONGEST_PACKET = 65535
_PORTS = "pdus", "failed", "lost"


class Packet(NamedTuple):
    data: bytes
    metadata: dict[str, Any]


# Takes a port's name and what came out of it. While it blocks, the other end has to wait.
Taker = Callable[[str, Packet], object]


class _Outlet(gr.basic_block):
    def __init__(self, take: Taker) -> None:
        gr.basic_block.__init__(self, "packet_outlet", None, None)
        self._take = take
        for port, handler in zip(_PORTS, (self._pdus, self._failed, self._lost), strict=True):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def _give(self, port: str, pdu: Any) -> None:
        data = bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
        self._take(port, Packet(data, pmt.to_python(pmt.car(pdu)) or {}))

    # GNU Radio finds each handler by its name.
    def _pdus(self, pdu: Any) -> None:
        self._give("pdus", pdu)

    def _failed(self, pdu: Any) -> None:
        self._give("failed", pdu)

    def _lost(self, report: Any) -> None:
        self._take("lost", Packet(b"", pmt.to_python(report)))

    def drain(self) -> None:
        """A flowgraph that stops leaves its last messages in their queues."""
        for port in _PORTS:
            while self.nmsgs(pmt.intern(port)):
                getattr(self, f"_{port}")(self.delete_head_nowait(pmt.intern(port)))


class PacketLink:
    """`options` are the link block's."""

    def __init__(self, setup: Setup, scheme: Scheme, take: Taker, **options: Any) -> None:
        # In the older formats, feedback may wait behind all that the other end has in flight.
        timing = setup.sender_options()
        timing["retry_interval"] = retry_interval(setup.sample_rate / 3)
        self.link = _native_blocks.link_transceiver(
            scheme,
            other_schemes=companions(scheme),
            packets=True,
            reconnect=True,
            station=setup.station,
            _of_network=setup.of_network,
            _keep_alive=setup.keep_alive,
            _threads=DECODING_THREADS,
            _decoding_rate=setup.sample_rate,
            **timing,
            **options,
        )
        self._setup, self._outlet = setup, _Outlet(take)
        self.station = Station()
        self.station.both_ways(setup, self.link, sends=True)
        for port in _PORTS:
            self.station.graph.msg_connect(self.link, port, self._outlet, port)

    def has_room(self, packet: Packet, seconds: float) -> bool:
        """Waits so long for a place in the queue. A closed link hands back what it is sent."""
        station = packet.metadata.get("station") if self._setup.gateway else None
        with contextlib.suppress(RuntimeError):
            return self.link.wait_for_room_at(station, seconds)
        return True

    def send(self, packet: Packet) -> None:
        data = pmt.init_u8vector(len(packet.data), list(packet.data))
        self.link._post(pmt.intern("pdus"), pmt.cons(pmt.to_pmt(packet.metadata), data))

    def stations(self) -> dict[int, dict[str, Any]]:
        return self.link.stations() or {}

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        try:
            with self.station.running():
                yield
        finally:
            self._outlet.drain()

    def close(self, seconds: float) -> None:
        """Has so long to send what waits and to take its leave. What is left then fails."""
        self.link.finish()
        self._wait(seconds, lambda now: now["state"] in ("waiting", "connected", "closing"))
        self.link._sign_off()  # or the other end would hear that its link has failed
        self.link._abort()
        # What the block has not read yet, it hands back in the scheduler's thread.
        self._wait(1, lambda _: self.link.nmsgs(pmt.intern("pdus")) > 0)

    def _wait(self, seconds: float, busy: Callable[[dict[str, Any]], bool]) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end and busy(self.link.statistics()):
            time.sleep(0.02)
