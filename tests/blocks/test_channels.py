# SPDX-License-Identifier: GPL-3.0-or-later
"""The QAM, fading and feedback blocks give each message what the simulator gives it."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, harq
from gnuradio.harq import _native
from gnuradio.harq.channels import AWGN, Feedback, Rayleigh, Rician

from tests.support.graphs import Link, Store, run_to_the_end
from tests.support.links import wait_until

SCHEME = harq.Scheme(harq.Code(32, "15,17,13"), increments=(53, 7, 10, 21), epsilon=0.02)
COUNT = 400
SENT = _native.payloads(5, 0, COUNT, SCHEME.k).tobytes()


@pytest.mark.parametrize(
    ("model", "block"),
    [
        (AWGN(14, "64qam"), lambda: harq.awgn_channel(14, 5, "64qam")),
        (Rayleigh(5, 9, "bpsk", 2), lambda: harq.rayleigh_channel(5, 9, 5, pilots=2)),
        (Rician(12, 3, 6, "16qam", 1), lambda: harq.rician_channel(12, 3, 6, 5, "16qam", 1)),
    ],
    ids=["awgn", "rayleigh", "rician"],
)
@pytest.mark.parametrize("piece", [11, 4096])
def test_a_forward_channel_and_its_overlay(model, block, piece):
    link = Link(SENT, SCHEME, block())
    overlay = harq.bound_overlay(SCHEME, model)
    link.graph.msg_connect(link.controller, "stats", overlay, "stats")
    link.run(max_noutput_items=piece)
    records = _native.simulate(SCHEME, model._native(), 5, 0, COUNT)
    assert [meta["blocklength"] for meta, _ in link.pdus()] == records["symbols"].tolist()
    assert records["attempts"].max() > len(SCHEME.increments)
    simulated = harq.simulate(SCHEME, model, COUNT, seed=5)
    assert overlay.operating_point().latency == pytest.approx(simulated.latency, rel=1e-3)


def test_a_stream_without_tags_is_one_message():
    bits, graph = np.random.default_rng(0).integers(0, 2, 6000), gr.top_block()
    sink = blocks.vector_sink_f()
    graph.connect(blocks.vector_source_b(bits.tolist()), harq.awgn_channel(9, 3, "64qam"), sink)
    run_to_the_end(graph, max_noutput_items=37)
    assert np.array_equal(sink.data(), AWGN(9, "64qam").transmit(bits, 3))


@pytest.mark.parametrize("after_last", ["restart", "give-up"])
def test_feedback_errors(after_last):
    scheme = SCHEME.replace(after_last=after_last)
    back = harq.feedback_channel(seed=5, nack_to_ack=0.1, ack_to_nack=0.4)
    link = Link(SENT, scheme, harq.awgn_channel(2, 5), [back]).run()
    simulated = harq.simulate(scheme, AWGN(2), COUNT, seed=5, feedback=Feedback(0, 0.1, 0.4))
    assert simulated.false_acks > 10
    assert len(link.pdus()) == COUNT - simulated.lost
    assert (link.stats()[-1]["symbols"], link.stats()[-1]["timeouts"]) == (simulated.symbols, 0)


def test_other_messages_pass_a_feedback_channel_unchanged():
    graph, back = gr.top_block(), harq.feedback_channel(nack_to_ack=1, ack_to_nack=1)
    passed = Store(graph, back, "out")
    graph.start()
    for message in ("text", {"ack": 3}, {"ack": True, "sequence": 1, "attempt": 0}):
        back.to_basic_block()._post(pmt.intern("in"), pmt.to_pmt(message))
    wait_until(lambda: len(passed()) == 3)
    graph.stop()
    graph.wait()
    assert passed() == ["text", {"ack": 3}, {"ack": False, "sequence": 1, "attempt": 0}]
