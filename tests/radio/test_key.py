# SPDX-License-Identifier: GPL-3.0-or-later
"""The pre-shared key: against another implementation of Noise, and between nodes."""

import base64
import hashlib
import struct

import numpy as np
import pytest
from gnuradio import blocks, gr, harq
from gnuradio.harq import _native_blocks as native
from gnuradio.harq import radio

from tests.radio import frames
from tests.radio.test_identity import heard
from tests.support.command import assert_refused, json_of
from tests.support.graphs import Store, random_bytes, run_to_the_end

KEY = bytes(range(100, 132))
SCHEME = harq.Scheme(harq.Code(256, "15,17"), increments=(512,), after_last="combine")


def subkey(purpose, key):
    return hashlib.blake2b(purpose.encode(), key=key, digest_size=32).digest()


class Sender:
    """Written from docs/air-format.md, with dissononce for the handshake."""

    def __init__(self, receiver, key=KEY):
        noise = pytest.importorskip("dissononce.extras.meta.protocol.factory")
        protocol = noise.NoiseProtocolFactory().get_noise_protocol(
            "Noise_NNpsk0_25519_ChaChaPoly_SHA256"
        )
        link, of_link = frames.link_key("roof"), subkey("gr-harq link roof", key)
        self.key = frames.absorb(frames.absorb(link, 77), 0)
        self.receiver, self.sent = receiver, 0
        state, call = protocol.create_handshakestate(), bytearray()
        prologue = struct.pack(">QI", self.key, SCHEME._fingerprint)
        state.initialize(protocol.pattern, True, prologue, psks=[subkey("gr-harq handshake", key)])
        state.write_message(b"", call)
        body = frames.bits_of(struct.pack(">QI", 77, SCHEME._fingerprint) + call)
        self.call = frames.sealed(frames.OPEN, body, link, secret=of_link, progress=1)
        self.ready = receiver.receive(self.call, 0)
        if self.ready:
            assert frames.tag_of(self.ready) == frames.tag(self.ready, self.key, secret=of_link)
            answer = np.packbits(self.ready.bits).tobytes()
            self.offset = int.from_bytes(answer[:8], "big")
            self.packets, unused = state.read_message(answer[8:], bytearray())
            self.secret = unused._key

    def message(self, packet, number):
        self.packets.set_nonce(number)
        sealed = number.to_bytes(2, "big") + self.packets.encrypt_with_ad(b"", packet)
        head = [int(bit) for bit in f"1{0:08b}10{len(sealed) - 1:07b}"]
        bits = np.concatenate([head, frames.bits_of(sealed)]).astype(np.uint8)
        return np.pad(bits, (0, SCHEME.k - len(bits)))

    def frame(self, kind, bits=(), burst=0):
        place = {"detail": self.sent * (kind == frames.DATA), "progress": self.sent}
        return frames.sealed(kind, bits, self.key, self.offset, burst, self.secret, **place)

    def send(self, message):
        codeword = SCHEME.code.encode(message)[list(SCHEME.order)]
        self.last = heard(self.frame(frames.DATA, codeword, self.sent))
        self.sent += 1
        return self.receiver.receive(self.last, 0)

    def verdict(self):
        return {13: "complete", 14: "failed"}[
            frames.kind_of(self.receiver.receive(self.frame(frames.CLOSE), 0))
        ]


def receiving_end():
    return native.ReceivingEnd(SCHEME, link="roof", key=list(KEY))


def test_a_sender_written_from_the_specification_is_understood():
    sender = Sender(receiver := receiving_end())
    for number, packet in enumerate((b"one", b"two")):
        message = sender.message(packet, number)
        feedback = sender.send(message)
        expected = frames.tag(feedback, sender.key, sender.offset, number, sender.secret)
        assert (frames.tag_of(feedback), feedback.bits[0]) == (expected, 1)
        digested = struct.pack(">2Q", 2**64 - 1 - sender.key, number) + bytes(np.packbits(message))
        digest = int.from_bytes(np.packbits(feedback.bits[1:]), "big")
        assert digest == frames.authenticator(sender.secret, digested)
    assert (receiver.take()[1], sender.verdict()) == (b"onetwo", "complete")


@pytest.mark.parametrize("forgery", ["a changed bit", "padding", "a repeat"])
def test_a_forged_message_delivers_nothing_and_spoils_the_verdict(forgery):
    sender = Sender(receiver := receiving_end())
    first, second, third = (sender.message(b"%d" % number, number) for number in range(3))
    forged = {
        "a changed bit": second ^ (np.arange(SCHEME.k) == 40),
        "padding": (np.arange(SCHEME.k) == 0).astype(np.uint8),
        "a repeat": first,
    }
    for message in (first, forged[forgery], third):
        sender.send(message)
    assert (receiver.take()[1], sender.verdict()) == (b"02", "failed")


