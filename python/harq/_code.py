# SPDX-License-Identifier: GPL-3.0-or-later
"""A convolutional code, with its encoder and its exact decoder."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native, _parsing, _slips
from ._distances import Words

TERMINATIONS = {
    "tail-biting": _native.Termination.tail_biting,
    "terminated": _native.Termination.terminated,
}
ALGORITHMS = {
    "bounded": _native.Algorithm.bounded,
    "tb-rova": _native.Algorithm.tb_rova,
    "tb-sea": _native.Algorithm.tb_sea,
}

# The promise is 0.1 %; the rest is left for rounding.
_TOLERANCE = 8e-4


def native_algorithm(name: str) -> _native.Algorithm:
    return ALGORITHMS[_parsing.choice("the algorithm", name, ALGORITHMS)]


@dataclass(frozen=True)
class Decision:
    """The maximum-likelihood message and the probability that it is wrong, or a batch of each."""

    bits: NDArray[np.uint8]
    word_error_probability: float | NDArray[np.float64] | None


@dataclass(frozen=True)
class DecodedList:
    """The likeliest messages, likeliest first, or a batch of such lists.

    A log-likelihood is half the correlation of the codeword, as ±1, with the LLRs. The difference
    of two is the log of their posterior odds.
    """

    bits: NDArray[np.uint8]
    log_likelihoods: NDArray[np.float64]


@dataclass(frozen=True, init=False, repr=False)
class Code:
    """A feedforward convolutional code for messages of k bits.

    Generators are textbook octal, given as integers (0o117) or as text ("117,127,155").
    A negative one has its output inverted, as in CCSDS's "171,-133".
    """

    k: int
    generators: tuple[int, ...]
    termination: str

    def __init__(
        self, k: int, generators: str | Iterable[int | str], termination: str = "tail-biting"
    ) -> None:
        given = _parsing.items("generators", generators)
        advice = _slips.bit_string_advice(given)
        try:
            self._build(
                _parsing.within("k", k, 1, _native.MAX_K),
                _parsing.generators(given),
                _termination(termination),
            )
        except ValueError as error:
            if advice:
                raise ValueError(f"{error}; {advice}") from None
            raise
        if advice := advice or _slips.padding_advice(self.generators):
            warnings.warn(advice, stacklevel=2)
        _slips.warn_of_decimal_generators(given)

    def _build(self, k: int, generators: tuple[int, ...], termination: str) -> None:
        native = _native.Code(k, [abs(one) for one in generators], TERMINATIONS[termination])
        self.__dict__.update(
            k=k,
            generators=generators,
            termination=termination,
            _native_code=native,
            _native_mother=_native.MotherCode(native),
            _idle_decoders={},
        )

    def _with_k(self, k: int) -> "Code":
        return mother_code(k, self.generators, self.termination)

    @property
    def _inverted(self) -> int:
        """A bit for each generator whose output is. The native code is the linear one."""
        return sum(1 << j for j, generator in enumerate(self.generators) if generator < 0)

    def _uninverted(self, llr: NDArray[Any]) -> NDArray[Any]:
        return self._native.flipped_llrs(llr, self._inverted) if self._inverted else llr

    @property
    def _mother(self) -> "_native.MotherCode":
        return self.__dict__["_native_mother"]

    @property
    def _native(self) -> "_native.Code":
        return self.__dict__["_native_code"]

    @property
    def _title(self) -> str:
        return f"{2**self.memory} states"

    def _fields(self) -> dict[str, Any]:
        return {"generators": _parsing.octal(self.generators), "termination": self.termination}

    @property
    def memory(self) -> int:
        """The encoder has 2 ** memory states."""
        return self._native.memory

    @property
    def length(self) -> int:
        """Symbols in the mother codeword."""
        return self._native.length

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """The mother codeword of k bits. A 2-D array is a batch."""
        message = _arrays.bits(bits, self.k)
        words = self._mother.encode(np.atleast_2d(message))
        if self._inverted:
            words = self._native.flipped_bits(words, self._inverted)
        return words[0] if message.ndim == 1 else words

    def decode(
        self, llr: ArrayLike, algorithm: str = "bounded", *, probability: bool = True
    ) -> Decision:
        """The maximum-likelihood message, and the probability that it is wrong to 0.1 %.

        `llr` holds log P(1)/P(0) in mother order, zero where nothing was received. A 2-D array is
        a batch. "tb-rova" and "tb-sea" are the exhaustive algorithms, for comparison. Without
        `probability` it is mostly faster, the probability is None, and any scale of LLRs will do.
        """
        soft = _arrays.llrs(llr, self.length)
        given = np.atleast_2d(soft)
        rows = self._uninverted(given)
        if not probability:
            with self._decoder(_native.WordDecoder, native_algorithm(algorithm)) as decoder:
                bits = decoder.decode(rows)
            _slips.warn_of_llrs(self._native, self._inverted, given)
            return Decision(bits[0] if soft.ndim == 1 else bits, None)
        with self._decoder(_native.Decoder, native_algorithm(algorithm)) as decoder:
            bits, results = decoder.decode(rows, word=True, tolerance=_TOLERANCE)
        _slips.warn_of_llrs(self._native, self._inverted, given, bits)
        if soft.ndim == 1:
            return Decision(bits[0], float(results["estimate"][0]))
        return Decision(bits, results["estimate"].copy())

    def list_decode(self, llr: ArrayLike, size: int) -> DecodedList:
        """The `size` likeliest messages, exactly and in order. `llr` is as for `decode`."""
        soft = _arrays.llrs(llr, self.length)
        given = np.atleast_2d(soft)
        with self._decoder(_native.ListDecoder) as decoder:
            bits, logs = decoder.decode(self._uninverted(given), _parsing.integer("size", size))
        _slips.warn_of_llrs(self._native, self._inverted, given)
        return DecodedList(bits[0], logs[0]) if soft.ndim == 1 else DecodedList(bits, logs)

    def distance_spectrum(self, max_weight: int) -> dict[int, int]:
        """{weight: number of codewords}, exactly, for the weights up to `max_weight` that occur.

        The all-zero message is left out. Inverting an output changes no distance.
        """
        return self._words(range(self.length)).spectrum(max_weight)

    def _words(self, sent: Iterable[int], crc: int = 1) -> Words:
        repeats = np.bincount(list(sent), minlength=self.length)
        return Words(self._native, self.k, repeats.reshape(-1, len(self.generators)), crc)

    @contextmanager
    def _decoder(self, make: Callable[..., Any], *options: Any) -> Iterator[Any]:
        """A decoder serves one thread at a time, and is worth keeping for its working memory."""
        idle = self.__dict__["_idle_decoders"].setdefault(
            (make, options, _native.simd_target()), []
        )
        try:
            decoder = idle.pop()
        except IndexError:
            decoder = make(self._native, *options)
        yield decoder
        idle.append(decoder)

    def __repr__(self) -> str:
        generators = ", ".join(map(oct, self.generators))
        return f"Code(k={self.k}, generators=({generators}), termination={self.termination!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return mother_code, (self.k, self.generators, self.termination)


def mother_code(k: int, generators: Iterable[int], termination: str) -> Code:
    """A code that no user has typed, and whose k may count a stopping rule's bits."""
    code = Code.__new__(Code)
    code._build(k, tuple(generators), termination)
    return code


