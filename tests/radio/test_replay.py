# SPDX-License-Identifier: GPL-3.0-or-later
"""A listener that follows a transfer, though its decisions are not the live receiver's."""

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.harq import _native_blocks as native
from gnuradio.harq import radio

from benchmarks._radio_path import RadioPath, noise, run_link, shannon

SCHEME = radio.default_scheme()


def sent(messages):
    """As run_link draws them."""
    return np.random.default_rng(0).integers(0, 256, (messages, SCHEME.k // 8), np.uint8).tobytes()


@pytest.mark.parametrize("air_format", [2, 3])
@pytest.mark.parametrize("snr_db", [2, 13, 26])
def test_another_radio_with_a_better_signal_gets_the_whole_transfer(snr_db, air_format):
    random = np.random.default_rng(1)
    live, other = RadioPath(snr_db, random), RadioPath(snr_db + 3, random)
    listener = native.ReceivingEnd(SCHEME, overhears=True, decided_otherwise=True)

    def forward(frame):
        for heard in other(frame):
            listener.receive(heard, 0)
        return live(frame)

    messages = int(250 * shannon(snr_db))
    outcome = run_link(
        SCHEME, messages, forward, RadioPath(snr_db, random), 0, air_format=air_format
    )
    assert outcome.statistics["retransmissions"] > 10
    assert listener.take()[1] == sent(messages)


@pytest.mark.parametrize("air_format", [2, 3])
def test_messages_that_wait_for_a_later_burst_are_not_taken_for_acknowledged(air_format):
    """When the SNR falls, more messages fail than the next burst has room for."""
    random = np.random.default_rng(1)
    live, other = RadioPath(28, random), RadioPath(31, random)
    listener = native.ReceivingEnd(SCHEME, overhears=True, decided_otherwise=True)

    def forward(frame):
        live.snr_db = 28 if live.sent < 6 else 8
        other.snr_db = 31 if live.sent < 9 else 11
        for heard in other(frame):
            listener.receive(heard, 0)
        return live(frame)

    run_link(SCHEME, 2500, forward, RadioPath(20, random), 0, air_format=air_format)
    assert listener.take()[1] == sent(2500)


@pytest.mark.parametrize("snr_db", [2, 13])
def test_a_flowgraph_follows_a_recording_whose_samples_have_changed_a_little(snr_db):
    """As those of format 2 that a release with other rounding has made."""
    random = np.random.default_rng(1)
    path, bursts = RadioPath(snr_db, random), []

    def forward(frame):
        samples = path.samples(frame)
        bursts.append(
            samples + noise(random, len(samples), np.std(samples) * 10 ** (-snr_db / 20) / 30)
        )
        return path.demodulator.push(samples)

    messages = int(300 * shannon(snr_db))
    run_link(SCHEME, messages, forward, RadioPath(snr_db, random), 0, air_format=2)
    graph, node, sink = gr.top_block(), radio.receiver_node(SCHEME), blocks.vector_sink_b()
    source = blocks.vector_source_c(np.concatenate(bursts))
    graph.connect(source, node, blocks.null_sink(gr.sizeof_gr_complex))
    graph.connect((node, 1), sink)
    graph.run()
    assert bytes(sink.data()) == sent(messages)
