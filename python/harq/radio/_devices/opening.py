# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a radio and sets it up for the link. Nothing here has run on hardware."""

import contextlib
import ctypes
import gc
import math
import socket
import time
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

from gnuradio import gr

from ... import _native_blocks
from . import installation, resampling, soapy_library
from .drivers import Range, Side, SoapySide, UhdSide
from .quirks import HACKRF_BUFFER, Quirks, quirks_of
from .timeout import returns_within
from .warning import warn

# The signal takes 0.675 of the link's rate, and the radio's own filters need some of the rest.
_LEAST_RATE = 0.9
_START_SECONDS, _SAMPLES_SECONDS = 10, 2
# As long as UHD's sync_to_gps waits for a GPSDO. A cabled reference locks without a word.
_LOCK_SECONDS, _QUIET_LOCK_SECONDS = 30, 1

Verb = Literal["receive", "transmit"]


@dataclass(frozen=True)
class Path:
    """One direction of a radio.

    With no gain, a transmitter is at its lowest and a receiver about the middle of its range.
    """

    frequency: float
    gain: float | None = None
    antenna: str | None = None


@contextlib.contextmanager
def failing_to(what: str) -> Iterator[None]:
    """Drivers raise all kinds of errors, mostly for what the user asked of them."""
    try:
        yield
    except (ImportError, RuntimeError, LookupError, ValueError, OSError) as error:
        raise ValueError(f"cannot {what}: {error}") from None


@contextlib.contextmanager
def _explaining_absence(kind: str, device: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, LookupError) as error:
        if causes := installation.why_not_found(kind, device):
            raise ValueError("; ".join([" ".join(str(error).split()), *causes])) from None
        raise


