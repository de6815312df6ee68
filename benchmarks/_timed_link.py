# SPDX-License-Identifier: GPL-3.0-or-later
"""Nodes on one stream of samples, in simulated time: the real ends, modem and channel access.

Bursts that overlap are added, so collisions and captures are the demodulator's own.
"""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gnuradio.harq import _native_blocks as native
from gnuradio.harq.radio._station.setup import Setup

# The station and the time of each.
Readings = dict[bytes, tuple[int | None, float]]

SAMPLE_RATE = 1e6
_STEP_SECONDS, _LEAST_STEP = 0.002, 64
_TAIL = 80  # samples after a burst's last symbol


@dataclass
class Burst:
    start: int
    end: int
    samples: Any
    frame: native.Frame
    node: "Node"


@dataclass
class Node:
    """Its ends are called with the air's time. It sends on one frequency, and hears one."""

    air: "Air"
    says: int
    hears: int
    sender: Any = None
    receiver: Any = None
    access: Any = None
    free_at: int = 0
    waiting: bytes = b""
    finishing: bool = False
    # The time, and the bytes, of each delivery.
    deliveries: list[tuple[float, bytes]] = field(default_factory=list)
    # The same for each message, with its station.
    messages: list[tuple[float, int | None, bytes]] = field(default_factory=list)

    def hear(self, frame: native.Frame) -> bool:
        return self.sender.receive(frame, self.air.now)

    def answer(self, frame: native.Frame) -> native.Frame | None:
        return self.receiver.receive(frame, self.air.now)

    def wants_turn(self) -> bool:
        return self.sender.wants_turn(self.air.now)

    def take_turn(self) -> list[native.Frame]:
        return self.sender.take_turn(self.air.now)

    def end_turn(self) -> None:
        self.sender.end_turn(self.air.now)

    @property
    def delivered(self) -> bytes:
        return b"".join(data for _, data in self.deliveries)

    def step(self, frames: list[native.Frame], carrier: Any) -> list[native.Frame]:
        now, out = self.air.now, []
        for frame in frames:
            if self.access:
                self.access.hear(frame, now)
                continue
            if self.sender:
                self.hear(frame)
            if self.receiver and (reply := self.answer(frame)):
                out.append(reply)
        if self.access and carrier:
            self.access.sense(carrier, now)
        if self.sender:
            if self.waiting:
                room = self.sender.room() * self.air.payload_bytes
                self.sender.offer(np.frombuffer(self.waiting[:room], np.uint8))
                self.waiting = self.waiting[room:]
            if self.finishing and not self.waiting:
                self.sender.finish()
            out += self.sender.poll(now)
        if self.receiver:
            self.receiver.poll(now)
            fates = self.receiver.take()[0]
            if arrived := [(now, station, data) for _, data, _, station in fates if data]:
                self.messages += arrived
                self.deliveries.append((now, b"".join(data for _, _, data in arrived)))
        return self.access.poll(now) if self.access else out


