# SPDX-License-Identifier: GPL-3.0-or-later
"""Two hosts that `gr-harq ip` joins by virtual radios. Each is a network namespace."""

import contextlib
import re
import subprocess
import sys

from tests.radio.virtual import RATE, Lab, namespace

_SERVER = """
import socket, sys
with socket.create_server(("", 7000)) as server:
    print(flush=True)
    with server.accept()[0] as peer, open(sys.argv[1], "wb") as file:
        while data := peer.recv(65536):
            file.write(data)
"""

_CLIENT = """
import socket, sys, time
data = open(sys.argv[2], "rb").read()
with socket.create_connection((sys.argv[1], 7000)) as peer:
    start = time.monotonic()
    peer.sendall(data)
    peer.shutdown(socket.SHUT_WR)
    peer.recv(1)
    print(time.monotonic() - start)
"""


class Host(Lab):
    def __init__(self, folder, enter, number):
        super().__init__(folder, enter)
        self.number, self.address = number, f"10.73.0.{number}"

    def command(self, *words):
        command = [*self.enter, *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, timeout=200, check=False)

    @contextlib.contextmanager
    def linked(self, half_duplex, *options, traits="loss=62"):
        """Once its interface is up. The SNR is about 20 dB."""
        ways = ("--forward-frequency", "--return-frequency")[:: 3 - 2 * self.number]
        tuning = ("--frequency", "915M") if half_duplex else (ways[0], "915M", ways[1], "920M")
        radio = (*self.radio("soapy", traits), "--sample-rate", RATE, *tuning)
        with self.started("ip", "--address", f"{self.address}/24", *radio, *options) as process:
            said = b""
            while b"harq0 is up" not in said:
                said += (line := process.stderr.readline())
                assert line, said
            assert (b"neighbour's receiver" in said) != ("--link" in options)
            assert (b"without --key-file" in said) != ("--key-file" in options)
            yield process

    def ping(self, other, *options):
        """The round trips in seconds, by sequence number."""
        said = self.command("ping", "-n", *options, other.address).stdout
        assert "wrong data" not in said
        assert "DUP" not in said
        found = re.findall(r"icmp_seq=(\d+) .*time=([\d.]+) ms", said)
        return {int(number): float(time) / 1000 for number, time in found}

    def upload(self, other, data):
        """By TCP. It returns the seconds until the other host had it all."""
        self.input.write_bytes(data)
        command = [*other.enter, sys.executable, "-c", _SERVER, other.output]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
            try:
                server.stdout.readline()
                sent = self.command(sys.executable, "-c", _CLIENT, other.address, self.input)
                assert (sent.returncode, server.wait(60)) == (0, 0), sent.stderr
            finally:
                server.kill()
        assert other.output.read_bytes() == data
        return float(sent.stdout)


@contextlib.contextmanager
def two_hosts(folder):
    with namespace() as first, namespace() as second:
        yield Host(folder, first, 1), Host(folder, second, 2)
