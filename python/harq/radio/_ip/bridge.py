# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries packets between a TUN interface and a radio."""

import contextlib
import os
import select
import time
from collections.abc import Sequence
from typing import Any

from ..._scheme import Scheme
from .._station.packet_link import LONGEST_PACKET, Packet, PacketLink
from .._station.setup import Setup
from .flows import Flows
from .routes import Routes, announcement
from .tun import Address


class Bridge:
    """A packet that has waited for `max_delay` seconds is dropped."""

    def __init__(
        self,
        fd: int,
        addresses: Sequence[Address],
        setup: Setup,
        scheme: Scheme,
        max_delay: float,
        **modem: Any,
    ) -> None:
        self._fd, self._flows = fd, Flows(max_delay)
        self._routes = Routes(addresses) if setup.gateway else None
        self._announcements = [announcement(one) for one in addresses if setup.station is not None]
        self._announced: object = None
        self._connects_by_itself = setup.keep_alive > 0
        self.packets = PacketLink(
            setup,
            scheme,
            self._take,
            peer_timeout=max(max_delay, setup.long_silence),
            # Under a second of full packets at a good SNR: more would only delay TCP's reaction.
            max_queue=min(max(round(setup.sample_rate / 8000), 16), 512),
            max_queue_delay=max_delay,
            **modem,
        )

    def announce(self, statistics: dict[str, Any]) -> None:
        """A station tells its addresses to each gateway that may not know them."""
        session = statistics["restarts"], statistics["outages"]
        ready = statistics["state"] == "connected" or not self._connects_by_itself
        if ready and session != self._announced:
            self._announced = session
            for data in self._announcements:
                self.packets.send(Packet(data, {"urgent": True}))

    def forward(self, seconds: float) -> None:
        """Passes on what the interface sends within that time."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0 and select.select([self._fd], [], [], left)[0]:
            with contextlib.suppress(BlockingIOError):
                data = os.read(self._fd, LONGEST_PACKET)
                if not self._routes:
                    self._send(data)
                elif (station := self._routes.station_for(data)) is not None:
                    self._send(data, station=station)

    def _send(self, data: bytes, **metadata: int) -> None:
        urgent = self._flows.is_sparse(data, time.monotonic())
        self.packets.send(Packet(data, {"urgent": urgent, **metadata}))

    def _take(self, port: str, packet: Packet) -> None:
        if port == "failed" and packet.data in self._announcements:
            self._announced = None
        if port != "pdus":
            return
        if self._routes:
            self._routes.learn(packet.data, packet.metadata["station"])
            if (neighbour := self._routes.neighbour_for(packet.data)) is not None:
                self._send(packet.data, station=neighbour)
                return
        # The kernel refuses what is no IP packet, and everything while the interface is down.
        with contextlib.suppress(OSError):
            os.write(self._fd, packet.data)
