# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, harq
from gnuradio.harq import _native_blocks, radio

from tests.radio import frames
from tests.radio.processes import wait_until
from tests.support.graphs import Store, run_to_the_end

SCHEME = harq.Scheme(
    harq.Code(64, "117,127,155"), increments=(128, 32, 32), epsilon=1e-9, after_last="combine"
)


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def pdu(data, **metadata):
    fields = {key: np.frombuffer(value, np.uint8) for key, value in metadata.items()}
    return pmt.cons(pmt.to_pmt(fields), pmt.init_u8vector(len(data), list(data)))


def test_bursts_leave_whole_with_their_length_tags():
    graph, modulator, sink = gr.top_block(), radio.burst_modulator(), blocks.vector_sink_c()
    graph.connect(modulator, sink)
    graph.start()
    lengths = [2528, 2 * (1216 + 32 * 1000 + 128) + 96]
    bits = np.random.default_rng(0).integers(0, 2, 31000).tolist()
    for malformed in (pmt.PMT_T, pdu(b""), pdu(b"\1", header=frames.header(frames.OPEN))):
        post(modulator, "frames", malformed)
    post(modulator, "frames", pdu(b"", header=frames.header(frames.OPEN)))
    wait_until(lambda: len(sink.data()) == lengths[0])
    post(modulator, "frames", pdu(bits, header=frames.header(frames.DATA, 31000)))
    wait_until(lambda: len(sink.data()) == sum(lengths))
    graph.stop()
    graph.wait()

    assert all(pmt.is_integer(tag.value) for tag in sink.tags())  # as the UHD sink reads them
    tags = [(tag.offset, str(tag.key), pmt.to_long(tag.value)) for tag in sink.tags()]
    assert tags == [(0, "packet_len", lengths[0]), (lengths[0], "packet_len", lengths[1])]
    assert 0.6 < np.max(np.abs(sink.data())) < 0.8


def test_the_length_tag_can_have_another_name():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(modulator := radio.burst_modulator(length_tag="burst_len"), sink)
    post(modulator, "frames", pdu(b"", header=frames.header(frames.OPEN)))
    graph.start()
    wait_until(lambda: len(sink.data()) == 2528)
    graph.stop()
    graph.wait()
    tags = [(tag.offset, str(tag.key), pmt.to_long(tag.value)) for tag in sink.tags()]
    assert tags == [(0, "burst_len", 2528)]


def test_frames_that_follow_each_other_share_a_burst_and_its_lead_in():
    def sent(modulator, length):
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        graph.connect(modulator, sink)
        for session in (1, 2, 3):
            post(modulator, "frames", pdu(b"", header=frames.header(frames.OPEN, session=session)))
        graph.start()
        wait_until(lambda: len(sink.data()) >= length)
        graph.stop()
        graph.wait()
        return sink.data(), [(tag.offset, pmt.to_long(tag.value)) for tag in sink.tags()]

    bare, tags = sent(radio.burst_modulator(), 3 * 2528)
    assert tags == [(0, 2528), (2528, 2528), (2 * 2528, 2528)]
    led, tags = sent(radio.burst_modulator(lead_in=0.01, sample_rate=2e6), 20_000 + len(bare))
    assert tags == [(0, len(led))]
    assert led == [0] * 20_000 + bare


