# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries packets between a TUN interface and a transceiver."""

import contextlib
import os
import select
import time
from typing import Any

import pmt
from gnuradio import gr

from ... import _native_blocks
from ..._scheme import Scheme
from .._nodes.default_scheme import companions
from .._nodes.ends import retry_interval
from .._station.setup import Setup
from .._station.station import DECODING_THREADS, Station
from .flows import Flows

_LONGEST_PACKET = 65535
_PDUS = pmt.intern("pdus")
_METADATA = {False: pmt.make_dict(), True: pmt.to_pmt({"urgent": True})}


def usual_delay_limit(sample_rate: float) -> float:
    """Time for a few of the longest bursts."""
    return max(3.0, 200_000 / sample_rate)


class _Writer(gr.basic_block):
    def __init__(self, fd: int) -> None:
        gr.basic_block.__init__(self, "tun_writer", None, None)
        self._fd = fd
        self.message_port_register_in(_PDUS)
        self.set_msg_handler(_PDUS, self._write)

    def _write(self, pdu: Any) -> None:
        # The kernel refuses what is no IP packet, and everything while the interface is down.
        with contextlib.suppress(OSError):
            os.write(self._fd, bytes(pmt.u8vector_elements(pmt.cdr(pdu))))


class Bridge:
    """A packet that has waited for `max_delay` seconds is dropped."""

    def __init__(
        self, fd: int, setup: Setup, scheme: Scheme, max_delay: float, **modem: Any
    ) -> None:
        timeout = max(max_delay, usual_delay_limit(setup.sample_rate))
        shared: dict[str, Any] = {"packets": True, "peer_timeout": timeout}
        # Under a second of full packets at a good SNR: more would only delay TCP's reaction.
        queue = min(max(round(setup.sample_rate / 8000), 16), 512)
        options = setup.sender_options() | modem | shared
        # In the older formats, feedback may wait behind all that the other end has in flight.
        options["retry_interval"] = retry_interval(setup.sample_rate / 3)
        self.link = _native_blocks.link_transceiver(
            scheme,
            other_schemes=companions(scheme),
            reconnect=True,
            max_queue=queue,
            max_queue_delay=max_delay,
            _threads=DECODING_THREADS,
            _decoding_rate=setup.sample_rate,
            **options,
        )
        self._fd, self._flows, self._writer = fd, Flows(max_delay), _Writer(fd)
        self.station = Station()
        self.station.both_ways(setup, self.link, sends=True)
        self.station.graph.msg_connect(self.link, "pdus", self._writer, "pdus")

    def forward(self, seconds: float) -> None:
        """Passes on what the interface sends within that time."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0 and select.select([self._fd], [], [], left)[0]:
            with contextlib.suppress(BlockingIOError):
                packet = os.read(self._fd, _LONGEST_PACKET)
                metadata = _METADATA[self._flows.is_sparse(packet, time.monotonic())]
                self.link._post(
                    _PDUS, pmt.cons(metadata, pmt.init_u8vector(len(packet), list(packet)))
                )
