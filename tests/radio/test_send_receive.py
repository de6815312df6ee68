# SPDX-License-Identifier: GPL-3.0-or-later
"""Two real processes, over ZeroMQ on loopback."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.radio.processes import outcome, started, zmq_options
from tests.support.command import gr_harq
from tests.support.graphs import random_bytes


def test_a_file_crosses_and_its_recording_gives_it_again(tmp_path):
    data, radio = random_bytes(70_000), zmq_options()
    (tmp_path / "in").write_bytes(data)
    scheme = ("--k", 48, "--generators", "117,127,155")
    saving = ("--output", tmp_path / "out", "--record", tmp_path / "air")
    with (
        started("send", *radio, *scheme, "--input", tmp_path / "in", "--json") as sender,
        started("receive", *radio, *scheme, *saving) as receiver,
    ):
        assert outcome(sender) == (0, "")
        assert json.load(sender.stdout)["payload_bits"] == 8 * len(data)
        assert outcome(receiver)[0] == 0
    assert (tmp_path / "out").read_bytes() == data

    replayed = gr_harq("receive", "--recording", tmp_path / "air", "--output", tmp_path / "again")
    assert replayed.returncode == 0, replayed.stderr
    assert (tmp_path / "again").read_bytes() == data


@pytest.mark.parametrize(
    "scheme",
    [
        ("--k", 64, "--generators", "575,623,727", "--increments", "96,32,32,32"),
        ("--scheme", "radio-ldpc"),
    ],
)
def test_a_receiver_told_no_scheme_takes_the_first_releases_default_and_ldpc(scheme, tmp_path):
    radio = zmq_options()
    saving = ("--output", tmp_path / "out", "--record", tmp_path / "air")
    with (
        started("send", *radio, *scheme, "--input", __file__) as sender,
        started("receive", *radio, *saving) as receiver,
    ):
        assert [outcome(end)[0] for end in (sender, receiver)] == [0, 0]
    replayed = gr_harq("receive", "--recording", tmp_path / "air", "--output", tmp_path / "again")
    assert replayed.returncode == 0, replayed.stderr
    assert {(tmp_path / name).read_text() for name in ("out", "again")} == {
        Path(__file__).read_text()
    }


def test_both_ends_say_that_their_schemes_differ(tmp_path):
    radio = zmq_options()
    with (
        started("send", *radio, "--input", __file__, "--k", 32) as sender,
        started("receive", *radio, "--output", tmp_path / "out") as receiver,
    ):
        for status, said in (outcome(sender), outcome(receiver)):
            assert status == 1
            assert "different scheme" in said
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("victim", ["send", "receive"])
@pytest.mark.parametrize("comes_back", [False, True])
def test_a_peer_that_dies_or_restarts_is_reported(victim, comes_back):
    radio = (*zmq_options(), "--timeout", 60 if comes_back else 6)
    words = {"send": (*radio, "--input", "-"), "receive": (*radio, "--output", "-")}
    with (
        started("send", *words["send"], stdin=subprocess.PIPE) as sender,
        started("receive", *words["receive"]) as receiver,
    ):
        sender.stdin.write(b"a start\n")
        assert receiver.stdout.readline() == b"a start\n"
        dying, survivor = (sender, receiver) if victim == "send" else (receiver, sender)
        dying.kill()
        dying.wait()
        if comes_back:
            with started(victim, *words[victim], stdin=subprocess.DEVNULL):
                status, said = outcome(survivor)
        else:
            status, said = outcome(survivor)
    assert status == 1
    assert ("restarted" if comes_back else "timed out") in said
