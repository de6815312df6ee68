# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link, each as one block."""

from typing import Any

from gnuradio import gr

from .. import _native
from .._scheme import Scheme


def _stream(present: bool, item_size: int) -> Any:
    return gr.io_signature(1, 1, item_size) if present else gr.io_signature(0, 0, 0)


class transmitter(gr.hier_block2):
    """A stop_feedback_controller and a punctured_cc_encoder: payloads in, code bits out.

    With `stream_input` it takes a byte stream as well as PDUs. Other options are the controller's.
    """

    def __init__(self, scheme: Scheme, stream_input: bool = True, **options: Any) -> None:
        gr.hier_block2.__init__(
            self, "harq_transmitter", _stream(stream_input, 1), _stream(True, gr.sizeof_char)
        )
        self._controller = _native.stop_feedback_controller(scheme, **options)
        self.connect(self._controller, _native.punctured_cc_encoder(scheme), self)
        if stream_input:
            self.connect(self, self._controller)
        for port in ("pdus", "feedback"):
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, self._controller, port)
        for port in ("stats", "failed"):
            self.message_port_register_hier_out(port)
            self.msg_connect(self._controller, port, self, port)

    def finish(self) -> None:
        """No more PDUs will come."""
        self._controller.finish()

    def statistics(self) -> dict[str, Any]:
        return self._controller.statistics()

    def throughput(self) -> float:
        """Acknowledged bits per symbol, over about the last second."""
        return self._controller.throughput()


class receiver(gr.hier_block2):
    """Soft values in, messages and feedback out.

    With `soft_output` the tagged soft values come out too. Other options are rova_decoder's.
    """

    def __init__(self, scheme: Scheme, soft_output: bool = False, **options: Any) -> None:
        gr.hier_block2.__init__(
            self,
            "harq_receiver",
            _stream(True, gr.sizeof_float),
            _stream(soft_output, gr.sizeof_float),
        )
        self._decoder = _native.rova_decoder(scheme, **options)
        self.connect(self, self._decoder)
        if soft_output:
            self.connect(self._decoder, self)
        for port in ("pdus", "feedback", "lost"):
            self.message_port_register_hier_out(port)
            self.msg_connect(self._decoder, port, self, port)

    def statistics(self) -> dict[str, Any]:
        return self._decoder.statistics()
