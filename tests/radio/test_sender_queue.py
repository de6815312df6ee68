# SPDX-License-Identifier: GPL-3.0-or-later
"""What becomes of a radio sender's PDUs while the receiver is out of reach."""

import contextlib
import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import gr

from tests.support.links import Ends, wait_until


class Gate(gr.sync_block):
    """Holds the samples back until it is opened."""

    def __init__(self):
        gr.sync_block.__init__(self, "gate", [np.complex64], [np.complex64])
        self.opened = threading.Event()

    def work(self, input_items, output_items):
        self.opened.wait()
        output_items[0][:] = input_items[0]
        return len(output_items[0])


@contextlib.contextmanager
def held_up(kind, **options):
    """A running link, and the function that lets its first burst through."""
    ends, gate = (
        Ends(kind, snr_db=20, **{"peer_timeout": 0, "retry_interval": 60, **options}),
        Gate(),
    )
    ends.graph.disconnect(ends.sender, ends.channel)
    ends.graph.connect(ends.sender, gate, ends.channel)
    ends.graph.start()
    try:
        yield ends, gate.opened.set
    finally:
        gate.opened.set()
        ends.graph.stop()
        ends.graph.wait()


def returned(ends):
    """Without packets, a report has the PDU as an entry."""
    pdus = (report["pdu"] if isinstance(report, dict) else report for report in ends.failed())
    return [data.tobytes() for _, data in pdus]


def deliver(ends, data):
    """Sends it again whenever it fails, as it may on a slow machine."""
    while data not in ends.received():
        failures = returned(ends).count(data)
        ends.sender.send(data)
        wait_until(lambda n=failures: data in ends.received() or returned(ends).count(data) > n)


@pytest.mark.parametrize("kind", ["radio", "radio-3"])
@pytest.mark.parametrize(
    ("max_queue", "order", "dropped"),
    [(8, b"DFabceg", b""), (3, b"DFabc", b"eg")],
    ids=["room", "full"],
)
def test_urgent_packets_overtake_the_others_but_not_each_other(kind, max_queue, order, dropped):
    def packets(letters):
        return [bytes([letter]) * 20 for letter in letters]

    with held_up(kind, packets=True, max_queue=max_queue) as (ends, release):
        for data in packets(b"abcDeFg"):
            pdu = pmt.cons(pmt.to_pmt({"urgent": data.isupper()}), pmt.init_u8vector(20, [*data]))
            ends.sender._sender._post(pmt.intern("pdus"), pdu)
        wait_until(lambda: ends.sender.statistics()["waiting"] + len(ends.failed()) == 7)
        release()
        wait_until(lambda: len(ends.pdus()) + len(ends.failed()) == 7)
    assert (ends.received(), returned(ends)) == (packets(order), packets(dropped))


@pytest.mark.parametrize("packets", [False, True])
def test_a_pdu_that_has_waited_too_long_fails_and_is_never_sent(packets):
    stale = [b"stale %02d" % number for number in range(3)]
    with held_up("radio-3", packets=packets, max_queue_delay=0.2) as (ends, release):
        start = time.monotonic()
        ends.post(stale)
        wait_until(ends.failed)
        assert time.monotonic() - start >= 0.2
        wait_until(lambda: len(ends.failed()) == 3)
        assert returned(ends) == stale
        release()
        deliver(ends, b"just now")
    assert ends.received() == [b"just now"]


@pytest.mark.parametrize("packets", [False, True])
def test_a_sender_that_reconnects_fails_its_queue_at_each_outage(packets):
    sent, start = [b"held %03d" % number for number in range(6)], time.monotonic()
    with held_up("radio-3", packets=packets, reconnect=True, peer_timeout=0.1) as (ends, _):
        ends.post(sent[:3])
        wait_until(lambda: len(ends.failed()) == 3)
        ends.post(sent[3:])
        wait_until(lambda: len(ends.failed()) == 6)
        counts = ends.sender.statistics()
    assert (returned(ends), counts["state"]) == (sent, "waiting")
    assert 2 <= counts["outages"] <= (time.monotonic() - start) / 0.1
