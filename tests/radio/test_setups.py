# SPDX-License-Identifier: GPL-3.0-or-later
"""Two processes, each on a virtual radio of its own."""

import subprocess
import sys

import pytest

from tests.radio.processes import outcome, wait_until
from tests.radio.virtual import LIGHT, RATE


def test_full_duplex_keeps_each_oscillator_out_of_the_other_band(lab):
    """Both leak as much as they send, and the frequencies are just the offset apart."""
    tuned = ("--forward-frequency", 915e6, "--return-frequency", 915e6 + RATE)
    radios = [(*lab.radio("uhd", "lo_leakage=0", name), *tuned) for name in ("sender", "receiver")]
    lab.assert_arrived(*lab.pair(*radios))
    for name in ("sender", "receiver"):
        tx, rx = lab.settings(name)["tx"], lab.settings(name)["rx"]
        for ours, other in ((tx, rx), (rx, tx)):
            image = 2 * ours["oscillator"] - ours["frequency"]
            assert min(abs(f - other["frequency"]) for f in (ours["oscillator"], image)) >= 2 * RATE


@pytest.mark.parametrize("driver, traits", [("uhd", "duplex=full"), ("soapy", "duplex=half")])
def test_two_ends_take_turns_on_one_frequency(driver, traits, lab):
    """The full-duplex radios hear their own bursts."""
    radios = [
        (*lab.radio(driver, f"{traits},latency=0.02,ppm={ppm}"), "--frequency", "433M")
        for ppm in (2, -1)
    ]
    lab.assert_arrived(*lab.pair(*radios, size=12_000))


STRAYS = """
import os, socket, time
other = socket.socket(type=socket.SOCK_DGRAM)
other.bind(("127.0.0.2", 5557))  # free, since the sender took only the address given
print(flush=True)
while True:
    for junk in (b"", b"HRQF\\x01", b"HRQF\\x01" + os.urandom(300), bytes(60000)):
        other.sendto(junk, ("127.0.0.1", 5557))
    time.sleep(0.02)
"""


def test_the_sender_binds_one_address_and_ignores_strays(lab):
    setup = ("--radio", "zmq", "--forward-address", "tcp://localhost:5555", *LIGHT)
    setup += ("--feedback-address", "127.0.0.1:5557")
    lab.input.write_bytes(b"through the strays")
    with lab.started("send", "--input", lab.input, *setup) as sender:

        def bound():
            with open(f"/proc/{lab.enter[2]}/net/udp") as table:
                return "0100007F:15B5" in table.read()

        wait_until(bound)
        status, said = lab.run("send", "--input", lab.input, *setup)
        assert (status, "cannot listen for feedback" in said) == (2, True)
        command = [*lab.enter, sys.executable, "-c", STRAYS]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as strays:
            try:
                assert strays.stdout.readline()
                received = lab.run("receive", "--output", lab.output, *setup)
            finally:
                strays.kill()
        lab.assert_arrived(outcome(sender), received)
