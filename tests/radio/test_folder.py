# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-harq receive --folder`."""

import os
import signal
import subprocess
from pathlib import Path

import pytest
from gnuradio.harq.radio._files import streams
from gnuradio.harq.radio._files.container import Unpacker

from tests.radio.processes import (
    logged,
    loopback_addresses,
    outcome,
    started,
    wait_until,
    zmq_options,
)
from tests.support.command import assert_refused
from tests.support.graphs import random_bytes


def test_file_after_file_arrives_and_a_sender_that_dies_leaves_nothing(tmp_path):
    (folder := tmp_path / "inbox").mkdir()
    radio, source = zmq_options(loopback_addresses()), tmp_path / "a b.txt"
    with started("receive", "--folder", folder, "--timeout", 3, *radio) as receiver:
        for data, more in ((b"first", ()), (b"", ("--resume",))):
            source.write_bytes(data)
            with started("send", "--input", source, *radio, *more) as sender:
                assert outcome(sender)[0] == 0
        with started("send", "--input", "-", *radio, stdin=subprocess.PIPE) as dying:
            dying.stdin.write(random_bytes(900_000))
        logged(receiver, "a file did not arrive")
        with started("send", "--input", "-", *radio, stdin=subprocess.PIPE) as sender:
            sender.communicate(b"unnamed", 120)
        logged(receiver, "7 bytes")
        receiver.send_signal(signal.SIGTERM)
        assert outcome(receiver)[0] == 0
    found = {path.name[:9]: path.read_bytes() for path in folder.iterdir()}
    assert found == {"a b.txt": b"first", "a b-2.txt": b"", "received-": b"unnamed"}


def test_a_second_sender_waits_for_the_first(lab):
    (folder := lab.folder / "inbox").mkdir()
    radio = *lab.radio("soapy"), "--frequency", "915M", "--sample-rate", 200e3, "--link", "roof"
    lab.input.write_bytes(b"second")
    with (
        lab.started("receive", "--folder", folder, *radio),
        lab.started("send", "--input", "-", *radio, stdin=subprocess.PIPE) as first,
    ):
        first.stdin.write(data := random_bytes(30_000))
        wait_until(lambda: any(path.stat().st_size for path in folder.iterdir()))
        with lab.started("send", "--input", lab.input, *radio, "--timeout", 0) as second:
            logged(second, "no receiver yet")
            first.stdin.close()
            assert (outcome(first)[0], outcome(second)[0]) == (0, 0)
    assert {path.read_bytes() for path in folder.glob("[!.]*")} == {data, b"second"}


@pytest.mark.parametrize(
    "name, taken",
    [
        ("../outside", "outside"),
        ("/etc/passwd", "passwd"),
        ("..\\..\\boot.ini", "boot.ini"),
        (".bashrc", "bashrc"),
        ("-rf", "rf"),
        ("a\0b\n\x1b[2J", "a_b__[2J"),
        ("é" * 300 + ".txt", "é" * 98 + ".txt"),
        ("kept", "kept-2"),
        ("link", "link-2"),
        ("..", "received-"),
    ],
)
def test_no_name_leaves_the_folder_or_replaces_a_file(name, taken, tmp_path):
    (folder := tmp_path / "inbox").mkdir()
    (folder / "kept").write_text("old")
    (folder / "link").symlink_to(tmp_path / "outside")
    with streams.FolderOutput(str(folder)) as output:
        output.senders_name = name
        output.write(b"new")
        output.commit()
        assert len(os.listdir(folder)) == 3  # and no second name for it
    (new,) = set(os.listdir(folder)) - {"kept", "link"}
    assert new == taken or (taken == "received-" and new.startswith(taken))
    assert ((folder / new).read_text(), (folder / "kept").read_text()) == ("new", "old")
    assert os.listdir(tmp_path) == ["inbox"]


def test_the_container_with_a_name_still_opens():
    unpacker = Unpacker(64)
    stored = Path(__file__).parents[1] / "fixtures/file-container-3.bin"
    assert unpacker.feed(stored.read_bytes()) == b"21.5 C\n"
    assert (unpacker.name, unpacker.finished) == ("Küche.txt", True)


def test_a_folder_that_is_not_there_is_refused(tmp_path):
    assert_refused("receive", *zmq_options(), "--folder", tmp_path / "no", naming="no: No such")
