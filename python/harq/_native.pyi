# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

CORRECT: int
WRONG: int
LOST: int
MAX_SYMBOLS: int
MAX_K: int
MAX_LLR: float
MOST_ROUNDS: int
DEFAULT_HISTORY: int
DEFAULT_LIST_SIZE: int
LLR_ADVICE: str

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
    def flipped_bits(self, words: ArrayLike, inverted: int, /) -> NDArray[np.uint8]: ...
    def flipped_llrs(self, words: ArrayLike, inverted: int, /) -> NDArray[np.float64]: ...
    def list_words_8(
        self, llr: ArrayLike, columns: ArrayLike, count: int, /
    ) -> tuple[list[list[int]], list[int]]:
        """The likeliest messages in order, and for each the XOR of its ones' columns."""
    list_words_16 = list_words_8
    def llr_alarms(self, bits: ArrayLike, llr: ArrayLike, /) -> int: ...
    def unsigned_evidence(self, llr: ArrayLike, inverted: int, /) -> float: ...
    def identifying_prefix(self, positions: Sequence[int], /) -> int: ...
    def free_distance(self) -> tuple[int, int, int]:
        """The free distance, its multiplicity, and the traceback depth (0 if catastrophic)."""
    def even_order(self, streams: Sequence[int], /) -> list[int]: ...
    def default_order(self) -> list[int]: ...

class MotherCode:
    def __init__(self, trellis: Code, /) -> None: ...
    @property
    def length(self) -> int: ...
    def encode(self, bits: ArrayLike, /) -> NDArray[np.uint8]: ...
    def random_order(self, seed: int, /) -> list[int]: ...

class LdpcCode(MotherCode):
    def __init__(self, k: int, base_graph: int, /) -> None: ...
    @property
    def lifting_size(self) -> int: ...
    def decode(self, llr: ArrayLike, iterations: int, /) -> NDArray[np.uint8]: ...

class PythonCode(MotherCode):
    def __init__(
        self,
        k: int,
        length: int,
        encode: Callable[[NDArray[np.uint8]], ArrayLike],
        decode: Callable[[NDArray[np.float64]], Callable[[], ArrayLike | None]],
        name: str,
        /,
    ) -> None: ...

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

class WordDecoder:
    def __init__(self, code: Code, algorithm: Algorithm, /) -> None: ...
    def decode(self, llr: ArrayLike, /) -> NDArray[np.uint8]: ...

class ListDecoder:
    def __init__(self, code: Code, /) -> None: ...
    def decode(
        self, llr: ArrayLike, size: int, /
    ) -> tuple[NDArray[np.uint8], NDArray[np.float64]]: ...

class Scheme:
    def __init__(
        self,
        code: MotherCode,
        order: Sequence[int],
        increments: Sequence[int],
        rule: tuple[Any, ...],
        after_last: AfterLast,
        inverted: int,
        /,
    ) -> None: ...
    @property
    def _k(self) -> int: ...
    @property
    def _order(self) -> list[int]: ...
    @property
    def _identifying_prefix(self) -> int: ...
    @property
    def _fingerprint(self) -> int: ...

class OutgoingMessage(Iterator[tuple[Any, ...]]):
    def __next__(self) -> tuple[Any, ...]:
        """The bits, the message, the attempt, the sender's three numbers, and the portion."""
    def hear(self, feedback: ArrayLike, /) -> None: ...

class Sender:
    def __init__(self, scheme: Scheme, session: int, max_rounds: int, /) -> None: ...
    def send(self, bits: ArrayLike, /) -> OutgoingMessage: ...

class Receiver:
    def __init__(self, scheme: Scheme, tolerance: float, history: int, /) -> None: ...
    def receive(
        self, header: tuple[int, ...], portion: tuple[int, ...], llr: ArrayLike, /
    ) -> tuple[bool, NDArray[np.uint8] | None, float, float, int, tuple[int, ...]]: ...
    @property
    def llr_alarms(self) -> int: ...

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
    def awgn(snr_db: float, bits_per_symbol: int, /) -> Channel: ...
    @staticmethod
    def fading(
        snr_db: float, bits_per_symbol: int, k_factor: float, coherence: int, pilots: int, /
    ) -> Channel: ...
    def with_doppler(self, doppler: float, delay: int, /) -> Channel: ...
    def transmit(
        self,
        bits: ArrayLike,
        seed: int,
        first_message: int = 0,
        increments: Sequence[int] = (),
        gains: Sequence[complex] = (),
    ) -> NDArray[np.float32]:
        """Each row goes in these increments, again and again, and with its own fixed gain."""

BITS_PER_SYMBOL: dict[str, int]

class FeedbackErrors:
    def __init__(self, nack_to_ack: float, ack_to_nack: float, bit_flip: float, /) -> None: ...
    def flips(self, seed: int, message: int, attempt: int, count: int, /) -> int: ...
    def reads_ack(self, seed: int, message: int, attempt: int, ack: bool, /) -> bool: ...

class RoundChannel:
    def __init__(
        self,
        function: Callable[[NDArray[np.int8], int, int, int], ArrayLike],
        bits_per_symbol: int,
        /,
    ) -> None:
        """The function takes the bits, the seed, the message and the round."""

class StopFlag:
    def set(self) -> None: ...

def unsigned_evidence(bits: ArrayLike, values: ArrayLike, /) -> float: ...
def simd_targets() -> list[str]: ...
def simd_target() -> str: ...
def payloads(seed: int, first: int, count: int, k: int) -> NDArray[np.uint8]: ...
def simulate(
    scheme: Scheme,
    channel: Channel | RoundChannel,
    seed: int,
    first: int,
    count: int,
    max_rounds: int = 100,
    algorithm: Algorithm = ...,
    max_passes: int = 0,
    measure_every: int = 0,
    stop: StopFlag | None = None,
    fixed_length: bool = False,
    max_attempts: int = ...,
    feedback: FeedbackErrors = ...,
    delay: int = 0,
    deadline: int = ...,
) -> NDArray[Any]:
    """A message_record for each message."""

class SimulationOptions:
    def __init__(
        self,
        seed: int,
        max_rounds: int,
        algorithm: Algorithm,
        max_passes: int,
        measure_every: int,
        fixed_length: bool,
        max_attempts: int,
        /,
    ) -> None: ...

def simulate_tilted(
    scheme: Scheme,
    channel: tuple[float | None, float, int, int, float],
    tilt: tuple[int, float, float, list[tuple[int, int, float, float]]],
    options: SimulationOptions,
    first: int,
    count: int,
    stop: StopFlag | None,
    /,
) -> tuple[NDArray[Any], NDArray[Any]]:
    """A message_record and a message_weight for each message."""

class WeightEnumerator:
    def __init__(self, code: Code, exact: bool, /) -> None: ...
    def sum(self, sent: ArrayLike, z: float, /) -> float:
        """Of z ** weight over the nonzero words, counting the mother positions marked as sent."""
    def shares(self, sent: ArrayLike, z: float, /) -> tuple[float, NDArray[np.float64]]:
        """The sum, and for each position the part of it from words with a 1 there."""

class WordCounter:
    def __init__(self, code: Code, repeats: ArrayLike, /) -> None: ...
    def count(
        self, starts: Sequence[int], max_weight: int, crc: int, modulus: int, z: float, /
    ) -> list[float]: ...
    def list(self, max_weight: int, crcs: Sequence[int], /) -> Sequence[int]: ...
