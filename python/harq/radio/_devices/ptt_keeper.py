# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a transmitter's key through Hamlib's rigctld, as a process of its own.

It is given 1 or 0 on each line, and answers with an empty line, or with what went wrong. It lets
go when its input ends, and so however the command ends, and when the key has been down too long.
"""

import contextlib
import os
import select
import signal
import socket
import sys

_ANSWER_SECONDS = 5
_NOBODY = 65534


def _key(rig: socket.socket, down: bytes) -> None:
    rig.sendall(b"T " + down + b"\n")
    with rig.makefile("rb") as lines:
        if (answer := lines.readline(100).strip()) != b"RPRT 0":
            said = answer.decode("ascii", "replace")
            raise OSError(f"it answered {said!r}" if said else "it has closed the connection")


def _serve(place: tuple[str, int], longest: float) -> None:
    with socket.create_connection(place, _ANSWER_SECONDS) as rig:
        down = b"0"
        while down:
            _key(rig, down)
            print(flush=True)
            if not select.select([0], [], [], longest if down == b"1" else None)[0]:
                raise OSError(f"the transmitter was keyed for {longest:g} s, and has been released")
            down = os.read(0, 2).strip()


def main() -> None:
    # A service manager signals every process, and this one must outlast the command.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    place, longest = (sys.argv[1], int(sys.argv[2])), float(sys.argv[3])
    with contextlib.suppress(OSError):
        place[0].encode("idna")  # while it may still read Python's library
        os.setuid(_NOBODY)
    trouble = None
    try:
        _serve(place, longest)
    except OSError as error:
        trouble = error.strerror or str(error)
    # Anew, since the fault may be the connection's.
    with contextlib.suppress(OSError), socket.create_connection(place, _ANSWER_SECONDS) as rig:
        _key(rig, b"0")
    if trouble:
        with contextlib.suppress(OSError):
            os.write(1, trouble.encode() + b"\n")


if __name__ == "__main__":
    main()
