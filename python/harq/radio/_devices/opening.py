# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a radio and sets it up for the link. Nothing here has run on hardware."""

import contextlib
import ctypes
import socket
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

from . import drivers
from .drivers import Side, SoapySide, UhdSide
from .timeout import returns_within

# The other radio may be off the other way, and the modem follows only a small difference.
RATE_TOLERANCE = 1e-5
# The signal takes 0.675 of the link's rate, and the radio's own filters need some of the rest.
_LEAST_RATE = 0.9
_HACKRF_BUFFER = 131_072
_START_SECONDS = 10


@dataclass(frozen=True)
class Path:
    """One direction of a radio.

    With no gain, a transmitter is at its lowest and a receiver as the device has it.
    """

    frequency: float
    gain: float | None = None
    antenna: str | None = None


@contextlib.contextmanager
def _failing_to(what: str) -> Iterator[None]:
    """Drivers raise all kinds of errors, mostly for what the user asked of them."""
    try:
        yield
    except (ImportError, RuntimeError, LookupError, ValueError, OSError) as error:
        raise ValueError(f"cannot {what}: {error}") from None


class Radio:
    """A UHD or Soapy device whose streams are known to start. It opens only the paths given."""

    def __init__(
        self, kind: str, device: str, rate: float, receive: Path | None, transmit: Path | None
    ) -> None:
        self._name = "the USRP" if kind == "uhd" else "the Soapy device"
        driver: Any = UhdSide if kind == "uhd" else SoapySide
        with _failing_to(f"open {self._name}"):
            self.receiver: Side | None = driver.open(device, False) if receive else None
        with _failing_to(f"open {self._name} to transmit"):
            self.transmitter: Side | None = driver.open(device, True) if transmit else None
        with _failing_to(f"use {self._name}"):
            _set_up(self.receiver, self.transmitter, rate, receive, transmit)
            name, self.full_duplex = drivers.soapy_traits(device) if kind == "soapy" else ("", True)
        _try_streams(self._name, self.receiver, self.transmitter)

        # The samples that it collects before it transmits any, whatever the bursts' ends say.
        self.holds = 0
        if "hackrf" in f"{name} {device}".lower():
            self.holds, self.full_duplex = _HACKRF_BUFFER, False
        elif self.transmitter and not self.full_duplex:
            packet = self.transmitter.block.max_noutput_items()  # gr-soapy's, from the driver
            self.holds = packet if packet >= _HACKRF_BUFFER // 2 else 0

    def check_transmit_gain(self, gain: float) -> None:
        assert self.transmitter
        with _failing_to(f"use {self._name}"):
            _require_gain(self.transmitter, gain, "transmit")


def set_up_usrp(
    source: Any, sink: Any, sample_rate: float, receive: float, transmit: float
) -> None:
    """Tunes a flowgraph's two UHD blocks to these frequencies, as the commands would.

    Call it before the flowgraph starts. It sets the oscillators' offsets and the bandwidths, and
    turns AGC off. It raises ValueError unless the USRP gives this rate and these frequencies, and
    its streams start. The gains and the antennas stay as they are.
    """
    receiver, transmitter = UhdSide(source), UhdSide(sink)
    with _failing_to("use the USRP"):
        if min(receive, transmit) <= 0:
            raise ValueError("nothing is sent until you give a frequency")
        if 0 < abs(receive - transmit) < sample_rate:
            raise ValueError("the two frequencies must be at least the sample rate apart")
        paths = Path(receive), Path(transmit, transmitter.gain())
        _set_up(receiver, transmitter, sample_rate, *paths)
        for side in (receiver, transmitter):
            if abs(side.rate() / sample_rate - 1) > RATE_TOLERANCE:
                raise ValueError(_no_such_rate(sample_rate, side))
    _try_streams("the USRP", receiver, transmitter)


def _set_up(
    receiver: Side | None,
    transmitter: Side | None,
    rate: float,
    receive: Path | None,
    transmit: Path | None,
) -> None:
    # Each oscillator goes to the side away from the other frequency, and so does its image.
    apart = transmit.frequency - receive.frequency if receive and transmit else 0
    if transmitter and transmit:
        transmitter.set_gain(transmitter.gain_range()[0])
    for side in filter(None, (receiver, transmitter)):
        _set_rate(side, rate)
    if receiver and receive:
        receiver.stop_agc()
        _set_path(receiver, receive, rate, -rate if apart > 0 else rate, "receive")
    if transmitter and transmit:
        _set_path(transmitter, transmit, rate, -rate if apart < 0 else rate, "transmit")


def _no_such_rate(rate: float, side: Side) -> str:
    return f"it cannot sample at {rate:.0f} Hz; the nearest rate is {side.rate():.0f}"


def _set_rate(side: Side, rate: float) -> None:
    for multiple in (1, 1.5, 2, 4):
        side.ask_rate(multiple * rate)
        if side.rate() >= _LEAST_RATE * rate:
            return
    raise ValueError(_no_such_rate(rate, side))


def _set_path(side: Side, path: Path, rate: float, offset: float, verb: str) -> None:
    if path.antenna is not None:
        side.set_antenna(path.antenna)
    reached, offset = side.tune(path.frequency, offset)
    # Drivers tune to the edge of their range instead of refusing, and we must not transmit there.
    if abs(reached - path.frequency) > 0.005 * rate:
        raise ValueError(f"it cannot tune to {path.frequency:.0f} Hz; the nearest is {reached:.0f}")
    # The analogue filter is centred on the oscillator.
    side.ask_bandwidth(rate + 2 * abs(offset))
    if path.gain is not None:
        _require_gain(side, path.gain, verb)
        side.set_gain(path.gain)


def _require_gain(side: Side, gain: float, verb: str) -> None:
    # gr-soapy would keep the old gain, and UHD take the nearest.
    low, high = side.gain_range()
    if not low <= gain <= high:
        raise ValueError(f"its {verb} gain goes from {low:g} to {high:g} dB, not {gain:g}")


def _try_streams(name: str, *sides: Side | None) -> None:
    def try_each() -> None:
        for side in filter(None, sides):
            drivers.try_stream(side)

    with _failing_to(f"start {name}"):
        if not returns_within(_START_SECONDS, try_each):
            raise ValueError(f"its driver has not answered in {_START_SECONDS} s")


def open_zmq_sink(address: str) -> Any:
    """Like a radio, a publisher sends whether or not anyone listens."""
    with _failing_to(f"open {address} to send on"):
        from gnuradio import zeromq

        return zeromq.pub_sink(gr.sizeof_gr_complex, 1, _numeric(address))


def open_zmq_source(address: str) -> Any:
    with _failing_to(f"open {address} to listen to"):
        from gnuradio import zeromq

        source = zeromq.sub_source(gr.sizeof_gr_complex, 1, address)
    # Without a peer its destructor waits a second, which Ctrl-C must not. So it is never destroyed.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(source))
    return source


def _numeric(address: str) -> str:
    """ZeroMQ connects to a host's name, but binds only to an address or an interface."""
    scheme, _, place = address.partition("://")
    host, _, port = place.rpartition(":")
    interfaces = {name for _, name in socket.if_nameindex()}
    if scheme != "tcp" or host in {"", "*", *interfaces} or host.startswith("["):
        return address
    return f"tcp://{socket.gethostbyname(host)}:{port}"