class Radio:
    """A UHD or Soapy device whose streams are known to start. It opens only the paths given.

    If it `takes_turns`, its own bursts are not what it is listening for.
    """

    _in_flowgraphs: ClassVar["weakref.WeakSet[Radio]"] = weakref.WeakSet()

    def __init__(
        self,
        kind: str,
        device: str,
        rate: float,
        receive: Path | None,
        transmit: Path | None,
        clock_source: str | None = None,
        takes_turns: bool = False,
    ) -> None:
        self._name, self._rate = "the USRP" if kind == "uhd" else "the Soapy device", rate
        self._takes_turns = takes_turns
        self._fronts: dict[Verb, Any] = {}
        self._open(kind, device, bool(receive), bool(transmit))
        self._gains: dict[Verb, float] = {}
        paths: dict[Verb, Path | None] = {"receive": receive, "transmit": transmit}
        self._frequencies = {verb: path.frequency for verb, path in paths.items() if path}
        with failing_to(f"use {self._name}"):
            receive, transmit = (
                self._with_gain("receive", receive),
                self._with_gain("transmit", transmit),
            )
            _set_up(
                self.receiver, self.transmitter, rate, receive, transmit, self._quirks, clock_source
            )
        _try_streams(self._name, self.receiver, self.transmitter)

        # The samples that it collects before it transmits any, whatever the bursts' ends say.
        self.holds = self._quirks.holds
        if self.holds:
            self.full_duplex = False
        elif self.transmitter and not self.full_duplex:
            packet = self.transmitter.block.max_noutput_items()  # gr-soapy's, from the driver
            self.holds = packet if packet >= HACKRF_BUFFER // 2 else 0

    def _open(self, kind: str, device: str, receives: bool, transmits: bool) -> None:
        driver: Any = UhdSide if kind == "uhd" else SoapySide
        with contextlib.ExitStack() as stack:
            with failing_to(f"open {self._name}"), _explaining_absence(kind, device):
                key, self.full_duplex, self._identity = "", True, None
                if kind == "soapy":
                    traits = stack.enter_context(soapy_library.traits(device))
                    key, self.full_duplex, self._identity = traits
                    self._require_free({"receive": receives, "transmit": transmits})
                self._quirks: Quirks = quirks_of(key, device)
                arguments = self._quirks.receive_arguments
                self.receiver: Side | None = driver.source(device, arguments) if receives else None
            with failing_to(f"open {self._name} to transmit"), _explaining_absence(kind, device):
                self.transmitter: Side | None = driver.sink(device) if transmits else None

    def _require_free(self, wanted: dict[Verb, bool]) -> None:
        """A second block would retune the first one's stream, and take half of its samples."""
        if self._in_flowgraphs:
            gc.collect()  # a flowgraph that was dropped lives on in its cycles
        for other in self._in_flowgraphs:
            for verb, front in other._fronts.items():
                if other._identity != self._identity or front.has_stopped():
                    continue
                if wanted[verb]:
                    raise ValueError(
                        f"another block already {verb}s with it: give each block its own radio, "
                        "by serial= in its device"
                    )
                if not self.full_duplex:
                    raise ValueError("it is half duplex, and another block already uses it")

    def _side(self, verb: Verb) -> Side:
        side = self.receiver if verb == "receive" else self.transmitter
        if not side:
            raise ValueError(f"it has no frequency to {verb} on")
        return side

    def _with_gain(self, verb: Verb, path: Path | None) -> Path | None:
        if not path:
            return None
        self._gains[verb] = self._checked_gain(verb, path.gain)
        return replace(path, gain=self._gains[verb])

    def _checked_gain(self, verb: Verb, gain: float | None) -> float:
        low, high = self._side(verb).gain_range()
        lowest = _lowest_gain((low, high))
        if gain is None:
            usual = self._quirks.receive_gain or (low + high) // 2
            return lowest if verb == "transmit" else min(max(usual, lowest), high)
        low = lowest if self._quirks.rounds_gain else low
        # gr-soapy would keep the old gain, and UHD take the nearest.
        if not low <= gain <= high:
            raise ValueError(f"its {verb} gain goes from {low:g} to {high:g} dB, not {gain:g}")
        return gain

    def check_transmit_gain(self, gain: float) -> None:
        with failing_to(f"use {self._name}"):
            self._checked_gain("transmit", gain)

    def change_gain(self, verb: Verb, gain: float | None) -> None:
        """For a stream that is running."""
        with failing_to(f"use {self._name}"):
            gain = self._checked_gain(verb, gain)
            if gain == self._gains[verb]:
                return
            self._side(verb).set_gain(gain)
            self._gains[verb] = gain
        try:
            self._side(verb).calibrate()
        except RuntimeError as error:  # at a low gain it may not hear itself, and still works
            warn(f"could not calibrate at a {verb} gain of {gain:g} dB: {error}")

    def retune(self, frequencies: dict[Verb, float]) -> None:
        """For streams that are running. If it cannot reach one frequency, it changes none."""
        with failing_to(f"use {self._name}"), contextlib.ExitStack() as undoing:
            for verb, frequency in frequencies.items():
                _require_frequency(self._side(verb).frequency_ranges(), frequency, self._quirks)
            for verb, frequency in frequencies.items():
                # Each tuning breaks the carrier's phase, and so the burst under way.
                if frequency != self._frequencies[verb]:
                    undoing.callback(self._side(verb).tune, self._frequencies[verb], 0)
                    _tune(self._side(verb), frequency, self._rate, 0)
            undoing.pop_all()
        self._frequencies |= frequencies

    def unused_transmit_gain(self) -> float:
        """How far it is below its highest, if it is at its lowest. Otherwise 0."""
        if not self.transmitter:
            return 0
        gains, gain = self.transmitter.gain_range(), self._gains["transmit"]
        return gains[1] - gain if gain <= _lowest_gain(gains) else 0

    def receive_rate(self) -> float | None:
        return self.receiver.rate() if self.receiver else None

    def own_bursts(self) -> int:
        """How many it has sent on the frequency that it listens to, while taking turns."""
        return int(self._fronts["transmit"].bursts_sent()) if self._takes_turns else 0

    def _keep(self, verb: Verb, front: Any) -> None:
        front.set_log_level("warn")
        self._fronts[verb] = front
        self._in_flowgraphs.add(self)
        if self._takes_turns and len(self._fronts) == 2:
            self._fronts["receive"].take_turns_with(self._fronts["transmit"])

    def transmit_chain(self) -> list[Any]:
        """New blocks that take a modulator's bursts, and then the radio's own."""
        side = self._side("transmit")
        front = resampling.burst_resampler(self._rate, side.rate(), self.holds)
        self._keep("transmit", front)
        front.set_min_output_buffer(int(side.rate() / 50))
        return [front, side.block]

    def receive_chain(self) -> list[Any]:
        """The radio's block, a new receive_front, and whatever else gives the link's rate."""
        side = self._side("receive")
        # After one read that times out, the scheduler would leave the radio for 250 ms.
        side.block.set_blkd_input_timer_value(1)
        front = _native_blocks.receive_front(side.rate())
        self._keep("receive", front)
        # A quarter of a second in which the decoder may fall behind without an overflow.
        front.set_min_output_buffer(int(min(side.rate() / 4, 1 << 21)))
        if not resampling.differ(side.rate(), self._rate):
            return [side.block, front]
        return [side.block, front, resampling.stream_resampler(side.rate(), self._rate)]


