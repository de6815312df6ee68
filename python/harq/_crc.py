# SPDX-License-Identifier: GPL-3.0-or-later
"""CRC polynomials, as Koopman's tables and as the standards write them.

A scheme holds the first as an integer, and the second as its text: "x^16+x^12+x^5+1". Elsewhere
here, a polynomial's `terms` have a bit for each power, the highest and the lowest included.
"""

import re
import warnings
from typing import Any

from . import _parsing

# A bare name is 3GPP's.
NAMED = {
    "CRC-6": 0x61,
    "CRC-8": 0x19B,
    "CRC-8-CCITT": 0x107,
    "CRC-8-DVB-S2": 0x1D5,
    "CRC-8-Maxim": 0x131,
    "CRC-11": 0xE21,
    "CRC-12": 0x180F,
    "CRC-16": 0x11021,
    "CRC-16-CCITT": 0x11021,
    "CRC-16-DNP": 0x13D65,
    "CRC-16-IBM": 0x18005,
    "CRC-16-M17": 0x15935,
    "CRC-24A": 0x1864CFB,
    "CRC-24B": 0x1800063,
    "CRC-24C": 0x1B2B117,
    "CRC-32": 0x104C11DB7,
    "CRC-32C": 0x11EDC6F41,
}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_MAX_DEGREE = 32
_HEXADECIMAL = re.compile(r"\s*0x[0-9a-f]+\s*", re.IGNORECASE)


def parse(field: str, value: Any) -> int | str:
    if isinstance(value, str) and not _HEXADECIMAL.fullmatch(value):
        terms = _terms_in(field, value)
        if terms % 2 == 0 or not 1 <= terms.bit_length() - 1 <= _MAX_DEGREE:
            raise ValueError(f"{field} must have degree 1 to 32, and end in +1: not {value!r}")
        return text(terms)
    number = int(value, 16) if isinstance(value, str) else _parsing.integer(field, value)
    if not 0 < number < 2**_MAX_DEGREE:
        raise ValueError(
            f"{field} must be a polynomial of degree 1 to 32, not {number:#x}. "
            "In Koopman's notation CRC-32 is 0x82608edb"
        )
    _warn_of_other_notation(number)
    return number


def parse_mask(field: str, value: Any) -> int:
    if isinstance(value, str) and _HEXADECIMAL.fullmatch(value):
        value = int(value, 16)
    elif isinstance(value, str) and re.search("[a-f]", value, re.IGNORECASE):
        raise ValueError(f"{field} must be a number such as 0xffff, not {value!r}")
    return _parsing.within(field, value, 0, 2**_MAX_DEGREE - 1)


def terms_of(crc: int | str) -> int:
    return _terms_in("crc", crc) if isinstance(crc, str) else crc << 1 | 1


def text(terms: int) -> str:
    powers = (power for power in reversed(range(terms.bit_length())) if terms >> power & 1)
    return "+".join({0: "1", 1: "x"}.get(power, f"x^{power}") for power in powers)


def stored(crc: int | str) -> str:
    return crc if isinstance(crc, str) else hex(crc)


def _terms_in(field: str, written: str) -> int:
    plain = re.sub(r"[\s{}]", "", written).translate(_SUPERSCRIPTS).lower()
    if re.fullmatch("0o[0-7]+", plain):
        return int(plain, 8)
    if plain.startswith("crc"):
        return NAMED[_parsing.choice(field, written, NAMED)]
    found = [re.fullmatch(r"1|[xdz](?:(?:\^|\*\*)?(\d{1,3}))?", term) for term in plain.split("+")]
    powers = {0 if term[0] == "1" else int(term[1] or 1) for term in found if term}
    if len(powers) != len(found):
        raise ValueError(
            f"{field} must be like x^16+x^12+x^5+1, a name such as CRC-16, octal with every term "
            f"such as '0o210041', or Koopman's hexadecimal such as 0x8810; not {written!r}"
        )
    return sum(1 << power for power in powers)


def _warn_of_other_notation(number: int) -> None:
    """Standards and libraries mostly leave out the highest term, and Koopman the lowest."""
    for name, terms in NAMED.items():
        normal = f"{terms:b}"[1:]
        # The short ones are as likely meant in Koopman's notation.
        if len(normal) > 8 and number in (terms, int(normal, 2), int(normal[::-1], 2)):
            warnings.warn(
                f"{number:#x} is taken in Koopman's notation, as a CRC of degree "
                f"{number.bit_length()}. For {name}, give that name, or write {terms >> 1:#x}",
                stacklevel=1,
            )
            return
