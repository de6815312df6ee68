# SPDX-License-Identifier: GPL-3.0-or-later
"""Which station has which IP address. A gateway learns that as a switch does, from the sources."""

from collections.abc import Sequence
from ipaddress import IPv4Address, IPv6Address, ip_address

from .tun import Address

_MOST_ADDRESSES = 65536
# For each version of IP: where in the header the source begins, and its length. The
# destination follows it.
_SOURCE = {4: (12, 4), 6: (8, 16)}

Host = IPv4Address | IPv6Address


def _hosts(packet: bytes) -> tuple[Host, Host] | tuple[None, None]:
    first, size = _SOURCE.get(packet[0] >> 4, (len(packet), 1))
    both = packet[first : first + 2 * size]
    if len(both) < 2 * size:
        return None, None
    return ip_address(both[:size]), ip_address(both[size:])


def announcement(address: Address) -> bytes:
    """A bare header from this address to none, which the gateway's kernel discards."""
    first, size = _SOURCE[address.version]
    return bytes([address.version << 4]).ljust(first, b"\0") + address.ip.packed + bytes(size)


class Routes:
    """`own` are the gateway's addresses."""

    def __init__(self, own: Sequence[Address]) -> None:
        self._own = own
        self._stations: dict[Host | None, int] = {}

    def learn(self, packet: bytes, station: int) -> None:
        source = _hosts(packet)[0]
        if source and all(source != address.ip for address in self._own):
            if source not in self._stations and len(self._stations) == _MOST_ADDRESSES:
                del self._stations[next(iter(self._stations))]
            self._stations[source] = station

    def station_for(self, packet: bytes) -> int | None:
        return self._stations.get(_hosts(packet)[1])

    def neighbour_for(self, packet: bytes) -> int | None:
        """Only within the subnet. Whether anything else is passed on is the kernel's to say."""
        target = _hosts(packet)[1]
        near = target and any(target in address.network for address in self._own)
        return self._stations.get(target) if near else None
