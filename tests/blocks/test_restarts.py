# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of a link is replaced, or breaks, while the other runs on."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, harq
from gnuradio.harq import _native, radio

from tests.support.graphs import Store, random_bytes, run_to_the_end
from tests.support.links import CHECKED, SURE, Ends, both_rules, labelled, wait_until

both_links = pytest.mark.parametrize("kind", ["plain", "radio"])


class Pair:
    """Makes either end anew, and keeps what all of them have given."""

    def __init__(self, kind, scheme, packets=True, snr_db=2, back=None, **options):
        self.kind, self.snr_db, self.back = kind, snr_db, back
        makers = {
            "plain": (harq.transmitter, harq.receiver),
            "radio": (radio.transmitter_node, radio.receiver_node),
        }[kind]
        self.new_sender = lambda: makers[0](scheme, stream_input=False, packets=packets, **options)
        self.new_receiver = lambda: makers[1](scheme, False, packets=packets)
        self.sender, self.receiver = self.new_sender(), self.new_receiver()
        self.stores = {"pdus": [], "failed": []}

    def start(self):
        graph = self.graph = gr.top_block()
        if self.kind == "radio":
            graph.connect(self.sender, radio.simulated_channel(self.snr_db), self.receiver)
            graph.connect(self.receiver, radio.simulated_channel(9, seed=1), self.sender)
        else:
            graph.connect(self.sender, harq.awgn_channel(self.snr_db), self.receiver)
            back = harq.feedback_channel(**self.back or {})
            graph.msg_connect(self.receiver, "feedback", back, "in")
            graph.msg_connect(back, "out", self.sender, "feedback")
        self.stores["pdus"].append(Store(graph, self.receiver, "pdus"))
        self.stores["failed"].append(Store(graph, self.sender, "failed"))
        graph.start()

    def stop(self):
        self.graph.stop()
        self.graph.wait()
        self.graph.disconnect_all()
        for stores in self.stores.values():
            stores[-1].drain()

    def given(self, port):
        return [data.tobytes() for store in self.stores[port] for _, data in store()]


@both_links
@both_rules
@pytest.mark.parametrize("session", [-1, 7])
def test_each_new_sender_s_packets_are_delivered(kind, scheme, session):
    pair, sent = Pair(kind, scheme, session=session), []
    for run in range(4):
        pair.start()
        for number in range(3):
            sent.append(b"packet %d of run %d" % (number, run))
            pair.sender.send(sent[-1])
        wait_until(lambda: pair.sender.statistics()["packets_acknowledged"] == 3)
        wait_until(lambda: len(pair.given("pdus")) == len(sent))
        pair.stop()
        pair.sender = pair.new_sender()
    assert pair.given("pdus") == sent
    assert pair.receiver.statistics()["restarts"] == 3


@both_rules
@pytest.mark.parametrize("packets", [True, False])
@pytest.mark.parametrize(
    "back", [{"delay": 0.002}, {"delay": 0.002, "loss": 0.2}], ids=["slow", "lossy"]
)
def test_across_new_receivers_each_is_delivered_once_or_reported(scheme, packets, back):
    pair = Pair(
        "plain", scheme, packets, back=back, processes=16, retry_interval=0.02, max_retries=500
    )
    sent = [n.to_bytes(2, "big") * (1 + n % 23 if packets else 4) for n in range(1000)]
    for number, data in enumerate(sent):
        pair.sender._sender._post(pmt.intern("pdus"), labelled(data, number))
    for _ in range(4):
        pair.start()
        wait_until(lambda: pair.stores["pdus"][-1]._sink.num_messages() >= 20)
        pair.stop()
        pair.receiver = pair.new_receiver()
    pair.start()
    pair.sender.finish()
    pair.graph.wait()
    delivered, failed, counts = pair.given("pdus"), pair.given("failed"), pair.sender.statistics()
    assert delivered == sorted(set(delivered))
    assert {*delivered, *failed} == set(sent)
    assert 0 < len(failed) == len(set(failed)) < 500
    assert counts["state"] == "failed"
    assert counts["submitted"] == counts["acknowledged"] + counts["failed"]


@both_rules
def test_a_receiver_that_is_replaced_between_packets_costs_none(scheme):
    pair = Pair("plain", scheme)
    for run in range(1, 4):
        pair.start()
        pair.sender.send(b"%d" % run * 30)
        wait_until(lambda run=run: pair.sender.statistics()["packets_acknowledged"] == run)
        wait_until(lambda run=run: len(pair.given("pdus")) == run)
        pair.stop()
        pair.receiver = pair.new_receiver()
    assert pair.given("failed") == []


