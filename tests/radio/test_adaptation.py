# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends in the air formats that adapt, through the whole modem."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, harq
from gnuradio.harq import _native_blocks as native
from gnuradio.harq import radio

from benchmarks import radio_goodput
from benchmarks._radio_path import RadioPath, fading, run_link, shannon
from tests.radio import frames
from tests.radio.processes import wait_until
from tests.support.graphs import run_to_the_end

SCHEME = radio.default_scheme()


@pytest.fixture
def random():
    return np.random.default_rng(1)


def transfer(forward, back, bits, scheme=SCHEME, **options):
    messages = int(bits / scheme.k)
    outcome = run_link(scheme, messages, forward, back, seed=0, **options)
    assert (outcome.delivered, outcome.wrong) == (messages, 0)
    return outcome.statistics


@pytest.mark.parametrize(
    "snr_db, least", [(-4, 0.13), (2, 0.53), (8, 1.35), (13, 2.25), (20, 3.7), (30, 5.6)]
)
def test_goodput(snr_db, least, random):
    """On a short transfer, whose start and end cost about 5 % at the lowest SNRs."""
    paths = RadioPath(snr_db, random), RadioPath(snr_db, random)
    counts = transfer(*paths, 4e5 * shannon(snr_db))
    # Up to a header in a hundred is lost by design. In forty bursts each way, a loss costs up to
    # 6 % of the goodput, and the more robust headers that follow it lengthen the feedback.
    losses = sum(path.sent - path.arrived for path in paths)
    assert losses <= 3
    assert counts["goodput"] > least * (1 - 0.06 * losses)
    assert counts["shannon_share"] == pytest.approx(counts["goodput"] / shannon(snr_db), rel=0.1)
    if snr_db >= 8:
        forward_symbols = counts["coded_symbols"] + counts["overhead_symbols"]
        assert counts["feedback_symbols"] < (0.05 + 0.02 * losses) * forward_symbols


@pytest.mark.parametrize("before, after, m", [(28, 13, 4), (13, 28, 8), (17, 2, 2), (5, 20, 6)])
def test_a_step_is_followed_within_ten_bursts(before, after, m, random):
    path, back, sent = RadioPath(before, random), RadioPath(before, random), []

    def forward(frame):
        path.snr_db = back.snr_db = before if len(sent) < 8 else after
        if frames.kind_of(frame) == frames.DATA:
            sent.append(frame.header)
        return path(frame)

    transfer(forward, back, 17_000 * (8 * shannon(before) + 16 * shannon(after)))
    settled = sent[8 + 9 :][:4]
    assert [2 * (header[8] >> 5) for header in settled] == [m] * 4
    expected = np.mean([header[9] for header in settled]) / 255 * m
    assert expected == pytest.approx(0.93 * shannon(after), rel=0.1)


@pytest.mark.parametrize("return_snr_db, loss", [(-4, 0), (25, 0.3)])
def test_a_bad_return_path_costs_little(return_snr_db, loss, random):
    path = RadioPath(return_snr_db, random)
    counts = transfer(
        RadioPath(25, random), lambda f: [] if random.random() < loss else path(f), 3e6
    )
    assert counts["goodput"] > 0.6 * shannon(25)


def test_the_papers_rule_adapts_and_stays_right_in_fading(random):
    scheme = harq.Scheme(
        harq.Code(64, "117,127,155"), increments=(80, *[8] * 14), epsilon=1e-9, after_last="combine"
    )
    forward = RadioPath(15, random, distort=fading(1e-4, random))
    assert (
        transfer(forward, RadioPath(15, random), 4e5, scheme, air_format=2)["goodput"] > 64 / 80
    )  # BPSK's limit


def test_a_scheme_that_restarts_gets_a_constellation_that_it_can_finish_in(random):
    scheme = harq.Scheme(harq.Code(64, "117,155"), increments=(80, 16, 16, 16), epsilon=1e-6)
    counts = transfer(RadioPath(9, random), RadioPath(9, random), 6e4, scheme, air_format=2)
    assert counts["constellation"] == "qpsk"
    assert counts["goodput"] > 0.9


def test_a_pinned_constellation_sends_single_increments(random):
    path, lengths = RadioPath(30, random), []

    def forward(frame):
        lengths.append(len(frame.bits))
        return path(frame)

    counts = transfer(forward, RadioPath(30, random), 512, constellation="qpsk")
    assert (counts["constellation"], max(lengths)) == ("qpsk", SCHEME.increments[0])


