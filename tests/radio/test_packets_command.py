# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-harq packets`, with JSON lines and with KISS clients."""

import base64
import contextlib
import io
import json
import re
import shutil
import signal
import socket
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.radio.processes import (
    free_port,
    logged,
    loopback_addresses,
    outcome,
    started,
    wait_until,
    zmq_options,
)
from tests.radio.virtual import RATE
from tests.support.command import assert_refused
from tests.support.graphs import random_bytes

PIPE = {"stdin": subprocess.PIPE}


@contextlib.contextmanager
def two_ends(near=(), far=()):
    there = loopback_addresses()
    with (
        started("packets", *zmq_options(there), *near, **PIPE) as first,
        started("packets", *zmq_options(there[::-1]), *far, **PIPE) as second,
    ):
        yield first, second


def say(process, *lines):
    process.stdin.write("".join(json.dumps(line) + "\n" for line in lines).encode())


def next_line(process):
    return json.loads(process.stdout.readline())


def test_lines_cross_both_ways_and_the_end_of_the_input_ends_the_command():
    data = random_bytes(65535)
    with two_ends() as (near, far):
        say(near, {"text": "Grüße"}, {"base64": base64.b64encode(data).decode()})
        first, second = next_line(far), next_line(far)
        assert (first["event"], first["text"], first["snr_db"] > 20) == ("packet", "Grüße", True)
        assert base64.b64decode(second["base64"]) == data
        say(far, first)
        assert next_line(near)["text"] == "Grüße"
        near.stdin.close()
        status, said = outcome(near)
        assert status == 0
        assert re.search(r": \d{4}-\d\d-\d\d \d\d:\d\d:\d\d the other end is connected", said)
        logged(far, "the other end is gone: it has stopped")
        far.send_signal(signal.SIGTERM)
        assert outcome(far)[0] == 0


def test_every_line_that_is_not_delivered_is_reported():
    bad = [b"hello", b'{"txt": "a"}', b'{"text": ""}', b'{"base64": "?"}', b'{"text": 5}']
    bad += [b'{"text": "a", "staton": 1}', b"[" * 99999, b"x" * 2_000_000, b"\xff"]
    with started("packets", *zmq_options(), "--timeout", 0.5, **PIPE) as alone:
        good = b'\xef\xbb\xbf{"text": "anyone?", "id": {"a": [1]}}\r\n\r\n'
        printed, said = alone.communicate(good + b"\n".join(bad), 120)
    assert alone.returncode == 1
    assert (json.loads(printed)["event"], json.loads(printed)["id"]) == ("failed", {"a": [1]})
    assert re.findall(rb"line (\d+) was not sent", said) == [b"%d" % n for n in range(3, 12)]
    assert b"did you mean 'station'" in said


def test_what_waits_at_a_stop_is_handed_back():
    with started("packets", *zmq_options(), "--timeout", 0, **PIPE) as alone:
        say(alone, *({"text": "a", "id": number} for number in range(400)))
        logged(alone, "no other end yet")
        alone.send_signal(signal.SIGTERM)
        printed = alone.stdout.read().splitlines()
    assert sorted(json.loads(line)["id"] for line in printed) == list(range(400))


def test_a_slow_reader_makes_the_other_end_wait_and_loses_nothing(tmp_path):
    with (
        two_ends(near=("--status", tmp_path / "status")) as (near, far),
        ThreadPoolExecutor() as pool,
    ):
        pool.submit(say, near, *({"text": str(number)} for number in range(9000)))
        logged(near, "is connected")

        def stands_still():
            lines = map(json.loads, (tmp_path / "status").read_text().splitlines())
            counts = [one["packets_acknowledged"] for one in lines if one["event"] == "status"]
            return len(counts) > 2 and 4000 < counts[-3] == counts[-1] < 9000

        wait_until(stands_still)
        lines = io.BufferedReader(far.stdout)
        assert [json.loads(next(lines))["text"] for _ in range(9000)] == list(map(str, range(9000)))


def test_a_reader_that_goes_is_told_how_much_it_left():
    with two_ends() as (near, far):
        say(near, *({"text": f"{number:400}"} for number in range(300)))
        near.stdin.close()
        assert outcome(near)[0] == 0
        assert [int(next_line(far)["text"]) for _ in range(100)] == list(range(100))
        far.stdout.close()
        status, said = outcome(far)
    assert status == 1
    assert 0 < int(re.search(r"(\d+) packets arrived that nobody took", said)[1]) <= 200


