# SPDX-License-Identifier: GPL-3.0-or-later
"""Small flowgraphs around the blocks."""

import threading

import numpy as np
import pmt
from gnuradio import blocks, gr, harq

SCHEME = harq.Scheme(harq.Code(64, "117,127,155"), "even:2,0,1", (121, 12, 13, 17, 29))


def run_to_the_end(graph, seconds=120, **options):
    graph.start(**options)
    waiting = threading.Thread(target=graph.wait, daemon=True)
    waiting.start()
    waiting.join(seconds)
    ended = not waiting.is_alive()
    graph.stop()
    assert ended, "the flowgraph did not end by itself"


def pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def random_bytes(count):
    return np.random.default_rng(count).bytes(count)


class Store:
    """Keeps the messages of one port."""

    def __init__(self, graph, block, port):
        self._sink, self._unhandled = blocks.message_debug(), []
        graph.msg_connect(block, port, self._sink, "store")

    def __call__(self):
        stored = map(self._sink.get_message, range(self._sink.num_messages()))
        return [*map(pmt.to_python, stored), *self._unhandled]

    def drain(self):
        """For a graph that was stopped for good, which can leave messages in the sink's queue."""
        port = pmt.intern("store")
        while self._sink.nmsgs(port):
            self._unhandled.append(pmt.to_python(self._sink.delete_head_nowait(port)))


class Link:
    """Controller, encoder, channel and decoder, with everything they emit kept."""

    def __init__(self, data, scheme=SCHEME, channel=None, feedback=(), decoding=None, **options):
        """`feedback` is the blocks of the return path, or None for no return path."""
        graph = self.graph = gr.top_block()
        self.controller = harq.stop_feedback_controller(scheme, **{"timeout": 60, **options})
        self.decoder = harq.rova_decoder(scheme, **decoding or {})
        self.channel = channel or harq.awgn_channel(2, seed=1)
        self.encoder, self.bits = harq.punctured_cc_encoder(scheme), blocks.vector_sink_b()
        self.soft = blocks.vector_sink_f()
        if data is not None:
            graph.connect(blocks.vector_source_b(list(data)), self.controller)
        graph.connect(self.controller, self.encoder, self.channel, self.decoder, self.soft)
        graph.connect(self.encoder, self.bits)
        self.feedback = feedback
        if feedback is not None:
            source = (self.decoder, "feedback")
            for block in feedback:
                graph.msg_connect(*source, block, "in")
                source = (block, "out")
            graph.msg_connect(*source, self.controller, "feedback")
        self.pdus, self.answers, self.lost = (
            Store(graph, self.decoder, port) for port in ("pdus", "feedback", "lost")
        )
        self.stats, self.failed = (
            Store(graph, self.controller, port) for port in ("stats", "failed")
        )

    def run(self, **options):
        run_to_the_end(self.graph, **options)
        return self

    def received(self):
        return b"".join(data.tobytes() for _, data in self.pdus())

    def tags(self):
        return [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in self.soft.tags()]
