# SPDX-License-Identifier: GPL-3.0-or-later
"""A convolutional code, with its encoder and its exact decoder."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _parsing, _slips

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
    word_error_probability: float | NDArray[np.float64]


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
        self.__dict__.update(
            k=_parsing.integer("k", k),
            generators=_parsing.generators(given),
            termination=_parsing.choice("termination", termination, TERMINATIONS),
            _idle_decoders={},
        )
        taps = [abs(generator) for generator in self.generators]
        self.__dict__["_native_code"] = _native.Code(self.k, taps, TERMINATIONS[self.termination])
        _slips.warn_of_decimal_generators(given)

    def _with_k(self, k: int) -> "Code":
        return Code(k, _parsing.octal(self.generators), self.termination)

    @property
    def _inverted(self) -> int:
        """A bit for each generator whose output is. The native code is the linear one."""
        return sum(1 << j for j, generator in enumerate(self.generators) if generator < 0)

    def _uninverted(self, llr: NDArray[Any]) -> NDArray[Any]:
        return self._native.flipped_llrs(llr, self._inverted) if self._inverted else llr

    @property
    def _native(self) -> "_native.Code":
        return self.__dict__["_native_code"]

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
        message = _checked_shape("bits", bits, self.k)
        if not ((message == 0) | (message == 1)).all():
            raise ValueError("bits must be 0 or 1")
        words = self._native.encode(np.atleast_2d(message))
        if self._inverted:
            words = self._native.flipped_bits(words, self._inverted)
        return words[0] if message.ndim == 1 else words

    def decode(self, llr: ArrayLike, algorithm: str = "bounded") -> Decision:
        """The maximum-likelihood message, and the probability that it is wrong to 0.1 %.

        `llr` holds log P(1)/P(0) in mother order, zero where nothing was received. A 2-D array is
        a batch. "tb-rova" and "tb-sea" are the exhaustive algorithms, for comparison.
        """
        soft = _checked_shape("LLRs", llr, self.length)
        _slips.refuse_unsigned(soft)
        given = np.atleast_2d(soft)
        rows = self._uninverted(given)
        method = native_algorithm(algorithm)
        # A decoder serves one thread at a time, and is worth keeping for its working memory.
        idle = self.__dict__["_idle_decoders"].setdefault((method, _native.simd_target()), [])
        try:
            decoder = idle.pop()
        except IndexError:
            decoder = _native.Decoder(self._native, method)
        bits, answers = decoder.decode(rows, tolerance=_TOLERANCE, word=True)
        idle.append(decoder)
        _slips.warn_of_contradiction(self._native, *map(_slips.sample_of, (bits, rows, given)))
        if soft.ndim == 1:
            return Decision(bits[0], float(answers["estimate"][0]))
        return Decision(bits, answers["estimate"].copy())

    def __repr__(self) -> str:
        generators = ", ".join(map(oct, self.generators))
        return f"Code(k={self.k}, generators=({generators}), termination={self.termination!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Code, (self.k, _parsing.octal(self.generators), self.termination)


def _checked_shape(what: str, values: ArrayLike, length: int) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{what} must be real numbers, not {array.dtype}")
    if array.ndim not in (1, 2) or array.shape[-1] != length:
        raise ValueError(f"expected {length} {what}, or rows of {length}, not shape {array.shape}")
    return array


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
