# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence
from enum import Enum
from typing import Any, overload

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

CORRECT: int
WRONG: int
LOST: int
AMPLITUDE: float
DEFAULT_LIST_SIZE: int
SOFT_VALUE_ADVICE: str

class Termination(Enum):
    tail_biting = 0
    terminated = 1

class Algorithm(Enum):
    bounded = 0
    tb_rova = 1
    tb_sea = 2

class AfterLast(Enum):
    restart = 0
    combine = 1
    give_up = 2

class Code:
    def __init__(self, k: int, generators: Sequence[int], termination: Termination, /) -> None: ...
    @property
    def memory(self) -> int: ...
    @property
    def length(self) -> int: ...
    def encode(self, bits: ArrayLike, /) -> NDArray[np.uint8]: ...
    def list_words(
        self, llr: ArrayLike, columns: ArrayLike, count: int, /
    ) -> tuple[list[list[int]], list[int]]:
        """The likeliest messages in order, and for each the XOR of its ones' columns."""
    def soft_value_alarms(self, bits: ArrayLike, llr: ArrayLike, /) -> int: ...
    def identifying_prefix(self, positions: Sequence[int], /) -> int: ...
    def free_distance(self) -> tuple[int, int, int]:
        """The free distance, its multiplicity, and the traceback depth (0 if catastrophic)."""
    def even_order(self, streams: Sequence[int], /) -> list[int]: ...
    def random_order(self, seed: int, /) -> list[int]: ...
    def default_order(self) -> list[int]: ...

class Decoder:
    def __init__(self, code: Code, algorithm: Algorithm = ...) -> None: ...
    def decode(
        self,
        llr: ArrayLike,
        threshold: float = 0,
        tolerance: float = 0,
        word: bool = False,
        max_passes: int = 0,
    ) -> tuple[NDArray[np.uint8], NDArray[Any]]:
        """Bits, and records of lower, upper, estimate, accepted, complete and passes."""

class Scheme:
    def __init__(
        self,
        code: Code,
        order: Sequence[int],
        increments: Sequence[int],
        epsilon: float,
        threshold: float | None,
        crc: int | None,
        check_bits: int | None,
        list_size: int | None,
        after_last: AfterLast,
        inverted: int,
        /,
    ) -> None: ...
    @property
    def _order(self) -> list[int]: ...
    @property
    def _identifying_prefix(self) -> int: ...
    @property
    def _fingerprint(self) -> int: ...

def send_messages(scheme: Scheme, payloads: ArrayLike, session: int = 0) -> NDArray[np.uint8]:
    """One round of symbols for each row. Row i is message i."""

def receive_messages(
    scheme: Scheme, llr: ArrayLike, session: int = 0
) -> tuple[NDArray[np.uint8], NDArray[Any], NDArray[np.float64]]:
    """Payloads; records of error_probability, attempts and accepted; each attempt's CPU time.

    A row may run on through several rounds.
    """

class Channel:
    @staticmethod
    def bsc(crossover: float, /) -> Channel: ...
    @staticmethod
    def awgn(snr_db: float, /) -> Channel: ...
    @staticmethod
    def rayleigh(snr_db: float, coherence: int, /) -> Channel: ...
    def transmit(
        self, bits: ArrayLike, seed: int, first_message: int = 0
    ) -> NDArray[np.float32]: ...

class StopFlag:
    def set(self) -> None: ...

def simd_targets() -> list[str]: ...
def simd_target() -> str: ...
def payloads(seed: int, first: int, count: int, k: int) -> NDArray[np.uint8]: ...
def simulate(
    scheme: Scheme,
    channel: Channel,
    seed: int,
    first: int,
    count: int,
    max_rounds: int = 100,
    algorithm: Algorithm = ...,
    max_passes: int = 0,
    measure_every: int = 0,
    stop: StopFlag | None = None,
) -> NDArray[Any]:
    """A record a message: symbols, error_probability, attempts, passes and outcome."""

class WeightEnumerator:
    def __init__(self, code: Code, exact: bool, /) -> None: ...
    def sum(self, sent: ArrayLike, z: float, /) -> float:
        """Of z ** weight over the nonzero words, counting the mother positions marked as sent."""
    def shares(self, sent: ArrayLike, z: float, /) -> tuple[float, NDArray[np.float64]]:
        """The sum, and for each position the part of it from words with a 1 there."""

def connect_own_port(
    outer: gr.basic_block, inner: gr.basic_block, port: str, is_input: bool, /
) -> None: ...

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

class burst_modulator(gr.basic_block):
    def __init__(self, length_tag: str = "packet_len") -> None: ...

class burst_demodulator(gr.basic_block):
    def __init__(self) -> None: ...
    def statistics(self) -> dict[str, Any]: ...

class link_sender(gr.basic_block):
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
    ) -> None: ...
    def finish(self) -> None: ...
    def wait_for_room(self, timeout: float | None = None) -> bool: ...
    def statistics(self) -> dict[str, Any]: ...

class link_receiver(gr.basic_block):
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

class Demodulator:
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
    ) -> None: ...
    def room(self) -> int: ...
    def offer(self, payloads: ArrayLike, /) -> None: ...
    def finish(self) -> None: ...
    def receive(self, frame: Frame, now: float, /) -> None: ...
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
    ) -> None: ...
    def receive(self, frame: Frame, now: float, busy: bool = False) -> Frame | None: ...
    def poll(self, now: float, /) -> Frame | None: ...
    def confirm(self, sound: bool, /) -> None: ...
    def set_effort(self, effort: float, /) -> None: ...
    def take(self) -> tuple[list[tuple[int, bytes | None, float]], bytes]:
        """Each message's number, payload (None if lost) and error probability; and the stream."""
    def statistics(self) -> dict[str, Any]: ...

AIR_MAX_ROUNDS: int

class FrameKind:
    open: FrameKind
    data: FrameKind
    idle: FrameKind
    unknown_session: FrameKind

def frame_kind(frame: Frame, /) -> FrameKind: ...
def frame_session(frame: Frame, /) -> int: ...
def frame_symbols(frame: Frame, /) -> int: ...
def from_sender(frame: Frame, /) -> bool: ...
def control_frame(kind: FrameKind, session: int, /) -> Frame: ...
def frame_from_pdu(pdu: Any, /) -> Frame | None: ...
def frame_to_pdu(frame: Frame, /) -> Any: ...
def start_and_stop(block: Any, /) -> None: ...

class Levels:
    samples: int
    clipped: int
    loudest: float
    quietest: float
    frequency: float

class receive_front(gr.basic_block):
    def __init__(self) -> None: ...
    def levels(self) -> Levels: ...
    def set_deaf(self, deaf: bool, /) -> None: ...

class noise_adder(gr.basic_block):
    def __init__(self) -> None: ...
    def set_noise(self, power: float, seed: int) -> None: ...

class CheckingEnd:
    def __init__(self, scheme: Scheme, seed: int) -> None: ...
    def receive(self, frame: Frame, /) -> Frame | None: ...
    def dismiss(self) -> Frame | None: ...
    def take(self) -> NDArray[Any]: ...
    def statistics(self) -> dict[str, Any]: ...
