# SPDX-License-Identifier: GPL-3.0-or-later
"""Every public block lives as long as its flowgraph, and is freed with it."""

import gc
import subprocess
import sys
import threading
import weakref

import pmt
import pytest
from gnuradio import blocks, gr, harq
from gnuradio.harq import radio

from tests.support.flowgraphs import ROOT
from tests.support.links import KINDS, SURE, Ends, wait_until
from tests.support.own_channels import gaussian

MAKERS = {
    harq.transmitter: [SURE],
    harq.receiver: [SURE],
    harq.stop_feedback_controller: [SURE],
    harq.punctured_cc_encoder: [SURE],
    harq.rova_decoder: [SURE],
    harq.awgn_channel: [],
    harq.bsc_channel: [],
    harq.rayleigh_channel: [],
    harq.rician_channel: [],
    harq.custom_channel: [gaussian],
    harq.feedback_channel: [],
    harq.bound_overlay: [SURE, harq.channels.AWGN(2)],
    harq.verdict_traces: [],
    radio.transmitter_node: [SURE],
    radio.receiver_node: [SURE],
    radio.transceiver_node: [SURE],
    radio.gateway_node: [SURE],
    radio.link_status: [],
    radio.link_sender: [SURE],
    radio.link_receiver: [SURE],
    radio.burst_modulator: [],
    radio.burst_demodulator: [],
    radio.stats_traces: [],
    radio.simulated_air: [1, 1e5],
    radio.simulated_channel: [8, 0, 0, 0.1],
}


def test_the_list_has_every_public_block():
    public = [getattr(module, name) for module in (harq, radio) for name in module.__all__]
    assert {
        one
        for one in public
        if isinstance(one, type)
        and (hasattr(one, "to_basic_block") or issubclass(one, gr.hier_block2))
    } == {*MAKERS, radio.station_node, radio.soapy_radio}  # tests/radio frees the last


def hold(graph, block):
    """Connects any one port."""
    inner = block.to_basic_block()
    if inner.input_signature().max_streams() > 0:
        size = inner.input_signature().sizeof_stream_item(0)
        graph.connect(blocks.null_source(size), block)
    else:
        ports = {str(port) for port in pmt.to_python(inner.message_ports_in())} - {"system"}
        graph.msg_connect(blocks.message_strobe(pmt.PMT_NIL, 1000), "strobe", block, min(ports))


@pytest.mark.parametrize("make", MAKERS, ids=lambda make: make.__name__)
def test_a_block_goes_with_its_graph(make):
    """GNU Radio gives a new block the lowest number that no living one of its name has."""

    def next_name():
        return make(*MAKERS[make]).symbol_name()

    gc.collect()
    graph, block = gr.top_block(), make(*MAKERS[make])
    name = block.symbol_name()
    gc.collect()
    hold(graph, block)
    python_half = weakref.ref(block) if isinstance(block, gr.gateway.gateway_block) else None
    del block
    gc.collect()
    assert next_name() != name
    assert python_half is None or python_half() is not None
    graph.itself = graph
    del graph
    gc.collect()
    assert python_half is None or python_half() is None
    assert next_name() == name


UNKEPT = """
import gc, sys
from gnuradio import blocks, gr, harq
from gnuradio.harq import radio
from tests.support.links import SURE
from tests.support.own_channels import gaussian

def plain(graph, source, store):
    sender, receiver = harq.transmitter(SURE), harq.receiver(SURE, soft_output=True)
    back, traces = harq.feedback_channel(delay=0.001), harq.verdict_traces()
    graph.connect(source, sender, harq.custom_channel(lambda *both: gaussian(*both)), receiver)
    graph.connect(receiver, traces)
    for port in range(3):
        graph.connect((traces, port), blocks.null_sink(4))
    graph.msg_connect(receiver, "feedback", back, "in")
    graph.msg_connect(back, "out", sender, "feedback")
    graph.msg_connect(sender, "stats", harq.bound_overlay(SURE, harq.channels.AWGN(2)), "stats")
    graph.msg_connect(receiver, "pdus", store, "store")

def over_the_air(graph, source, store):
    sender, receiver = radio.transmitter_node(SURE), radio.receiver_node(SURE, False)
    graph.connect(source, (sender, 1))
    graph.connect(sender, radio.simulated_channel(8, burst_loss=0.1, doppler=1e-6), receiver)
    graph.connect(receiver, radio.simulated_channel(8, seed=2), sender)
    graph.msg_connect(receiver, "pdus", store, "store")

for wire in (plain, over_the_air):
    graph, store = gr.top_block(), blocks.message_debug()
    wire(graph, blocks.vector_source_b([1] * 80), store)
    gc.collect()
    graph.run()
    print(store.num_messages())
"""


def test_graphs_run_whose_blocks_python_has_let_go():
    done = subprocess.run(
        [sys.executable, "-c", UNKEPT], cwd=ROOT, capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stdout) == (0, "10\n10\n"), done.stderr


@pytest.mark.parametrize("kind", KINDS[:2])
@pytest.mark.parametrize(
    ("end", "port"),
    [("sender", "failed"), ("sender", "stats"), ("receiver", "lost"), ("receiver", "pdus")],
)
def test_a_disconnected_port_falls_silent(kind, end, port):
    scheme = SURE.replace(after_last="give-up")
    ends, sink = Ends(kind, scheme, snr_db=3), blocks.message_debug()
    block = getattr(ends, end)
    ends.graph.msg_connect(block, port, sink, "store")
    ends.post([bytes(8)] * 300).graph.start()
    wait_until(lambda: sink.num_messages() > 0)
    ends.graph.lock()
    ends.graph.msg_disconnect(block, port, sink, "store")
    ends.graph.unlock()
    queued = sink.nmsgs(pmt.intern("store"))
    ends.post([bytes(8)] * 300).sender.finish()
    ends.graph.wait()
    assert sink.nmsgs(pmt.intern("store")) == queued
    assert len(ends.pdus()) + len(ends.failed()) == 600


def test_a_block_outlives_a_collection_that_another_thread_is_in():
    in_collection, connected = threading.Event(), threading.Event()

    def pause(phase, info):
        if phase == "start" and threading.current_thread() is collector:
            in_collection.set()
            connected.wait(10)

    graph, block = gr.top_block(), harq.verdict_traces()
    alive, collector = weakref.ref(block), threading.Thread(target=gc.collect)
    gc.callbacks.append(pause)
    try:
        collector.start()
        assert in_collection.wait(10)
        hold(graph, block)
        del block
        connected.set()
        collector.join()
    finally:
        gc.callbacks.remove(pause)
    assert alive() is not None


def test_a_collection_runs_no_python_of_ours_that_could_swallow_ctrl_c():
    block, calls = harq.verdict_traces(), []
    gc.collect()
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code))
    try:
        gc.collect()
    finally:
        sys.setprofile(None)
    assert [code for code in calls if "harq" in code.co_filename] == []
    del block
