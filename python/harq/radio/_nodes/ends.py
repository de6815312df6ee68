# SPDX-License-Identifier: GPL-3.0-or-later
"""The ends of a radio link, each as one block between a radio's source and its sink."""

import math
from typing import Any

from gnuradio import gr

from ... import _native_blocks
from ..._blocks.hierarchy import Hierarchy, Receiving, Sending, has_byte_stream
from ..._scheme import Scheme
from . import status
from .default_scheme import companions
from .safeguards import Safeguards, sign_off
from .wiring import connect_link

SAMPLES_PER_SYMBOL = 2
DEFAULT_RATE = 2e6
_USUAL_LANES = 4

# A full burst and its feedback, twice over, and the delay of two radios and their hosts.
_ROUND_TRIP_SYMBOLS = 44_000
_ROUND_TRIP_SECONDS = 0.2


def retry_interval(sample_rate: float) -> float:
    if not 0 < sample_rate < math.inf:
        raise ValueError(f"the sample rate must be positive, not {sample_rate}")
    return _ROUND_TRIP_SECONDS + _ROUND_TRIP_SYMBOLS * SAMPLES_PER_SYMBOL / sample_rate


def _add_timing(
    options: dict[str, Any], sample_rate: float, retry: float, shared: bool, guards: Safeguards
) -> None:
    """The sender finds its own timing, unless the user has chosen it."""
    chosen = "retry_interval" in options or options.get("lanes", _USUAL_LANES) != _USUAL_LANES
    chosen &= not (shared or guards.limits_time)
    options.setdefault("retry_interval", retry)
    options.update(sample_rate=None if chosen else sample_rate, _takes_turns=shared)


def _take_safeguards(options: dict[str, Any], lead_in: float) -> Safeguards:
    guards = Safeguards.taken_from(options)
    options["_safeguards"] = guards.for_link(lead_in)
    return guards


def _ports(with_bytes: bool) -> Any:
    sizes = [gr.sizeof_gr_complex, gr.sizeof_char][: 2 if with_bytes else 1]
    return gr.io_signature.makev(len(sizes), len(sizes), sizes)


class _Node(Hierarchy):
    """A link block between a demodulator on input 0 and a modulator on output 0."""

    def _wire(
        self, link: Any, guards: Safeguards, lead_in: float, rate: float, sends: bool, shared: bool
    ) -> None:
        self._link, self._has_callsign = link, bool(guards.callsign)
        self._modulator = _native_blocks.burst_modulator(lead_in=lead_in, sample_rate=rate)
        self._demodulator = _native_blocks.burst_demodulator()
        self.connect((self, 0), self._demodulator)
        self.connect(self._modulator, *guards.attenuators(), (self, 0))
        connect_link(self, self._demodulator, self._modulator, link, sends, shared)
        guards.listen(self, (self, 0), rate, link, sends)
        link._watch(self._demodulator)
        self._outputs_of(self._demodulator, "symbols")
        self._outputs_of(self._link, "stats")

    def statistics(self) -> dict[str, Any]:
        """What the `stats` port publishes, and what the demodulator had to discard."""
        heard = self._demodulator.statistics()
        return {
            **self._link.statistics(),
            "damaged_bursts": heard["damaged"],
            "other_version_bursts": heard["other_version"],
        }

    def summary(self) -> str:
        """The state, SNR, constellation, recent bit rate and the peer's silence, in one line."""
        return status.present(self.statistics())

    def sign_off(self) -> None:
        """Sends the call sign, if one is owed, and then nothing more. Call it before `stop()`."""
        sign_off(self._link)

    def _sign_off_with(self, flowgraph: Any) -> None:
        """GRC has no place for code that runs before a flowgraph stops."""
        if self._has_callsign and isinstance(flowgraph, gr.top_block):
            stop = flowgraph.stop

            def sign_off_and_stop() -> None:
                self.sign_off()
                stop()

            flowgraph.stop = sign_off_and_stop


