# SPDX-License-Identifier: GPL-3.0-or-later
"""The ends of a radio link, each as one block between a radio's source and its sink."""

import math
from typing import Any

from gnuradio import gr

from ... import _native_blocks
from ..._blocks.hierarchy import Hierarchy, Receiving, Sending, has_byte_stream
from ..._scheme import Scheme

SAMPLES_PER_SYMBOL = 2

# A full burst and its feedback, twice over, and the delay of two radios and their hosts.
_ROUND_TRIP_SYMBOLS = 44_000
_ROUND_TRIP_SECONDS = 0.2


def retry_interval(sample_rate: float) -> float:
    if not 0 < sample_rate < math.inf:
        raise ValueError(f"the sample rate must be positive, not {sample_rate}")
    return _ROUND_TRIP_SECONDS + _ROUND_TRIP_SYMBOLS * SAMPLES_PER_SYMBOL / sample_rate


def summary(statistics: dict[str, Any]) -> str:
    snr = statistics["snr_db"]
    sent = max(statistics["messages"], 1)
    share = "" if math.isnan(snr) else f" ({statistics['shannon_share']:.0%} of Shannon)"
    return (
        f"{statistics['state'].replace('_', ' ')}, "
        f"SNR {'unknown' if math.isnan(snr) else f'{snr:.1f} dB'}, "
        f"{statistics['constellation'].upper().replace('QAM', '-QAM')}, "
        f"{statistics['goodput']:.3f} bit/symbol{share}, "
        f"{statistics['retransmissions'] / sent:.2f} retransmissions per message, "
        f"{statistics['repeated_bursts']} bursts repeated"
    )


def _ports(with_bytes: bool) -> Any:
    sizes = [gr.sizeof_gr_complex, gr.sizeof_char][: 2 if with_bytes else 1]
    return gr.io_signature.makev(len(sizes), len(sizes), sizes)


class _Node(Hierarchy):
    """Link blocks between a demodulator on input 0 and a modulator on output 0."""

    def _wire(self, link: Any, heard: str, said: str) -> None:
        self._link = link
        self._demodulator = _native_blocks.burst_demodulator()
        self._modulator = _native_blocks.burst_modulator()
        self.connect((self, 0), self._demodulator)
        self.connect(self._modulator, (self, 0))
        self._attach(link, heard, said)
        self._outputs_of(self._demodulator, "symbols")
        self._outputs_of(link, "stats")

    def _attach(self, link: Any, heard: str, said: str) -> None:
        self.msg_connect(self._demodulator, "frames", link, heard)
        self.msg_connect(link, said, self._modulator, "frames")

    def statistics(self) -> dict[str, Any]:
        """What the `stats` port publishes, and what the demodulator had to discard."""
        heard = self._demodulator.statistics()
        return {
            **self._link.statistics(),
            "damaged_bursts": heard["damaged"],
            "other_version_bursts": heard["other_version"],
        }

    def summary(self) -> str:
        """The state, SNR, constellation, goodput and retransmissions in one line."""
        return summary(self.statistics())


class transmitter_node(_Node, Sending):
    """Return samples in, forward bursts out.

    It takes PDUs of k bits and, unless `stream_input` is False, bytes on input 1. With `packets`
    it takes PDUs of any length instead. The sample rate sets how long to wait for feedback.
    `air_format` None is 2 for a scheme with check bits, and otherwise 1. Other options are
    link_sender's.
    """

    def __init__(
        self,
        scheme: Scheme,
        sample_rate: float = 2e6,
        stream_input: bool | None = None,
        *,
        packets: bool = False,
        air_format: int | None = None,
        **options: Any,
    ) -> None:
        stream_input = has_byte_stream("stream_input", stream_input, packets)
        gr.hier_block2.__init__(self, "transmitter_node", _ports(stream_input), _ports(False))
        options.setdefault("retry_interval", retry_interval(sample_rate))
        link = _native_blocks.link_sender(scheme, packets=packets, air_format=air_format, **options)
        self._wire(link, "feedback", "frames")
        self._send_through(link)
        if stream_input:
            self.connect((self, 1), link)


class receiver_node(_Node, Receiving):
    """Forward samples in, feedback bursts out.

    Messages leave as PDUs and, unless `stream_output` is False, as bytes on output 1. With
    `packets`, packets leave as PDUs instead. Other options are link_receiver's.
    """

    def __init__(
        self,
        scheme: Scheme,
        stream_output: bool | None = None,
        *,
        packets: bool = False,
        **options: Any,
    ) -> None:
        stream_output = has_byte_stream("stream_output", stream_output, packets)
        gr.hier_block2.__init__(self, "receiver_node", _ports(False), _ports(stream_output))
        link = _native_blocks.link_receiver(scheme, packets=packets, **options)
        self._wire(link, "frames", "feedback")
        self._receive_through(link)
        if stream_output:
            self.connect(link, (self, 1))

    def confirm(self, sound: bool) -> None:
        """The application's verdict on what it was given. False stops the sender at once."""
        self._link.confirm(sound)


class transceiver_node(_Node, Sending, Receiving):
    """Packets both ways: samples from the other node in, bursts for it out.

    It waits for the other node for ever, unless `peer_timeout` is set. Its statistics are those of
    what it sends, with those of what it receives under `receiving`. Other options are
    link_sender's.
    """

    def __init__(
        self,
        scheme: Scheme,
        sample_rate: float = 2e6,
        *,
        packets: bool = True,
        **options: Any,
    ) -> None:
        gr.hier_block2.__init__(self, "transceiver_node", _ports(False), _ports(False))
        shared: dict[str, Any] = {
            key: options.pop(key) for key in ("peer_timeout", "timeout") if key in options
        }
        shared = {"packets": packets, **(shared or {"peer_timeout": 0})}
        # Feedback may have to wait behind all the bursts that the other node has in flight.
        options.setdefault("retry_interval", retry_interval(sample_rate / 3))
        sender = _native_blocks.link_sender(scheme, duplex=True, **shared, **options)
        receiver = _native_blocks.link_receiver(scheme, sample_rate=sample_rate, **shared)
        self._wire(sender, "feedback", "frames")
        self._attach(receiver, "frames", "feedback")
        self._send_through(sender)
        self._receive_through(receiver)

    def statistics(self) -> dict[str, Any]:
        return {**super().statistics(), "receiving": self._receiver.statistics()}
