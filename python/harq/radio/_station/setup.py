# SPDX-License-Identifier: GPL-3.0-or-later
"""How the two ends of a link reach each other."""

import random
from dataclasses import dataclass
from typing import Any

from .._nodes.ends import retry_interval
from . import turns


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

    @property
    def takes_turns(self) -> bool:
        return self.return_frequency is not None and self.return_frequency == self.forward_frequency

    @property
    def feedback_path(self) -> str:
        if self.return_frequency is None:
            return "network" if self.feedback_address else "in process"
        return "half duplex" if self.takes_turns else "full duplex"

    @property
    def retry_interval(self) -> float:
        interval = turns.link_retry_interval if self.takes_turns else retry_interval
        return interval(self.sample_rate)

    @property
    def linger(self) -> float:
        """The silence that shows that the sender has heard the receiver's verdict."""
        return 4 * self.retry_interval

    def sender_options(self) -> dict[str, Any]:
        return {
            "lanes": turns.lanes(self.sample_rate) if self.takes_turns else 4,
            "retry_interval": self.retry_interval,
            # It rises by one when the receiver restarts, and must stay below the polls.
            "session": random.SystemRandom().randrange(turns.FIRST_POLL - 0x1000),
        }