def test_dire_wolfs_kissutil_talks_through_it():
    if not shutil.which("kissutil"):
        pytest.skip("Dire Wolf is not installed")
    ports = free_port(), free_port()
    with (
        two_ends(("--kiss", ports[0]), ("--kiss", f"localhost:{ports[1]}")) as ends,
        contextlib.ExitStack() as stack,
    ):
        clients = []
        for end, port in zip(ends, ports, strict=True):
            assert "127.0.0.1" in logged(end, "KISS clients may connect")
            command = ["stdbuf", "-oL", "kissutil", "-h", "127.0.0.1", "-p", str(port)]
            client = subprocess.Popen(command, bufsize=0, stdout=subprocess.PIPE, **PIPE)
            clients.append(stack.enter_context(client))
            stack.callback(client.kill)
            logged(end, "has connected")
        # A command for the TNC, and then the two bytes that KISS escapes.
        clients[0].stdin.write(b"d 30\nN0CALL>APRS,WIDE1-1:>one<0xc0><0xdb>two\n")
        heard = next(line for line in clients[1].stdout if b"N0CALL" in line)
    assert b"N0CALL>APRS,WIDE1-1:>one\xc0\xdbtwo" in heard


def test_packets_wait_for_a_kiss_client_and_one_that_vanishes_is_reported():
    place = "127.0.0.1", free_port()
    with two_ends(far=("--kiss", place[1])) as (near, modem):
        say(near, {"text": "early"})
        logged(modem, "the other end is connected")
        with socket.create_connection(place, 120) as client:
            assert client.recv(99) == b"\xc0\x00early\xc0"
            with socket.create_connection(place, 120) as second:
                assert second.recv(9) == b""
            client.sendall(b"\xc0\x00a\xdb\xdd\xdc\xc0\xc0\x00cut sh")
            assert base64.b64decode(next_line(near)["base64"]) == b"a\xdb\xdc"
            say(near, {"text": "unread"})
            client.recv(1, socket.MSG_PEEK)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        gone = logged(modem, "has gone")
        assert "may not have read" in gone
        assert "cut short" in gone
        say(near, {"text": "for the next"})
        with socket.create_connection(place, 120) as client:
            assert client.recv(99) == b"\xc0\x00for the next\xc0"


def test_kiss_frames_that_cannot_go_are_all_reported():
    with started("packets", *zmq_options(), "--timeout", 0, "--kiss", port := free_port()) as modem:
        logged(modem, "may connect")
        with socket.create_connection(("127.0.0.1", port), 120) as client:
            client.sendall((b"\xc0\x00" + b"a" * 200 + b"\xc0") * 600)
            logged(modem, "no other end yet")
            modem.send_signal(signal.SIGTERM)
            said = modem.stderr.read()
        assert (modem.wait(60), said.count(b"may not have been delivered")) == (1, 600)


def test_a_network_from_a_file_of_options(lab):
    (lab.folder / "key").touch(0o600)
    (lab.folder / "key").write_text("ab" * 32)
    config, status = lab.folder / "field.toml", lab.folder / "status"
    config.write_text(
        f'radio = "soapy"\ndevice = "{lab.device("soapy")}"\nfrequency = "915M"\nkeep-alive = 1\n'
        f'sample_rate = {RATE}\nkey_file = "{lab.folder}/key"\ngateway = true\ntimeout = 9e9\n'
    )

    def node(*words):
        return lab.started("packets", "--config", config, *words, **PIPE)

    with node("--status", status, "--timeout", 0) as gateway:
        with node("--station", 2) as station:
            logged(gateway, "station 2 is connected")
            say(gateway, {"text": "down", "station": 2})
            say(station, {"text": "up"})
            assert next_line(station)["text"] == "down"
            assert next_line(gateway)["station"] == 2
            with node("--station", 2) as twin:
                code, said = outcome(twin)
            assert (code, "another station has this number" in said) == (1, True)
        logged(gateway, "station 2 is gone: silent")
        say(gateway, *[{"text": "a", "station": 2}] * 300)
        with node("--station", 3) as other:
            say(gateway, {"text": "not held up", "station": 3})
            assert next_line(other)["text"] == "not held up"
    events = [json.loads(line) for line in status.read_text().splitlines()]
    assert [one["event"] for one in events if one.get("station") == 2] == ["up", "down"]
    assert any(one.get("up") and one["snr_db"] > 20 and one["stations"] == 1 for one in events)
    assert "abab" not in status.read_text() + said


@pytest.mark.parametrize(
    "text, cause",
    [
        ("frequncy = 1", "did you mean 'frequency'"),
        ("dwell = 1\nDWELL = 2", "given twice"),
        ("gateway = 3", "gateway"),
        ("[radio]\nkind = 1", "a number or a string"),
        ("frequency = 915M", "not a TOML file"),
        ('config = "other"', "no option 'config'"),
        ("station = -1", "--station"),
        ('status = "-"', "standard output is in use"),
        ('kiss = "no port"', "HOST:PORT"),
    ],
)
def test_a_mistake_in_the_options_gets_one_line(text, cause, tmp_path):
    (tmp_path / "options").write_text(text)
    assert_refused("packets", "--radio", "zmq", "--config", tmp_path / "options", naming=cause)
