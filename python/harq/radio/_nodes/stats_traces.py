# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows a radio link's recent past in time sinks."""

import math
import time
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..._blocks import lifetime

_POINTS_PER_SECOND = 4
_LONGEST_SECONDS = 3600
_MEAN_SECONDS = 3  # as for the link's own bit rate
_KEYS = ("bit_rate", "snr_db", "messages", "lost", "retransmissions")
_PORTS = ("kbit_rate", "snr_db", "attempts")


def _forget(rows: deque[tuple[float, ...]], before: float) -> None:
    """Each row begins with its time. The last one from `before` stays, to span the interval."""
    while len(rows) > 1 and rows[1][0] <= before:
        rows.popleft()


class stats_traces(gr.basic_block):
    """A radio node's `stats` in; the last `seconds` of three figures out, as PDUs of floats.

    Each PDU has four points a second, with the newest last, and suits a time sink without streams.
    kbit_rate: the delivered bit rate in kbit/s.
    snr_db: the SNR of the latest bursts that were heard.
    attempts: the mean decoding attempts per message over three seconds, or 0 if none finished.
    """

    def __init__(self, seconds: float = 30.0) -> None:
        gr.basic_block.__init__(self, "stats_traces", None, None)
        if not 1 <= seconds <= _LONGEST_SECONDS:
            raise ValueError(f"seconds must be from 1 to {_LONGEST_SECONDS}, not {seconds}")
        self._seconds = seconds
        self._history: deque[tuple[float, ...]] = deque()
        self._counts: deque[tuple[float, ...]] = deque([(-math.inf, 0.0, 0.0)])
        self._warned = False
        for port in _PORTS:
            self.message_port_register_out(pmt.intern(port))
        self.message_port_register_in(pmt.intern("stats"))
        self.set_msg_handler(pmt.intern("stats"), self._take)
        lifetime.keep(self)

    def _take(self, message: Any) -> None:
        try:
            stats = pmt.to_python(message)
            rate, snr_db, messages, lost, retransmissions = (float(stats[key]) for key in _KEYS)
        except (IndexError, KeyError, TypeError, ValueError):
            if not self._warned:
                self.logger.warn("ignoring what is not a radio node's stats")
            self._warned = True
            return
        if math.isnan(snr_db):  # nothing has been heard yet
            return
        now = time.monotonic()
        attempts = self._attempts(now, messages + lost, retransmissions)
        self._history.append((now, rate / 1e3, snr_db, attempts))
        _forget(self._history, now - self._seconds)
        self._publish()

    def _attempts(self, now: float, finished: float, retransmissions: float) -> float:
        self._counts.append((now, finished, retransmissions))
        _forget(self._counts, now - _MEAN_SECONDS)
        more, again = finished - self._counts[0][1], retransmissions - self._counts[0][2]
        return 1 + again / more if more > 0 else 0.0

    def _publish(self) -> None:
        times, *traces = np.array(self._history).T
        steps = int(min(times[-1] - times[0], self._seconds) * _POINTS_PER_SECOND)
        # The reports come at uneven times, and a time sink needs two points to draw an axis.
        grid = times[-1] + np.arange(-max(steps, 1), 1) / _POINTS_PER_SECOND
        for port, trace in zip(_PORTS, traces, strict=True):
            points = pmt.init_f32vector(len(grid), np.interp(grid, times, trace).tolist())
            self.message_port_pub(pmt.intern(port), pmt.cons(pmt.make_dict(), points))
