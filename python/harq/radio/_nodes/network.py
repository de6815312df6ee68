# SPDX-License-Identifier: GPL-3.0-or-later
"""A gateway and its stations, which exchange packets on one frequency."""

from typing import Any

import pmt

from ... import _native_blocks, _parsing
from ..._blocks.hierarchy import as_pdu
from ..._scheme import Scheme
from .ends import DEFAULT_RATE, TwoWayNode

_STATION = pmt.intern("station")


class gateway_node(TwoWayNode):
    """The hub of a network. It has a transceiver's ports and options.

    A PDU goes to the `station` that its metadata names, and a received one names its sender
    there. A packet that cannot be delivered within `peer_timeout` comes out of `failed`.
    """

    def __init__(
        self,
        scheme: Scheme,
        sample_rate: float = DEFAULT_RATE,
        *,
        link: str | None = None,
        key: bytes | None = None,
        **options: Any,
    ) -> None:
        options |= {"link": link, "key": key, "_of_network": True}
        super().__init__("gateway_node", scheme, sample_rate, True, options)

    def send(
        self, payload: Any, timeout: float | None = None, *, station: int | None = None
    ) -> bool:
        """Waits for room in the station's own queue, and queues a PDU or bytes.

        False if there was no room in time. A PDU may name the station in its metadata instead.
        """
        pdu = as_pdu(payload)
        metadata = pmt.car(pdu) if pmt.is_dict(pmt.car(pdu)) else pmt.make_dict()
        if station is None:
            station = pmt.to_python(pmt.dict_ref(metadata, _STATION, pmt.PMT_NIL))
        if station is None:
            raise ValueError("a gateway sends to one station: give its number as station=")
        station = _parsing.within("station", station, 0, _native_blocks.MAX_STATION)
        if not self._link.wait_for_room_at(station, timeout):
            return False
        metadata = pmt.dict_add(metadata, _STATION, pmt.from_long(station))
        self._link._post(pmt.intern("pdus"), pmt.cons(metadata, pmt.cdr(pdu)))
        return True

    def stations(self) -> dict[int, dict[str, Any]]:
        """The statistics of each station that it has heard or called, by number."""
        return dict(sorted((self._link.stations() or {}).items()))


class station_node(TwoWayNode):
    """A gateway's station, with a number from 0 to 65534. It has a transceiver's ports and options.

    It is silent while it has nothing to send or to answer. If another station has its number, it
    ends in the state `link_taken`.
    """

    def __init__(
        self,
        scheme: Scheme,
        sample_rate: float = DEFAULT_RATE,
        *,
        station: int,
        link: str | None = None,
        key: bytes | None = None,
        **options: Any,
    ) -> None:
        number = _parsing.within("station", station, 0, _native_blocks.MAX_STATION)
        options |= {"link": link, "key": key, "_of_network": True, "station": number}
        super().__init__("station_node", scheme, sample_rate, True, options)
