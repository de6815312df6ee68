# SPDX-License-Identifier: GPL-3.0-or-later
"""Between the link's sample rate and a radio's."""

import math
import time
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from gnuradio import filter, gr
from numpy.typing import NDArray

from .drivers import LENGTH_TAG
from .opening import RATE_TOLERANCE

_PHASES = 32
# Padding starts this long before the radio runs dry.
_PADDING_LEAD = 0.02
_PADDING_POLL = 0.002


def differ(rate: float, other: float) -> bool:
    return abs(rate / other - 1) > RATE_TOLERANCE


def _low_pass(link_rate: float, radio_rate: float, filter_rate: float) -> NDArray[np.float64]:
    """Flat over the signal, and 70 dB down wherever the slower rate would fold onto it."""
    from scipy import signal

    slower = min(link_rate, radio_rate)
    length, beta = signal.kaiserord(70, 2 * (slower - 0.7 * link_rate) / filter_rate)
    return signal.firwin(length | 1, slower / filter_rate, window=("kaiser", beta))


def stream_resampler(radio_rate: float, link_rate: float) -> Any:
    taps = _PHASES * _low_pass(link_rate, radio_rate, _PHASES * radio_rate)
    return filter.pfb_arb_resampler_ccf(link_rate / radio_rate, taps.tolist(), _PHASES)


class BurstResampler:
    """Resamples each burst by itself, tail and all. A stream resampler would keep the tail back."""

    def __init__(self, link_rate: float, radio_rate: float) -> None:
        exact = Fraction(radio_rate / link_rate)
        ratios = (exact.limit_denominator(10**digits) for digits in range(1, 7))
        self._ratio = next(r for r in ratios if abs(r / exact - 1) <= RATE_TOLERANCE)
        up = self._ratio.numerator
        self._taps = (up * _low_pass(link_rate, radio_rate, up * link_rate)).astype(np.float32)

    def __call__(self, burst: NDArray[np.complex64]) -> NDArray[np.complex64]:
        from scipy import signal

        if self._ratio == 1:
            return burst
        return signal.upfirdn(self._taps, burst, self._ratio.numerator, self._ratio.denominator)


class BurstAdapter(gr.basic_block):
    """Brings tagged bursts to a radio's rate, and pads them for one that `holds` samples back."""

    def __init__(self, link_rate: float, radio_rate: float, holds: int) -> None:
        gr.basic_block.__init__(self, "burst_adapter", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._resample = BurstResampler(link_rate, radio_rate)
        self._rate, self.holds = radio_rate, holds
        self._parts: list[NDArray[np.complex64]] = []
        self._missing = 0
        self._ready = np.zeros(0, np.complex64)
        self._unpushed, self._playing_until = False, -math.inf
        # A burst's last sample stays unconsumed while there is more to do, so that we are called.
        self._kept = 0

    def forecast(self, _noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: Any, output_items: Any) -> int:
        if not len(self._ready):
            fresh = input_items[0][self._kept :]
            if len(fresh):
                self._gather(fresh)
            else:
                self._flush()
        count = min(len(self._ready), len(output_items[0]))
        output_items[0][:count] = self._ready[:count]
        self._ready = self._ready[count:]
        return count

    def _gather(self, fresh: NDArray[np.complex64]) -> None:
        if not self._missing:
            tags = self.get_tags_in_window(0, self._kept, self._kept + 1, pmt.intern(LENGTH_TAG))
            self._missing = pmt.to_long(tags[0].value)
        part = fresh[: self._missing].copy()
        self._parts.append(part)
        self._missing -= len(part)
        whole = int(not self._missing)
        self.consume(0, self._kept + len(part) - whole)
        self._kept = whole
        if whole:
            self._emit(self._resample(np.concatenate(self._parts)))
            self._parts.clear()

    def _flush(self) -> None:
        """A whole buffer of silence pushes everything out, wherever the radio's buffers begin."""
        if not self._unpushed:
            self.consume(0, 1)
            self._kept = 0
        elif self._playing_until > time.monotonic() + self.holds / self._rate + _PADDING_LEAD:
            time.sleep(_PADDING_POLL)  # another burst may yet do that
        else:
            self._emit(np.zeros(self.holds, np.complex64))
            self._unpushed = False

    def _emit(self, burst: NDArray[np.complex64]) -> None:
        length = pmt.from_long(len(burst))
        self.add_item_tag(0, self.nitems_written(0), pmt.intern(LENGTH_TAG), length)
        self._ready = burst
        self._unpushed = self.holds > 0
        self._playing_until = max(self._playing_until, time.monotonic()) + len(burst) / self._rate
