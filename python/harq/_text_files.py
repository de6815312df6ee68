# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading and writing the small text files that users keep."""

import codecs
import os
from pathlib import Path

from . import _safe_files

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Windows-1252 leaves five bytes undefined. With them, any other code page survives a round trip.
_UNDEFINED_BYTES = "surrogateescape"


def _encoding(data: bytes) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked:
        return marked
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"  # what Excel and Notepad call plain
    return "utf-8"


def encoding_of(path: str | os.PathLike[str]) -> str:
    """The encoding in which to write a file again, so that its user's bytes stay as they are."""
    return _encoding(Path(path).read_bytes()) if Path(path).is_file() else "utf-8"


def decode_text(data: bytes, name: object) -> str:
    """The text, whatever encoding, byte-order mark and line ends its editor gave it."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, _UNDEFINED_BYTES if encoding == "cp1252" else "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{name}: line {line} is not {error.encoding}; save it as UTF-8") from None
    if "\0" in text:
        raise ValueError(f"{name}: not a text file; save it as UTF-8")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | os.PathLike[str], max_bytes: int) -> str:
    with open(path, "rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise ValueError(f"{path}: larger than the limit of {max_bytes} bytes for such a file")
    return decode_text(data, path)


def encode_text(text: str, encoding: str, at_start: bool = True) -> bytes:
    """Only the start of a file has a byte-order mark."""
    return text.encode(encoding, _UNDEFINED_BYTES)[0 if at_start else len("".encode(encoding)) :]


def write_text(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> str:
    """Replaces the file in one step, and returns the encoding that it then has."""
    try:
        data = encode_text(text, encoding)
    except UnicodeEncodeError:
        encoding = "utf-8-sig"  # for new text that the old code page cannot hold
        data = text.encode(encoding, "replace")
    _safe_files.replace(path, data)
    return encoding
