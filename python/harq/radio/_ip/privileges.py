# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives up what it took to make a network interface."""

import ctypes
import os
import pwd
import struct

_CAPABILITY_VERSION = 0x20080522


def successor(name: str | None) -> pwd.struct_passwd | None:
    """Whom root is to become: the user named, or who called sudo, or nobody."""
    if os.geteuid() != 0:
        if name is not None:
            raise ValueError("only root can become another --user")
        return None
    caller = os.environ.get("SUDO_USER", "root")
    name = name or ("nobody" if caller == "root" else caller)
    try:
        return pwd.getpwnam(name)
    except KeyError:
        raise ValueError(f"there is no user {name!r}: give another as --user") from None


def become(user: pwd.struct_passwd) -> None:
    """In every thread. The capabilities go with root."""
    os.initgroups(user.pw_name, user.pw_gid)
    os.setgid(user.pw_gid)
    os.setuid(user.pw_uid)


def drop_capabilities() -> None:
    """Of this thread, and of those that it starts from now on."""
    header = ctypes.create_string_buffer(struct.pack("Ii", _CAPABILITY_VERSION, 0))
    if ctypes.CDLL(None, use_errno=True).capset(header, bytes(24)):
        raise OSError(ctypes.get_errno(), "cannot drop the capabilities")
