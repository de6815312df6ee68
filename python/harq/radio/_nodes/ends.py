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
from .wiring import connect_link

SAMPLES_PER_SYMBOL = 2
_DEFAULT_RATE = 2e6
_USUAL_LANES = 4

# A full burst and its feedback, twice over, and the delay of two radios and their hosts.
_ROUND_TRIP_SYMBOLS = 44_000
_ROUND_TRIP_SECONDS = 0.2


def retry_interval(sample_rate: float) -> float:
    if not 0 < sample_rate < math.inf:
        raise ValueError(f"the sample rate must be positive, not {sample_rate}")
    return _ROUND_TRIP_SECONDS + _ROUND_TRIP_SYMBOLS * SAMPLES_PER_SYMBOL / sample_rate


def _add_timing(options: dict[str, Any], sample_rate: float, retry: float, shared: bool) -> None:
    """The sender finds its own timing, unless the user has chosen it."""
    chosen = "retry_interval" in options or options.get("lanes", _USUAL_LANES) != _USUAL_LANES
    options.setdefault("retry_interval", retry)
    options.update(sample_rate=None if chosen and not shared else sample_rate, _takes_turns=shared)


def _ports(with_bytes: bool) -> Any:
    sizes = [gr.sizeof_gr_complex, gr.sizeof_char][: 2 if with_bytes else 1]
    return gr.io_signature.makev(len(sizes), len(sizes), sizes)


class _Node(Hierarchy):
    """A link block between a demodulator on input 0 and a modulator on output 0."""

    def _wire(self, link: Any, modulator: Any, sends: bool, takes_turns: bool) -> None:
        self._link, self._modulator = link, modulator
        self._demodulator = _native_blocks.burst_demodulator()
        self.connect((self, 0), self._demodulator)
        self.connect(self._modulator, (self, 0))
        connect_link(self, self._demodulator, modulator, link, sends, takes_turns)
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


class transmitter_node(_Node, Sending):
    """Return samples in, forward bursts out.

    It takes PDUs of k bits and, unless `stream_input` is False, bytes on input 1. With `packets`
    it takes PDUs of any length instead. The sample rate is that of the air.

    link: a name that only this link's ends have.
    shared_channel: both directions, and maybe other nodes, use one frequency, so it takes turns.
    station: its number among the senders to one receiver, from 0 to 65534.
    lead_in: seconds of silence before each burst, for a real transmitter; see burst_modulator.
    Other options are link_sender's.
    """

    def __init__(
        self,
        scheme: Scheme,
        sample_rate: float = _DEFAULT_RATE,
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
        _add_timing(options, sample_rate, retry_interval(sample_rate), shared_channel)
        sender = _native_blocks.link_sender(
            scheme, packets=packets, air_format=air_format, link=link, station=station, **options
        )
        modulator = _native_blocks.burst_modulator(lead_in=lead_in, sample_rate=sample_rate)
        self._wire(sender, modulator, True, shared_channel)
        self._send_through(sender)
        if stream_input:
            self.connect((self, 1), sender)


class receiver_node(_Node, Receiving):
    """Forward samples in, feedback bursts out.

    Messages leave as PDUs and, unless `stream_output` is False, as bytes on output 1. With
    `packets`, packets leave as PDUs instead. Those of a station name it in their metadata.

    `link`, `shared_channel` and `lead_in` are as for transmitter_node; the last two need the air's
    `sample_rate`. Other options are link_receiver's.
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
            options["sample_rate"] = options.get("sample_rate") or _DEFAULT_RATE
        options.setdefault("other_schemes", companions(scheme))
        receiver = _native_blocks.link_receiver(
            scheme, packets=packets, link=link, _takes_turns=shared_channel, **options
        )
        rate = options.get("sample_rate") or 0.0
        modulator = _native_blocks.burst_modulator(lead_in=lead_in, sample_rate=rate)
        self._wire(receiver, modulator, False, shared_channel)
        self._receive_through(receiver)
        if stream_output:
            self.connect(receiver, (self, 1))

    def confirm(self, sound: bool) -> None:
        """The application's verdict on what it was given. False stops the sender at once."""
        self._link.confirm(sound)


class transceiver_node(_Node, Sending, Receiving):
    """Packets both ways: samples from the other node in, bursts for it out.

    It has one peer: a third transceiver on the link ends in the state `link_taken`.

    It waits for the other node for ever, unless `peer_timeout` is set. Its statistics are those of
    what it sends, with those of what it receives under `receiving`. `link`, `shared_channel`
    and `lead_in` are as for transmitter_node, and `threads` as for link_receiver. Other options are
    link_sender's.
    """

    def __init__(
        self,
        scheme: Scheme,
        sample_rate: float = _DEFAULT_RATE,
        *,
        packets: bool = True,
        link: str | None = None,
        shared_channel: bool = False,
        lead_in: float = 0.0,
        threads: int = 1,
        **options: Any,
    ) -> None:
        gr.hier_block2.__init__(self, "transceiver_node", _ports(False), _ports(False))
        shared: dict[str, Any] = {
            key: options.pop(key) for key in ("peer_timeout", "timeout") if key in options
        }
        shared = {"packets": packets, "link": link, **(shared or {"peer_timeout": 0})}
        # Feedback may have to wait behind all the bursts that the other node has in flight.
        _add_timing(options, sample_rate, retry_interval(sample_rate / 3), shared_channel)
        options.setdefault("other_schemes", companions(scheme))
        both = _native_blocks.link_transceiver(
            scheme, _threads=threads, _decoding_rate=sample_rate, **shared, **options
        )
        modulator = _native_blocks.burst_modulator(lead_in=lead_in, sample_rate=sample_rate)
        self._wire(both, modulator, True, shared_channel)
        self._send_through(both)
        self._receive_through(both)

    def statistics(self) -> dict[str, Any]:
        return {**super().statistics(), "receiving": self._link.receiver_statistics()}