@pytest.mark.parametrize("snr_db", [19, 20, 30])
def test_a_lone_message_is_cheap_and_leaves_at_once(snr_db, random):
    scheme, path = harq.Scheme.load("k64-checked-1e-9"), RadioPath(snr_db, random)
    sender, receiver = native.SendingEnd(scheme, 4, 0.25, 0, 1), native.ReceivingEnd(scheme)

    def exchange():
        sent = sender.poll(0)[0]
        answer = receiver.receive(*path(sent), 0)
        sender.receive(*path(answer), 0)
        return [len(path.modulator.modulate(f.header, f.bits)) // 2 for f in (sent, answer)]

    exchange()
    for _ in range(30):
        payload = random.integers(0, 256, 8, np.uint8)
        sender.offer(payload)
        assert max(exchange()) <= 300
        assert receiver.take()[1] == payload.tobytes()


@pytest.mark.parametrize("known", [1, 2])
def test_a_receiver_that_knows_only_an_older_format_is_answered_in_it(known, random):
    path, versions = RadioPath(20, random), set()

    def forward(frame):
        version = frame.header[0] >> 4
        if frames.kind_of(frame) != frames.OPEN:
            versions.add(version)
        elif version == 1:  # as it would read the offer
            frame.header = frame.header[:6] + bytes([0, 2 * (known - 1)]) + frame.header[8:]
        return path(frame) if version <= known else []

    assert transfer(forward, RadioPath(20, random), 2e4)["air_format"] == known
    assert versions == {known}


@pytest.mark.parametrize("sample_rate, hurried", [(1e3, False), (1e12, True)])
def test_a_decoder_that_falls_behind_spends_less_and_loses_nothing(sample_rate, hurried, random):
    data = random.integers(0, 256, 64 * 300).tolist()
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    sender = radio.transmitter_node(SCHEME)
    receiver = radio.receiver_node(SCHEME, sample_rate=sample_rate)
    graph.connect(blocks.vector_source_b(data), (sender, 1))
    graph.connect(sender, radio.simulated_channel(8, seed=1), receiver)
    graph.connect(receiver, radio.simulated_channel(8, seed=2), sender)
    graph.connect((receiver, 1), sink)
    run_to_the_end(graph)
    assert list(sink.data()) == data
    assert (receiver.statistics()["effort"] < 0.1) == hurried


@pytest.mark.parametrize("doppler, least", [(1e-4, 1.5), (1e-3, 0.5)])
def test_nothing_arrives_wrong_through_gnu_radios_fading(doppler, least):
    forward = [channels.fading_model(8, doppler, False, 4, 1), radio.simulated_channel(15, seed=1)]
    counts = radio_goodput.transfer(SCHEME, 1.5e6, forward, 15, retry_interval=2)
    assert counts["wrong"] == 0
    assert counts["goodput"] > least


def test_no_sample_leaves_the_radios_range(random):
    graph, modulator, sink = gr.top_block(), radio.burst_modulator(), blocks.vector_sink_c()
    graph.connect(modulator, sink)
    graph.start()
    frame = frames.qam_frame(random, 8, 32_000)
    modulator.to_basic_block()._post(pmt.intern("frames"), native.frame_to_pdu(frame))
    wait_until(lambda: len(sink.data()) > 68_000)
    graph.stop()
    graph.wait()
    assert 0.9 < np.max(np.abs(sink.data())) < 1


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: radio.transmitter_node(SCHEME, air_format=4), "air_format"),
        (lambda: radio.transmitter_node(SCHEME, air_format=2, link="a"), "format 3"),
        (lambda: radio.transmitter_node(SCHEME, station=65535), "station"),
        (lambda: radio.receiver_node(SCHEME, link="a" * 256), "255 bytes"),
        (lambda: radio.simulated_air(0, 1e5), "nodes"),
        (lambda: radio.transmitter_node(SCHEME, air_format=0), "air_format"),
        (lambda: radio.link_sender(SCHEME, constellation="8psk"), "16qam"),
        (lambda: radio.link_sender(SCHEME, air_format=1, constellation="qpsk"), "BPSK"),
        (lambda: radio.link_receiver(SCHEME, sample_rate=-1), "sample_rate"),
        (lambda: radio.simulated_channel(echoes=[0, 0]), "echoes"),
        (lambda: radio.simulated_channel(doppler=-1), "Doppler"),
    ],
)
def test_impossible_settings_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
