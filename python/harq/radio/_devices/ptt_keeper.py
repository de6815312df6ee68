# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a transmitter's key through Hamlib's rigctld, as a process of its own.

It is given 1 or 0 on each line, and answers with an empty line, or with what went wrong. It lets
go when its input ends, and so however the command ends; when the 1 is not repeated, as the command
has hung; and when the key has been down too long.
"""

import contextlib
import math
import os
import select
import signal
import socket
import sys
import time

_ANSWER_SECONDS, _TRIES = 5, 3
_NOBODY = 65534


def _key(rig: socket.socket, down: bytes) -> None:
    rig.sendall(b"T " + down + b"\n")
    with rig.makefile("rb") as lines:
        if (answer := lines.readline(100).strip()) != b"RPRT 0":
            said = answer.decode("ascii", "replace")
            raise OSError(f"it answered {said!r}" if said else "it has closed the connection")


class _Keeper:
    def __init__(self, place: tuple[str, int]) -> None:
        self._place, self._down_since = place, math.inf

    def serve(self, longest: float) -> None:
        with socket.create_connection(self._place, _ANSWER_SECONDS) as rig:
            _key(rig, b"0")
            print(flush=True)
            while wish := self._next_wish(longest):
                if wish == b"0":
                    _key(rig, wish)
                    self._down_since = math.inf
                elif self._down_since == math.inf:
                    self._down_since = time.monotonic()
                    _key(rig, wish)
                print(flush=True)

    def _next_wish(self, longest: float) -> bytes:
        held = time.monotonic() - self._down_since
        if held > longest:
            raise OSError(f"it was keyed for {longest:g} s without a pause")
        if held >= 0 and not select.select([0], [], [], _ANSWER_SECONDS)[0]:
            raise OSError("the command stood still while it was keyed")
        return os.read(0, 2).strip()

    def let_go(self) -> None:
        """By a new connection, since the fault may be the old one's."""
        for _ in range(_TRIES if self._down_since < math.inf else 0):
            with (
                contextlib.suppress(OSError),
                socket.create_connection(self._place, _ANSWER_SECONDS) as rig,
            ):
                _key(rig, b"0")
                return
            time.sleep(0.3)
        if self._down_since < math.inf:
            print("gr-harq: warning: the transmitter may still be keyed", file=sys.stderr)


def main() -> None:
    # A service manager signals every process, and this one must outlast the command.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    place, longest = (sys.argv[1], int(sys.argv[2])), float(sys.argv[3])
    with contextlib.suppress(OSError):
        place[0].encode("idna")  # while it may still read Python's library
        os.setuid(_NOBODY)
    keeper, trouble = _Keeper(place), ""
    try:
        keeper.serve(longest)
    except OSError as error:
        trouble = error.strerror or str(error)
    keeper.let_go()
    if trouble:
        with contextlib.suppress(OSError):
            os.write(1, trouble.encode() + b"\n")


if __name__ == "__main__":
    main()
