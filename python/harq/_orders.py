# SPDX-License-Identifier: GPL-3.0-or-later
"""The order in which a code's bits are sent, and the increments that it is cut into."""

from typing import Any, NamedTuple

from . import _native, _parsing, _patterns
from ._code import Code
from ._custom_code import CustomCode
from ._ldpc import LDPC

AnyCode = Code | LDPC | CustomCode
EVERY_SYMBOL = "every-symbol"
NR = "nr"


class Plan(NamedTuple):
    """The first two as a Scheme keeps them."""

    puncturing: str | tuple[int, ...]
    increments: str | tuple[int, ...]
    order: list[int]


def planned(mother: AnyCode, k: int, puncturing: Any, increments: Any) -> Plan:
    steps = None if increments is None else parsed_increments(increments)
    if isinstance(mother, Code):
        pattern = _patterns.spelled(puncturing, len(mother.generators), k, mother.length)
        if pattern:
            order, members = _patterns.order_and_increments(pattern, mother.length)
            return Plan(pattern, members if steps is None else steps, order)
    steps = EVERY_SYMBOL if steps is None else steps
    if not (isinstance(puncturing, str) and puncturing.strip()[:1].isalpha()):
        positions = _parsing.integers("the positions of the order", puncturing)
        return Plan(positions, steps, list(positions))

    given, colon, argument = puncturing.partition(":")
    name = _parsing.choice("puncturing", given, ["even", "random", _patterns.NAME, NR])
    if name == "random":
        if not argument.strip():
            raise ValueError("a random order needs its seed, as in random:1")
        seed = _parsing.seed(argument)
        return Plan(f"random:{seed}", steps, mother._mother.random_order(seed))
    if name == NR:
        return Plan(NR, steps, _redundancy_versions(mother, argument, steps))
    if not isinstance(mother, Code):
        if colon or name != "even":
            raise ValueError(f"the order {puncturing!r} needs a convolutional code's generators")
        return Plan("even", steps, list(range(mother.length)))
    if not colon:
        return Plan("even", steps, mother._native.default_order())
    streams = _parsing.integers("the generators of an even order", argument)
    return Plan(f"even:{','.join(map(str, streams))}", steps, mother._native.even_order(streams))


def parsed_increments(value: Any) -> str | tuple[int, ...]:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return _parsing.choice("increments", value, [EVERY_SYMBOL])
    return _parsing.integers("the increments", [value] if isinstance(value, int) else value)


def _redundancy_versions(mother: AnyCode, argument: str, steps: str | tuple[int, ...]) -> list[int]:
    if argument or not isinstance(mother, LDPC):
        raise ValueError('the order "nr" is for a harq.LDPC, and takes nothing after it')
    if isinstance(steps, str):
        raise ValueError(
            'the order "nr" starts each increment at a redundancy version, so its increments must '
            'be given, and cannot be designed. The order "even" can be cut anywhere'
        )
    if sum(map(abs, steps)) > _native.MAX_SYMBOLS:
        raise ValueError(f"a round can have at most {_native.MAX_SYMBOLS} symbols")
    return mother._redundancy_versions(steps)
