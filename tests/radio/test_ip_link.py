# SPDX-License-Identifier: GPL-3.0-or-later
"""The shipped IP flowgraph between two network namespaces, which end with the test."""

import contextlib
import os
import shutil
import subprocess
import sys

import pytest

from tests.support.flowgraphs import FLOWGRAPHS, output_of
from tests.support.graphs import random_bytes
from tests.support.links import wait_until

ECHO = """
import socket
with socket.create_server(("10.73.0.2", 7000)) as server:
    print("listening", flush=True)
    with server.accept()[0] as peer:
        while data := peer.recv(65536):
            peer.sendall(data)
"""

CLIENT = """
import socket, sys, threading
with socket.create_connection(("10.73.0.2", 7000)) as peer:
    def send():
        peer.sendall(sys.stdin.buffer.read())
        peer.shutdown(socket.SHUT_WR)
    threading.Thread(target=send).start()
    while data := peer.recv(65536):
        sys.stdout.buffer.write(data)
"""


class Namespace:
    """A network namespace without a name, held open by a process."""

    def __init__(self, stack):
        self._stack = stack
        holder = self._started("unshare", "--net", "sh", "-c", "echo ready; exec cat")
        if holder.stdout.readline() != b"ready\n":
            pytest.skip("making a network namespace is not allowed here")
        self.pid = holder.pid
        self._enter = ("nsenter", f"--net=/proc/{self.pid}/ns/net")

    def _started(self, *command, **options):
        process = self._stack.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options)
        )
        self._stack.callback(process.kill)
        return process

    def start(self, *command, **options):
        return self._started(*self._enter, *command, **options)

    def run(self, *command, check=True, **options):
        return subprocess.run(
            [*self._enter, *command], capture_output=True, check=check, timeout=240, **options
        )


def test_ping_and_tcp_cross_the_ip_link(tmp_path):
    if missing := [tool for tool in ("ip", "ping", "unshare", "nsenter") if not shutil.which(tool)]:
        pytest.skip(f"not installed: {', '.join(missing)}")
    with contextlib.ExitStack() as stack:
        near, far = Namespace(stack), Namespace(stack)
        if near.run("ip", "tuntap", "add", "probe", "mode", "tun", check=False).returncode:
            pytest.skip("making a TUN device is not allowed here")
        output_of(tmp_path, "grcc", FLOWGRAPHS / "harq_ip_link.grc")
        environment = {**os.environ, "HOME": str(tmp_path)}
        link = near.start(sys.executable, "harq_ip_link.py", cwd=tmp_path, env=environment)

        def has_both_interfaces():
            assert link.poll() is None
            return near.run("ip", "-o", "link").stdout.count(b"mtu 1500 qdisc noop") == 3

        wait_until(has_both_interfaces)
        near.run("ip", "link", "set", "harq1", "netns", str(far.pid))
        for number, side in enumerate((near, far)):
            side.run("ip", "address", "add", f"10.73.0.{number + 1}/24", "dev", f"harq{number}")
            side.run("ip", "link", "set", f"harq{number}", "up")

        for size in ("56", "4000"):
            # It fails unless five replies come, and they hold what was sent.
            said = near.run("ping", "-c5", "-i0.2", "-w100", "-s", size, "10.73.0.2").stdout
            assert b"wrong data" not in said and b"DUP" not in said

        assert far.start(sys.executable, "-c", ECHO).stdout.readline() == b"listening\n"
        data = random_bytes(60_000)
        assert near.run(sys.executable, "-c", CLIENT, input=data).stdout == data
