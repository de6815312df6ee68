# SPDX-License-Identifier: GPL-3.0-or-later
"""Commands on virtual radios. Discovery broadcasts, so they run where there is only loopback."""

import contextlib
import os
import subprocess
import sys

import pytest

from tests.radio.processes import outcome, started
from tests.support.graphs import random_bytes

# Slow, and with a small code, so that a busy machine keeps up.
RATE = 200e3
LIGHT = ("--sample-rate", RATE, "--k", 64, "--generators", "117,127,155", "--timeout", 40)
DRIVERS = ("uhd", "soapy")

_KEEPER = """
import fcntl, socket, struct, sys
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH14x", b"lo", 0x41))  # lo up
print(flush=True)
sys.stdin.read()
"""


@contextlib.contextmanager
def namespace():
    """The words that run a command in a new network namespace."""
    root = os.geteuid() == 0
    command = ["unshare", "-n" if root else "-rn", sys.executable, "-c", _KEEPER]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as keeper:
        if not keeper.stdout.readline():
            pytest.skip("this user may not make a network namespace")
        user = [] if root else ["-U", "--preserve-credentials"]
        yield ["nsenter", "-t", str(keeper.pid), "-n", *user]


class Lab:
    """Virtual radios that share one air."""

    def __init__(self, folder, enter):
        self.folder, self.enter = folder, enter
        self.input, self.output = folder / "in", folder / "out"

    def device(self, driver, traits="", name="radio"):
        words = ["type=soapy"] * (driver == "uhd") + ["driver=harq_virtual", "buffer=5"]
        words += [f"air={self.folder}/air", f"log={self.folder}/{name}.log"]
        return ",".join(words + [traits] * bool(traits))

    def radio(self, driver, traits="", name="radio"):
        return "--radio", driver, "--device", self.device(driver, traits, name)

    def settings(self, name="radio"):
        """What each direction was last set to when samples passed."""
        log = self.folder / f"{name}.log"
        found = {}
        for way, *fields in map(str.split, log.read_text().splitlines() if log.exists() else []):
            pairs = (field.split("=") for field in fields)
            found[way] = {key: text if text[0].isalpha() else float(text) for key, text in pairs}
        return found

    def started(self, *words, **streams):
        return started(*words, prefix=self.enter, **streams)

    def run(self, *words):
        with self.started(*words) as process:
            return outcome(process)

    def run_together(self, *commands):
        with contextlib.ExitStack() as stack:
            processes = [stack.enter_context(self.started(*words)) for words in commands]
            return [outcome(process) for process in processes]

    def link(self, *words, size=2000):
        self.input.write_bytes(random_bytes(size))
        return self.run("link", "--input", self.input, "--output", self.output, *LIGHT, *words)

    def pair(self, sending, receiving, size=2000):
        """The outcomes of send and of receive."""
        self.input.write_bytes(random_bytes(size))
        with (
            self.started("receive", "--output", self.output, *LIGHT, *receiving) as receiver,
            self.started("send", "--input", self.input, *LIGHT, *sending) as sender,
        ):
            return outcome(sender), outcome(receiver)

    def assert_arrived(self, *outcomes):
        assert [status for status, _ in outcomes] == [0] * len(outcomes), outcomes
        assert self.output.read_bytes() == self.input.read_bytes()
