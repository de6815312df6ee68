# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes per minute through an SSB passband, beside codec2's DATAC modes, in simulated time.

Both have the same lead-in and latency in each turn, the same fades and the same mean power.
"""

import ctypes
import ctypes.util
import itertools
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from gnuradio import harq
from gnuradio.harq.radio._devices.audio import Passband
from gnuradio.harq.radio._station.setup import Setup
from scipy import signal

from ._hf import PATHS, RATE, Path
from ._measure import header, row
from ._timed_link import Air

_SECONDS, _SEEDS, _SNRS_DB = 300, (0, 1), (0, 5, 10, 15, 20)
_BAND = Passband()
_LATENCY = Setup("audio", _BAND.sample_rate, lead_in=0.2).latency
_UP, _DOWN = 9, 4  # from the link's rate to the path's
_MARGIN = 400  # samples of silence before and after a burst
_POWER = 0.25  # of a burst, as audio
_DATAC = {"DATAC1": 10, "DATAC3": 12, "DATAC0": 14}
# codec2 has no ARQ, so it is given the best of these for each path: a mode, and frames in a burst.
_PLANS = ("DATAC1", 1), ("DATAC1", 5), ("DATAC3", 1), ("DATAC3", 5)
_MOST_OF_DATAC3 = 126 * 60 / 3.19  # bytes a minute, with no turnaround


class _Voice(Air):
    """Each burst crosses the path as audio, and so does the noise."""

    def __init__(self, path: Path, seed: int) -> None:
        super().__init__(harq.Scheme.load("radio"), 300, _BAND.sample_rate, _LATENCY, seed)
        self.known_latency, self._path = _LATENCY, path
        self._noise = self._down(path.noise(_POWER, (_SECONDS + 1) * RATE))

    def _tone(self, count: int) -> Any:
        return np.exp(2j * np.pi * _BAND.centre / RATE * np.arange(count))

    def _down(self, sound: Any) -> Any:
        return signal.resample_poly(2 * sound * self._tone(len(sound)).conj(), _DOWN, _UP)

    def shape(self, samples: Any, start: float) -> Any:
        fast = signal.resample_poly(np.pad(samples, _MARGIN), _UP, _DOWN)
        heard = self._path((fast * self._tone(len(fast))).real, start)
        return self._down(heard)[_MARGIN:][: len(samples)]

    def noise(self, first: int, count: int) -> Any:
        return self._noise[first : first + count].astype(np.complex64)


def ours(name: str, snr_db: float, seed: int) -> float:
    air = _Voice(Path(name, snr_db, seed), seed)
    payloads = np.random.default_rng(seed).bytes(1 << 19)
    _, receiver = air.pair(payloads, True, "hf", timeout=0)
    air.run(lambda: air.now > _SECONDS)
    if not payloads.startswith(receiver.delivered):
        raise RuntimeError("a byte arrived wrong")
    return len(receiver.delivered) * 60 / _SECONDS


class _Datac:
    def __init__(self, mode: str, frames: int) -> None:
        self._library = ctypes.CDLL(ctypes.util.find_library("codec2"))
        self._library.freedv_open.restype = ctypes.c_void_p
        self._mode, self._frames = _DATAC[mode], frames
        self._modem = self._open()
        self.size = self._call("get_bits_per_modem_frame") // 8 - 2

    def _open(self) -> Any:
        return ctypes.c_void_p(self._library.freedv_open(self._mode))

    def _call(self, name: str, *arguments: Any, modem: Any = None) -> int:
        pointers = (one.ctypes if isinstance(one, np.ndarray) else one for one in arguments)
        return int(getattr(self._library, f"freedv_{name}")(modem or self._modem, *pointers))

    def _burst(self, payloads: list[bytes]) -> Any:
        out = np.zeros(self._call("get_n_tx_modem_samples"), np.int16)
        parts = [out[: self._call("rawdatapreambletx", out)].copy()]
        for payload in payloads:
            crc = self._library.freedv_gen_crc16(payload, len(payload)) & 0xFFFF
            self._call("rawdatatx", out, payload + crc.to_bytes(2, "big"))
            parts.append(out.copy())
        parts.append(out[: self._call("rawdatapostambletx", out)])
        return np.concatenate(parts) / 4

    def carry(self, path: Path, start: float, random: np.random.Generator) -> tuple[int, float]:
        """The frames of one burst that arrive, and its seconds."""
        payloads = [random.bytes(self.size) for _ in range(self._frames)]
        burst = self._burst(payloads)
        heard = path(np.pad(burst, (RATE // 2, RATE)), start - 0.5)
        heard += path.noise(np.mean(burst**2), len(heard))
        heard, modem, arrived = np.round(heard).astype(np.int16), self._open(), set()
        self._call("set_frames_per_burst", self._frames, modem=modem)
        frame = np.zeros(self.size + 2, np.uint8)
        while len(heard) >= (count := self._call("nin", modem=modem)):
            if self._call("rawdatarx", frame, heard, modem=modem):
                arrived.add(frame[:-2].tobytes())
            heard = heard[count:]
        self._call("close", modem=modem)
        return len(arrived & set(payloads)), len(burst) / RATE


def theirs(name: str, snr_db: float, seed: int, plan: tuple[str, int]) -> float:
    """Under an ideal selective repeat: the ACK takes its time in DATAC0, and is never lost."""
    path, random = Path(name, snr_db, seed), np.random.default_rng(seed)
    data, now, delivered = _Datac(*plan), 0.0, 0
    answering = _Datac("DATAC0", 1).carry(path, 0, random)[1] + 2 * _LATENCY
    while now < _SECONDS:
        frames, seconds = data.carry(path, now, random)
        now, delivered = now + seconds + answering, delivered + frames * data.size
    return delivered * 60 / now


def _point(name: str, snr_db: float) -> str:
    own = np.mean([ours(name, snr_db, seed) for seed in _SEEDS])
    peer, mode = 0.0, ""
    for plan in _PLANS:
        if plan[0] == "DATAC1" or peer < _MOST_OF_DATAC3:
            found = np.mean([theirs(name, snr_db, seed, plan) for seed in _SEEDS])
            peer, mode = max((peer, mode), (float(found), plan[0]))
    return f"{round(own, -1):,.0f} / {round(peer, -1):,.0f}{'*' * (mode == 'DATAC3')}"


def run() -> None:
    header("gr-harq / codec2 (* with DATAC3)", *(f"{snr_db} dB" for snr_db in _SNRS_DB))
    with ProcessPoolExecutor() as pool:
        for name in PATHS:
            row(name, *pool.map(_point, itertools.repeat(name), _SNRS_DB))
