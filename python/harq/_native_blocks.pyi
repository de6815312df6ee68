# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

from ._native import Channel, RoundChannel, Scheme

AMPLITUDE: float
MAX_STATION: int

def connect_own_port(
    outer: gr.basic_block, inner: gr.basic_block, port: str, is_input: bool, /
) -> None: ...
def forget_subscribers(block: gr.basic_block, /) -> None: ...
def release_unused(kept: dict[Any, tuple[Any, int]], /, *phase_and_info: object) -> None: ...
def owners(block: gr.basic_block, /) -> int:
    """How many shared pointers hold it."""

class stop_feedback_controller(gr.basic_block):
    def __init__(
        self,
        scheme: Scheme,
        processes: int | None = None,
        retry_interval: float | None = None,
        max_retries: int = 8,
        max_rounds: int = 100,
        max_queue: int = 8192,
        *,
        packets: bool = False,
        session: int = -1,
        timeout: float | None = None,
        _encoding: bool = False,
    ) -> None: ...
    def finish(self) -> None: ...
    def wait_for_room(self, timeout: float | None = None) -> bool: ...
    def statistics(self) -> dict[str, Any]: ...
    def throughput(self) -> float: ...

class punctured_cc_encoder(gr.basic_block):
    def __init__(self, scheme: Scheme) -> None: ...

class rova_decoder(gr.basic_block):
    def __init__(
        self,
        scheme: Scheme,
        tolerance: float = 0,
        max_passes: int = 0,
        threads: int = 1,
        algorithm: str = "bounded",
        *,
        packets: bool = False,
    ) -> None: ...
    def set_epsilon(self, epsilon: float) -> None: ...
    def statistics(self) -> dict[str, Any]: ...

class ChannelBlock(gr.basic_block):
    def __init__(self, model: Channel, seed: int, /) -> None: ...
    def set_model(self, model: Channel, /) -> None: ...

class RoundChannelBlock(gr.basic_block):
    def __init__(self, model: RoundChannel, seed: int, /) -> None: ...
    def check(self) -> None: ...

class burst_modulator(gr.basic_block):
    def __init__(
        self, length_tag: str = "packet_len", lead_in: float = 0.0, sample_rate: float = 0.0
    ) -> None: ...

class burst_demodulator(gr.basic_block):
    def __init__(self) -> None: ...
    def statistics(self) -> dict[str, Any]: ...

class Safeguards:
    def __init__(
        self,
        key: bytes | None,
        duty_cycle: float,
        duty_window: float,
        dwell: float | None,
        listens: bool,
        callsign: str,
        lead_in: float,
        latency: float,
        /,
    ) -> None: ...

def energy_detector(power: float, clear_samples: int, /) -> gr.basic_block: ...

class _LinkBlock(gr.basic_block):
    def _watch(self, demodulator: burst_demodulator, /) -> None: ...
    def _sign_off(self) -> bool: ...
    def _abort(self) -> None: ...

class link_sender(_LinkBlock):
    def __init__(
        self,
        scheme: Scheme,
        lanes: int = 4,
        retry_interval: float = 0.25,
        peer_timeout: float | None = None,
        session: int = -1,
        *,
        max_queue: int = 8192,
        packets: bool = False,
        duplex: bool = False,
        air_format: int | None = None,
        constellation: str | None = None,
        timeout: float | None = None,
        link: str | None = None,
        station: int | None = None,
        sample_rate: float | None = None,
        reconnect: bool = False,
        max_queue_delay: float = 0,
        other_schemes: Sequence[Scheme] = (),
        _takes_turns: bool = False,
        _single_session: bool = False,
        _seed: int = -1,
        _threads: int = 1,
        _decoding_rate: float | None = None,
        _safeguards: Safeguards | None = None,
        _of_network: bool = False,
        _keep_alive: float = 0,
    ) -> None: ...
    def finish(self) -> None: ...
    def wait_for_room(self, timeout: float | None = None) -> bool: ...
    def statistics(self) -> dict[str, Any]: ...

class link_transceiver(link_sender):
    def set_epsilon(self, epsilon: float, /) -> None: ...
    def stations(self) -> dict[int, dict[str, Any]] | None: ...
    def wait_for_room_at(self, station: int | None, timeout: float | None, /) -> bool: ...

class link_receiver(_LinkBlock):
    def __init__(
        self,
        scheme: Scheme,
        peer_timeout: float | None = None,
        await_confirmation: bool = False,
        *,
        packets: bool = False,
        other_schemes: Sequence[Scheme] = (),
        sample_rate: float | None = None,
        timeout: float | None = None,
        link: str | None = None,
        threads: int = 1,
        replay: bool | None = None,
        _seed: int = -1,
        _takes_turns: bool = False,
        _single_session: bool = False,
        _note: bytes = b"",
        _adapts_effort: bool = True,
        _safeguards: Safeguards | None = None,
    ) -> None: ...
    def set_epsilon(self, epsilon: float) -> None: ...
    def confirm(self, sound: bool) -> None: ...
    def statistics(self) -> dict[str, Any]: ...

class Frame:
    header: bytes
    bits: NDArray[np.uint8]
    llrs: NDArray[np.float32]
    snr_db: float
    @overload
    def __init__(self) -> None: ...
    @overload
    def __init__(self, original: Frame, /) -> None: ...
    @property
    def frequency_offset(self) -> float: ...

