# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a radio as a source and a sink of samples. Nothing here has run on hardware."""

import contextlib
import ctypes
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

_LENGTH_TAG = "packet_len"


@dataclass(frozen=True)
class Path:
    """One direction of a radio. A gain or antenna of None leaves the device's own."""

    frequency: float
    gain: float | None = None
    antenna: str | None = None


@contextlib.contextmanager
def _opening(what: str) -> Iterator[None]:
    """Drivers raise all kinds of errors, mostly for what the user asked of them."""
    try:
        yield
    except (ImportError, RuntimeError, LookupError, ValueError) as error:
        raise ValueError(f"cannot open {what}: {error}") from None


def _require_rate(asked: float, actual: float) -> None:
    # The other radio might round it differently, and the modem follows only a small difference.
    if abs(actual / asked - 1) > 1e-5:
        raise ValueError(f"it cannot sample at {asked:.0f} Hz; the nearest rate is {actual:.0f}")


def open_uhd(device: str, sample_rate: float, receive: Path, transmit: Path) -> tuple[Any, Any]:
    with _opening("the USRP"):
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        source = uhd.usrp_source(device, stream)
        sink = uhd.usrp_sink(device, stream, _LENGTH_TAG)
        for block, path in ((source, receive), (sink, transmit)):
            block.set_samp_rate(sample_rate)
            _require_rate(sample_rate, block.get_samp_rate())
            # The offset keeps the local oscillator's leakage out of the band.
            block.set_center_freq(uhd.tune_request(path.frequency, sample_rate), 0)
            _require_frequency(path.frequency, block.get_center_freq(0), sample_rate)
            if path.gain is not None:
                block.set_gain(path.gain, 0)
            if path.antenna is not None:
                block.set_antenna(path.antenna, 0)
        return source, sink


def _require_frequency(asked: float, actual: float, sample_rate: float) -> None:
    # UHD tunes to the edge of its range instead of refusing, and we must not transmit there.
    if abs(actual - asked) > 0.005 * sample_rate:
        raise ValueError(f"it cannot tune to {asked:.0f} Hz; the nearest is {actual:.0f}")


def open_soapy(device: str, sample_rate: float, receive: Path, transmit: Path) -> tuple[Any, Any]:
    with _opening("the Soapy device"):
        from gnuradio import soapy

        source = soapy.source(device, "fc32", 1, "", "", [""], [""])
        sink = soapy.sink(device, "fc32", 1, "", "", [""], [""])
        sink.set_length_tag_name(_LENGTH_TAG)
        for block, path in ((source, receive), (sink, transmit)):
            block.set_sample_rate(0, sample_rate)
            _require_rate(sample_rate, block.get_sample_rate(0))
            block.set_frequency(0, path.frequency)
            _require_frequency(path.frequency, block.get_frequency(0), sample_rate)
            if path.gain is not None:
                block.set_gain(0, path.gain)
            if path.antenna is not None:
                block.set_antenna(0, path.antenna)
        return source, sink


def open_zmq(receive_address: str, transmit_address: str) -> tuple[Any, Any]:
    """Like a radio, a publisher sends whether or not anyone listens."""
    with _opening(f"{transmit_address} to send on"):
        from gnuradio import zeromq

        sink = zeromq.pub_sink(gr.sizeof_gr_complex, 1, transmit_address)
    with _opening(f"{receive_address} to listen to"):
        source = zeromq.sub_source(gr.sizeof_gr_complex, 1, receive_address)
    # Without a peer its destructor waits a second, which Ctrl-C must not. So it is never destroyed.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(source))
    return source, sink
