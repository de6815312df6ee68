# SPDX-License-Identifier: GPL-3.0-or-later
"""A code whose encoder and decoder are the user's own."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native, _parsing

_MAX_K = 2**15


@dataclass(frozen=True)
class CustomCode:
    """A code of your own, for a scheme with check bits or a CRC.

    k: the encoder's input bits. They include the check bits or the CRC, which come last.
    encode(bits): the `length` code bits of one input.
    decode(llr): likely inputs, best first, from log P(1)/P(0) for each code bit, which is zero
        where nothing was received. It may return rows, one input alone or none, or yield them.
        With a CRC, only the first is tested unless the scheme has a `list_size`.
    name: stands for the functions in results, so give each code and decoder setting its own.

    Several threads may call the functions at once, so they should keep no state.
    """

    k: int
    length: int
    encode: Callable[[NDArray[np.uint8]], ArrayLike] = field(hash=False, repr=False)
    decode: Callable[[NDArray[np.float64]], Any] = field(hash=False, repr=False)
    name: str = "custom"

    def __post_init__(self) -> None:
        k = _parsing.within("k", self.k, 1, _MAX_K)
        length = _parsing.within("length", self.length, k, _native.MAX_SYMBOLS)
        self.__dict__.update(k=k, length=length)
        for role, function in (("encode(bits)", self.encode), ("decode(llr)", self.decode)):
            if not callable(function):
                raise TypeError(f"a custom code needs a function {role}, not {function!r}")
        _parsing.check_name("a code", self.name)

    @property
    def _mother(self) -> "_native.PythonCode":
        return _native.PythonCode(self.k, self.length, self._encoded, self._word_source, self.name)

    def _bits(self, role: str, values: Any, count: int) -> NDArray[Any]:
        try:
            return _arrays.bits(values, count, batch=False)
        except ValueError as error:
            raise ValueError(f"the {role} of the code {self.name}: {error}") from None

    def _encoded(self, bits: NDArray[np.uint8]) -> NDArray[Any]:
        return self._bits("encoder", self.encode(bits), self.length)

    def _word_source(self, llr: NDArray[np.float64]) -> Callable[[], NDArray[Any] | None]:
        words = (self._bits("decoder", word, self.k) for word in self._words(llr))
        return lambda: next(words, None)

    def _words(self, llr: NDArray[np.float64]) -> Iterator[Any]:
        found = self.decode(llr)
        if found is not None and not np.iterable(found):
            raise ValueError(
                f"the decoder of the code {self.name}: expected rows of {self.k} bits, "
                f"not {found!r:.80}"
            )
        rows = iter(() if found is None else found)
        for row in rows:
            alone = not isinstance(row, list | tuple) and np.ndim(row) == 0
            yield [row, *itertools.islice(rows, self.length)] if alone else row

    @property
    def _title(self) -> str:
        return self.name

    def _fields(self) -> dict[str, Any]:
        return {"code": "custom", "code_name": self.name, "code_length": self.length}


def missing_function(_: Any) -> NoReturn:
    """Stands for both functions of a code that was read from results."""
    raise ValueError("a file holds only the name of a custom code, and not its functions")
