# SPDX-License-Identifier: GPL-3.0-or-later
"""The nodes in air format 3, in flowgraphs."""

import numpy as np
import pytest
from gnuradio import blocks, channels, gr, harq
from gnuradio.harq import radio

from tests.support.graphs import Store, random_bytes, run_to_the_end
from tests.support.links import wait_until

SCHEME, RATE = radio.default_scheme(), 100e3


def record(data, **options):
    graph, samples = gr.top_block(), blocks.vector_sink_c()
    sender, receiver = radio.transmitter_node(SCHEME, **options), radio.receiver_node(SCHEME, False)
    graph.connect(blocks.vector_source_b(list(data)), (sender, 1))
    graph.connect(sender, forward := radio.simulated_channel(20, seed=1), receiver)
    graph.connect(receiver, radio.simulated_channel(20, seed=2), sender)
    graph.connect(forward, samples)
    run_to_the_end(graph)
    return samples.data()


def test_a_flowgraph_decodes_the_samples_that_another_has_recorded():
    data, graph, sink = random_bytes(6400), gr.top_block(), blocks.vector_sink_b()
    receiver = radio.receiver_node(SCHEME)
    graph.connect(blocks.vector_source_c(record(data)), receiver, blocks.null_sink(8))
    graph.connect((receiver, 1), sink)
    graph.start()
    try:
        wait_until(lambda: bytes(sink.data()) == data)
    finally:
        graph.stop()
        graph.wait()
    assert receiver.statistics()["air_format"] == 3


@pytest.mark.parametrize("options", [{"lanes": 1}, {"retry_interval": 9}, {}])
def test_a_timing_that_the_user_chose_is_kept(options):
    """Only a sender that finds its own timing shortens its bursts at a low rate."""
    graph, heard = gr.top_block(), radio.burst_demodulator()
    graph.connect(blocks.vector_source_c(record(bytes(64_000), sample_rate=RATE, **options)), heard)
    frames = Store(graph, heard, "frames")
    run_to_the_end(graph)
    assert (max(len(llrs) for _, llrs in frames()) > 60_000) == bool(options)


def test_a_neighbour_that_closes_does_not_end_a_transceiver():
    graph, air = gr.top_block(), radio.simulated_air(4, RATE)
    nodes = [radio.transceiver_node(SCHEME, RATE, link=n, shared_channel=True) for n in "xxyy"]
    for port, node in enumerate(nodes):
        graph.connect(air, node, (air, port))
    arrived = Store(graph, nodes[0], "pdus")
    graph.start()
    try:
        for node in (*nodes[2:], nodes[0]):
            node.send(b"last words")
            node.finish()
            wait_until(lambda node=node: node.statistics()["state"] == "complete")
        nodes[1].send(b"a reply")
        wait_until(lambda: nodes[1].statistics()["packets_acknowledged"] == 1 and arrived())
    finally:
        graph.stop()
        graph.wait()
    assert [data.tobytes() for _, data in arrived()] == [b"a reply"]


def test_pauses_on_a_shared_channel_lose_no_packet():
    graph, options = gr.top_block(), {"packets": True, "link": "x", "shared_channel": True}
    sender = radio.transmitter_node(SCHEME, 20e6, max_queue=3000, **options)
    receiver = radio.receiver_node(SCHEME, sample_rate=20e6, **options)
    graph.connect(sender, radio.simulated_channel(20, seed=1), receiver)
    graph.connect(receiver, radio.simulated_channel(20, seed=2), sender)
    arrived, sent = Store(graph, receiver, "pdus"), [b"%4d" % n * 100 for n in range(3000)]
    graph.start()
    for data in sent:
        sender.send(data)
    for _ in range(30):
        before = receiver.statistics()["packets_delivered"]
        wait_until(lambda n=before: receiver.statistics()["packets_delivered"] > min(n, 2999))
        graph.lock()
        graph.unlock()
    wait_until(lambda: sender.statistics()["packets_acknowledged"] == len(sent))
    graph.stop()
    graph.wait()
    arrived.drain()
    assert [data.tobytes() for _, data in arrived()] == sent


def unheard_stream(repeat, **options):
    """With this k, a message that went missing unnoticed would shift all later bytes."""
    scheme = harq.Scheme(harq.Code(60, "117,127,155"), increments=[180], epsilon=1e-9)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    sender = radio.transmitter_node(scheme, reconnect=True, peer_timeout=0.5, **options)
    receiver, there = radio.receiver_node(scheme), radio.simulated_channel(-30, seed=1)
    graph.connect(blocks.vector_source_b([0x12] * 1500, repeat), (sender, 1))
    graph.connect(sender, there, receiver, radio.simulated_channel(10, seed=2), sender)
    graph.connect((receiver, 1), sink)
    return graph, sender, there, sink


@pytest.mark.parametrize("max_queue_delay", [0, 0.01])
def test_a_byte_stream_outlasts_an_outage(max_queue_delay):
    graph, sender, channel, sink = unheard_stream(
        True, max_queue_delay=max_queue_delay, retry_interval=0.1
    )
    graph.start()
    try:
        wait_until(lambda: sender.statistics()["outages"] > 0)
        channel.set_snr_db(20)
        wait_until(lambda: sink.nitems_read(0) > 1000)
    finally:
        graph.stop()
        graph.wait()
    assert sender.statistics()["dropped"] == 0
    assert set(sink.data()) == {0x12}