def _termination(name: str) -> str:
    if re.fullmatch("(cc)?(trunc.*|unterminated|none)", _parsing.normal_name(str(name))):
        raise ValueError(
            f'termination cannot be {name!r}, but a truncated word is a "terminated" one without '
            "its tail: send only the first k steps, and give zero LLRs for the rest"
        )
    return _parsing.choice("termination", name, TERMINATIONS)


def _mirrored(polynomials: Iterable[int], constraint_length: int | None) -> tuple[int, ...]:
    values = _parsing.integers("the polynomials", polynomials)
    if not values or 0 in values:
        raise ValueError("there must be polynomials, and none may be 0")
    longest = max(value.bit_length() for value in values)
    width = longest if constraint_length is None else constraint_length
    if width < longest:
        raise ValueError(f"a polynomial has {longest} taps, but the constraint length is {width}")
    return tuple(
        int(f"{abs(value):0{width}b}"[::-1], 2) * (-1 if value < 0 else 1) for value in values
    )


def from_gr_fec(polys: Iterable[int], constraint_length: int | None = None) -> tuple[int, ...]:
    """Generators for gr-fec's bit-reversed polynomials: (109, 79) gives (0o133, 0o171)."""
    return _mirrored(polys, constraint_length)


def to_gr_fec(generators: str | Iterable[int | str]) -> tuple[int, ...]:
    """gr-fec's bit-reversed polynomials for generators: (0o133, 0o171) gives (109, 79)."""
    return _mirrored(_parsing.generators(generators), None)
