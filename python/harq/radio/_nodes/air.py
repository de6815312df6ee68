# SPDX-License-Identifier: GPL-3.0-or-later
"""One simulated frequency that several nodes share."""

import math
import time
from typing import Any

import numpy as np
from gnuradio import gr

from ... import _parsing
from ..._blocks import lifetime
from ..._native_blocks import AMPLITUDE

_STEP_SECONDS = 0.002
_MOST_NODES = 256


class simulated_air(gr.basic_block):
    """Adds the bursts of so many nodes to noise, in real time. Every node listens to its output.

    snr_db: η after the matched filter, of each node's bursts alone.
    """

    def __init__(self, nodes: int, sample_rate: float, snr_db: float = 20.0, seed: int = 0) -> None:
        nodes = _parsing.within("nodes", nodes, 1, _MOST_NODES)
        if not 0 < sample_rate < math.inf:
            raise ValueError(f"the sample rate must be positive, not {sample_rate}")
        gr.basic_block.__init__(self, "simulated_air", [np.complex64] * nodes, [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_snr_db(snr_db)
        self._rate, self._random = sample_rate, np.random.default_rng(_parsing.seed(seed))
        self._phases = np.exp(2j * np.pi * self._random.random(nodes)).astype(np.complex64)
        self._step = math.ceil(_STEP_SECONDS * sample_rate)
        self._due = 0.0
        lifetime.keep(self)

    def set_snr_db(self, snr_db: float) -> None:
        if not -100 <= snr_db <= 300:
            raise ValueError(f"the SNR in dB must be from -100 to 300, not {snr_db}")
        self._deviation = np.float32(AMPLITUDE * 10 ** (-snr_db / 20))

    def forecast(self, _noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs

    def general_work(self, input_items: Any, output_items: Any) -> int:
        # After a stall it goes on from the present, as a radio that has dropped samples does.
        now, out = time.monotonic(), output_items[0][: self._step]
        self._due = max(self._due, now - 5 * _STEP_SECONDS) + len(out) / self._rate
        out[:] = self._deviation * self._random.standard_normal(2 * len(out), np.float32).view("c8")
        for port, samples in enumerate(input_items):
            if count := min(len(samples), len(out)):
                out[:count] += self._phases[port] * samples[:count]
                self.consume(port, count)
        time.sleep(max(self._due - now, 0))
        return len(out)
