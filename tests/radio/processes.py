# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-harq commands in the background, on loopback ports of their own."""

import contextlib
import select
import socket
import subprocess
import time


def loopback_addresses():
    with socket.socket() as first, socket.socket() as second:
        for probe in (first, second):
            probe.bind(("127.0.0.1", 0))
        return [f"tcp://127.0.0.1:{probe.getsockname()[1]}" for probe in (first, second)]


def free_port():
    return int(loopback_addresses()[0].rpartition(":")[2])


def zmq_options(addresses=None):
    forward, back = addresses or loopback_addresses()
    return ["--radio", "zmq", "--forward-address", forward, "--return-address", back]


@contextlib.contextmanager
def started(*words, prefix=(), **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    command = [*prefix, "gr-harq", *map(str, words)]
    with subprocess.Popen(command, bufsize=0, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def outcome(process):
    """The exit status, and what was said on standard error."""
    return process.wait(120), process.stderr.read().decode()


def logged(process, text):
    """The next line of the log that has it."""
    said = []
    while select.select([process.stderr], [], [], 60)[0] and (line := process.stderr.readline()):
        said.append(line.decode())
        if text in said[-1]:
            return said[-1]
    raise AssertionError(f"no {text!r} in {said}")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