@pytest.mark.parametrize("k", [64, 37])
@pytest.mark.parametrize("snr_db", [2, 8])
def test_a_byte_stream_crosses_and_the_flowgraph_ends(k, snr_db):
    scheme = SCHEME.replace(code=harq.Code(k, "117,127,155"), increments=(2 * k, k))
    data = np.random.default_rng(0).integers(0, 256, 9001).tolist()
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    sender, receiver = radio.transmitter_node(scheme), radio.receiver_node(scheme)
    graph.connect(blocks.vector_source_b(data), (sender, 1))
    graph.connect(sender, radio.simulated_channel(snr_db, 0.02, 20, seed=1), receiver)
    graph.connect(receiver, radio.simulated_channel(snr_db, -0.02, -20, seed=2), sender)
    graph.connect((receiver, 1), sink)
    run_to_the_end(graph)

    padding = len(sink.data()) - len(data)
    assert 0 <= padding <= k // 8
    assert list(sink.data()) == data + [0] * padding
    for node, offset in ((sender, -0.02), (receiver, 0.02)):
        counts = node.statistics()
        assert (counts["state"], counts["messages"]) == ("complete", -(-8 * len(data) // k))
        assert counts["snr_db"] == pytest.approx(snr_db, abs=0.4)
        assert counts["frequency_offset"] == pytest.approx(offset, abs=2e-4)


def test_pdus_cross_and_malformed_messages_do_no_harm():
    graph = gr.top_block()
    sender, receiver = radio.link_sender(SCHEME), radio.link_receiver(SCHEME)
    for source, said, sink, heard in [
        (sender, "frames", receiver, "frames"),
        (receiver, "feedback", sender, "feedback"),
    ]:
        modulator, demodulator = radio.burst_modulator(), radio.burst_demodulator()
        graph.msg_connect(source, said, modulator, "frames")
        graph.connect(modulator, demodulator)
        graph.msg_connect(demodulator, "frames", sink, heard)
    arrived = Store(graph, receiver, "pdus")
    graph.start()
    for malformed in (
        pmt.PMT_NIL,
        pmt.cons(pmt.PMT_T, pmt.PMT_T),
        pdu(b"short"),
        pdu(b"", header=b"\xff" * 14),
        pmt.cons(pmt.car(pdu(b"", header=frames.header(frames.DATA, 9))), pmt.from_long(1)),
    ):
        for block, port in ((sender, "pdus"), (sender, "feedback"), (receiver, "frames")):
            post(block, port, malformed)
    post(sender, "pdus", pdu(b"just one"))
    wait_until(arrived)
    post(sender, "pdus", pdu(b"one more"))
    sender.finish()
    graph.wait()
    messages = [(fields["sequence"], bytes(data)) for fields, data in arrived()]
    assert messages == [(0, b"just one"), (1, b"one more")]
    assert sender.statistics()["state"] == "complete"


@pytest.mark.parametrize("ppm", [-1500, 200])
def test_a_clock_offset_scales_the_frequency_of_a_tone(ppm):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    tone = blocks.vector_source_c(np.exp(0.5j * np.arange(20_000)))
    graph.connect(tone, radio.simulated_channel(60, clock_offset_ppm=ppm, seed=1), sink)
    run_to_the_end(graph)
    phase = np.unwrap(np.angle(sink.data()[100:]))
    slope = np.polyfit(np.arange(len(phase)), phase, 1)[0]
    # The resampler's step is a float32, good to 0.06 ppm. The noise adds under 0.01.
    assert (slope / 0.5 - 1) * 1e6 == pytest.approx(ppm, abs=0.2)


def test_a_node_counts_the_bursts_that_it_discards():
    random, modulate = np.random.default_rng(0), _native_blocks.Modulator().modulate
    frame = frames.feedback_frame(random)
    sound = modulate(frame.header, frame.bits)
    cut = np.where(np.arange(len(sound)) < 2528, sound, 0)  # only the header is left
    foreign = modulate(frames.header(frames.OPEN, version=2), [])
    samples = np.concatenate([sound, cut, foreign, cut, foreign, cut, sound, np.zeros(5000)])
    samples += 0.01 * random.normal(size=(len(samples), 2)) @ [1, 1j]
    graph, node = gr.top_block(), radio.receiver_node(SCHEME, False)
    graph.connect(blocks.vector_source_c(samples), node, blocks.null_sink(gr.sizeof_gr_complex))
    graph.start()
    try:
        wait_until(lambda: node._demodulator.statistics()["bursts"] == 5)
    finally:
        graph.stop()
        graph.wait()
    counts = node.statistics()
    assert (counts["damaged_bursts"], counts["other_version_bursts"]) == (3, 2)


def test_without_a_receiver_every_message_is_reported_failed():
    graph, sender = gr.top_block(), radio.link_sender(SCHEME, timeout=0.3)
    graph.connect(blocks.vector_source_b([7] * 80), sender)
    failed, published = Store(graph, sender, "failed"), Store(graph, sender, "stats")
    run_to_the_end(graph)
    assert [report["sequence"] for report in failed()] == list(range(10))
    assert published()[-1]["state"] == "timed_out"


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: radio.link_sender(SCHEME, lanes=17), "lanes"),
        (lambda: radio.link_sender(SCHEME, retry_interval=0), "retry_interval"),
        (lambda: radio.link_receiver(SCHEME, timeout=float("nan")), "timeout"),
        (lambda: radio.transmitter_node(SCHEME, sample_rate=0), "sample rate"),
        (lambda: radio.simulated_channel(burst_loss=2), "probability"),
        (lambda: radio.burst_modulator(""), "length_tag"),
        (lambda: radio.transmitter_node(SCHEME, lead_in=-1), "lead_in"),
        (lambda: radio.receiver_node(SCHEME, lead_in=1e-4), "sample_rate"),
    ],
)
def test_impossible_settings_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
