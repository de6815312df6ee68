# SPDX-License-Identifier: GPL-3.0-or-later
"""--resume between two real processes, over ZeroMQ on loopback."""

import hashlib
import json
from pathlib import Path

import pytest
from gnuradio.harq.radio._files.container import (
    MAX_RECORD,
    Packer,
    Place,
    TransferError,
    Unpacker,
)
from gnuradio.harq.radio._files.streams import Output

from tests.radio.processes import outcome, started, wait_until, zmq_options
from tests.support.command import assert_refused
from tests.support.graphs import random_bytes

DATA = random_bytes(3_000_000)
FIXTURE = Path(__file__).parents[1] / "fixtures" / "file-container-2.bin"


class Transfer:
    def __init__(self, folder, data=DATA):
        self.source, self.copy, self.part = folder / "in", folder / "out", folder / ".out.resume"
        self.source.write_bytes(data)
        self.radio = zmq_options()

    def start(self, end, *options):
        file = ("--input", self.source) if end == "send" else ("--output", self.copy)
        return started(end, *self.radio, *file, "--json", *options)

    def wait_for_a_record(self):
        wait_until(lambda: self.part.exists() and self.part.stat().st_size >= MAX_RECORD)

    def resumed_bytes(self, *ends):
        outcomes = [outcome(end) for end in ends]
        assert [status for status, _ in outcomes] == [0, 0], outcomes
        assert self.copy.read_bytes() == self.source.read_bytes()
        assert not self.part.exists()
        (resumed,) = {json.load(end.stdout)["resumed_bytes"] for end in ends}
        return resumed, "".join(said for _, said in outcomes)


@pytest.mark.parametrize("victim, survivor", [("send", "receive"), ("receive", "send")])
def test_a_file_goes_on_after_either_end_restarts(victim, survivor, tmp_path):
    transfer = Transfer(tmp_path)
    with transfer.start(survivor, "--resume") as lasting:
        with transfer.start(victim, "--resume"):
            transfer.wait_for_a_record()
        with transfer.start(victim, "--resume") as restarted:
            resumed, said = transfer.resumed_bytes(lasting, restarted)
    assert MAX_RECORD <= resumed < len(DATA)
    assert "restarted" in said


def test_a_time_out_keeps_what_has_passed_the_check(tmp_path):
    transfer = Transfer(tmp_path)
    with transfer.start("receive", "--resume", "--timeout", 4) as receiver:
        with transfer.start("send"):
            transfer.wait_for_a_record()
        status, said = outcome(receiver)
    assert (status, transfer.copy.exists()) == (1, False)
    assert "timed out" in said
    assert DATA.startswith(transfer.part.read_bytes())


@pytest.mark.parametrize(
    "held, options, kept",
    [
        (DATA[:70_001], ["--resume"], 70_001),
        (DATA[:100_000], ["--resume"], 100_000),
        (DATA[:70_000] + b"?", ["--resume"], 0),
        (DATA[:100_001], ["--resume"], 0),
        (DATA[:70_000], [], 0),
    ],
    ids=["its start", "all of it", "another file", "a longer file", "a sender that does not"],
)
def test_only_the_same_files_start_is_kept(held, options, kept, tmp_path):
    transfer = Transfer(tmp_path, DATA[:100_000])
    transfer.part.write_bytes(held)
    with transfer.start("send", *options) as sender, transfer.start("receive", "--resume") as other:
        resumed, said = transfer.resumed_bytes(sender, other)
    assert resumed == kept
    assert ("another file" in said) == (kept == 0)


def test_long_names_that_begin_alike_keep_their_own_parts(tmp_path):
    for end in "ab":
        with Output(str(tmp_path / ("x" * 200 + end)), resumable=True) as output:
            assert output.note() == b""
            output.write(b"a part")
    assert len(list(tmp_path.iterdir())) == 2


def test_the_fixture_follows_the_specification_and_is_read():
    place = Place(5, hashlib.sha256(b"start").digest())
    first = b"HRQ\2\0\0\0\x28" + (5).to_bytes(8, "big") + place.digest
    stream, packer, begun = FIXTURE.read_bytes(), Packer(64), []
    assert stream.startswith(first + hashlib.sha256(first).digest()[:8])
    assert stream == packer.resuming(place) + packer.record(b" and end") + packer.record(b"")
    assert (Unpacker(64, begun.append).feed(stream), begun) == (b" and end", [place])
    with pytest.raises(TransferError, match="lacks the first 5 bytes"):
        Unpacker(64).feed(stream)


@pytest.mark.parametrize(
    "words, cause",
    [
        (("send", "--input", "/dev/zero"), "not a pipe"),
        (("send", "--input", __file__, "--air-format", 2), "format 3"),
        (("receive", "--output", "-"), "not a pipe"),
        (("receive", "--output", "out", "--record", "air"), "recording"),
    ],
)
def test_what_cannot_resume_is_refused(words, cause):
    assert_refused(*words, *zmq_options(), "--resume", naming=cause)
