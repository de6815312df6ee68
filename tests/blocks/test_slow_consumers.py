# SPDX-License-Identifier: GPL-3.0-or-later
"""A consumer of PDUs that does not keep up holds the sender back."""

import threading

import pmt
import pytest
from gnuradio import blocks, gr, pdu

from tests.support.graphs import run_to_the_end
from tests.support.links import Ends, wait_until

MOST_UNREAD = 4096  # as docs/blocks.md gives it


class Consumer(gr.basic_block):
    def __init__(self):
        gr.basic_block.__init__(self, "consumer", None, None)
        self.goes_on = threading.Event()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, _):
        self.goes_on.wait()


@pytest.mark.parametrize(
    ("kind", "options", "tries", "rounds"),
    [
        ("plain", {"retry_interval": 0.2, "max_retries": 8, "processes": 16}, "increments", 12),
        # The densest constellation meets a NACK in one run of 25, even at this SNR.
        ("radio-3", {"constellation": "qpsk"}, "overhead_symbols", 3),
    ],
)
def test_a_blocked_consumer_stops_the_acknowledgements_and_loses_nothing(
    kind, options, tries, rounds
):
    sent = [number.to_bytes(8, "big") for number in range(6000)]
    # With no NACK, nothing waits behind a gap. A whole window of that could follow at once.
    ends, consumer = Ends(kind, snr_db=35, packets=True, **options), Consumer()
    ends.graph.msg_connect(ends.receiver, "pdus", consumer, "in")
    ends.post(sent).sender.finish()
    ends.graph.start()
    try:
        wait_until(lambda: ends.receiver.statistics()["packets_delivered"] >= MOST_UNREAD)
        # On the plain link, that is more tries than a message is allowed without an answer.
        for _ in range(rounds):
            enough = ends.sender.statistics()[tries] + 16
            wait_until(lambda enough=enough: ends.sender.statistics()[tries] >= enough)
        assert ends.sender.statistics()["packets_acknowledged"] < MOST_UNREAD + 1024
    finally:
        consumer.goes_on.set()
    ends.graph.wait()
    assert (ends.received(), ends.sender.statistics()["state"]) == (sent, "complete")


@pytest.mark.parametrize("kind", ["plain", "radio-3"])
def test_a_consumer_that_has_ended_holds_nothing_back(kind):
    ends = Ends(kind, snr_db=20, stream=bytes(8 * 3 * MOST_UNREAD))
    to_stream = pdu.pdu_to_tagged_stream(gr.types.byte_t, "length")
    ends.graph.msg_connect(ends.receiver, "pdus", to_stream, "pdus")
    ends.graph.connect(to_stream, blocks.head(1, 80), blocks.null_sink(1))
    run_to_the_end(ends.graph)
    assert ends.sender.statistics()["state"] == "complete"
