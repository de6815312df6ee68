# SPDX-License-Identifier: GPL-3.0-or-later
"""A block between the ends drops the fields that reveal a restart."""

import pmt
import pytest
from gnuradio import blocks, gr, harq

from tests.support.graphs import Link, random_bytes

WARNING = "a restart of either end may lose messages unnoticed"


class Without(gr.basic_block):
    """Passes feedback on without one key."""

    def __init__(self, key):
        gr.basic_block.__init__(self, "without", None, None)
        self._key = pmt.intern(key)
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message):
        self.message_port_pub(pmt.intern("out"), pmt.dict_delete(message, self._key))


class ChannelAndMux(gr.hier_block2):
    def __init__(self):
        bits, llrs = (gr.io_signature(1, 1, size) for size in (gr.sizeof_char, gr.sizeof_float))
        gr.hier_block2.__init__(self, "channel_and_mux", bits, llrs)
        self._stages = harq.awgn_channel(12), blocks.tagged_stream_mux(4, "packet_len")
        self.connect(self, *self._stages, self)


def warnings_of(capfd, **parts):
    data = random_bytes(80)
    assert Link(data, **parts).run().received() == data
    return "".join(capfd.readouterr()).count(WARNING)


def test_a_dropped_srcid_is_warned_of_once(capfd):
    assert warnings_of(capfd, channel=ChannelAndMux()) == 1


@pytest.mark.parametrize("key", ["origin", "receiver", "first", "progress"])
def test_a_dropped_part_of_the_receipt_is_warned_of_once(key, capfd):
    assert warnings_of(capfd, feedback=[Without(key)]) == 1


def test_a_block_that_drops_nothing_causes_no_warning(capfd):
    assert warnings_of(capfd, feedback=[Without("no such key")]) == 0
