# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio path in simulation, on GNU Radio's channel model."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import channels, gr
from numpy.typing import NDArray

from ..._blocks import lifetime
from ..._native_blocks import AMPLITUDE
from .ends import SAMPLES_PER_SYMBOL

# Nothing follows a burst here, so a later echo would keep its end from the receiver.
_MAX_PATHS = 21
# As fractions of the symbol rate: how far a drifting carrier swings, and where a tone may lie.
_SWING, _TONE_BAND = 0.04, (0.05, 0.45)
_OVERLOAD_SAMPLES, _OVERLOAD_LEVEL = 360, 200


def _require_within(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")


def _unit_power(echoes: Sequence[complex]) -> NDArray[np.complex128]:
    paths = np.atleast_1d(np.array(echoes if np.size(echoes) else 1, complex))
    if paths.ndim != 1 or len(paths) > _MAX_PATHS or not 0 < np.linalg.norm(paths) < math.inf:
        raise ValueError(f"echoes must be up to {_MAX_PATHS} gains, not all zero: {echoes}")
    return paths / np.linalg.norm(paths)


class _BurstEraser(gr.sync_block):
    def __init__(self, loss: float, random: np.random.Generator) -> None:
        gr.sync_block.__init__(self, "burst_eraser", [np.complex64], [np.complex64])
        self._loss, self._random = loss, random
        self._erasing = False
        lifetime.keep(self)

    def work(self, input_items: Any, output_items: Any) -> int:
        samples, out = input_items[0], output_items[0]
        out[:] = 0 if self._erasing else samples
        for tag in self.get_tags_in_window(0, 0, len(out), pmt.intern("packet_len")):
            start = tag.offset - self.nitems_read(0)
            self._erasing = self._random.random() < self._loss
            out[start:] = 0 if self._erasing else samples[start:]
        return len(out)


class _Impairments(gr.sync_block):
    """`size` is the signal's root mean square."""

    def __init__(
        self, drift: float, tone: float, overload: float, size: float, random: np.random.Generator
    ) -> None:
        gr.sync_block.__init__(self, "impairments", [np.complex64], [np.complex64])
        self._drift, self._tone, self._overload, self._size = drift, tone, overload, size
        self._tone_frequency = random.choice([-1, 1]) * random.uniform(*_TONE_BAND)
        self._overload_phase = random.random()
        lifetime.keep(self)

    def work(self, input_items: Any, output_items: Any) -> int:
        out = output_items[0]
        out[:] = input_items[0]
        samples = self.nitems_read(0) + np.arange(len(out))
        symbols = samples / SAMPLES_PER_SYMBOL
        if self._drift:
            pace = self._drift / _SWING
            out *= np.exp(2j * np.pi * _SWING / pace * (1 - np.cos(pace * symbols)))
        if self._tone:
            out += self._size * self._tone * np.exp(2j * np.pi * self._tone_frequency * symbols)
        if self._overload:
            cycles = samples * (self._overload / _OVERLOAD_SAMPLES) + self._overload_phase
            out[cycles % 1 < self._overload] = _OVERLOAD_LEVEL * self._size
        return len(out)


def _fading(doppler: float, paths: NDArray[np.complex128] | None, seed: int) -> Any:
    if paths is None:
        return channels.fading_model(8, doppler, False, 4, seed)
    delays = np.flatnonzero(paths)
    sizes = list(abs(paths[delays]))
    return channels.selective_fading_model(
        8, doppler, False, 0, seed, list(map(float, delays)), sizes, len(paths)
    )


class simulated_channel(gr.hier_block2):
    """One direction of a radio link, for a burst_modulator's output.

    snr_db: η after the matched filter, which is Es/N0 + 3.01 dB.
    frequency_offset: as a fraction of the symbol rate.
    clock_offset_ppm: how far apart the two sample clocks run.
    burst_loss: the probability that only noise arrives in a burst's place.
    seed: picks the gain (±20 dB), the phase, the fractional delay, the noise, the losses and
        the fades.
    echoes: the gain of each path, half a symbol apart. They are scaled to unit power.
    doppler: the largest Doppler shift of Rayleigh fading, in cycles a sample.
    fade_apart: each echo has fades of its own.
    carrier_drift: the carrier swings by 4 % of the symbol rate, at up to this in cycles/symbol².
    tone_db: the power of a tone in the band, over the signal's. The seed picks its frequency.
    overload: the share of the samples that are stuck far above the signal, in runs of 360.
    """

    def __init__(
        self,
        snr_db: float = 2.0,
        frequency_offset: float = 0.0,
        clock_offset_ppm: float = 0.0,
        burst_loss: float = 0.0,
        seed: int = 0,
        echoes: Sequence[complex] = (),
        doppler: float = 0.0,
        *,
        fade_apart: bool = False,
        carrier_drift: float = 0.0,
        tone_db: float | None = None,
        overload: float = 0.0,
    ) -> None:
        _require_within("the frequency offset", frequency_offset, -0.5, 0.5)
        _require_within("the clock offset in ppm", clock_offset_ppm, -2000, 2000)
        _require_within("the probability of a loss", burst_loss, 0, 1)
        _require_within("the Doppler shift", doppler, 0, 0.1)
        _require_within("the carrier's drift", carrier_drift, -1e-3, 1e-3)
        _require_within("the tone's power in dB", tone_db or 0, -100, 100)
        _require_within("the share of overloaded samples", overload, 0, 1)
        paths = _unit_power(echoes)
        if fade_apart and not (doppler and np.count_nonzero(paths) > 1):
            raise ValueError("the taps can fade apart only if you give echoes and a Doppler shift")
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "simulated_channel", samples, samples)

        random = np.random.default_rng(seed)
        self._gain = 10 ** random.uniform(-1, 1)
        offsets = np.arange(-7, 9) - random.random()
        delay = np.sinc(offsets) * np.cos(np.pi * offsets / 16) ** 2
        taps = delay if fade_apart else np.convolve(delay, paths)
        self._model = channels.channel_model(
            frequency_offset=frequency_offset / SAMPLES_PER_SYMBOL,
            epsilon=1 + clock_offset_ppm * 1e-6,
            taps=list(self._gain * np.exp(2j * np.pi * random.random()) * taps),
            # Its seed 0 means the time of day.
            noise_seed=int(random.integers(1, 2**31)),
            block_tags=True,
        )
        self.set_snr_db(snr_db)
        self._stages = [_BurstEraser(burst_loss, random)] if burst_loss else []
        if doppler:
            fades = int(random.integers(1, 2**31))
            self._stages.append(_fading(doppler, paths if fade_apart else None, fades))
        self._stages.append(self._model)
        if carrier_drift or overload or tone_db is not None:
            tone = 0 if tone_db is None else 10 ** (tone_db / 20)
            size = self._gain * AMPLITUDE / math.sqrt(SAMPLES_PER_SYMBOL)
            self._stages.append(_Impairments(carrier_drift, tone, overload, size, random))
        self.connect(self, *self._stages, self)

    def set_snr_db(self, snr_db: float) -> None:
        _require_within("the SNR in dB", snr_db, -100, 300)
        self._model.set_noise_voltage(self._gain * AMPLITUDE * math.sqrt(2) * 10 ** (-snr_db / 20))