def test_a_sender_whose_stream_has_ended_stops_reconnecting():
    graph, sender, *_ = unheard_stream(False)
    run_to_the_end(graph)
    assert [sender.statistics()[key] for key in ("state", "failed")] == ["timed_out", 200]


def test_only_samples_from_a_file_or_a_vector_are_taken_for_a_recording(capfd):
    class Player(gr.sync_block):
        def __init__(self, samples):
            gr.sync_block.__init__(self, "player", None, [np.complex64])
            self.left = np.array(samples)

        def work(self, _, output_items):
            part, self.left = np.split(self.left, [len(output_items[0])])
            output_items[0][: len(part)] = part
            return len(part) or -1

    def delivered(source, *between, **options):
        graph, receiver = gr.top_block(), radio.receiver_node(SCHEME, False, **options)
        graph.connect(source, *between, receiver, blocks.null_sink(8))
        run_to_the_end(graph)
        return receiver.statistics()["delivered"]

    samples = record(bytes(640))
    assert delivered(blocks.vector_source_c(samples), channels.channel_model(0.001)) == 10
    assert "replay=True" not in "".join(capfd.readouterr())
    assert delivered(blocks.vector_source_c(samples), replay=False) == 0
    assert "replay=True" in "".join(capfd.readouterr())
    assert delivered(Player(samples)) == 0
    assert delivered(Player(samples), replay=True) == 10


def test_of_two_receivers_in_range_only_one_delivers():
    graph, sender = gr.top_block(), radio.transmitter_node(SCHEME, link="x")
    receivers = [radio.receiver_node(SCHEME, False, link="x") for _ in range(2)]
    graph.connect(blocks.vector_source_b([7] * 6400), (sender, 1))
    graph.connect(sender, there := radio.simulated_channel(20, seed=1), receivers[0])
    graph.connect(receivers[0], radio.simulated_channel(20, seed=2), sender)
    graph.connect(there, receivers[1], blocks.null_sink(8))
    run_to_the_end(graph)
    assert [node.statistics()["delivered"] for node in receivers] == [100, 0]


def test_a_third_transceiver_is_told_that_the_link_is_taken(capfd):
    graph, air = gr.top_block(), radio.simulated_air(3, RATE)
    nodes = [radio.transceiver_node(SCHEME, RATE, link="x", shared_channel=True) for _ in range(3)]
    for port, node in enumerate(nodes):
        graph.connect(air, node, (air, port))
    graph.start()
    try:
        nodes[0].send(b"to whoever answers")
        wait_until(lambda: nodes[0].statistics()["packets_acknowledged"] == 1)
        peer, third = sorted(nodes[1:], key=lambda n: -n.statistics()["receiving"]["delivered"])
        third.send(b"from the third")
        wait_until(lambda: third.statistics()["state"] == "link_taken")
        peer.send(b"from the peer")
        wait_until(lambda: peer.statistics()["packets_acknowledged"] == 1)
    finally:
        graph.stop()
        graph.wait()
    counts = [node.statistics() for node in (nodes[0], peer, third)]
    assert [one["receiving"]["packets_delivered"] for one in counts] == [1, 1, 0]
    assert [one["packets_failed"] for one in counts] == [0, 0, 1]
    assert "the link is taken" in "".join(capfd.readouterr())


def test_a_transceiver_that_has_finished_gives_up_a_peer_that_vanishes():
    graph, nodes = gr.top_block(), [radio.transceiver_node(SCHEME, peer_timeout=2) for _ in "ab"]
    paths = [radio.simulated_channel(20, seed=seed) for seed in (1, 2)]
    graph.connect(nodes[0], paths[0], nodes[1], paths[1], nodes[0])
    graph.start()
    nodes[0].finish()
    wait_until(lambda: nodes[0].statistics()["state"] == "complete")
    for path in paths:
        path.set_snr_db(-100)
    graph.wait()
    assert nodes[0].statistics()["receiving"]["state"] == "timed_out"


@pytest.mark.parametrize("snr_db", [0, 13, 24])
def test_a_default_receiver_takes_ldpc_too_and_it_carries_more(snr_db):
    data, goodputs = random_bytes(472 * 64 * (1 + snr_db // 2)), []
    for scheme in (SCHEME, harq.Scheme.load("radio-ldpc")):
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        sender, receiver = radio.transmitter_node(scheme), radio.receiver_node(SCHEME)
        graph.connect(blocks.vector_source_b(list(data)), (sender, 1))
        graph.connect(sender, radio.simulated_channel(snr_db, seed=1), receiver)
        graph.connect(receiver, radio.simulated_channel(snr_db, seed=2), sender)
        graph.connect((receiver, 1), sink)
        run_to_the_end(graph)
        assert bytes(sink.data()) == data
        goodputs.append(sender.statistics()["goodput"])
    assert goodputs[1] > 1.04 * goodputs[0]  # long transfers gain 7 % and more


def test_transceivers_may_each_send_with_either_scheme():
    graph, packet = gr.top_block(), random_bytes(1500)
    nodes = [radio.transceiver_node(harq.Scheme.load(name)) for name in ("radio", "radio-ldpc")]
    for seed, (one, other) in enumerate((nodes, nodes[::-1])):
        graph.connect(one, radio.simulated_channel(10, seed=seed), other)
    stores = [Store(graph, node, "pdus") for node in nodes]
    graph.start()
    try:
        for node in nodes:
            node.send(packet)
        wait_until(lambda: all(arrived() for arrived in stores))
    finally:
        graph.stop()
        graph.wait()
    assert [[bytes(data) for _, data in arrived()] for arrived in stores] == [[packet]] * 2
