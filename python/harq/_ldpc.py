# SPDX-License-Identifier: GPL-3.0-or-later
"""5G NR's LDPC code, and the redundancy versions that NR sends it in (3GPP TS 38.212)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native, _parsing
from ._code import Decision

MOST_BITS = {1: 8448, 2: 3840}
_MESSAGE_COLUMNS = {1: 22, 2: 10}
# Where redundancy versions 0, 2, 3 and 1 start, in columns of the circular buffer.
_STARTS = {1: (0, 33, 56, 17), 2: (0, 25, 43, 13)}


@dataclass(frozen=True, init=False)
class LDPC:
    """The LDPC code of 5G NR, for messages of 1 to 8448 bits.

    base_graph: 1 has rates down to 1/3, and is the better one from about 2/3 up. 2 has rates down
        to 1/5, and takes up to 3840 bits. The default is 2 where the bits fit, with a scheme's
        check bits or CRC counted.
    """

    k: int
    base_graph: int

    def __init__(self, k: int, base_graph: int | None = None) -> None:
        k = _parsing.within("k", k, 1, MOST_BITS[1])
        chosen = None if base_graph is None else _parsing.integer("base_graph", base_graph)
        graph = (2 if k <= MOST_BITS[2] else 1) if chosen is None else chosen
        self.__dict__.update(
            k=k, base_graph=graph, _chosen=chosen, _native_code=_native.LdpcCode(k, graph)
        )

    @property
    def _mother(self) -> "_native.LdpcCode":
        return self.__dict__["_native_code"]

    @property
    def lifting_size(self) -> int:
        """The standard's Z."""
        return self._mother.lifting_size

    @property
    def length(self) -> int:
        """Symbols in the mother codeword."""
        return self._mother.length

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """The circular buffer for k bits, without its filler bits. A 2-D array is a batch."""
        message = _arrays.bits(bits, self.k)
        words = self._mother.encode(np.atleast_2d(message))
        return words[0] if message.ndim == 1 else words

    def decode(self, llr: ArrayLike, *, iterations: int | None = None) -> Decision:
        """The message that belief propagation finds, or its best guess. It has no probability.

        `llr` holds log P(1)/P(0) in mother order, zero where nothing was received. A 2-D array is
        a batch. `iterations` stops it sooner than it would stop by itself.
        """
        soft = _arrays.llrs(llr, self.length)
        _arrays.require_finite(soft)
        most = 0 if iterations is None else _parsing.within("iterations", iterations, 1, 10**6)
        bits = self._mother.decode(np.atleast_2d(soft), most)
        return Decision(bits[0] if soft.ndim == 1 else bits, None)

    def _with_k(self, k: int) -> "LDPC":
        return LDPC(k, self.__dict__["_chosen"])

    def _for_messages(self, k: int) -> "LDPC":
        """A smaller one on this base graph, which is no more fixed than this one's is."""
        smaller = LDPC(k, self.base_graph)
        smaller.__dict__["_chosen"] = self.__dict__["_chosen"]
        return smaller

    def _redundancy_versions(self, increments: Sequence[int]) -> list[int]:
        """The order in which each increment is the next of them."""
        size = self.lifting_size
        fillers = range(max(self.k - 2 * size, 0), (_MESSAGE_COLUMNS[self.base_graph] - 2) * size)
        starts = (column * size for column in _STARTS[self.base_graph])
        # Each moves up by the fillers before it.
        starts = (start - min(max(start - fillers.start, 0), len(fillers)) for start in starts)
        return [
            (start + offset) % self.length
            for start, count in zip(itertools.cycle(starts), increments)
            for offset in range(count)
        ]

    @property
    def _title(self) -> str:
        return f"LDPC, base graph {self.base_graph}"

    def _fields(self) -> dict[str, Any]:
        return {"code": "ldpc", "base_graph": self.base_graph}

    def __reduce__(self) -> tuple[Any, ...]:
        return LDPC, (self.k, self.__dict__["_chosen"])


def transport_block(k: int, n: int) -> tuple[LDPC, str]:
    """NR's code and CRC for k bits that are first sent in n (sections 7.2.1 and 7.2.2)."""
    k = _parsing.within("k, for a transport block of one code block,", k, 1, MOST_BITS[1] - 24)
    crc_bits, crc = (16, "CRC-16") if k <= MOST_BITS[2] - 16 else (24, "CRC-24A")
    rate = (k + crc_bits) / n
    if crc_bits == 24 and rate <= 0.25:
        raise ValueError(f"at a rate of 1/4 or less, NR would split {k} bits into code blocks")
    return LDPC(k, 2 if k <= 292 or (crc_bits == 16 and rate <= 0.67) else 1), crc