class Modulator:
    def modulate(self, header: bytes, bits: ArrayLike, /) -> NDArray[np.complex64]: ...

class Carrier: ...

class Demodulator:
    def take_carrier(self) -> Carrier | None: ...
    def push(self, samples: ArrayLike, /) -> list[Frame]: ...
    @property
    def preambles(self) -> int: ...
    @property
    def bursts(self) -> int: ...
    @property
    def other_version(self) -> int: ...

class SendingEnd:
    def __init__(
        self,
        scheme: Scheme,
        lanes: int,
        retry_interval: float,
        timeout: float,
        session: int,
        air_format: int | None = None,
        constellation: str | None = None,
        sample_rate: float = 0,
        link: str = "",
        station: int | None = None,
        takes_turns: bool = False,
        packets: bool = False,
        duplex: bool = False,
        seed: int | None = None,
        latency: float = 0,
    ) -> None: ...
    def wants_turn(self, now: float, /) -> bool: ...
    def take_turn(self, now: float, /) -> list[Frame]: ...
    def end_turn(self, now: float, /) -> None: ...
    def room(self) -> int: ...
    def offer(self, payloads: ArrayLike, /) -> None: ...
    def finish(self) -> None: ...
    def receive(self, frame: Frame, now: float, /) -> bool: ...
    def poll(self, now: float, /) -> list[Frame]: ...
    def take_failures(self) -> list[int]: ...
    def ended(self) -> bool: ...
    def statistics(self) -> dict[str, Any]: ...

class ReceivingEnd:
    def __init__(
        self,
        scheme: Scheme,
        timeout: float = 0,
        await_confirmation: bool = False,
        other_schemes: Sequence[Scheme] = (),
        link: str = "",
        sample_rate: float = 0,
        takes_turns: bool = False,
        packets: bool = False,
        seed: int | None = None,
        overhears: bool = False,
        decided_otherwise: bool = False,
        key: Sequence[int] | None = None,
    ) -> None: ...
    def receive(self, frame: Frame, now: float, busy: bool = False) -> Frame | None: ...
    def poll(self, now: float, /) -> Frame | None: ...
    def confirm(self, sound: bool, /) -> None: ...
    def set_effort(self, effort: float, /) -> None: ...
    def take(self) -> tuple[list[tuple[int, bytes | None, float]], bytes]:
        """Each message's number, payload (None if lost) and error probability; and the stream."""
    def take_records(self, scheme: Scheme, seed: int) -> NDArray[Any]:
        """In the place of take(): compares the messages with the simulator's of that seed."""
    def statistics(self) -> dict[str, Any]: ...

class ChannelAccess:
    def __init__(
        self,
        sender: Any,
        receiver: Any,
        sample_rate: float,
        is_station: bool,
        seed: int,
        latency: float,
        /,
    ) -> None:
        """A sender has hear, wants_turn, take_turn and end_turn. A receiver has answer."""
    def sense(self, carrier: Carrier, now: float, /) -> None: ...
    def hear(self, frame: Frame, now: float, /) -> None: ...
    def poll(self, now: float, /) -> list[Frame]: ...
    def take_air(self, message: Any, /) -> None:
        """Senses or hears what a demodulator's `air` port gave, at time.monotonic()'s times."""

AIR_MAX_ROUNDS: int

class FrameKind:
    open: FrameKind
    data: FrameKind
    ready: FrameKind

def frame_kind(frame: Frame, /) -> FrameKind: ...
def frame_session(frame: Frame, /) -> int: ...
def from_sender(frame: Frame, /) -> bool: ...
def frame_from_pdu(pdu: Any, /) -> Frame | None: ...
def frame_to_pdu(frame: Frame, /) -> Any: ...
def try_stream(block: Any, seconds: float, /) -> bool: ...

class Levels:
    samples: int
    clipped: int
    loudest: float
    quietest: float
    frequency: float

class receive_front(gr.basic_block):
    def __init__(self, radio_rate: float = 0.0) -> None: ...
    def levels(self) -> Levels: ...
    def levels_of_others(self) -> Levels: ...
    def take_turns_with(self, own: transmit_front) -> None: ...
    def has_stopped(self) -> bool: ...
    def measure_anew(self) -> None: ...
    def missing_seconds(self) -> float: ...

class ClockCheck:
    def __init__(self, sample_rate: float) -> None: ...
    def arrived(self, count: int, now: float) -> None: ...
    def missing(self) -> float: ...

class transmit_front(gr.basic_block):
    def __init__(
        self, radio_rate: float, up: int, down: int, taps: Sequence[float], holds: int
    ) -> None: ...
    def bursts_sent(self) -> int: ...
    def has_stopped(self) -> bool: ...

class audio_keyer(gr.basic_block):
    def __init__(
        self, rate: float, centre: float, lead_in: float, tone: float, tail: float, /
    ) -> None: ...
    def wants_key(self) -> bool: ...
    def set_keyed(self, keyed: bool, /) -> None: ...

class noise_adder(gr.basic_block):
    def __init__(self) -> None: ...
    def set_noise(self, power: float, seed: int) -> None: ...
