# SPDX-License-Identifier: GPL-3.0-or-later
"""The stopping rules, each with its parameters and what it promises. lib/protocol/rules runs them.

Scheme files, results columns and command options all follow from PARAMETERS.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, ClassVar

from . import _native, _parsing, _slips
from ._parameters import Parameter


def _crc(name: str, value: Any) -> int:
    crc = _parsing.crc(name, value)
    _slips.warn_of_normal_form_crc(crc)
    return crc


def polynomial_text(terms: int) -> str:
    powers = (power for power in reversed(range(terms.bit_length())) if terms >> power & 1)
    return "+".join({0: "1", 1: "x"}.get(power, f"x^{power}") for power in powers)


# In the order of the C++ stopping_rule.
PARAMETERS = (
    Parameter(
        "epsilon",
        _parsing.real,
        float,
        "target probability of an undetected error (default 1e-3)",
        "1e-3,1e-4",
    ),
    Parameter(
        "threshold",
        _parsing.real,
        float,
        "accept at this error probability; epsilon then holds only on average",
        "2e-3,4e-3",
    ),
    Parameter(
        "crc",
        _crc,
        str,
        "stop on this CRC (Koopman's notation) instead",
        "0xc07 0x8810",
        "0xPOLY",
        store=hex,
    ),
    Parameter(
        "check_bits",
        partial(_parsing.within, least=1, most=64),
        int,
        "stop on M check bits instead: epsilon holds on any channel",
        "16,20",
        "M",
        since=2,
    ),
    Parameter(
        "list_size",
        _parsing.integer,
        int,
        "with check bits, words tested an attempt (default 256)",
        "1,16,256",
        "L",
        since=2,
    ),
)
NAMES = tuple(parameter.name for parameter in PARAMETERS)


@dataclass(frozen=True)
class Rule(ABC):
    epsilon: float

    # The decoder's probability is the accepted word's: no further test has been passed.
    uses_posterior: ClassVar[bool] = False
    # Its time goes into a list, and not into the exact decoder.
    uses_list: ClassVar[bool] = False
    _holds: ClassVar[str]
    _holds_for_any_llrs: ClassVar[str] = "not promised"

    @property
    def appended_bits(self) -> int:
        return 0

    @property
    def error_limit(self) -> float:
        """The most that the chance of an undetected error can be."""
        return self.epsilon

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def promise(self) -> str:
        """In a sentence."""

    def epsilon_holds(self, true_llrs: bool) -> str:
        """The same in a few words, as a results file has it."""
        return self._holds if true_llrs else self._holds_for_any_llrs

    def for_one_attempt(self) -> dict[str, Any]:
        """The changes that make a lone attempt behave as one among several."""
        return {}


@dataclass(frozen=True)
class Posterior(Rule):
    uses_posterior = True
    _holds = "for each message"
    _holds_for_any_llrs = "not promised unless the LLRs are true"

    @property
    def name(self) -> str:
        return "strict"

    @property
    def promise(self) -> str:
        return f"each accepted message errs at most {self.epsilon:g}"


@dataclass(frozen=True)
class Calibrated(Rule):
    threshold: float
    uses_posterior = True
    _holds = "on average on the design channel"

    @property
    def error_limit(self) -> float:
        return self.threshold

    @property
    def name(self) -> str:
        return f"calibrated to {self.threshold:g}"

    @property
    def promise(self) -> str:
        return (
            f"each accepted message errs at most {self.threshold:g}, so ε = {self.epsilon:g} "
            "holds only on average, on the design channel"
        )


@dataclass(frozen=True)
class Crc(Rule):
    crc: int
    _holds = "not promised"

    @property
    def appended_bits(self) -> int:
        return self.crc.bit_length()

    @property
    def error_limit(self) -> float:
        return 1

    @property
    def name(self) -> str:
        polynomial = polynomial_text(self.crc << 1 | 1)
        return f"CRC {self.crc:#x} = {polynomial}, of degree {self.appended_bits}"

    @property
    def promise(self) -> str:
        return "it promises no error probability, so ε is not promised"


@dataclass(frozen=True)
class CheckBits(Rule):
    check_bits: int
    list_size: int = _native.DEFAULT_LIST_SIZE
    uses_list = True
    _holds = _holds_for_any_llrs = "on any channel"

    @property
    def appended_bits(self) -> int:
        return self.check_bits

    @property
    def name(self) -> str:
        return f"{self.check_bits} check bits"

    @property
    def promise(self) -> str:
        return f"lists of up to {self.list_size} words keep ε = {self.epsilon:g} on any channel"

    def for_one_attempt(self) -> dict[str, Any]:
        # A lone attempt would have the whole budget, and one among others has about this much.
        return {"list_size": min(self.list_size, int(self.epsilon * 2**self.check_bits / 5) + 1)}


# The parameter that chooses each rule but the posterior one.
CHOSEN_BY: dict[str, type[Rule]] = {"check_bits": CheckBits, "crc": Crc, "threshold": Calibrated}


def parsed(**given: Any) -> dict[str, Any]:
    """Only epsilon is required."""
    return {
        one.name: None
        if given[one.name] is None and one.name != "epsilon"
        else one.parse(one.name, given[one.name])
        for one in PARAMETERS
    }


def rule_of(values: dict[str, Any]) -> Rule:
    """The native scheme refuses parameters that belong to another rule."""
    kind = next((kind for name, kind in CHOSEN_BY.items() if values[name] is not None), Posterior)
    return kind(**{f.name: values[f.name] for f in fields(kind) if values[f.name] is not None})
