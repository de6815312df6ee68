# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio link's state, in one line of a window."""

import math
import time
from typing import Any

import pmt
from gnuradio import gr

from ..._blocks import lifetime
from .._nodes import status
from . import condition, diagnosis

_REFRESH_MS = 250
# A cause is what has been heard in the last one to two such spans of seconds.
_MEMORY = 15
_NOTHING_HEARD = dict.fromkeys(
    ("preambles", "bursts", "damaged", "off_frequency", "other_version"), 0
)


class link_status(gr.basic_block):
    """A radio node's `stats` in. It shows the state, the SNR and the rate, or why the link is down.

    `widget()` is the live Qt view, and `text()` what it shows.
    """

    def __init__(self) -> None:
        gr.basic_block.__init__(self, "link_status", None, None)
        self._text, self._warned = "waiting", False
        self._earlier: list[tuple[float, dict[str, Any]]] = []
        self._widget: Any = None
        self.message_port_register_in(pmt.intern("stats"))
        self.set_msg_handler(pmt.intern("stats"), self._take)
        lifetime.keep(self)

    def text(self) -> str:
        return self._text

    def widget(self) -> Any:
        """Call this from the GUI thread, once there is a QApplication."""
        from PyQt5 import QtCore, QtWidgets

        if self._widget is None:
            label = self._widget = QtWidgets.QLabel(self._text)
            label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
            timer = QtCore.QTimer(label)
            timer.timeout.connect(lambda: label.setText(f"Link: {self._text}"))
            timer.start(_REFRESH_MS)
        return self._widget

    def _take(self, message: Any) -> None:
        try:
            self._text = self._describe(pmt.to_python(message))
        except (AttributeError, IndexError, KeyError, TypeError, ValueError):
            if not self._warned:
                self.logger.warn("ignoring what is not a radio node's stats")
            self._warned = True

    def _describe(self, statistics: dict[str, Any]) -> str:
        now, up = time.monotonic(), condition.is_up(statistics, status.STALE_SECONDS)
        # A bare link block has no demodulator.
        counts = _NOTHING_HEARD | statistics.get("_demodulator", {})
        counts["foreign"] = condition.foreign_bursts(statistics)
        half = condition.latest(statistics)
        if not self._earlier or (up and half["silence"] < 1):
            self._earlier = [(now, counts)]
        elif now > self._earlier[-1][0] + _MEMORY:
            self._earlier = [self._earlier[-1], (now, counts)]
        if up:
            rate = statistics["bit_rate"] + statistics.get("receiving", {}).get("bit_rate", 0)
            return status.present(half | {"bit_rate": rate})
        state = "waiting" if math.isnan(half["silence"]) else "down"
        cause = _cause(statistics, diagnosis.since(self._earlier[0][1], counts))
        return f"{state}: {cause}"


def _cause(statistics: dict[str, Any], counts: dict[str, Any]) -> str:
    if statistics["state"] in ("complete", "failed", "timed_out") and "submitted" in statistics:
        return f"the sender has ended, {statistics['state'].replace('_', ' ')}"
    peer = "gateway" if statistics["_is_station"] else "other end"
    if cause := condition.refusal(statistics, peer) or condition.BUSY * statistics["channel_busy"]:
        return str(cause).replace("--link NAME", "link name")
    if condition.has_left(statistics):
        return "the other end has stopped"
    if counts["other_version"]:
        return condition.OTHER_VERSION.format(peer)
    if counts["off_frequency"]:
        share = counts["off_frequency_offset"]
        return f"heard a burst too far off in frequency, by about {share:+.0%} of the symbol rate"
    if counts["foreign"]:
        return "heard only another link: give both ends the same link name and key"
    if counts["preambles"] > counts["bursts"] - counts["damaged"]:
        return "heard bursts that were too weak or distorted to read"
    return "heard no other end: check the frequencies, the sample rate and the gains"