def require_tuning(sample_rate: float, receive: float | None, transmit: float | None) -> None:
    """What a flowgraph asks for. None is a direction that it does not use."""
    given = [frequency for frequency in (receive, transmit) if frequency is not None]
    if not given or not all(frequency > 0 for frequency in given):
        raise ValueError("nothing is sent until you give a frequency")
    if not 0 < sample_rate < math.inf:
        raise ValueError(f"the sample rate must be positive, not {sample_rate}")
    if 0 < max(given) - min(given) < sample_rate:
        raise ValueError("the two frequencies must be at least the sample rate apart")


def set_up_usrp(
    source: Any,
    sink: Any,
    sample_rate: float,
    receive: float,
    transmit: float,
    *,
    clock_source: str | None = None,
) -> None:
    """Tunes a flowgraph's two UHD blocks to these frequencies, as the commands would.

    Call it before the flowgraph starts. It sets the oscillators' offsets and the bandwidths, and
    turns AGC off. It raises ValueError unless the USRP gives this rate and these frequencies, locks
    to the `clock_source` if there is one, and its streams start. The gains and the antennas stay as
    they are.
    """
    receiver, transmitter = UhdSide(source), UhdSide(sink)
    with failing_to("use the USRP"):
        require_tuning(sample_rate, receive, transmit)
        paths = Path(receive), Path(transmit, transmitter.gain())
        _set_up(receiver, transmitter, sample_rate, *paths, Quirks(), clock_source)
        for side in (receiver, transmitter):
            if resampling.differ(side.rate(), sample_rate):
                raise ValueError(_no_such_rate(sample_rate, side))
    _try_streams("the USRP", receiver, transmitter)


def _set_up(
    receiver: Side | None,
    transmitter: Side | None,
    rate: float,
    receive: Path | None,
    transmit: Path | None,
    quirks: Quirks,
    clock_source: str | None,
) -> None:
    """A path without a gain keeps the one that it has."""
    sides = [side for side in (receiver, transmitter) if side]
    for side, path in ((receiver, receive), (transmitter, transmit)):
        if side and path:
            _require_frequency(side.frequency_ranges(), path.frequency, quirks)
    if transmitter and transmit:
        transmitter.set_gain(_lowest_gain(transmitter.gain_range()))
    if clock_source:
        _select_clock(sides[0], clock_source)
    for side in sides:
        _set_rate(side, rate, quirks.least_rate)
    # A sensor may stay false on the radio's own oscillator, which needs no lock.
    if clock_source and clock_source != "internal":
        _await_lock(sides[0], clock_source)
    # Each oscillator goes to the side away from the other frequency, and so does its image.
    apart = transmit.frequency - receive.frequency if receive and transmit else 0
    if receiver:
        receiver.stop_agc()
    tuned = []
    for side, path, away in ((receiver, receive, -apart), (transmitter, transmit, apart)):
        if side and path:
            if path.antenna is not None:
                side.set_antenna(path.antenna)
            offset = _tune(side, path.frequency, rate, math.copysign(rate, away or 1))
            tuned.append((side, path.gain, offset))
    # Only now: a B200 calibrates its transmitter as it tunes, through its receiver's filter.
    for side, gain, offset in tuned:
        side.ask_bandwidth(rate + 2 * abs(offset))  # the filter is centred on the oscillator
        if gain is not None:
            side.set_gain(gain)


