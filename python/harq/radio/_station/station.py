# SPDX-License-Identifier: GPL-3.0-or-later
"""Wires one or both ends of a link to their radio, and runs them."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any

from gnuradio import gr

from ... import _cores, _native_blocks
from .._devices import opening, warning
from .._devices.audio import SoundCard
from .._devices.opening import Path, Radio
from .._devices.ptt import Ptt
from .._devices.timeout import returns_within
from .._nodes.safeguards import sign_off
from .._nodes.wiring import connect_link
from . import diagnosis
from .frame_block import FrameBlock, TurnTaker
from .network_feedback import FeedbackListener, FeedbackTalker
from .setup import Setup

_SCHEDULER_SECONDS = 20
_SILENT_RADIO_SECONDS = 10
# With more, the one thread that demodulates is the limit.
DECODING_THREADS = min(_cores.usable(), 4)


class Station:
    """A flowgraph around ends that have the ports of link_sender and link_receiver.

    With `noisy`, what the radio receives passes through `noise` on its way to the demodulator.
    An `earlier` station, which has stopped, hands on its radio and its sockets.
    """

    def __init__(self, noisy: bool = False, earlier: "Station | None" = None) -> None:
        self.graph: Any = gr.top_block()
        if earlier:
            earlier.graph.disconnect_all()
        self.radio: Radio | SoundCard | None = earlier.radio if earlier else None
        self._opened: dict[tuple[Any, str], Any] = earlier._opened if earlier else {}
        self.front: Any = None  # the receive_front behind a radio
        self.noise = _native_blocks.noise_adder() if noisy else None
        self.samples: Any = None  # the block whose output the demodulator takes
        self._setup: Setup | None = None
        self._demodulators: list[Any] = []
        self._blocks: list[Any] = []  # the flowgraph does not keep Python's blocks alive
        self._listener: FeedbackListener | None = None
        self._talker: FeedbackTalker | None = None
        self._started = 0.0
        self._on_air: Any = None  # the link block that transmits
        # What had been counted when the measurements were last begun.
        self._earlier_counts: dict[str, Any] = {}
        self._earlier_own, self._earlier_missing = 0, 0.0

    @property
    def _sound_card(self) -> SoundCard | None:
        return self.radio if isinstance(self.radio, SoundCard) else None

    def input_level(self) -> float | None:
        """In dBFS, of a sound card."""
        return self._sound_card.input_level() if self._sound_card else None

    def simulate(self, sender: Any, receiver: Any, forward: Any, back: Any = None) -> None:
        """Through channel models. Without one for the way back, feedback needs no modem."""
        self._blocks += [sender, receiver, forward, back]
        for channel, talker, listener, port in (
            (forward, sender, receiver, "frames"),
            (back, receiver, sender, "feedback"),
        ):
            if channel is None:
                self.graph.msg_connect(talker, port, listener, port)
            else:
                modulator = _native_blocks.burst_modulator()
                self.graph.msg_connect(talker, port, modulator, "frames")
                self.graph.connect(modulator, channel)
                self.graph.msg_connect(self._demodulate(channel), "frames", listener, port)

    def loop_back(self, setup: Setup, sender: Any, receiver: Any) -> None:
        """One radio that hears itself. Feedback stays in the process."""
        self._blocks += [sender, receiver]
        self._on_air = sender
        self._open(setup, setup.forward_frequency, setup.forward_frequency)
        self._require_full_duplex("it cannot hear itself: use two radios")
        self.graph.msg_connect(sender, "frames", self._modulator(setup.forward_address), "frames")
        self.graph.msg_connect(self._listen(setup.forward_address), "frames", receiver, "frames")
        self.graph.msg_connect(receiver, "feedback", sender, "feedback")

    def send(self, setup: Setup, sender: Any) -> None:
        if not setup.feedback_address:
            self.both_ways(setup, sender, sends=True)
            return
        self._listener = self._socket(FeedbackListener, setup.feedback_address)
        self._blocks += [sender, self._listener]
        self._on_air = sender
        self.graph.msg_connect(self._listener, "feedback", sender, "feedback")
        self._open(setup, None, setup.forward_frequency)
        self.graph.msg_connect(sender, "frames", self._modulator(setup.forward_address), "frames")

    def receive(self, setup: Setup, receiver: Any) -> None:
        if not setup.feedback_address:
            self.both_ways(setup, receiver, sends=False)
            return
        self._talker = self._socket(FeedbackTalker, setup.feedback_address)
        self._blocks += [receiver, self._talker]
        self.graph.msg_connect(receiver, "feedback", self._talker, "feedback")
        self._open(setup, setup.forward_frequency, None)
        self.graph.msg_connect(self._listen(setup.forward_address), "frames", receiver, "frames")

    def both_ways(self, setup: Setup, link: Any, sends: bool) -> None:
        """By radio in both directions. If the link block sends, it transmits on the forward one."""
        ways = [
            (setup.forward_frequency, setup.forward_address),
            (setup.return_frequency, setup.return_address),
        ]
        (says, says_at), (hears, hears_at) = ways if sends else ways[::-1]
        self._open(setup, hears, says)
        if self.radio and self.radio.holds:
            raise ValueError(
                f"this radio is half duplex and sends nothing until {self.radio.holds} samples are "
                "queued, so it can carry only one direction: use --feedback-address"
            )
        if not setup.takes_turns:
            self._require_full_duplex("give both ends one --frequency, or use --feedback-address")
        modem = self._listen(hears_at), self._modulator(says_at)
        if setup.takes_turns and isinstance(link, FrameBlock):
            self._blocks.append(link)
            # It follows the turn taker, so that the scheduler runs and ends them together.
            link, end = TurnTaker(link, sends, setup.sample_rate, setup.latency), link
            self.graph.msg_connect(link, "to_end", end, "feedback" if sends else "frames")
        connect_link(self.graph, *modem, link, sends, setup.takes_turns)
        setup.safeguards.listen(self.graph, self.samples, setup.sample_rate, link, sends)
        self._on_air = link
        self._blocks.append(link)

    def _socket(self, opener: Callable[[str], Any], address: str) -> Any:
        if (opener, address) not in self._opened:
            self._opened[opener, address] = opener(address)
        return self._opened[opener, address]

    def _open(self, setup: Setup, hears: float | None, says: float | None) -> None:
        self._setup = setup
        if setup.radio == "audio" and not self.radio:
            ptt, tone = Ptt(setup.ptt) if setup.ptt else None, setup.safeguards.peak / 2
            keying = setup.lead_in, tone, ptt, setup.takes_turns
            self.radio = SoundCard(setup.device, setup.sample_rate, hears, says, *keying)
        elif setup.radio != "zmq" and not self.radio:
            receive = Path(hears, setup.rx_gain, setup.rx_antenna) if hears else None
            transmit = Path(says, setup.tx_gain, setup.tx_antenna) if says else None
            tuning = setup.sample_rate, receive, transmit, setup.clock_source
            self.radio = Radio(setup.radio, setup.device, *tuning, setup.takes_turns)

    def _require_full_duplex(self, otherwise: str) -> None:
        if self.radio and not self.radio.full_duplex:
            raise ValueError(f"this radio is half duplex, so {otherwise}")

    def _modulator(self, address: str) -> Any:
        assert self._setup
        chain = self._setup.safeguards.attenuators()
        if self.radio:
            # A sound card makes its own lead-in.
            lead_in = Setup.lead_in if self._sound_card else self._setup.lead_in
            rate = self._setup.sample_rate
            modulator = _native_blocks.burst_modulator(lead_in=lead_in, sample_rate=rate)
            self.graph.connect(modulator, *chain, *self.radio.transmit_chain())
        else:
            modulator = _native_blocks.burst_modulator()
            self.graph.connect(modulator, *chain, self._socket(opening.open_zmq_sink, address))
        return modulator

    def _listen(self, address: str) -> Any:
        """Returns the demodulator."""
        if self.radio:
            chain = self.radio.receive_chain()
            self.front = next(one for one in chain if isinstance(one, _native_blocks.receive_front))
            if self._sound_card:
                self.graph.connect(self.front, self._sound_card.meter)
            if self.noise:
                chain.append(self.noise)
            self.graph.connect(*chain)
            self.samples = chain[-1]
        else:
            self.samples = self._socket(opening.open_zmq_source, address)
        return self._demodulate(self.samples)

    def _demodulate(self, samples: Any) -> Any:
        demodulator = _native_blocks.burst_demodulator()
        self._demodulators.append(demodulator)
        self.graph.connect(samples, demodulator)
        return demodulator

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        def stop() -> None:
            self.graph.stop()
            self.graph.wait()

        with self._sound_card.keying() if self._sound_card else contextlib.nullcontext():
            if not returns_within(_SCHEDULER_SECONDS, self.graph.start):
                raise ValueError(f"the radio's streams have not started in {_SCHEDULER_SECONDS} s")
            self._started = time.monotonic()
            # Each of these is done, last first, even if Ctrl-C ends the one before.
            with contextlib.ExitStack() as ending:
                ending.callback(returns_within, _SCHEDULER_SECONDS, stop)
                if self._setup and self._setup.safeguards.callsign and self._on_air:
                    ending.callback(self._drain)
                    ending.callback(sign_off, self._on_air)
                with warning.heard():
                    yield
                self._drain()

    def _drain(self) -> None:
        if self._sound_card:
            self._sound_card.drain()

    def check(self) -> None:
        """Raises what has gone wrong in the flowgraph's threads."""
        if self._sound_card:
            self._sound_card.check()
        for block in self._blocks:
            if isinstance(block, FrameBlock) and block.error:
                raise block.error
        if time.monotonic() > self._started + _SILENT_RADIO_SECONDS:
            self._require_samples()

    def _require_samples(self) -> None:
        # A stream that passed its trial may still not start a second time.
        if self.front and not self.front.nitems_read(0):
            raise ValueError("the radio has delivered no samples: its stream did not start")

    def noise_floor(self) -> float:
        """About the power of the radio's own noise, at the link's rate."""
        assert self._setup and self.radio
        return self.front.levels().quietest * self._setup.sample_rate / self.radio.receive_rate()

    def measure_anew(self) -> None:
        """From now on, the explanations leave out what has been heard so far."""
        if self._demodulators:
            self._earlier_counts = self._demodulators[0].statistics()
        if self.radio and self.front:
            self.front.measure_anew()
            self._earlier_own = self.radio.own_bursts()
            self._earlier_missing = self.front.missing_seconds()

    def _counts(self, demodulator: Any) -> dict[str, Any]:
        return diagnosis.since(self._earlier_counts, demodulator.statistics())

    def heard_other_version(self) -> bool:
        return any(self._counts(block)["other_version"] for block in self._demodulators)

    def explain_silence(self, foreign: bool = False) -> str | None:
        """What was heard instead of the other end. Some of it may have been `foreign` bursts."""
        self._require_samples()
        if self._setup and self._listener:
            ignored = self._listener.ignored
            came = f"only {ignored} stray datagrams" if ignored else "nothing"
            return self._with_gain_advice(
                f"{came} came to {self._setup.feedback_address}; the receiver says what it heard"
            )
        if not (self.radio and self.front):
            return None
        own = 0 if foreign else self.radio.own_bursts() - self._earlier_own
        counts = diagnosis.without_own(self._counts(self._demodulators[0]), own)
        return self._fault() or self._with_gain_advice(
            diagnosis.instead_of_the_peer(self.front.levels_of_others(), counts)
        )

    def explain_stall(self) -> str | None:
        """What may be wrong when the other end was heard, and still nothing got through."""
        return self._fault() or self._with_gain_advice(None, heard=True)

    def _with_gain_advice(self, finding: str | None, heard: bool = False) -> str | None:
        if not (self._setup and isinstance(self.radio, Radio)):
            return finding
        peer_sends = bool(self.radio.receiver) and self._setup.feedback_path != "in process"
        advice = diagnosis.transmit_gain(self.radio.unused_transmit_gain(), peer_sends, heard)
        return "; ".join(filter(None, [finding, advice]))

    def _fault(self) -> str | None:
        if self._talker and self._talker.last_failure:
            return f"feedback could not be sent: {self._talker.last_failure.strerror}"
        if not (self._setup and self.radio and (rate := self.radio.receive_rate())):
            return None
        rates = rate, self._setup.sample_rate
        levels, counts = self.front.levels_of_others(), self._counts(self._demodulators[0])
        seconds = self.front.missing_seconds() - self._earlier_missing
        missing = diagnosis.lost_samples(seconds, levels.samples / rates[0])
        return missing or diagnosis.fault(levels, counts, *rates)