def test_the_packets_of_two_senders_are_never_spliced():
    def first_increments(data):
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        sender = harq.transmitter(SURE, packets=True, retry_interval=60)
        graph.connect(sender, sink)
        graph.start()
        sender.send(data)
        wait_until(lambda: sink.nitems_read(0) == 256)
        graph.stop()
        graph.wait()
        tags = [tag for tag in sink.tags() if str(tag.key) == "harq_increment"]
        return list(zip(18.0 * np.reshape(sink.data(), (2, 128)) - 9, tags, strict=True))

    old, new = first_increments(b"A" * 12), first_increments(b"B" * 12)
    llrs, tags = zip(old[0], new[0], old[1], strict=True)
    for number, tag in enumerate(tags):
        tag.offset = 128 * number
    graph, receiver = gr.top_block(), harq.receiver(SURE, packets=True)
    graph.connect(blocks.vector_source_f(np.ravel(llrs), False, 1, tags), receiver)
    run_to_the_end(graph)
    counts = receiver.statistics()
    assert [counts[key] for key in ("delivered", "packets_delivered")] == [3, 0]
    assert counts["packets_discarded"] == 2


def test_a_new_radio_receiver_gets_whole_bytes_of_a_stream():
    scheme = harq.Scheme(harq.Code(37, "117,127,155"), increments=[111], epsilon=1e-9)
    graph, sender = gr.top_block(), radio.transmitter_node(scheme)
    there, back = radio.simulated_channel(12), radio.simulated_channel(12, seed=1)
    graph.connect(blocks.vector_source_b([0b11000000], True), (sender, 1))
    graph.connect(back, sender, there)
    for _ in range(4):
        receiver, sink = radio.receiver_node(scheme), blocks.vector_sink_b()
        graph.connect(there, receiver, back)
        graph.connect((receiver, 1), sink)
        graph.start()
        wait_until(lambda sink=sink: sink.nitems_read(0) > 100)
        graph.stop()
        graph.wait()
        graph.disconnect(there, receiver, back)
        graph.disconnect((receiver, 1), sink)
        assert set(sink.data()) == {0b11000000}


def first_bits(*between, **options):
    graph, sender = (
        gr.top_block(),
        harq.transmitter(CHECKED, retry_interval=0.01, max_retries=0, **options),
    )
    sink = blocks.vector_sink_f()
    graph.connect(blocks.vector_source_b([1] * 8), sender, *between, sink)
    run_to_the_end(graph)
    return np.greater(sink.data(), 0).tolist()


def test_a_live_link_draws_its_check_bits_and_a_simulation_repeats_them():
    def live(**options):
        return first_bits(blocks.char_to_float(), **options)

    simulated = _native.send_messages(CHECKED, np.ones((1, 8)))[0, :180].astype(bool).tolist()
    assert first_bits(harq.bsc_channel(0)) == live(session=0) == simulated
    assert len({tuple(bits) for bits in (live(), live(), live(session=5), simulated)}) == 4
    assert first_bits(harq.bsc_channel(0), session=5) == live(session=5)


def test_a_live_link_of_separate_blocks_delivers():
    graph, data = gr.top_block(), random_bytes(160)
    sender, receiver = harq.stop_feedback_controller(CHECKED), harq.rova_decoder(CHECKED)
    to_llrs = (blocks.char_to_float(1, 1 / 8), blocks.add_const_ff(-4))
    graph.connect(
        blocks.vector_source_b(list(data)),
        sender,
        harq.punctured_cc_encoder(CHECKED),
        *to_llrs,
        receiver,
    )
    graph.msg_connect(receiver, "feedback", sender, "feedback")
    delivered = Store(graph, receiver, "pdus")
    run_to_the_end(graph)
    assert b"".join(payload.tobytes() for _, payload in delivered()) == data


@pytest.mark.parametrize(("kind", "threads"), [("plain", 1), ("plain", 4), ("radio", 1)])
def test_a_decoder_that_throws_ends_the_link_with_all_reported(kind, threads, monkeypatch, capfd):
    ends = Ends(
        kind, CHECKED, packets=True, decoding={"threads": threads} if kind == "plain" else {}
    )
    ends.graph.start()
    wait_until(lambda: kind == "plain" or ends.sender.statistics()["state"] == "connected")
    ends.graph.stop()
    ends.graph.wait()
    # Each thread makes its decoder at its first attempt, and only then reads this.
    monkeypatch.setenv("GR_HARQ_SIMD", "none")
    sent = [b"%d" % number * 20 for number in range(200)]
    ends.post(sent).run()
    assert sorted(data.tobytes() for _, data in ends.failed()) == sorted(sent)
    assert ends.sender.statistics()["state"] == "failed"
    assert "GR_HARQ_SIMD is none" in "".join(capfd.readouterr())


def test_an_exception_in_a_link_s_clock_ends_the_link(capfd):
    graph, sender = gr.top_block(), radio.link_sender(SURE, packets=True)
    failed = Store(graph, sender, "failed")
    sender.message_port_sub(pmt.intern("frames"), pmt.cons(pmt.intern("gone"), pmt.intern("in")))
    sender._post(pmt.intern("pdus"), labelled(b"packet", 0))
    run_to_the_end(graph)
    assert (len(failed()), sender.statistics()["state"]) == (1, "failed")
    assert "the link has failed" in "".join(capfd.readouterr())
