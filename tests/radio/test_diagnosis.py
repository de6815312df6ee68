# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands say of a link that is down, slow or open to neighbours."""

import json

import pytest
from gnuradio.harq.radio._station import diagnosis

from tests.radio.processes import logged, outcome, started, zmq_options
from tests.radio.virtual import LIGHT

ONE = ("--frequency", "915M")
UNNAMED = "a neighbour's receiver could get the data"


def test_a_sender_alone_does_not_take_its_own_bursts_for_the_other_end(lab):
    """They come back intact, clipped, or as silence. Each sender has a frequency to itself."""
    radios = [("uhd", "like=b200"), ("soapy", "loss=0"), ("soapy", "duplex=half")]
    words = ("send", "--input", __file__, *LIGHT, "--timeout", 2)
    outcomes = lab.run_together(
        *((*words, *lab.radio(*one), "--frequency", f"9{n}0M") for n, one in enumerate(radios))
    )
    for (status, said), unused in zip(outcomes, (90, 60, 60), strict=True):
        assert (status, "heard nothing but noise" in said, "clipping" in said) == (1, True, False)
        assert f"{unused} dB below its full power: both ends need --tx-gain" in said
        assert said.count(UNNAMED) == 1


@pytest.mark.parametrize(
    "bursts, damaged, preambles, left",
    [(10, 0, 11, (0, 0)), (16, 0, 16, (0, 0)), (20, 10, 20, (10, 10)), (0, 0, 10, (0, 10))],
)
def test_unreadable_answers_to_ten_calls_are_still_counted(bursts, damaged, preambles, left):
    counts = {"bursts": bursts, "damaged": damaged, "preambles": preambles}
    rest = diagnosis.without_own(counts, 10)
    assert (rest["bursts"], rest["preambles"]) == left


def test_a_receiver_that_hears_nothing_thinks_of_the_senders_gain(lab):
    words = (*lab.radio("soapy"), *ONE, *LIGHT, "--tx-gain", 10, "--timeout", 0.5)
    status, said = lab.run("receive", "--output", lab.output, *words)
    assert (status, UNNAMED in said) == (1, True)
    assert "the other end sends at its lowest power unless it has --tx-gain" in said


def test_clipping_is_reported_though_the_file_arrives(lab):
    """The ends take turns. The sender hears only itself too loudly, and the receiver the sender."""
    named = (*ONE, "--link", "roof")
    sending = (*lab.radio("soapy", "loss=52", "sender"), *named, "--tx-gain", 30)
    receiving = (*lab.radio("soapy", "loss=52", "receiver"), *named)
    outcomes = lab.pair(sending, receiving, size=6000)
    lab.assert_arrived(*outcomes)
    assert [said.count("the radio is clipping") for _, said in outcomes] == [0, 1]
    assert not any(UNNAMED in said for _, said in outcomes)


@pytest.mark.parametrize("command, file", [("send", "--input"), ("receive", "--output")])
def test_a_time_out_prints_json_too(command, file):
    with started(command, *zmq_options(), file, "/dev/null", "--timeout", 0.3, "--json") as process:
        status, said = outcome(process)
        printed = json.load(process.stdout)
    assert (status, said) == (1, f"gr-harq {command}: {printed['error']}\n")
    assert "timed out" in said
    assert (printed["messages"], printed["snr_db"], printed["payload_bits"]) == (0, None, None)


def test_a_command_that_waits_for_ever_says_why_meanwhile(lab):
    def end(*words, frequency):
        tuning = "--frequency", frequency, "--sample-rate", 100e3, "--link", "roof"
        return lab.started(*words, *lab.radio("soapy"), *tuning, "--timeout", 0)

    with end("receive", "--output", "/dev/null", frequency="915M") as receiver:
        assert "heard nothing but noise" in logged(receiver, "no sender yet")
        with end("send", "--input", "/dev/zero", frequency="915.04M"):
            assert "too far off in frequency, by about +40" in logged(receiver, "too far off")
        with end("send", "--input", "/dev/zero", frequency="915M"):
            logged(receiver, "the sender is connected, SNR")
        logged(receiver, "the sender is gone: silent")
        assert "heard nothing but noise" in logged(receiver, "no sender yet")
