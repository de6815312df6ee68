# SPDX-License-Identifier: GPL-3.0-or-later
"""The rules of a band, on the samples that nodes send."""

import contextlib
import itertools
import time

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr
from gnuradio.harq import radio
from scipy import signal

from tests.radio.processes import wait_until
from tests.support.command import assert_refused
from tests.support.graphs import Store, random_bytes

RATE = 100e3
# From ITU-R M.1677.
MORSE = {
    "ABCDEFGHIJKLM": ".- -... -.-. -.. . ..-. --. .... .. .--- -.- .-.. --",
    "NOPQRSTUVWXYZ": "-. --- .--. --.- .-. ... - ..- ...- .-- -..- -.-- --..",
    "0123456789/": "----- .---- ..--- ...-- ....- ..... -.... --... ---.. ----. -..-.",
}


class Tape(gr.sync_block):
    """Keeps each burst, and when it came."""

    def __init__(self):
        gr.sync_block.__init__(self, "tape", [np.complex64], None)
        self.pieces, self.starts = [], []

    def work(self, input_items, _):
        tags = self.get_tags_in_window(0, 0, len(input_items[0]), pmt.intern("packet_len"))
        self.pieces.append(input_items[0].copy())
        self.starts += [(tag.offset, time.monotonic()) for tag in tags]
        return len(input_items[0])

    def bursts(self):
        offsets, times = zip(*self.starts, strict=True)
        return list(zip(times, np.split(np.concatenate(self.pieces), offsets[1:]), strict=True))


class Pair:
    def __init__(self, **rules):
        scheme, self.graph = radio.default_scheme(), gr.top_block()
        options = {"packets": True, "link": "a", "shared_channel": True, "lead_in": 2e-4, **rules}
        self.nodes = (
            radio.transmitter_node(scheme, RATE, **options),
            radio.receiver_node(scheme, sample_rate=RATE, **options),
        )
        air, self.tapes = radio.simulated_air(3, RATE, 30), (Tape(), Tape())
        for port, (node, tape) in enumerate(zip(self.nodes, self.tapes, strict=True)):
            self.graph.connect(air, node, (air, port))
            self.graph.connect(node, tape)
        self.other = blocks.multiply_const_cc(0)
        self.graph.connect(
            analog.sig_source_c(RATE, analog.GR_COS_WAVE, 9e3, 1), self.other, (air, 2)
        )
        self.arrived = Store(self.graph, self.nodes[1], "pdus")

    @contextlib.contextmanager
    def running(self):
        self.began = time.monotonic()
        self.graph.start()
        try:
            yield
        finally:
            self.graph.stop()
            self.graph.wait()

    def carry(self, size):
        count = len(self.arrived())
        self.nodes[0].send(data := random_bytes(size))
        wait_until(lambda: len(self.arrived()) > count)
        assert self.arrived()[-1][1].tobytes() == data


def test_both_ends_keep_a_duty_cycle_and_a_peak():
    # The time-out is shorter than the silences that the rule imposes.
    pair = Pair(duty_cycle=0.2, duty_window=4, peak=0.25, peer_timeout=0.5)
    with pair.running():
        pair.carry(30_000)
    for tape in pair.tapes:
        times, samples = zip(*tape.bursts(), strict=True)
        times, seconds = np.array(times), np.array(list(map(len, samples))) / RATE
        assert all(np.cumsum(seconds) <= 0.2 * (times + seconds - pair.began))
        # A busy machine may be late with one burst, and not with the next.
        assert max(seconds[(times >= at) & (times < at + 3)].sum() for at in times) <= 0.2 * 4
        assert 0.1 < max(abs(burst).max() for burst in samples) <= 0.25001
    assert times[-1] - times[0] > 4


def test_no_transmission_is_longer_than_the_dwell():
    longest = {}
    for dwell in (None, 0.25):
        pair = Pair(dwell=dwell)
        with pair.running():
            pair.carry(30_000)
        longest[dwell] = max(len(one) for tape in pair.tapes for _, one in tape.bursts()) / RATE
    assert longest[0.25] <= 0.25 < longest[None]


def test_nothing_is_sent_while_a_carrier_is_heard():
    pair = Pair(listen_before_talk=-20)
    pair.other.set_k(0.15)
    with pair.running():
        pair.nodes[0].send(b"later")
        time.sleep(1.5)
        assert pair.nodes[0].statistics()["channel_busy"]
        assert not any(tape.pieces for tape in pair.tapes)
        pair.other.set_k(0.05)
        wait_until(pair.arrived)


def in_morse(samples):
    """At 20 words a minute."""
    on = abs(samples) > abs(samples).max() / 2
    runs = [(key, round(len(list(run)) / RATE / 0.06)) for key, run in itertools.groupby(on)]
    signs = {(True, 1): ".", (True, 3): "-", (False, 3): " ", (False, 1): ""}
    return "".join(signs[run] for run in runs[1:-1])


def test_both_ends_sign_off_in_morse():
    pair = Pair(callsign="e5t")
    with pair.running():
        pair.carry(10)
        for node in pair.nodes:
            node.sign_off()
    for tape in pair.tapes:
        assert in_morse(tape.bursts()[-1][1]) == ". ..... -"


@pytest.mark.parametrize("text", MORSE)
def test_every_character_has_its_morse(text):
    graph, tape = gr.top_block(), Tape()
    node = radio.transmitter_node(radio.default_scheme(), RATE, False, callsign=text)
    graph.connect(blocks.null_source(8), blocks.throttle(8, RATE), node, tape)
    graph.start()
    try:
        wait_until(lambda: tape.starts)
        node._link._sign_off()  # and this test does not wait for it in real time
        wait_until(lambda: not (last := tape.bursts()[-1][1])[-30_000:].any() and len(last) > RATE)
    finally:
        graph.stop()
        graph.wait()
    assert in_morse(tape.bursts()[-1][1]) == MORSE[text]


def test_the_spectrum_is_as_the_manual_says():
    pair = Pair()
    with pair.running():
        pair.carry(40_000)
    samples = np.concatenate(pair.tapes[0].pieces)
    place, power = signal.welch(
        samples, 1, "blackmanharris", 512, return_onesided=False, detrend=False
    )
    assert power[abs(place) < 0.3].sum() > 0.99 * power.sum() > power[abs(place) < 0.28].sum()
    assert power[abs(place) > 0.36].max() < 1e-4 * power[abs(place) < 0.15].mean()


@pytest.mark.parametrize(
    "options, cause",
    [
        (("--duty-cycle", 10), "as 0.01 is for 1 %"),
        (("--duty-cycle", "0.1%", "--duty-window", 1), "raise it"),
        (("--dwell", 1e-4), "the dwell must be at least"),
        (("--callsign", "DL1 ÄBC"), "letters, digits and /"),
        (("--peak", 1.5), "peak must be"),
        (("--listen-before-talk", 20), "dBFS"),
        (("--listen-before-talk", -60), "on one frequency"),
    ],
)
def test_rules_that_cannot_be_kept_are_refused(options, cause):
    assert_refused("packets", "--radio", "zmq", *options, naming=cause)