def _lowest_gain(gains: Range) -> float:
    """A bladeRF 2 rounds its listed lowest down, to a gain that leaves it muted."""
    return min(math.ceil(gains[0]), gains[1])


def _require_frequency(listed: list[Range], frequency: float, quirks: Quirks) -> None:
    """Some drivers report any frequency as reached, and stay where they were."""
    ranges = [(max(low, quirks.lowest_frequency), high) for low, high in listed if high > 0]
    if not 0 < frequency < math.inf:
        raise ValueError(f"a frequency must be positive, not {frequency}")
    if ranges and not any(low <= frequency <= high for low, high in ranges):
        reach = " and ".join(f"from {low / 1e6:g} to {high / 1e6:g} MHz" for low, high in ranges)
        raise ValueError(f"it cannot tune to {frequency:.0f} Hz; it goes {reach}")


def _select_clock(side: Side, name: str) -> None:
    if name not in (known := side.clock_sources()):
        raise ValueError(
            f"its clock sources are {', '.join(known)}, not {name}"
            if known
            else "its driver offers no choice of clock source"
        )
    side.set_clock_source(name)


def _await_lock(side: Side, name: str) -> None:
    start, said = time.monotonic(), False
    while (locked := side.locked()) is False:
        waited = time.monotonic() - start
        if waited > _QUIET_LOCK_SECONDS and not said:
            warn(f"waiting up to {_LOCK_SECONDS} s for the radio to lock to its {name} clock")
            said = True
        if waited > _LOCK_SECONDS:
            raise ValueError(
                f"it has not locked to its {name} clock in {_LOCK_SECONDS} s: check the reference"
            )
        time.sleep(0.05)
    if locked is None:
        warn(f"the driver cannot say whether the radio has locked to its {name} clock")


def _no_such_rate(rate: float, side: Side) -> str:
    return f"it cannot sample at {rate:.0f} Hz; the nearest rate is {side.rate():.0f}"


def _set_rate(side: Side, rate: float, least: float) -> None:
    for multiple in (1, 1.5, 2, 4):
        side.ask_rate(max(multiple * rate, least))
        if side.rate() >= _LEAST_RATE * rate:
            return
    raise ValueError(_no_such_rate(rate, side))


def _tune(side: Side, frequency: float, rate: float, offset: float) -> float:
    """Returns the offset that the oscillator got."""
    reached, offset = side.tune(frequency, offset)
    # Drivers tune to the edge of their range instead of refusing, and we must not transmit there.
    if abs(reached - frequency) > 0.005 * rate:
        raise ValueError(f"it cannot tune to {frequency:.0f} Hz; the nearest is {reached:.0f}")
    return offset


def _try_streams(name: str, *sides: Side | None) -> None:
    def try_each() -> None:
        for side in filter(None, sides):
            # gr-soapy ignores a driver that refuses to activate its stream.
            if not _native_blocks.try_stream(side.block, _SAMPLES_SECONDS):
                raise ValueError(f"it has delivered no samples in {_SAMPLES_SECONDS} s")

    with failing_to(f"start {name}"):
        if not returns_within(_START_SECONDS, try_each):
            raise ValueError(f"its driver has not answered in {_START_SECONDS} s")


def open_zmq_sink(address: str) -> Any:
    """Like a radio, a publisher sends whether or not anyone listens."""
    with failing_to(f"open {address} to send on"):
        from gnuradio import zeromq

        return zeromq.pub_sink(gr.sizeof_gr_complex, 1, _numeric(address))


def open_zmq_source(address: str) -> Any:
    with failing_to(f"open {address} to listen to"):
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
