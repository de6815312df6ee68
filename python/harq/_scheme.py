# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything that both ends of a link must share."""

import dataclasses
import itertools
import os
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

from . import _crc, _ldpc, _native, _parsing, _rules, _scheme_file
from ._code import Code
from ._custom_code import CustomCode, missing_function
from ._distances import Words
from ._ldpc import LDPC
from ._orders import NR, AnyCode, planned

AFTER_LAST = {
    "restart": _native.AfterLast.restart,
    "combine": _native.AfterLast.combine,
    "give-up": _native.AfterLast.give_up,
}
# The keys that each family of codes needs in a file, and those that it may have.
_FAMILIES = {
    "convolutional": (("k", "generators"), ("termination",)),
    "ldpc": (("k",), ("base_graph",)),
    "custom": (("k", "code_name", "code_length"), ()),
}


@dataclass(frozen=True, init=False, repr=False)
class Scheme(_native.Scheme):
    """A code, the order and increments it is sent in, and the rule that stops it.

    code: a Code, or with check bits or a CRC also an LDPC or a CustomCode.
    puncturing: "even", "even:2,0,1", "random:SEED", the mother positions themselves, which may
        repeat, a pattern such as "11,10", or a rate-compatible family such as "11,10/11,11". For
        other codes than a Code, "even" is the codeword's own order. For an LDPC, "nr" starts the
        increments at redundancy versions 0, 2, 3 and 1.
    increments: the symbols sent before each attempt, or "every-symbol". The default is every
        symbol, or with patterns an attempt after each.
    epsilon: the receiver accepts a word whose error probability is at most this.
    threshold: accept at this instead; epsilon then holds only on average, on the design channel.
    crc: accept when this CRC checks instead: "x^16+x^12+x^5+1", a name such as "CRC-16" (the
        polynomial alone: no preset or reflection), or "0o210041". Any integer, even one written in
        octal, is in Koopman's notation. Its bits come on top of k.
    after_last: "restart", "combine" or "give-up", once the last increment is NACKed.
    check_bits: accept a likely word that passes this many check bits instead, which come on top
        of k. Epsilon then holds whatever the LLRs are.
    list_size: the most words that one attempt tests: 256 with check bits, and 1 with a CRC.
    crc_mask: what the CRC's remainder is XORed with: 0, or all ones for an integer `crc`.
    confirm: the receiver feeds back a hash of its likeliest word, and the sender confirms or denies
        it in a few symbols. It needs true LLRs, and the same epsilon at both ends.
    request_bits: each NACK says in so many bits, from 1 to 8, how many increments to send as one.
    """

    code: AnyCode
    puncturing: str | tuple[int, ...]
    increments: str | tuple[int, ...]
    epsilon: float
    threshold: float | None
    crc: int | str | None
    after_last: str
    description: str = dataclasses.field(compare=False)
    check_bits: int | None
    list_size: int | None
    crc_mask: int | None
    confirm: bool
    request_bits: int | None
    # Of the named scheme or the file that it came from: a label for results.
    _name = ""
    _native_crc: ClassVar[int | None] = None

    def __init__(
        self,
        code: AnyCode,
        puncturing: str | Iterable[Any] = "even",
        increments: str | Iterable[int] | None = None,
        epsilon: float = 1e-3,
        threshold: float | None = None,
        crc: int | str | None = None,
        after_last: str = "restart",
        description: str = "",
        check_bits: int | None = None,
        list_size: int | None = None,
        crc_mask: int | str | None = None,
        confirm: bool = False,
        request_bits: int | None = None,
    ) -> None:
        if not isinstance(code, AnyCode):
            raise TypeError(f"a scheme needs a harq.Code, LDPC or CustomCode, not {code!r}")
        rule = _rules.parsed(
            epsilon=epsilon,
            threshold=threshold,
            crc=crc,
            check_bits=check_bits,
            list_size=list_size,
            crc_mask=crc_mask,
            confirm=confirm,
            request_bits=request_bits,
        )
        self.__dict__.update(
            rule,
            code=code,
            after_last=_parsing.choice("after_last", after_last, AFTER_LAST),
            description=str(description),
        )
        mother = self._mother_code()
        if isinstance(mother, LDPC):
            # The rule's bits may have called for the other base graph.
            self.__dict__["code"] = mother._for_messages(code.k)
        spelled, steps, order = planned(mother, code.k, puncturing, increments)
        self.__dict__.update(puncturing=spelled, increments=steps)
        lengths = [1] * len(order) if isinstance(self.increments, str) else self.increments
        policy = AFTER_LAST[self.after_last]
        # As a number even beside another rule, for the native scheme to refuse the two by name.
        number = {"crc": _crc.terms_of(self.crc) >> 1 if self.crc else self._native_crc}
        native_rule = tuple((rule | number | self._rule.native_changes()).values())
        inverted = code._inverted if isinstance(code, Code) else 0
        super().__init__(mother._mother, order, lengths, native_rule, policy, inverted)

    @staticmethod
    def nr(k: int, n: int) -> "Scheme":
        """5G NR's own HARQ for a transport block of k bits, with n code bits in each transmission.

        It has the standard's CRC and base graph, and gives up after four redundancy versions.
        """
        n = _parsing.within("n", n, 1, _native.MAX_SYMBOLS // 4)
        code, crc = _ldpc.transport_block(k, n)
        return Scheme(code, NR, [n] * 4, crc=crc, after_last="give-up")._named("NR")

    @property
    def _rule(self) -> _rules.Rule:
        return _rules.rule_of(vars(self))

    @property
    def _steered(self) -> bool:
        """The receiver chooses what each attempt sends, so an attempt's number does not say."""
        return self.confirm or self.request_bits is not None

    @property
    def _rule_name(self) -> str:
        more = ["confirmation"] * self.confirm + ["requests"] * bool(self.request_bits)
        return self._rule.name + f", with {' and '.join(more)}" * bool(more)

    @property
    def k(self) -> int:
        """Message bits: no tail, no CRC, no check bits."""
        return self._k

    @property
    def order(self) -> tuple[int, ...]:
        """The mother positions that the increments send, in sequence."""
        return tuple(self._order)

    @property
    def blocklengths(self) -> tuple[int, ...]:
        """The symbols sent by each attempt of one round."""
        if isinstance(self.increments, str):
            return tuple(range(1, len(self._order) + 1))
        return tuple(itertools.accumulate(self.increments))

    @property
    def _lengths(self) -> tuple[int, ...]:
        """Of each increment."""
        return (1,) * len(self._order) if isinstance(self.increments, str) else self.increments

    def distance_spectrum(self, max_weight: int, n: int | None = None) -> dict[int, int]:
        """As a Code's, of the first n code bits: at an attempt, one of `blocklengths`.

        Only words that pass the CRC count, and check bits count as message bits. Weight 0 counts
        the messages that cannot yet be told from the one sent.
        """
        return self._words(n).spectrum(max_weight)

    def _words(self, n: int | None = None) -> Words:
        sent = self.order[: None if n is None else _parsing.within("n", n, 1, len(self._order))]
        return self._trellis()._words(sent, _crc.terms_of(self.crc) if self.crc else 1)

    def __repr__(self) -> str:
        names = (one.name for one in dataclasses.fields(self) if one.compare)
        values = {
            name: value
            for name in names
            if (value := getattr(self, name)) is not None and value is not False
        }
        shown = (
            f"{name}={reprlib.repr(one) if isinstance(one, tuple) else repr(one)}"
            for name, one in values.items()
        )
        return f"Scheme({', '.join(shown)})"

    def replace(self, **changes: Any) -> "Scheme":
        """A copy with some arguments changed."""
        return dataclasses.replace(self, **{"description": "", **changes})

    def _named(self, name: str) -> "Scheme":
        self.__dict__["_name"] = name
        return self

    @staticmethod
    def load(source: str | os.PathLike[str]) -> "Scheme":
        """Reads a scheme file, or one of the named schemes that `gr-harq schemes` lists."""
        scheme = _scheme_file.load(source, from_fields)
        if isinstance(scheme.code, CustomCode):
            raise ValueError(f"{source}: a scheme file cannot hold a custom code's functions")
        return scheme._named(_scheme_file.name_of(source))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a scheme file."""
        if isinstance(self.code, CustomCode):
            raise ValueError("a scheme file cannot hold a custom code's functions")
        described = {"description": self.description} if self.description else {}
        _scheme_file.save({**described, **to_fields(self)}, path)

    def _mother_code(self) -> AnyCode:
        """The code that the encoder runs: its input is the message and the rule's own bits."""
        appended = self._rule.appended_bits
        if not appended or isinstance(self.code, CustomCode):
            return self.code
        try:
            return self.code._with_k(self.code.k + appended)
        except ValueError as error:
            raise ValueError(f"counting the rule's {appended} bits, {error}") from None

    def _trellis(self) -> Code:
        """The mother code, for what only a convolutional one can do."""
        mother = self._mother_code()
        if not isinstance(mother, Code):
            raise ValueError("this needs a trellis, which only a convolutional code has")
        return mother

    def __str__(self) -> str:
        return f"k={self.k}, {self.code._title}"

    def __reduce__(self) -> tuple[Any, ...]:
        values = tuple(getattr(self, field.name) for field in dataclasses.fields(self))
        kind = FirstWord if isinstance(self, FirstWord) else Scheme
        return kind, values, {"_name": self._name}


class FirstWord(Scheme):
    """For the frame error rate of a code without a trellis: its decoder's first word stands."""

    _native_crc = 0  # of no bits


def to_fields(scheme: Scheme) -> dict[str, Any]:
    """The scheme as plain values, spelled as in its file. What is not set is left out."""
    fields = {
        "k": scheme.k,
        **scheme.code._fields(),
        **{key: getattr(scheme, key) for key in _scheme_file.SCHEME_KEYS},
        **{one.name: one.stored(getattr(scheme, one.name)) for one in _rules.PARAMETERS},
    }
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in fields.items()
        if value is not None
    }


