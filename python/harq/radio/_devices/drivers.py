# SPDX-License-Identifier: GPL-3.0-or-later
"""One direction of a radio, under the same few names for gr-uhd and gr-soapy."""

import contextlib
import ctypes
from typing import Any

from ... import _native_blocks

LENGTH_TAG = "packet_len"

Range = tuple[float, float]


class UhdSide:
    def __init__(self, block: Any) -> None:
        self.block = block

    @staticmethod
    def open(device: str, transmits: bool) -> "UhdSide":
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        if transmits:
            return UhdSide(uhd.usrp_sink(device, stream, LENGTH_TAG))
        return UhdSide(uhd.usrp_source(device, stream))

    def ask_rate(self, rate: float) -> None:
        self.block.set_samp_rate(rate)

    def rate(self) -> float:
        return self.block.get_samp_rate()

    def tune(self, frequency: float, offset: float) -> tuple[float, float]:
        """The frequency that it reached, and how far from that its oscillator is."""
        from gnuradio import uhd

        offset = offset if self._has_mixer() else 0
        self.block.set_center_freq(uhd.tune_request(frequency, offset), 0)
        if abs(self.block.get_center_freq(0) - frequency) > abs(offset) / 1000:
            # At the edge of its range there is no room for the offset.
            offset = 0
            self.block.set_center_freq(uhd.tune_request(frequency, offset), 0)
        return self.block.get_center_freq(0), offset

    def _has_mixer(self) -> bool:
        """Over a Soapy driver with no digital mixer, UHD would report an offset as undone."""
        from gnuradio import uhd

        try:
            analogue = self.block.get_lo_freq_range(uhd.ALL_LOS, 0)
            widened = self.block.get_freq_range(0).stop() != analogue.stop()
            return widened or not self.block.get_bandwidth(0)
        except (RuntimeError, LookupError, ValueError):
            return True

    def ask_bandwidth(self, width: float) -> None:
        # Some daughterboards have one fixed filter.
        with contextlib.suppress(RuntimeError, LookupError, ValueError):
            widths = self.block.get_bandwidth_range(0)
            self.block.set_bandwidth(widths.clip(width) if widths.stop() else width, 0)

    def gain_range(self) -> Range:
        gains = self.block.get_gain_range(0)
        return gains.start(), gains.stop()

    def set_gain(self, gain: float) -> None:
        self.block.set_gain(gain, 0)

    def gain(self) -> float:
        return self.block.get_gain(0)

    def stop_agc(self) -> None:
        with contextlib.suppress(RuntimeError, LookupError):  # most USRPs have none
            self.block.set_rx_agc(False, 0)

    def set_antenna(self, name: str) -> None:
        self.block.set_antenna(name, 0)


class SoapySide:
    def __init__(self, block: Any) -> None:
        self.block = block

    @staticmethod
    def open(device: str, transmits: bool) -> "SoapySide":
        from gnuradio import soapy

        if not transmits:
            return SoapySide(soapy.source(device, "fc32", 1, "", "", [""], [""]))
        _zero_next_allocation()
        sink = soapy.sink(device, "fc32", 1, "", "", [""], [""])
        sink.set_length_tag_name(LENGTH_TAG)
        return SoapySide(sink)

    def ask_rate(self, rate: float) -> None:
        self.block.set_sample_rate(0, _at_least(rate, self.block.get_sample_rate_range(0)))

    def rate(self) -> float:
        return self.block.get_sample_rate(0)

    def tune(self, frequency: float, offset: float) -> tuple[float, float]:
        """Few drivers can offset their oscillator, so the DC is removed from the samples."""
        self.block.set_frequency(0, frequency)
        return self.block.get_frequency(0), 0

    def ask_bandwidth(self, width: float) -> None:
        with contextlib.suppress(RuntimeError, ValueError):
            self.block.set_bandwidth(0, _at_least(width, self.block.get_bandwidth_range(0)))

    def gain_range(self) -> Range:
        gains = self.block.get_gain_range(0)
        return gains.minimum(), gains.maximum()

    def set_gain(self, gain: float) -> None:
        self.block.set_gain(0, gain)

    def gain(self) -> float:
        return self.block.get_gain(0)

    def stop_agc(self) -> None:
        if self.block.has_gain_mode(0):
            self.block.set_gain_mode(0, False)

    def set_antenna(self, name: str) -> None:
        self.block.set_antenna(0, name)


Side = UhdSide | SoapySide


def _at_least(value: float, ranges: list[Any]) -> float:
    """The least of Soapy's ranges from `value` up, or else their greatest."""
    above = [max(one.minimum(), value) for one in ranges if one.maximum() >= value]
    return min(above) if above else max((one.maximum() for one in ranges), default=value)


def _zero_next_allocation() -> None:
    """gr-soapy's sink never initialises its burst counter, and drops samples if that is not 0.

    The sink takes about a kilobyte, and the allocator hands out the block freed last.
    """
    libc = ctypes.CDLL(None)
    libc.malloc.restype = ctypes.c_void_p
    for size in 2 * list(range(768, 1280, 16)):
        block = ctypes.c_void_p(libc.malloc(ctypes.c_size_t(size)))
        ctypes.memset(block, 0, size)
        libc.free(block)


def soapy_traits(device: str) -> tuple[str, bool]:
    """An open device's driver, and whether it is full duplex. gr-soapy passes on neither."""
    from gnuradio import soapy

    library = ctypes.CDLL(soapy.soapy_python.__file__)  # and so the SoapySDR that it loaded
    library.SoapySDRDevice_makeStrArgs.restype = ctypes.c_void_p
    library.SoapySDRDevice_getDriverKey.restype = ctypes.c_char_p
    library.SoapySDRDevice_getFullDuplex.restype = ctypes.c_bool
    # SoapySDR hands out the device that is already open.
    handle = ctypes.c_void_p(library.SoapySDRDevice_makeStrArgs(device.encode()))
    if not handle:
        return "", True
    try:
        driver = library.SoapySDRDevice_getDriverKey(handle) or b""
        duplex = library.SoapySDRDevice_getFullDuplex(handle, 0, ctypes.c_size_t(0))
        return driver.decode(errors="replace"), duplex
    finally:
        library.SoapySDRDevice_unmake(handle)


def try_stream(side: Side) -> None:
    """Raises the driver's error here. In the scheduler's threads it would hang the flowgraph."""
    _native_blocks.start_and_stop(side.block)
