# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows a receiver's decisions in a time sink."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from . import lifetime


class verdict_traces(gr.sync_block):
    """A receiver's tagged output in; the LLRs, NACK spikes and ACK spikes out.

    A time sink prints every tag in full, and attempts are too close together for that. Here only
    an ACK keeps a tag, which gives its blocklength, and no two are within `spacing` symbols.
    """

    def __init__(self, height: float = 15.0, spacing: int = 100) -> None:
        gr.sync_block.__init__(self, "verdict_traces", [np.float32], [np.float32] * 3)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._height, self._spacing = height, spacing
        self._labelled: int | None = None
        lifetime.keep(self)

    def work(self, input_items: Any, output_items: Any) -> int:
        soft, nacks, acks = output_items
        soft[:] = input_items[0]
        nacks[:] = acks[:] = 0
        for tag in self.get_tags_in_window(0, 0, len(soft)):
            index = tag.offset - self.nitems_read(0)
            if str(tag.key) == "nack":
                nacks[index] = self._height
            elif str(tag.key) == "ack":
                acks[index] = self._height
                # Offsets start from 0 again when the flowgraph does.
                if self._labelled is None or not 0 <= tag.offset - self._labelled < self._spacing:
                    self.add_item_tag(2, tag.offset, tag.key, pmt.tuple_ref(tag.value, 2))
                    self._labelled = tag.offset
        return len(soft)
