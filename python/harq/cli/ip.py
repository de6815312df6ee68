# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a network interface whose packets cross the radio link. Run it at both ends.

Without --key-file nothing is authenticated or encrypted, and a link's name is no secret: anyone in
range can read these packets, and send their own into this host.
"""

import argparse
import ipaddress
import math
import pwd

from ..radio._ip import privileges, tun
from ..radio._ip.bridge import Bridge
from ..radio._nodes import status
from . import _options, _radio, _service, _terminal
from ._watch import watching

_STATUS_SECONDS = 0.25


def _address(text: str) -> tun.Address:
    try:
        if "/" in text:
            return ipaddress.ip_interface(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must have a prefix length, as in 10.73.0.1/24, not {text!r}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("interface").add_argument
    add(
        "--address",
        type=_address,
        action="append",
        required=True,
        metavar="ADDRESS/PREFIX",
        help="this end's IP address, such as 10.73.0.1/24; repeat it to add IPv6 addresses",
    )
    add("--interface", default="harq%d", metavar="NAME", help="default: the first free harqN")
    add("--mtu", type=_options.count, default=1500, metavar="BYTES", help="default 1500")
    add(
        "--max-delay",
        type=float,
        metavar="SECONDS",
        help="drop a packet after this long in the queue (default 3; more at low sample rates)",
    )
    add(
        "--user",
        metavar="NAME",
        help="whom root becomes once the radio is open (default: who called sudo, or nobody)",
    )
    _service.add_arguments(parser)


def _leave_root(user: pwd.struct_passwd, insists: bool) -> None:
    try:
        privileges.become(user)
    except OSError as error:  # a container may have no other user
        trouble = f"cannot become the user {user.pw_name}: {error.strerror}"
        if insists:
            raise ValueError(trouble) from None
        privileges.drop_capabilities()
        _radio.note("ip", f"warning: {trouble}, so the radio's threads stay root's")


def run(args: argparse.Namespace) -> int:
    if sum(address.version == 4 for address in args.address) > 1:
        raise ValueError("give at most one IPv4 --address")
    if not 68 <= args.mtu <= 65535:
        raise ValueError(f"--mtu must be from 68 to 65535, not {args.mtu}")
    setup, scheme = _service.setup_from(args), _radio.scheme_from(args)
    max_delay = setup.long_silence if args.max_delay is None else args.max_delay
    if not 0 < max_delay < math.inf:
        raise ValueError(f"--max-delay must be above 0 seconds, not {max_delay:g}")
    user = privileges.successor(args.user)
    unkeyed = "; warning: without --key-file, nothing on it is authenticated or encrypted"

    with (
        tun.opened(args.interface) as (fd, name),
        watching("ip", args, _service.peer_of(setup), setup) as watch,
        _radio.quiet_drivers(),
    ):
        tun.bring_up(name, args.address, args.mtu)
        if not user:
            privileges.drop_capabilities()
        _radio.warn_if_unnamed("ip", setup)
        bridge = Bridge(fd, args.address, setup, scheme, max_delay, **_radio.modem_options(args))
        watch.follow(bridge.packets.station)
        with (
            _terminal.stopping_in_order() as stopped,
            bridge.packets.running(),
            _options.progress_bar(None, "") as bar,
        ):
            if user:
                _leave_root(user, insists=args.user is not None)
            watch.log(f"{name} is up{'' if args.key_file else unkeyed}")
            bar.miniters, bar.bar_format = 0, "{desc}"
            while not stopped():
                if not (sent := _service.look_after(bridge.packets, setup, watch)):
                    return 1
                heard = status.bit_rate(sent["receiving"]["bit_rate"])
                parts = status.present(sent, True), f"{heard} in", watch.level()
                bar.set_description_str("; ".join(filter(None, parts)), False)
                bar.update(0)
                bridge.announce(sent)
                bridge.forward(_STATUS_SECONDS)
            _service.close(bridge.packets, setup, watch)
    return 0
