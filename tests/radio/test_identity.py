# SPDX-License-Identifier: GPL-3.0-or-later
"""Air format 3's keys and tags, as docs/air-format.md gives them, and the table of stations."""

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native_blocks as native

from tests.radio import frames

SCHEME = harq.Scheme(harq.Code(24, "15,17"), increments=(36, 12), after_last="combine")


def heard(frame):
    frame.llrs = 9 * (2.0 * frame.bits - 1)
    return frame


def codeword(payload):
    return SCHEME.code.encode(frames.bits_of(payload))[list(SCHEME.order)]


class Station:
    """A sender that is written from the specification."""

    def __init__(self, receiver, name="", number=None, nonce=77, now=0):
        self.receiver, self.sent = receiver, 0
        body = frames.bits_of(nonce.to_bytes(8, "big") + SCHEME._fingerprint.to_bytes(4, "big"))
        link, detail = frames.link_key(name), 0 if number is None else number + 1
        self.call = frames.sealed(frames.OPEN, body, link, detail=detail, progress=1)
        self.key, self.ready = (
            frames.absorb(frames.absorb(link, nonce), detail),
            receiver.receive(self.call, now),
        )
        if self.ready:
            self.offset = int.from_bytes(np.packbits(self.ready.bits[:64]), "big")

    def data(self, payload, burst=None):
        place = {"detail": self.sent, "progress": self.sent}
        burst = self.sent if burst is None else burst
        bits = codeword(payload)[:36]
        return heard(frames.sealed(frames.DATA, bits, self.key, self.offset, burst, **place))

    def send(self, payload, now=0):
        feedback = self.receiver.receive(self.data(payload), now)
        self.sent += feedback is not None
        return feedback


@pytest.mark.parametrize("name, number", [("", None), ("Zürich", None), ("field", 65534)])
def test_a_sender_written_from_the_specification_is_understood(name, number):
    receiver = native.ReceivingEnd(SCHEME, link=name)
    station = Station(receiver, name, number)
    assert frames.tag_of(station.ready) == frames.tag(station.ready, station.key)
    for burst, payload in enumerate((b"one", b"two", b"six")):
        feedback = station.send(payload)
        assert feedback.bits.tolist() == [1]
        assert frames.tag_of(feedback) == frames.tag(feedback, station.key, station.offset, burst)
    assert [fate[1] for fate in receiver.take()[0]] == [b"one", b"two", b"six"]


