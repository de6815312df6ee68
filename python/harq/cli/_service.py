# SPDX-License-Identifier: GPL-3.0-or-later
"""What ip and packets share: they carry packets both ways until they are stopped."""

import argparse
import dataclasses
import math
from typing import Any

from .. import _native_blocks
from ..radio._station import condition
from ..radio._station.packet_link import PacketLink
from ..radio._station.setup import Setup
from . import _options, _radio, _radio_options
from ._watch import Watch

_TWO_ENDS = (
    "With one --frequency the ends take turns (half duplex). Otherwise each end transmits on its "
    "forward frequency or address and receives on its return one, "
    "so swap the two at the other end."
)
_KEEP_ALIVE = 10
# At a stop. A service manager does not wait long.
_MOST_PATIENCE = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "network", "Without these, the link joins two hosts. A network shares one --frequency."
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("--gateway", action="store_true", help="be the gateway of any number of stations")
    add(
        "--station",
        type=_options.count,
        metavar="N",
        help=f"be the gateway's station of this number, from 0 to {_native_blocks.MAX_STATION}",
    )
    group.add_argument(
        "--keep-alive",
        type=float,
        metavar="SECONDS",
        help="on one frequency, ask whether the other end is there after this long; the same at "
        f"all ends (default {_KEEP_ALIVE}; more at low sample rates; 0 is never)",
    )
    _radio_options.add_device_options(parser, ("uhd", "soapy", "zmq"))
    _radio_options.add_two_end_options(parser, about=_TWO_ENDS)
    _radio_options.add_service_options(parser)
    _radio.add_modem_options(parser)
    _radio.add_scheme_options(parser)


def setup_from(args: argparse.Namespace) -> Setup:
    if args.feedback_address is not None:
        raise ValueError("packets cross in both directions, and --feedback-address gives only one")
    setup = _radio_options.two_ends(args)
    keep_alive = (
        max(_KEEP_ALIVE, setup.long_silence) if args.keep_alive is None else args.keep_alive
    )
    if not 0 <= keep_alive < math.inf:
        raise ValueError(f"--keep-alive must be 0 or more seconds, not {keep_alive:g}")
    setup = dataclasses.replace(
        setup, gateway=args.gateway, station=args.station, keep_alive=keep_alive
    )
    if setup.of_network and setup.forward_frequency != setup.return_frequency:
        raise ValueError("a gateway and its stations share one --frequency")
    return setup


def peer_of(setup: Setup) -> str:
    return "station" if setup.gateway else "gateway" if setup.of_network else "other end"


def look_after(packets: PacketLink, setup: Setup, watch: Watch) -> dict[str, Any] | None:
    """The link's statistics, or None once it has ended, and then the log says why."""
    statistics = packets.link.statistics()
    packets.station.check()
    if statistics["state"] not in ("waiting", "connected"):
        watch.log(condition.refusal(statistics, peer_of(setup)) or "the link has failed", "down")
        return None
    watch(statistics, packets if setup.gateway else None)
    return statistics


def close(packets: PacketLink, setup: Setup, watch: Watch) -> None:
    patience = min(packets.link.statistics()["patience"], _MOST_PATIENCE)
    packets.close(setup.long_silence + patience if watch.up else 0)
