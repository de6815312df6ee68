# SPDX-License-Identifier: GPL-3.0-or-later
"""A node's key, and the rules of its band."""

import base64
import math
import os
import stat
import time
import warnings
from dataclasses import dataclass, field, fields
from typing import Any

from gnuradio import blocks

from ... import _native_blocks
from ..._text_files import decode_text

_KEY_BYTES = 32
_LONGEST_KEY_FILE = 1024
# The modulator's own limit.
_FULL_PEAK = 0.99
# So long must the channel have been clear.
_CLEAR_SECONDS = 0.005


def read_key(path: str | os.PathLike[str]) -> bytes:
    """The key in a file: 32 bytes as they are, as 64 hexadecimal digits, or in Base64."""
    with open(path, "rb") as file:
        data, status = file.read(_LONGEST_KEY_FILE), os.fstat(file.fileno())
    if len(data) != _KEY_BYTES:
        try:
            text = "".join(decode_text(data, path).split())
            spelled_in_hex = len(text) == 2 * _KEY_BYTES
            data = bytes.fromhex(text) if spelled_in_hex else base64.b64decode(text, validate=True)
        except ValueError:  # its message might quote the key
            data = b""
    if len(data) != _KEY_BYTES:
        raise ValueError(
            f"{path}: a key file holds 32 bytes, or those in hexadecimal or Base64; "
            "make one with: head -c 32 /dev/urandom | base64"
        )
    if stat.S_ISREG(status.st_mode) and status.st_mode & stat.S_IROTH:
        warnings.warn(f"every user may read the key in {path}: use chmod 600", stacklevel=2)
    return data


@dataclass(frozen=True)
class Safeguards:
    """The options that every node takes. docs/security.md and docs/band-rules.md describe them."""

    key: bytes | None = field(default=None, repr=False)
    duty_cycle: float = 1.0
    duty_window: float = 3600.0
    dwell: float | None = None
    listen_before_talk: float | None = None  # dBFS
    callsign: str | None = None
    peak: float = _FULL_PEAK

    def __post_init__(self) -> None:
        if not isinstance(self.key, bytes | bytearray | None):
            raise TypeError(f"a key is 32 bytes, not a {type(self.key).__name__}: see read_key")
        if not 0 < self.peak <= _FULL_PEAK:
            raise ValueError(f"peak must be above 0 and at most {_FULL_PEAK}, not {self.peak}")
        if not -200 <= (self.listen_before_talk or 0) <= 0:
            raise ValueError(
                f"listen_before_talk is a level from -200 to 0 dBFS, not {self.listen_before_talk}"
            )

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "Safeguards":
        """Removes its own from the options. None is the default."""
        given = {one.name: options.pop(one.name, None) for one in fields(cls)}
        return cls(**{name: value for name, value in given.items() if value is not None})

    @property
    def limits_time(self) -> bool:
        return self.duty_cycle < 1 or self.dwell is not None or bool(self.callsign)

    def for_link(self, lead_in: float, latency: float = 0) -> Any:
        """A link block's `_safeguards`."""
        return _native_blocks.Safeguards(
            None if self.key is None else bytes(self.key),
            self.duty_cycle,
            self.duty_window,
            self.dwell,
            self.listen_before_talk is not None,
            self.callsign or "",
            lead_in,
            latency,
        )

    def attenuators(self) -> list[Any]:
        """The blocks that follow a modulator."""
        return [blocks.multiply_const_cc(self.peak / _FULL_PEAK)] if self.peak < _FULL_PEAK else []

    def listen(self, graph: Any, samples: Any, sample_rate: float, link: Any, sends: bool) -> None:
        """Tells the link block when the `samples` show the channel to be busy."""
        if self.listen_before_talk is not None:
            power, clear = 10 ** (self.listen_before_talk / 10), _CLEAR_SECONDS * sample_rate
            detector = _native_blocks.energy_detector(power, math.ceil(clear))
            graph.connect(samples, detector)
            graph.msg_connect(detector, "air", link, "feedback" if sends else "frames")


def sign_off(link: Any) -> None:
    """Returns once a call sign that is owed has been sent."""
    while not link._sign_off():
        time.sleep(0.02)
