# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks that are made of other blocks share."""

from typing import Any

import pmt
from gnuradio import gr

from .. import _native_blocks


def has_byte_stream(option: str, wanted: bool | None, packets: bool) -> bool:
    if wanted and packets:
        raise ValueError(f"packets travel as PDUs, so packets=True cannot have {option}=True")
    return not packets if wanted is None else wanted


def as_pdu(payload: Any) -> Any:
    if isinstance(payload, pmt.pmt_base):
        return payload
    data = memoryview(payload).tobytes()
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


class Hierarchy(gr.hier_block2):
    """Makes the message ports of inner blocks its own, in a way that lets it be freed.

    Take a block's inputs before its outputs. GNU Radio's msg_disconnect follows these connections
    in turn, whatever their ports, and raises if it ends on an input.
    """

    def _inputs_of(self, block: Any, *ports: str) -> None:
        for port in ports:
            self.message_port_register_hier_in(port)
            _native_blocks.connect_own_port(
                self.to_basic_block(), block.to_basic_block(), port, True
            )

    def _outputs_of(self, block: Any, *ports: str) -> None:
        for port in ports:
            self.message_port_register_hier_out(port)
            _native_blocks.connect_own_port(
                self.to_basic_block(), block.to_basic_block(), port, False
            )


class Sending(Hierarchy):
    """Holds a block that takes PDUs."""

    def _send_through(self, sender: Any) -> None:
        self._sender = sender
        self._inputs_of(sender, "pdus")
        self._outputs_of(sender, "failed")

    def finish(self) -> None:
        """No more PDUs will come."""
        self._sender.finish()

    def wait_for_room(self, timeout: float | None = None) -> bool:
        """True once the next PDU is sure of a place, or False after `timeout` seconds.

        Raises RuntimeError if the link has closed.
        """
        return bool(self._sender.wait_for_room(timeout))

    def send(self, payload: Any, timeout: float | None = None) -> bool:
        """Waits for room, and queues a PDU or bytes. False if there was no room in time."""
        pdu = as_pdu(payload)
        if not self.wait_for_room(timeout):
            return False
        self._sender._post(pmt.intern("pdus"), pdu)
        return True


class Receiving(Hierarchy):
    """Holds a block that gives PDUs."""

    def _receive_through(self, receiver: Any) -> None:
        self._receiver = receiver
        self._outputs_of(receiver, "pdus", "lost")

    def set_epsilon(self, epsilon: float) -> None:
        """Applies to the messages that begin from now on."""
        self._receiver.set_epsilon(epsilon)