class transmitter_node(_Node, Sending):
    """Return samples in, forward bursts out.

    It takes PDUs of k bits and, unless `stream_input` is False, bytes on input 1. With `packets`
    it takes PDUs of any length instead. The sample rate is that of the air.

    link: a name that only this link's ends have.
    shared_channel: both directions, and maybe other nodes, use one frequency, so it takes turns.
    station: its number among the senders to one receiver, from 0 to 65534.
    lead_in: seconds of silence before each burst, for a real transmitter; see burst_modulator.
    key: 32 bytes that both ends have. Data is then encrypted and authenticated.
    duty_cycle, duty_window, dwell, listen_before_talk, callsign, peak: the rules of the band.
    Other options are link_sender's.
    """

    def __init__(
        self,
        scheme: Scheme,
        sample_rate: float = DEFAULT_RATE,
        stream_input: bool | None = None,
        *,
        packets: bool = False,
        air_format: int | None = None,
        link: str | None = None,
        shared_channel: bool = False,
        station: int | None = None,
        lead_in: float = 0.0,
        **options: Any,
    ) -> None:
        stream_input = has_byte_stream("stream_input", stream_input, packets)
        gr.hier_block2.__init__(self, "transmitter_node", _ports(stream_input), _ports(False))
        guards = _take_safeguards(options, lead_in)
        _add_timing(options, sample_rate, retry_interval(sample_rate), shared_channel, guards)
        sender = _native_blocks.link_sender(
            scheme, packets=packets, air_format=air_format, link=link, station=station, **options
        )
        self._wire(sender, guards, lead_in, sample_rate, True, shared_channel)
        self._send_through(sender)
        if stream_input:
            self.connect((self, 1), sender)


class receiver_node(_Node, Receiving):
    """Forward samples in, feedback bursts out.

    Messages leave as PDUs and, unless `stream_output` is False, as bytes on output 1. With
    `packets`, packets leave as PDUs instead. Those of a station name it in their metadata.

    `link`, `key`, `shared_channel`, `lead_in` and the rules of the band are as for
    transmitter_node; the last three need the air's `sample_rate`. Other options are
    link_receiver's.
    """

    def __init__(
        self,
        scheme: Scheme,
        stream_output: bool | None = None,
        *,
        packets: bool = False,
        link: str | None = None,
        shared_channel: bool = False,
        lead_in: float = 0.0,
        **options: Any,
    ) -> None:
        stream_output = has_byte_stream("stream_output", stream_output, packets)
        gr.hier_block2.__init__(self, "receiver_node", _ports(False), _ports(stream_output))
        if shared_channel:
            options["sample_rate"] = options.get("sample_rate") or DEFAULT_RATE
        options.setdefault("other_schemes", companions(scheme))
        guards = _take_safeguards(options, lead_in)
        receiver = _native_blocks.link_receiver(
            scheme, packets=packets, link=link, _takes_turns=shared_channel, **options
        )
        rate = options.get("sample_rate") or 0.0
        self._wire(receiver, guards, lead_in, rate, False, shared_channel)
        self._receive_through(receiver)
        if stream_output:
            self.connect(receiver, (self, 1))

    def confirm(self, sound: bool) -> None:
        """The application's verdict on what it was given. False stops the sender at once."""
        self._link.confirm(sound)


class TwoWayNode(_Node, Sending, Receiving):
    """Its statistics are of what it sends, with those of what it receives under `receiving`."""

    def __init__(
        self, name: str, scheme: Scheme, sample_rate: float, shared: bool, options: dict[str, Any]
    ) -> None:
        gr.hier_block2.__init__(self, name, _ports(False), _ports(False))
        lead_in, threads = options.pop("lead_in", 0.0), options.pop("threads", 1)
        guards = _take_safeguards(options, lead_in)
        # Feedback may have to wait behind all the bursts that the other node has in flight.
        _add_timing(options, sample_rate, retry_interval(sample_rate / 3), shared, guards)
        options.setdefault("other_schemes", companions(scheme))
        both = _native_blocks.link_transceiver(
            scheme, _threads=threads, _decoding_rate=sample_rate, **options
        )
        self._wire(both, guards, lead_in, sample_rate, True, shared)
        self._send_through(both)
        self._receive_through(both)


class transceiver_node(TwoWayNode):
    """Packets both ways: samples from the other node in, bursts for it out.

    It has one peer: a third transceiver on the link ends in the state `link_taken`.

    It waits for the other node for ever, unless `peer_timeout` is set. Its statistics are those of
    what it sends, with those of what it receives under `receiving`. `threads` is as for
    link_receiver, and the other options are as for transmitter_node.
    """

    def __init__(
        self,
        scheme: Scheme,
        sample_rate: float = DEFAULT_RATE,
        *,
        packets: bool = True,
        link: str | None = None,
        shared_channel: bool = False,
        lead_in: float = 0.0,
        threads: int = 1,
        **options: Any,
    ) -> None:
        if "timeout" not in options:
            options.setdefault("peer_timeout", 0)
        options |= {"packets": packets, "link": link, "lead_in": lead_in, "threads": threads}
        super().__init__("transceiver_node", scheme, sample_rate, shared_channel, options)
