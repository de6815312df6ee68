# SPDX-License-Identifier: GPL-3.0-or-later
"""The plain link and the radio link behind one face, for what both must do."""

import time

import pmt
import pytest
from gnuradio import blocks, gr, harq
from gnuradio.harq import radio

from tests.support.graphs import Store, run_to_the_end

SURE = harq.Scheme(
    harq.Code(64, "117,127,155"), increments=(128, 32, 32), epsilon=1e-9, after_last="combine"
)
CHECKED = SURE.replace(check_bits=38, increments=(180, 60, 60))
both_rules = pytest.mark.parametrize("scheme", [SURE, CHECKED], ids=["posterior", "checked"])
KINDS = ["plain", "radio", "radio-2", "radio-3"]  # the last two in those air formats


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def labelled(data, number):
    return pmt.cons(pmt.to_pmt({"number": number}), pmt.init_u8vector(len(data), list(data)))


class Ends:
    """Both ends and the channels between. PDUs come from post(), or bytes from `stream`."""

    def __init__(
        self, kind, scheme=SURE, snr_db=8, stream=None, packets=False, decoding=None, **options
    ):
        graph = self.graph = gr.top_block()
        options.update(packets=packets, **({} if packets else {"stream_input": stream is not None}))
        if kind == "plain":
            self.sender = harq.transmitter(scheme, **options)
            self.receiver = harq.receiver(scheme, packets=packets, **decoding or {})
            self.channel = harq.awgn_channel(snr_db, seed=1)
            graph.msg_connect(self.receiver, "feedback", self.sender, "feedback")
        else:
            confirming = {"await_confirmation": options.pop("await_confirmation", False)}
            self.sender = radio.transmitter_node(scheme, air_format=int(kind[6:] or 1), **options)
            self.receiver = radio.receiver_node(scheme, False, packets=packets, **confirming)
            self.channel = radio.simulated_channel(snr_db, seed=1)
            self.back = radio.simulated_channel(8, seed=2)
            graph.connect(self.receiver, self.back, self.sender)
        graph.connect(self.sender, self.channel, self.receiver)
        if stream is not None:
            self.source = blocks.vector_source_b(list(stream))
            graph.connect(self.source, (self.sender, 0 if kind == "plain" else 1))
        self.pdus = Store(graph, self.receiver, "pdus")
        self.lost = Store(graph, self.receiver, "lost")
        self.failed = Store(graph, self.sender, "failed")

    def post(self, payloads):
        """All at once, as a block upstream would, without waiting for room."""
        for number, data in enumerate(payloads):
            self.sender._sender._post(pmt.intern("pdus"), labelled(data, number))
        return self

    def run(self):
        self.sender.finish()
        run_to_the_end(self.graph)
        return self

    def received(self):
        return [data.tobytes() for _, data in self.pdus()]