def from_fields(fields: dict[str, Any], frame: bool = False) -> Scheme:
    """For one `frame`, a code needs no stopping rule."""
    of_code = {key: value for key, value in fields.items() if key in _scheme_file.CODE_KEYS}
    rest = {key: value for key, value in fields.items() if key not in of_code}
    family = _parsing.choice("code", of_code.pop("code", "convolutional"), _FAMILIES)
    needed, optional = _FAMILIES[family]
    for key in (key for key in needed if key not in of_code):
        raise ValueError(f"{key} is missing")
    for key in of_code.keys() - {*needed, *optional}:
        raise ValueError(f"{key} does not apply when the code is {family}")
    if family == "convolutional":
        return Scheme(Code(**of_code), **rest)
    if family == "ldpc":
        code: AnyCode = LDPC(**of_code)
    else:
        rule = _rules.rule_of(_rules.parsed(**dict.fromkeys(_rules.NAMES) | {"epsilon": 1} | rest))
        k = _parsing.integer("k", of_code["k"]) + rule.appended_bits
        code = CustomCode(
            k, of_code["code_length"], missing_function, missing_function, of_code["code_name"]
        )
    return (FirstWord if frame and not rest.keys() & {"crc", "check_bits"} else Scheme)(
        code, **rest
    )
