# SPDX-License-Identifier: GPL-3.0-or-later
"""`--radio audio`, through a real sound server and rigctld."""

import contextlib
import json
import os
import re
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.harq import _native_blocks as native
from gnuradio.harq.radio._devices.audio import Passband
from gnuradio.harq.radio._devices.ptt import Ptt

from tests.radio.processes import free_port, logged, outcome, wait_until
from tests.radio.voice_radios import Rig, shack
from tests.support.command import assert_refused, gr_harq
from tests.support.graphs import random_bytes


def test_a_file_crosses_between_keyed_rigs_that_are_mistuned(tmp_path):
    (tmp_path / "in").write_bytes(data := random_bytes(2000))
    both = "--link", "hf"
    saving = "--output", tmp_path / "out", "--status", tmp_path / "status"
    with (
        shack() as radios,
        radios.started("b", "receive", *saving, *both) as receiver,
        radios.started("a", "send", "--input", tmp_path / "in", *both) as sender,
    ):
        sent, received = outcome(sender), outcome(receiver)
        assert [rig.is_keyed() for rig in radios.rigs.values()] == [False, False]
    assert (sent[0], received[0]) == (0, 0), (sent, received)
    assert (tmp_path / "out").read_bytes() == data
    assert "clipping" not in received[1]
    status = (tmp_path / "status").read_text()
    assert re.search(r"is connected, SNR .* dB, input -\d+ dBFS", status)
    lines = map(json.loads, status.splitlines())
    # A power of 0.245 on a tone, halved in amplitude on the way.
    assert abs(max(one.get("input_dbfs", -99) for one in lines) - 10 * np.log10(0.245 / 4)) < 2


def test_packets_cross_under_vox_and_clipping_is_warned_of():
    with (
        shack(vox=True, gain=1.6) as radios,
        radios.started(
            "b", "packets", "--keep-alive", 0, "--lead-in", 0.5, stdin=subprocess.DEVNULL
        ) as far,
        radios.started("a", "packets", "--lead-in", 0.5, stdin=subprocess.PIPE) as near,
    ):
        near.stdin.write(b'{"text": "%s"}\n' % (b"73" * 200))
        logged(far, "clipping")
        assert json.loads(far.stdout.readline())["text"] == "73" * 200


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL, signal.SIGSTOP])
def test_the_transmitter_is_released_however_the_command_ends(number):
    with shack() as radios, radios.started("a", "send", "--input", __file__) as sender:
        wait_until(radios.rigs["a"].is_keyed)
        sender.send_signal(number)
        wait_until(lambda: radios.rigs["a"].is_keyed() is False)


def test_the_transmitter_is_released_if_its_keeper_is_killed():
    with shack() as radios, radios.started("a", "send", "--input", __file__) as sender:
        wait_until(radios.rigs["a"].is_keyed)
        keeper = Path(f"/proc/{sender.pid}/task/{sender.pid}/children").read_text()
        os.kill(int(keeper), signal.SIGKILL)
        assert (outcome(sender)[0], radios.rigs["a"].is_keyed()) == (2, False)


def test_a_command_that_cannot_key_says_so():
    with shack() as radios, radios.started("a", "send", "--input", __file__) as sender:
        wait_until(radios.rigs["a"].is_keyed)
        radios.rigs["a"].process.kill()
        status, said = outcome(sender)
    assert (status, "cannot control the transmitter" in said) == (2, True)


def test_a_transmission_that_does_not_end_is_cut_off():
    stuck = SimpleNamespace(wants_key=lambda: True, set_keyed=lambda _: None)
    with contextlib.ExitStack() as stack:
        rig = Rig(stack)
        with (ptt := Ptt(("127.0.0.1", rig.port), longest=2)).following(stuck):
            wait_until(rig.is_keyed)
            wait_until(lambda: ptt.error)
            assert rig.is_keyed() is False
    assert "keyed for 2 s" in str(ptt.error)
    with (
        pytest.raises(ValueError, match="refused"),
        Ptt(("127.0.0.1", free_port())).following(stuck),
    ):
        pass


@pytest.mark.parametrize("tone", [0, 0.5])
def test_a_burst_follows_its_lead_in_on_the_tone(tone):
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    keyer, source = (
        native.audio_keyer(48e3, 1500, 0.5, tone, 0.25),
        blocks.vector_source_c([2j], True),
    )
    graph.connect(source, keyer, blocks.head(4, 480_000), sink)
    graph.run()
    sound = np.array(sink.data())
    begun = np.argmax(abs(sound) > 0.9)
    assert np.isclose(abs(sound[begun - 23_900 : begun - 30]).max(), tone, atol=0.01)
    assert not sound[begun - 900 : begun - 30].any()
    assert np.argmax(abs(np.fft.rfft(sound[begun:], 4800))) == 150
    assert abs(sound).max() < 1


@pytest.mark.parametrize("low, high", [(300, 2700), (300, 5400), (50, 20_000), (500, 1500)])
def test_the_signal_fills_its_passband_and_no_more(low, high):
    assert 0.92 < 0.675 * Passband(low, high).sample_rate / (high - low) < 1.000001


@pytest.mark.parametrize(
    "options, cause",
    [
        (("--radio", "audio", "--frequency", "7M"), "--frequency does not apply"),
        (("--radio", "audio", "--passband", "2700"), "like 300-2700"),
        (("--radio", "audio", "--lead-in", 0.6), "from 0 to 0.5"),
        (("--radio", "audio", "--ptt", "4532"), "HOST:PORT"),
        (("--radio", "audio", "--feedback-address", "localhost:5557"), "takes turns"),
        (("--radio", "zmq", "--ptt", "localhost:4532"), "--ptt does not apply"),
    ],
)
def test_mistakes_get_one_line(options, cause):
    assert_refused("send", "--input", __file__, *options, naming=cause)


def test_a_sound_card_that_is_not_there_is_named():
    done = gr_harq("send", "--input", __file__, "--radio", "audio", "--device", "nothing")
    assert done.returncode == 2
    assert "cannot open the sound card nothing" in done.stderr.splitlines()[-1]
