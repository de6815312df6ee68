# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends and receives packets: as JSON lines on standard input and output, or as a KISS modem.

A line such as {"text": "hello"} or {"base64": "AAE=", "station": 2} is sent. Each packet that
arrives is printed, and so is each that could not be delivered. After the last line the command
ends once the link is idle. With no input at all, it listens until it is stopped.
"""

import argparse
import contextlib
import os
import socket
import sys
import time
from collections.abc import Callable, Iterator

from ..radio._packets.json_lines import JsonLines
from ..radio._packets.kiss import Kiss
from ..radio._packets.port import POLL_SECONDS, Port
from ..radio._station.network_feedback import resolve
from ..radio._station.packet_link import Packet, PacketLink
from ..radio._station.setup import Setup
from . import _radio, _radio_options, _service, _terminal
from ._watch import Watch, watching

_USUAL_PORT = "8001"
# Packets for one station. The rest wait with whoever gives them.
_QUEUE = 256


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--kiss",
        nargs="?",
        const=_USUAL_PORT,
        metavar="HOST:PORT",
        help=f"be a KISS modem on this TCP port (default 127.0.0.1:{_USUAL_PORT})",
    )
    _radio_options.add_timeout_option(parser, 30, "fail packets after this long without progress")
    _service.add_arguments(parser)


@contextlib.contextmanager
def _port(args: argparse.Namespace, watch: Watch) -> Iterator[Port]:
    if args.kiss is None:
        with open(os.dup(sys.stdout.fileno()), "wb") as sink:
            yield JsonLines(sys.stdin.fileno(), sink.fileno(), args.gateway, watch.log)
        return
    host, _, number = args.kiss.rpartition(":")
    family, place = resolve(f"{host or '127.0.0.1'}:{number}", "the KISS address")
    with socket.create_server(place, family=family) as server:
        server.setblocking(False)
        watch.log(f"KISS clients may connect to {place[0]}, port {place[1]}")
        yield Kiss(server, watch.log)


def _may_go(packet: Packet, packets: PacketLink, watch: Watch) -> bool:
    """No other station waits for one that does not answer. Past its queue, its packets fail."""
    silent = packet.metadata.get("station") in watch.silent_stations
    return silent or packets.has_room(packet, POLL_SECONDS)


def _carry(
    packets: PacketLink, port: Port, setup: Setup, watch: Watch, stopped: Callable[[], bool]
) -> bool:
    """False if the link has failed."""
    sent, received, busy_at, looked_at = 0, 0, 0.0, 0.0
    while not stopped() and not port.reader_left:
        if not port.waiting:
            port.read()
        elif _may_go(port.waiting[0], packets, watch):
            packets.send(port.waiting.popleft())
            sent += 1
        if (now := time.monotonic()) < looked_at + POLL_SECONDS:
            continue
        looked_at = now
        if not (counts := _service.look_after(packets, setup, watch)):
            return False
        settled = counts["packets_acknowledged"] + counts["packets_failed"] + counts["dropped"]
        arrived, received = received, counts["receiving"]["packets_delivered"]
        if port.waiting or settled < sent or arrived != received or port.handed < received:
            busy_at = now
        # An answer may be on its way.
        elif port.ended and now > busy_at + setup.long_silence + counts["patience"]:
            break
    return True


def run(args: argparse.Namespace) -> int:
    _radio_options.settle_timeout(args)
    setup, scheme = _service.setup_from(args), _radio.scheme_from(args)
    options = {"peer_timeout": args.timeout, "max_queue": _QUEUE, **_radio.modem_options(args)}
    with (
        watching("packets", args, _service.peer_of(setup), setup) as watch,
        _port(args, watch) as port,
        _radio.quiet_drivers(),
    ):
        _radio.warn_if_unnamed("packets", setup)
        packets = PacketLink(setup, scheme, port.give, **options)
        if isinstance(port, Kiss) and setup.gateway:
            port.stations = lambda: watch.stations
        watch.follow(packets.station)
        with _terminal.stopping_in_order() as stopped:
            with packets.running():
                try:
                    sound = _carry(packets, port, setup, watch, stopped)
                    _service.close(packets, setup, watch)
                finally:
                    port.abandon_after(setup.long_silence)
            port.hand_back()
            received = packets.link.statistics()["receiving"]["packets_delivered"]
            if unread := received - port.handed:
                watch.log(f"{unread} packets arrived that nobody took")
    return int(not sound or unread > 0 or port.faults > 0 or port.reader_left)