@pytest.mark.parametrize("snr_db, careful_runs", [(22, 2), (12, 6)])
def test_later_runs_grow(snr_db, careful_runs):
    """The receiver is written from the specification, and never accepts."""
    scheme = harq.Scheme(harq.Code(64, "15,17"), increments=[1] * 128, after_last="combine")
    sender, heard_at = native.SendingEnd(scheme, 1, 1, 0, 0, 3), {"detail": 100 * snr_db}
    nonce = int.from_bytes(np.packbits(sender.poll(0)[0].bits[:64]), "big")
    key = frames.absorb(frames.absorb(0, nonce), 0)
    sender.receive(frames.sealed(frames.READY, np.zeros(64, np.uint8), key, **heard_at), 0)
    sender.offer(np.zeros(8, np.uint8))
    account, bits = 0, 0
    for number in range(8):
        (burst,) = sender.poll(0)
        assert (burst.header[8] >> 5 >= 3) == (careful_runs == 2)
        information, setting, credit = burst.header[9:12]
        goal, account = (64 + setting) ** 2 * 64 * 255 // 16384, account + bits * credit
        least = goal // (20 if number < careful_runs else 5)
        lacking, bits = max(goal - account, (account - goal) // 2, least), len(burst.bits)
        assert (2 * bits - 1) * information < 2 * lacking <= (2 * bits + 1) * information
        fields = {"information": information, **heard_at}
        sender.receive(frames.sealed(frames.FEEDBACK, [0], key, 0, number, **fields), 0)


def changed(frame, bit):
    copy = native.Frame(frame)
    if bit < 160:
        copy.header = (int.from_bytes(frame.header, "big") ^ 1 << 159 - bit).to_bytes(20, "big")
    else:
        copy.bits = frame.bits ^ (np.arange(len(frame.bits)) == bit - 160)
    return copy


def test_no_changed_bit_of_a_feedback_is_believed():
    sender, receiver = native.SendingEnd(SCHEME, 1, 1, 0, 0, 3), native.ReceivingEnd(SCHEME)
    sender.receive(receiver.receive(sender.poll(0)[0], 0), 0)
    sender.offer(np.arange(90, dtype=np.uint8))
    feedback = receiver.receive(heard(*sender.poll(0)), 0)
    tried = 0
    for bit in set(range(160 + len(feedback.bits))) - {frames.MORE_BIT}:
        try:
            damaged = changed(feedback, bit)
        except ValueError:
            continue  # no such header can be read
        tried += 1
        assert not sender.receive(damaged, 0)
    assert tried > 150
    assert sender.statistics()["messages"] == 0
    assert sender.receive(feedback, 0)
    assert sender.statistics()["messages"] == 30


def test_bursts_of_the_same_layout_and_sessions_of_the_same_seed_differ():
    receiver = native.ReceivingEnd(SCHEME)
    station = Station(receiver)
    old = station.data(b"old")
    for number in (1, 2, 2**32 - 1):
        assert not receiver.receive(station.data(b"bad", burst=number), 0)
    station.send(b"old")

    restarted = native.ReceivingEnd(SCHEME)
    assert Station(restarted).call.header == station.call.header
    assert not restarted.receive(old, 0)
    assert restarted.take()[1] == b""


def test_the_table_of_stations_is_bounded_and_a_silent_one_makes_room():
    receiver = native.ReceivingEnd(SCHEME, timeout=0)
    stations = []
    for number in range(4096):
        stations.append(Station(receiver, number=number, now=number / 100))
        assert stations[-1].send(b"hi!", number / 100)
    assert not Station(receiver, number=4096, now=59).ready
    assert Station(receiver, number=4096, now=60.005).send(b"new", 60.005)
    assert receiver.statistics()["stations"] == 4096
    assert [bool(station.send(b"two", 61)) for station in stations] == [False] + [True] * 4095


@pytest.mark.parametrize("k", [16, 128])
def test_a_held_message_keeps_its_length_when_a_station_of_another_scheme_is_heard(k):
    other = SCHEME.replace(code=harq.Code(k, "15,17"), increments=(2 * k,))
    receiver = native.ReceivingEnd(SCHEME, timeout=5, other_schemes=[other])
    first = Station(receiver, number=1)
    bits = np.concatenate([codeword(b"one")[:36], codeword(b"two")[:36]])
    burst = heard(frames.sealed(frames.DATA, bits, first.key, first.offset, 0))
    burst.llrs = burst.llrs * (np.arange(72) >= 36)
    assert receiver.receive(burst, 0)
    second = native.SendingEnd(other, 1, 1, 0, 7, station=2)
    second.offer(np.zeros(k // 8, np.uint8))
    for now in (0, 0.1):
        for frame in second.poll(now):
            second.receive(receiver.receive(heard(frame), now), now)
    receiver.poll(10)
    fates = [(station, data) for _, data, _, station in receiver.take()[0]]
    assert fates == [(2, bytes(k // 8)), (1, None), (1, b"two")]


def test_stations_with_the_same_seed_have_their_own_sessions():
    receiver = native.ReceivingEnd(SCHEME)
    stations = [native.SendingEnd(SCHEME, 1, 1, 0, 7, station=number) for number in (1, 2)]
    ready = receiver.receive(*stations[0].poll(0), 0)
    stations[1].poll(0)
    assert [station.receive(ready, 0) for station in stations] == [True, False]


def test_a_receiver_that_overhears_a_session_delivers_it_and_never_answers():
    live, listening = native.ReceivingEnd(SCHEME), native.ReceivingEnd(SCHEME, overhears=True)
    station = Station(live)
    listening.receive(station.call, 0)
    for payload in (b"one", b"two", b"six"):
        assert not listening.receive(station.data(payload), 0)
        station.send(payload)
    assert listening.take()[1] == b"onetwosix"


def test_a_restarted_sender_gets_through_on_a_slow_shared_channel_before_the_time_out():
    receiver = native.ReceivingEnd(SCHEME, 30, sample_rate=3556, takes_turns=True)
    Station(receiver).send(b"one")
    assert [bool(Station(receiver, nonce=5, now=now).ready) for now in (14, 16)] == [False, True]


@pytest.mark.parametrize("link, state", [("", "waiting"), ("ours", "other_scheme")])
def test_a_neighbour_of_another_scheme_does_not_end_a_station(link, state):
    station = native.SendingEnd(SCHEME, 1, 1, 0, 7, station=1, link=link)
    neighbour = native.ReceivingEnd(SCHEME.replace(increments=[48]), link=link)
    station.receive(neighbour.receive(*station.poll(0), 0), 0)
    assert station.statistics()["state"] == state


def test_an_older_receiver_beside_a_new_one_is_another_link():
    sender = native.SendingEnd(SCHEME, 1, 1, 0, 5, takes_turns=True, sample_rate=1e6)
    receiver = native.ReceivingEnd(SCHEME)
    while not sender.ended():
        sender.receive(frames.frame(frames.header2(frames.READY)), 0)
        sender.receive(receiver.receive(sender.take_turn(0)[0], 0), 0)
        sender.end_turn(0)
    assert sender.statistics()["state"] == "other_link"


def test_strangers_that_only_call_displace_nobody():
    receiver = native.ReceivingEnd(SCHEME)
    known = [Station(receiver), Station(receiver, number=5)]
    assert all(station.send(b"one") for station in known)
    strangers = [Station(receiver, number=n % 7 or None, nonce=100 + n) for n in range(1000)]
    assert all(station.send(b"two") for station in known)
    assert not strangers[-129].send(b"old")
    assert strangers[-128].send(b"new")


def greet(station, run, earlier):
    aside = dict(zip(("information", "goal", "credit"), earlier.to_bytes(3, "big"), strict=True))
    idle = frames.sealed(frames.IDLE, [], station.key, station.offset, detail=run, **aside)
    return int.from_bytes(station.receiver.receive(idle, 0).header[9:12], "big")


def test_a_greeting_written_from_the_specification_reports_what_was_missed():
    receiver = native.ReceivingEnd(SCHEME)
    first = Station(receiver)
    first.send(b"one")
    run, second = 1 + (first.key ^ first.offset) % 65535, Station(receiver, nonce=78)
    assert greet(second, run, 3) == run
    second.send(b"two")
    assert [fate[:2] for fate in receiver.take()[0]] == [
        (0, b"one"),
        (1, None),
        (2, None),
        (3, b"two"),
    ]


def test_a_large_count_in_a_greeting_is_the_smallest_that_fits():
    receiver = native.ReceivingEnd(SCHEME)
    for nonce, (field, lost) in enumerate([(2**23 + 5, 2**23 + 5), (2**23 + 2, 2**24 + 2)]):
        greet(Station(receiver, nonce=nonce), 9, field)
        assert receiver.statistics()["lost"] == lost
