# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, harq
from gnuradio.harq import _native

from tests.support.graphs import SCHEME, Link, Store, run_to_the_end
from tests.support.own_channels import broken, gaussian, paired_fading


@pytest.mark.parametrize("after_last", ["restart", "combine"])
def test_the_block_gives_the_simulator_s_results(after_last):
    scheme, channel = SCHEME.replace(after_last=after_last), harq.channels.Custom(paired_fading)
    records = _native.simulate(scheme, channel._native(), 5, 0, 300)
    data = _native.payloads(5, 0, 300, 64).tobytes()
    link = Link(data, scheme, harq.custom_channel(channel, seed=5)).run(max_noutput_items=50)
    assert [meta["blocklength"] for meta, _ in link.pdus()] == records["symbols"].tolist()
    assert records["symbols"].max() > 192


def linked(*between):
    graph, sender, receiver = (
        gr.top_block(),
        harq.transmitter(SCHEME, retry_interval=600),
        harq.receiver(SCHEME),
    )
    graph.connect(blocks.vector_source_b([7] * 4000), sender, *between, receiver)
    graph.msg_connect(receiver, "feedback", sender, "feedback")
    delivered = Store(graph, receiver, "pdus")
    run_to_the_end(graph)
    return delivered()


def test_it_finds_a_transmitter_behind_other_blocks():
    channel = harq.custom_channel(gaussian)
    assert len(linked(blocks.copy(1), channel)) == 500
    channel.check()


def test_an_exception_ends_the_flowgraph_and_reaches_the_caller():
    channel = harq.custom_channel(broken)
    assert len(linked(channel)) < 500
    with pytest.raises(FileNotFoundError, match="no such capture"):
        channel.check()


def test_bits_that_are_not_the_transmitter_s_are_refused():
    channel = harq.custom_channel(gaussian)
    assert linked(blocks.and_const_bb(0), channel) == []
    with pytest.raises(ValueError, match="changed the code bits"):
        channel.check()

    graph, channel = gr.top_block(), harq.custom_channel(gaussian)
    graph.connect(blocks.vector_source_b(np.zeros(9, int)), channel, blocks.null_sink(4))
    run_to_the_end(graph)
    with pytest.raises(ValueError, match="must come from a transmitter"):
        channel.check()