class Air:
    """Every node on a frequency hears the same samples. `latency` is from host to host."""

    def __init__(
        self,
        scheme: Any,
        snr_db: float,
        sample_rate: float = SAMPLE_RATE,
        latency: float = 0.01,
        seed: int = 0,
        loses: Callable[[native.Frame], bool] = lambda frame: False,
    ) -> None:
        self.scheme, self.sample_rate, self.loses = scheme, sample_rate, loses
        self.payload_bytes = (scheme.k + 7) // 8
        self.nodes: list[Node] = []
        self.sent: list[tuple[float, bytes, Node]] = []
        self.collisions = 0
        self.known_latency = 0.0  # what the nodes are told of it
        self.random = np.random.default_rng(seed)
        self._deviation, self._latency = 10 ** (-snr_db / 20), round(latency * sample_rate)
        self._step = max(round(_STEP_SECONDS * sample_rate), _LEAST_STEP)
        self._clock = 0
        self._modulator = native.Modulator()
        self._demodulators: dict[int, Any] = defaultdict(native.Demodulator)
        self._flying: dict[int, list[Burst]] = defaultdict(list)
        self._quiet_since: dict[int, int] = defaultdict(int)

    @property
    def now(self) -> float:
        return self._clock / self.sample_rate

    def node(
        self,
        says: int,
        hears: int,
        sends: bool = False,
        receives: bool = False,
        link: str = "",
        packets: bool = False,
        timeout: float = 30,
        **sending: Any,
    ) -> Node:
        """On one frequency, it takes turns. `sending` has further options for its sender."""
        node = Node(self, says, hears)
        shared = {
            "link": link,
            "sample_rate": self.sample_rate,
            "takes_turns": says == hears,
            "packets": packets,
            "timeout": timeout,
        }
        seeds = self.random.integers(2**19, size=3).tolist()
        if sends:
            usual = Setup("", self.sample_rate, "", 1, 1 if says == hears else 2).sender_options()
            timing = usual["lanes"], usual["retry_interval"]
            node.sender = native.SendingEnd(
                self.scheme,
                *timing,
                session=0,
                seed=seeds[0],
                duplex=receives,
                latency=self.known_latency,
                **shared,
                **sending,
            )
        if receives:
            node.receiver = native.ReceivingEnd(self.scheme, seed=seeds[1], **shared)
        if says == hears:
            ends = node if sends else None, node if receives else None
            node.access = native.ChannelAccess(
                *ends, self.sample_rate, "station" in sending, seeds[2], self.known_latency
            )
        self.nodes.append(node)
        return node

    def pair(
        self,
        payloads: bytes,
        takes_turns: bool,
        link: str = "",
        timeout: float = 30,
        **sending: Any,
    ) -> tuple[Node, Node]:
        back = 0 if takes_turns else 1
        sender = self.node(0, back, sends=True, link=link, timeout=timeout, **sending)
        sender.waiting, sender.finishing = payloads, True
        return sender, self.node(back, 0, receives=True, link=link, timeout=timeout)

    def run(self, done: Callable[[], Any]) -> None:
        while not done():
            heard = {frequency: self._listen(frequency) for frequency in list(self._flying)}
            self._clock += self._step
            for node in self.nodes:
                for frame in node.step(*heard.get(node.hears, ([], None))):
                    self._send(node, frame)

    def shape(self, samples: Any, start: float) -> Any:
        """What the path makes of a burst that begins at this time."""
        return samples

    def noise(self, first: int, count: int) -> Any:
        return self._deviation * self.random.standard_normal(2 * count, np.float32).view("c8")

    def _send(self, node: Node, frame: native.Frame) -> None:
        samples = self._modulator.modulate(frame.header, frame.bits)
        samples *= np.exp(2j * np.pi * self.random.random()) * (not self.loses(frame))
        start = max(self._clock + self._latency, node.free_at)
        samples = self.shape(samples, start / self.sample_rate)
        node.free_at = start + len(samples)
        flying = self._flying[node.says]
        self.collisions += any(
            min(node.free_at, other.end) - max(start, other.start) > _TAIL for other in flying
        )
        flying.append(Burst(start, node.free_at, samples, frame, node))
        self.sent.append((self.now, frame.header, node))

    def _listen(self, frequency: int) -> tuple[list[native.Frame], Any]:
        start, end = self._clock, self._clock + self._step
        flying = self._flying[frequency] = [
            one for one in self._flying[frequency] if one.end > start
        ]
        arriving = [burst for burst in flying if burst.start < end]
        if arriving:
            self._quiet_since[frequency] = end
        elif start > self._quiet_since[frequency] + 8192:
            return [], None  # long silences need no demodulator
        samples = self.noise(start, self._step)
        for burst in arriving:
            first = max(burst.start, start)
            part = burst.samples[first - burst.start : end - burst.start]
            samples[first - start : first - start + len(part)] += part
        demodulator = self._demodulators[frequency]
        return demodulator.push(samples), demodulator.take_carrier()


@dataclass
class Outcome:
    seconds: float
    collisions: int
    state: str
    delivered: bytes
    longest_pause: float
    statistics: dict[str, Any]


def transfer(
    scheme: Any,
    payloads: bytes,
    snr_db: float,
    takes_turns: bool,
    air_format: int | None = None,
    **conditions: Any,
) -> Outcome:
    """From the first burst to the verdict. `conditions` are the air's."""
    air = Air(scheme, snr_db, **conditions)
    sender, receiver = air.pair(payloads, takes_turns, air_format=air_format)
    air.run(sender.sender.ended)
    counts, times = sender.sender.statistics(), [time for time, _ in receiver.deliveries]
    pause = np.diff(times).max(initial=0)
    return Outcome(air.now, air.collisions, counts["state"], receiver.delivered, pause, counts)


def readings_at(gateway: Node) -> Readings:
    return {reading: (station, time) for time, station, reading in gateway.messages}


def sensors(
    air: Air, count: int, seconds: float, period: float = 2, together: bool = False
) -> tuple[list[Node], Node, Readings]:
    """Each sends one message a period. It returns them, the gateway, and what they made."""
    gateway = air.node(0, 0, receives=True, link="field", packets=True)
    stations = [
        air.node(0, 0, sends=True, link="field", packets=True, station=n) for n in range(count)
    ]
    phases = air.random.uniform(0, 0 if together else period, count)
    due = deque(
        sorted((time, n) for n in range(count) for time in np.arange(phases[n], seconds, period))
    )
    made: Readings = {}
    next_look = 0.0

    def settled() -> bool:
        nonlocal next_look
        while due and due[0][0] <= air.now:
            reading, number = air.random.bytes(air.payload_bytes), due.popleft()[1]
            made[reading] = number, air.now
            stations[number].waiting += reading
        if due or air.now < next_look:
            return False
        next_look = air.now + 0.5
        counts = [node.sender.statistics() for node in stations]
        return sum(one["messages"] + one["lost"] for one in counts) == len(made)

    air.run(settled)
    return stations, gateway, made
