# SPDX-License-Identifier: GPL-3.0-or-later
"""The link over the air: a burst modem, the two nodes, and a simulated radio channel."""

from .._native import burst_demodulator, burst_modulator, link_receiver, link_sender
from ._channel import simulated_channel
from ._default_scheme import default_scheme
from ._devices import set_up_usrp
from ._nodes import receiver_node, transceiver_node, transmitter_node

__all__ = [
    "burst_demodulator",
    "burst_modulator",
    "default_scheme",
    "link_receiver",
    "link_sender",
    "receiver_node",
    "set_up_usrp",
    "simulated_channel",
    "transceiver_node",
    "transmitter_node",
]
