# SPDX-License-Identifier: GPL-3.0-or-later
"""The link over the air: a burst modem, the nodes, and a simulated radio channel."""

from .. import _loading

if _loading.WHY_NO_BLOCKS:
    raise ImportError(_loading.lacks_gnuradio("harq.radio"), name=__name__)

from .._native_blocks import burst_demodulator, burst_modulator, link_receiver, link_sender
from ._devices.opening import set_up_usrp
from ._devices.soapy_radio import soapy_radio
from ._nodes.air import simulated_air
from ._nodes.channel import simulated_channel
from ._nodes.default_scheme import default_scheme
from ._nodes.ends import receiver_node, transceiver_node, transmitter_node
from ._nodes.network import gateway_node, station_node
from ._nodes.safeguards import read_key
from ._nodes.stats_traces import stats_traces
from ._station.link_status import link_status

__all__ = [
    "burst_demodulator",
    "burst_modulator",
    "default_scheme",
    "gateway_node",
    "link_receiver",
    "link_sender",
    "link_status",
    "read_key",
    "receiver_node",
    "set_up_usrp",
    "simulated_air",
    "simulated_channel",
    "soapy_radio",
    "station_node",
    "stats_traces",
    "transceiver_node",
    "transmitter_node",
]
