# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a radio link, each as one block between a radio's source and its sink."""

import math
from typing import Any

from gnuradio import gr

from .. import _native
from .._scheme import Scheme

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
    return (
        f"{statistics['state'].replace('_', ' ')}, "
        f"SNR {'unknown' if math.isnan(snr) else f'{snr:.1f} dB'}, "
        f"{statistics['goodput']:.3f} bit/symbol, "
        f"{statistics['retransmissions'] / sent:.2f} retransmissions a message, "
        f"{statistics['repeated_bursts']} bursts repeated"
    )


def _ports(with_bytes: bool) -> Any:
    sizes = [gr.sizeof_gr_complex, gr.sizeof_char][: 2 if with_bytes else 1]
    return gr.io_signature.makev(len(sizes), len(sizes), sizes)


class _Node(gr.hier_block2):
    """A link block between a demodulator on input 0 and a modulator on output 0."""

    def _wire(self, link: Any, heard: str, said: str, outputs: tuple[str, ...]) -> None:
        self._link = link
        self._demodulator = _native.burst_demodulator()
        modulator = _native.burst_modulator()
        self.connect((self, 0), self._demodulator)
        self.msg_connect(self._demodulator, "frames", link, heard)
        self.msg_connect(link, said, modulator, "frames")
        self.connect(modulator, (self, 0))
        for block, port in [(self._demodulator, "symbols"), *((link, port) for port in outputs)]:
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    def statistics(self) -> dict[str, Any]:
        """What the `stats` port publishes, and what the demodulator had to discard."""
        heard = self._demodulator.statistics()
        return {
            **self._link.statistics(),
            "damaged_bursts": heard["damaged"],
            "other_version_bursts": heard["other_version"],
        }

    def summary(self) -> str:
        """The state, SNR, goodput and retransmissions in one line."""
        return summary(self.statistics())


class transmitter_node(_Node):
    """Return samples in, forward bursts out.

    Payloads come as PDUs or, with `stream_input`, as bytes on input 1. The sample rate sets how
    long to wait for feedback. Other options are link_sender's.
    """

    def __init__(
        self, scheme: Scheme, sample_rate: float = 2e6, stream_input: bool = True, **options: Any
    ) -> None:
        gr.hier_block2.__init__(self, "transmitter_node", _ports(stream_input), _ports(False))
        options.setdefault("retry_interval", retry_interval(sample_rate))
        link = _native.link_sender(scheme, **options)
        self._wire(link, "feedback", "frames", ("failed", "stats"))
        self.message_port_register_hier_in("pdus")
        self.msg_connect(self, "pdus", link, "pdus")
        if stream_input:
            self.connect((self, 1), link)

    def finish(self) -> None:
        """No more PDUs will come."""
        self._link.finish()


class receiver_node(_Node):
    """Forward samples in, feedback bursts out.

    Messages leave as PDUs and, with `stream_output`, as bytes on output 1. Other options are
    link_receiver's.
    """

    def __init__(self, scheme: Scheme, stream_output: bool = True, **options: Any) -> None:
        gr.hier_block2.__init__(self, "receiver_node", _ports(False), _ports(stream_output))
        link = _native.link_receiver(scheme, **options)
        self._wire(link, "frames", "feedback", ("pdus", "lost", "stats"))
        if stream_output:
            self.connect(link, (self, 1))

    def confirm(self, sound: bool) -> None:
        """The application's verdict on what it was given. False stops the sender at once."""
        self._link.confirm(sound)
