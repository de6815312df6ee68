# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link, each as one block."""

from typing import Any

from gnuradio import gr

from .. import _native_blocks
from .._scheme import Scheme
from .hierarchy import Receiving, Sending, has_byte_stream


def _stream(present: bool, item_size: int) -> Any:
    return gr.io_signature(1, 1, item_size) if present else gr.io_signature(0, 0, 0)


class transmitter(Sending):
    """Payloads in, code bits out: the work of a controller and an encoder.

    It takes PDUs of k bits and, unless `stream_input` is False, a byte stream. With `packets` it
    takes PDUs of any length instead. Other options are the controller's.
    """

    def __init__(
        self,
        scheme: Scheme,
        stream_input: bool | None = None,
        *,
        packets: bool = False,
        **options: Any,
    ) -> None:
        stream_input = has_byte_stream("stream_input", stream_input, packets)
        gr.hier_block2.__init__(
            self, "harq_transmitter", _stream(stream_input, 1), _stream(True, gr.sizeof_char)
        )
        self._controller = _native_blocks.stop_feedback_controller(
            scheme, packets=packets, _encoding=True, **options
        )
        self.connect(self._controller, self)
        if stream_input:
            self.connect(self, self._controller)
        self._inputs_of(self._controller, "feedback")
        self._send_through(self._controller)
        self._outputs_of(self._controller, "stats")

    def statistics(self) -> dict[str, Any]:
        return self._controller.statistics()

    def throughput(self) -> float:
        """Acknowledged bits per symbol, over about the last second."""
        return self._controller.throughput()


class receiver(Receiving):
    """LLRs in, messages and feedback out.

    With `soft_output` the tagged LLRs come out too. Other options are rova_decoder's.
    """

    def __init__(self, scheme: Scheme, soft_output: bool = False, **options: Any) -> None:
        gr.hier_block2.__init__(
            self,
            "harq_receiver",
            _stream(True, gr.sizeof_float),
            _stream(soft_output, gr.sizeof_float),
        )
        self._decoder = _native_blocks.rova_decoder(scheme, **options)
        self.connect(self, self._decoder)
        if soft_output:
            self.connect(self._decoder, self)
        self._receive_through(self._decoder)
        self._outputs_of(self._decoder, "feedback")

    def statistics(self) -> dict[str, Any]:
        return self._decoder.statistics()