def test_another_key_gets_no_answer_and_each_session_has_its_own():
    assert not Sender(receiving_end(), bytes(32)).ready
    sender, later = Sender(receiving_end()), receiving_end()
    assert sender.send(sender.message(b"unlock", 0))
    assert later.receive(sender.call, 0)
    assert not later.receive(sender.last, 0)


def transfer(packets, sending, receiving, **options):
    scheme, graph = radio.default_scheme(), gr.top_block()
    sender = radio.transmitter_node(scheme, packets=True, key=sending, **options)
    receiver = radio.receiver_node(scheme, packets=True, key=receiving)
    channel, tape = radio.simulated_channel(20, seed=1), blocks.vector_sink_c()
    graph.connect(sender, channel, receiver, radio.simulated_channel(20, seed=2), sender)
    graph.connect(channel, tape)
    arrived = Store(graph, receiver, "pdus")
    for packet in packets:
        sender.send(packet)
    sender.finish()
    run_to_the_end(graph)
    return [data.tobytes() for _, data in arrived()], sender.statistics(), tape.data()


def test_a_key_costs_little_on_full_packets():
    packets, symbols = [random_bytes(1500)] * 200, {}
    for key in (KEY, None):
        arrived, counts, _ = transfer(packets, key, key)
        assert (arrived, counts["state"]) == (packets, "complete")
        symbols[key] = counts["messages"]
    assert symbols[None] < symbols[KEY] < 1.03 * symbols[None]


@pytest.mark.parametrize("sending, receiving", [(KEY, None), (None, KEY), (KEY, bytes(32))])
def test_nothing_crosses_between_different_keys(sending, receiving):
    arrived, counts, _ = transfer([b"hello"], sending, receiving, peer_timeout=1)
    assert (arrived, counts["state"]) == ([], "timed_out")


@pytest.mark.parametrize("key, played", [(None, [b"open the gate"] * 9), (KEY, [])])
def test_only_without_a_key_does_a_recording_deliver(key, played):
    arrived, _, samples = transfer([b"open the gate"] * 9, key, key)
    assert len(arrived) == 9
    graph, receiver = (
        gr.top_block(),
        radio.receiver_node(radio.default_scheme(), packets=True, key=key),
    )
    graph.connect(blocks.vector_source_c([*samples, *[0] * 9000]), receiver, blocks.null_sink(8))
    again = Store(graph, receiver, "pdus")
    run_to_the_end(graph)
    assert [data.tobytes() for _, data in again()] == played


@pytest.fixture
def key_file(tmp_path):
    (path := tmp_path / "key").touch(0o600)
    path.write_bytes(KEY)
    return path


def test_a_file_crosses_under_a_key(key_file, tmp_path):
    (tmp_path / "in").write_bytes(data := random_bytes(30_000))
    files = "--input", tmp_path / "in", "--output", tmp_path / "out", "--key-file", key_file
    assert json_of("link", "--radio", "simulated", *files)["payload_bits"] == 8 * len(data)
    assert (tmp_path / "out").read_bytes() == data
    assert_refused("receive", "--recording", *files[1:], naming="no key decodes a recording")


@pytest.mark.parametrize(
    "content",
    [
        KEY,
        KEY.hex().encode(),
        KEY.hex(" ").upper().encode() + b"\r\n",
        base64.b64encode(KEY) + b"\n",
        base64.b64encode(KEY).decode().encode("utf-16"),
    ],
)
def test_a_key_file_may_be_saved_in_any_way(content, key_file):
    key_file.write_bytes(content)
    assert radio.read_key(key_file) == KEY
    key_file.chmod(0o644)
    with pytest.warns(UserWarning, match="chmod"):
        radio.read_key(key_file)


@pytest.mark.parametrize("content", [b"", b"sesame\n", b"sesame" * 9999, b"5e5a3e" * 10])
def test_what_is_no_key_is_refused_and_not_shown(content, key_file):
    key_file.write_bytes(content)
    attempts = (
        lambda: radio.read_key(key_file),
        lambda: radio.transceiver_node(SCHEME, key=content),
        lambda: radio.transceiver_node(SCHEME, key=content.decode()),
        lambda: radio.transceiver_node(SCHEME, key=b"sesame..." * 3 + b"5e5a3", no_such_option=1),
    )
    for attempt in attempts:
        with pytest.raises((ValueError, TypeError)) as refusal:
            attempt()
        assert not any(word in str(refusal.value) for word in ("sesame", "5e5a3"))
