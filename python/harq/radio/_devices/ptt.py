# SPDX-License-Identifier: GPL-3.0-or-later
"""Keys a transmitter while a keyer has something to send."""

import contextlib
import select
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from . import ptt_keeper

# Twice the link's longest turn, at the narrowest band, with a call sign after it.
_LONGEST_SECONDS = 90
_POLL_SECONDS, _REPEAT_SECONDS = 0.005, 0.5


class Ptt:
    """`error` says why it has stopped keying. `place` is the numeric address of rigctld."""

    def __init__(self, place: tuple[str, int], longest: float = _LONGEST_SECONDS) -> None:
        self._place, self._longest = place, longest
        self.error: ValueError | None = None

    def _await(self, keeper: Any) -> None:
        if (answer := keeper.stdout.readline().decode()) != "\n":
            host, port = self._place[:2]
            cause = answer.strip() or "its keeper has gone"
            raise ValueError(f"cannot control the transmitter by rigctld at {host}:{port}: {cause}")

    def _follow(self, keeper: Any, keyer: Any, stopping: threading.Event) -> None:
        down, said_at = False, 0.0
        try:
            while not stopping.is_set():
                if select.select([keeper.stdout], [], [], _POLL_SECONDS)[0]:
                    self._await(keeper)
                wanted, now = keyer.wants_key(), time.monotonic()
                if wanted != down or (down and now > said_at + _REPEAT_SECONDS):
                    keyer.set_keyed(down and wanted)
                    down, said_at = wanted, now
                    with contextlib.suppress(OSError):  # its answer says why
                        keeper.stdin.write(b"%d\n" % down)
                    self._await(keeper)
                    keyer.set_keyed(down)
        except ValueError as error:
            keyer.set_keyed(False)
            self.error = error

    @contextlib.contextmanager
    def following(self, keyer: Any) -> Iterator[None]:
        keyer.set_keyed(False)
        settings = map(str, (*self._place[:2], self._longest))
        command = [sys.executable, "-I", ptt_keeper.__file__, *settings]
        pipe, stopping = subprocess.PIPE, threading.Event()
        with subprocess.Popen(
            command, 0, stdin=pipe, stdout=pipe, start_new_session=True
        ) as keeper:
            self._await(keeper)
            thread = threading.Thread(target=self._follow, args=(keeper, keyer, stopping))
            thread.start()
            try:
                yield
            finally:
                stopping.set()
                thread.join()
                if self.error and keeper.wait() != 0:  # it was killed, and a new one lets go first
                    subprocess.run(
                        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, check=False
                    )
