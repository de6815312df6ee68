# SPDX-License-Identifier: GPL-3.0-or-later
"""How the two ends of a link reach each other."""

import math
from dataclasses import dataclass, field
from typing import Any

from .._devices import audio
from .._nodes.ends import SAMPLES_PER_SYMBOL, retry_interval
from .._nodes.safeguards import Safeguards

# The sender asks for its verdict again after about these together.
_ASKING_SECONDS, _ASKING_SYMBOLS = 0.25, 4500


@dataclass(frozen=True)
class Setup:
    """A radio and its settings. With equal frequencies, two ends on two radios take turns."""

    radio: str
    sample_rate: float
    device: str = ""
    forward_frequency: float | None = None
    return_frequency: float | None = None
    feedback_address: str | None = None
    tx_gain: float | None = None
    rx_gain: float | None = None
    tx_antenna: str | None = None
    rx_antenna: str | None = None
    forward_address: str = "tcp://127.0.0.1:5555"
    return_address: str = "tcp://127.0.0.1:5556"
    link: str | None = None
    clock_source: str | None = None
    lead_in: float = 200e-6  # seconds
    ptt: tuple[str, int] | None = None
    safeguards: Safeguards = field(default_factory=Safeguards)
    # Of a link that carries packets both ways.
    gateway: bool = False
    station: int | None = None
    keep_alive: float = 0

    @property
    def of_network(self) -> bool:
        return self.gateway or self.station is not None

    @property
    def takes_turns(self) -> bool:
        shared = self.return_frequency and self.return_frequency == self.forward_frequency
        return bool(shared) or self.of_network

    @property
    def latency(self) -> float:
        """Seconds from host to host, where that is more than an SDR's few milliseconds."""
        return self.lead_in + audio.LATENCY if self.radio == "audio" else 0

    @property
    def long_silence(self) -> float:
        """Seconds for a few of the longest bursts."""
        return max(3.0, 200_000 / self.sample_rate)

    @property
    def feedback_path(self) -> str:
        if self.return_frequency is None:
            return "network" if self.feedback_address else "in process"
        return "half duplex" if self.takes_turns else "full duplex"

    @property
    def _lanes(self) -> int:
        """For the older formats. In a turn, enough that turning round takes little of the time."""
        if self.radio == "audio":
            return 1  # which lasts ten seconds
        return min(max(math.ceil(self.sample_rate / 125e3), 4), 16) if self.takes_turns else 4

    @property
    def _retry_interval(self) -> float:
        """Of the older formats. In half duplex it allows for a whole turn and a lost poll."""
        if not self.takes_turns:
            return retry_interval(self.sample_rate)
        return retry_interval(2 * self.sample_rate / (self._lanes + 1)) + 0.2

    def linger(self, air_format: int) -> float:
        """The silence that shows that the sender has heard the receiver's verdict."""
        asking = _ASKING_SECONDS + _ASKING_SYMBOLS * SAMPLES_PER_SYMBOL / self.sample_rate
        if self.latency:  # it asks again after each turn, in any format
            return 4 * (asking + 2 * self.latency)
        return 4 * (asking if air_format >= 3 else self._retry_interval)

    def receiver_options(self) -> dict[str, Any]:
        # How much longer than a burst the transmitter is on.
        keyed = {"zmq": 0, "audio": self.lead_in + audio.TAIL}
        return {
            "sample_rate": self.sample_rate,
            "link": self.link,
            "_takes_turns": self.takes_turns,
            "_safeguards": self.safeguards.for_link(
                keyed.get(self.radio, self.lead_in), self.latency
            ),
        }

    def sender_options(self) -> dict[str, Any]:
        return {
            "lanes": self._lanes,
            "retry_interval": self._retry_interval,
            **self.receiver_options(),
        }
