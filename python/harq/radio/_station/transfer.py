# SPDX-License-Identifier: GPL-3.0-or-later
"""Moves one file through a link, and says why if it does not arrive whole."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

from ... import _native_blocks
from ..._scheme import Scheme
from .._files.container import TransferError, Unpacker
from .._files.recording import Recording
from .._files.streams import FileSink, FileSource, Output
from .condition import BUSY, OTHER_LINK, OTHER_SCHEME, OTHER_VERSION
from .station import DECODING_THREADS, Station

POLL_SECONDS = 0.02
# Among neighbours, the sender may wait so many times as long for its turn.
_CROWDED_LINGER = 6

_UNFOLLOWED = (
    "the receiver cannot follow the bursts to their end: samples are being lost, "
    "or the sample clock, the carrier or the multipath channel changes too fast"
)


class Restarted(TransferError):
    """The other end has, in mid-transfer."""


def time_out(
    station: Station, peer: str, timeout: float, heard: bool, foreign: bool = False
) -> str:
    """Why the link stands still. `heard` says whether anything ever came from the peer."""
    if heard:
        what = f"nothing got through to or from the {peer} for {timeout:g} s"
        why = station.explain_stall()
    elif station.heard_other_version():
        return OTHER_VERSION.format(peer)
    else:
        what, why = f"heard no {peer} in {timeout:g} s", station.explain_silence(foreign)
    return "; ".join(filter(None, [f"timed out: {what}", why, OTHER_LINK * foreign]))


def _unfollowed(statistics: dict[str, Any]) -> bool:
    """One accident is not enough."""
    return bool(statistics["unfollowed_share"] > 0.2)


def _require_alive(station: Station, statistics: dict[str, Any], peer: str, timeout: float) -> None:
    if statistics["state"] == "timed_out":
        heard, foreign = not math.isnan(statistics["snr_db"]), statistics["foreign_bursts"] > 0
        why = time_out(station, peer, timeout, heard, foreign)
        more = _UNFOLLOWED * _unfollowed(statistics), BUSY * statistics.get("channel_busy", False)
        raise TransferError("; ".join(filter(None, [why, *more])))
    _require_sound(statistics, peer)


def _require_sound(statistics: dict[str, Any], peer: str) -> None:
    state = statistics["state"]
    if state == "other_scheme":
        raise TransferError(OTHER_SCHEME.format(peer))
    if state == "other_link":
        raise TransferError(f"the file could reach the wrong receiver: {OTHER_LINK}")
    if statistics["restarts"] and (
        statistics["messages"] or statistics["lost"] or state == "failed"
    ):
        also = (
            f", or {OTHER_LINK}"
            if statistics["foreign_bursts"] and statistics["air_format"] < 3
            else ""
        )
        raise Restarted(f"the {peer} restarted in mid-transfer{also}")
    if statistics["lost"] and peer == "sender" and not statistics["bursts"]:
        raise TransferError("the sender is in the middle of a transfer: start it again")
    # A sender that has been told of a failure counts all that was unconfirmed as lost.
    if statistics["lost"] and (peer == "sender" or state != "failed"):
        why = _UNFOLLOWED if _unfollowed(statistics) else "the signal is too weak for this scheme"
        raise TransferError(f"a message was given up after its last NACK: {why}")


class Sending:
    def __init__(
        self,
        station: Station,
        scheme: Scheme,
        file: BinaryIO,
        timeout: float,
        resume: bool = False,
        name: str | None = None,
        **options: Any,
    ) -> None:
        link = self.link = _native_blocks.link_sender(
            scheme, timeout=timeout, _single_session=resume, **options
        )

        def receivers_note() -> bytes | None:
            statistics = link.statistics()
            return None if statistics["state"] == "waiting" else bytes(statistics.get("_note", b""))

        self.source = FileSource(file, scheme.k, receivers_note, resume, name)
        self.progress = self.source.progress
        self._station, self._timeout = station, timeout
        station.graph.connect(self.source, self.link)

    def done(self) -> bool:
        statistics = self.link.statistics()
        if self.source.error:
            raise self.source.error
        _require_alive(self._station, statistics, "receiver", self._timeout)
        if statistics["state"] == "failed":
            raise TransferError("the receiver reports that it does not have the file whole")
        return bool(statistics["state"] == "complete")

    def abandon(self) -> None:
        pass


class Receiving:
    """`linger` gives, for an air format, the silence that shows that the sender has our verdict.

    If it `holds_on`, another call ends the transfer only once its own sender has fallen silent.
    """

    def __init__(
        self,
        station: Station,
        schemes: Sequence[Scheme],
        output: Output,
        timeout: float,
        linger: Callable[[int], float],
        holds_on: bool = False,
        **options: Any,
    ) -> None:
        self.link = _native_blocks.link_receiver(
            schemes[0],
            timeout=timeout,
            await_confirmation=True,
            other_schemes=schemes[1:],
            threads=DECODING_THREADS,
            _single_session=output.resumable or holds_on,
            _note=output.note(),
            replay=False,
            **options,
        )
        link = self.link
        self._sink = FileSink(output, lambda: link.statistics()["k"])
        self._output, self._timeout, self._linger = output, timeout, linger
        self._error: Exception | None = None
        self._heard = 0
        self._leave_at = self._leave_by = math.inf
        self._station, self._holds_on = station, holds_on
        station.graph.connect(self.link, self._sink)

    def done(self) -> bool:
        statistics = self.link.statistics()
        now, linger = time.monotonic(), self._linger(statistics["air_format"])
        linger *= _CROWDED_LINGER if statistics["foreign_bursts"] else 1
        linger += statistics["patience"]
        if self._holds_on and statistics["silence"] < _CROWDED_LINGER * linger:
            statistics["restarts"] = 0
        if self._leave_by == math.inf:
            try:
                if not self._is_whole(statistics):
                    return False
                self._output.commit()
            except (OSError, TransferError) as error:
                if isinstance(error, Restarted) and self._output.resumable:
                    raise
                self._error = error
            self.link.confirm(self._error is None)
            self._leave_by = now + 20 * linger
        if statistics["overhead_symbols"] != self._heard:
            self._heard, self._leave_at = statistics["overhead_symbols"], now + linger
        gone = statistics["peer_left"] or statistics["state"] == "timed_out"
        if now < min(self._leave_at, self._leave_by) and not gone:
            return False
        if self._error:
            raise self._error
        return True

    def _is_whole(self, statistics: dict[str, Any]) -> bool:
        drained = self._sink.bytes_taken >= statistics["_stream_bytes"]
        if self._sink.whole:
            return True
        if not drained:
            return False
        _require_alive(self._station, statistics, "sender", self._timeout)
        if self._sink.error:
            raise self._sink.error
        if statistics["state"] in ("closing", "failed"):
            raise TransferError("the sender closed the link before the end of the file")
        return False

    def abandon(self) -> None:
        self._output.abandoned.set()


def run(station: Station, ends: Sequence[Sending | Receiving], show: Callable[[], Any]) -> None:
    """Runs the flowgraph until every end is done, or one fails."""
    with station.running():
        try:
            while sum(not end.done() for end in ends):
                station.check()
                show()
                time.sleep(POLL_SECONDS)
        finally:
            for end in ends:
                end.abandon()


def replay(
    recording: Recording,
    schemes: Sequence[Scheme],
    output: Output,
    show: Callable[[dict[str, Any]], Any],
    link: str | None = None,
) -> dict[str, Any]:
    """Decodes a recording. Without a scheduler, the reader cannot run ahead of the decoder."""
    demodulator, end = (
        _native_blocks.Demodulator(),
        _native_blocks.ReceivingEnd(
            schemes[0],
            other_schemes=schemes[1:],
            link=link or "",
            overhears=True,
            decided_otherwise=not recording.is_own,
        ),
    )
    unpacker, called = None, False
    for samples in recording.chunks():
        for frame in demodulator.push(samples):
            if reply := end.receive(frame, 0):
                called |= _native_blocks.frame_kind(reply) == _native_blocks.FrameKind.ready
            statistics = end.statistics()
            if statistics["lost"] and not statistics["restarts"]:
                raise TransferError(
                    "a message cannot be decoded from this recording: its signal is worse than "
                    "the live receiver's, or that receiver lost the message too"
                )
            _require_sound(statistics, "sender")
            if not (stream := end.take()[1]):
                continue
            unpacker = unpacker or Unpacker(statistics["k"])
            output.write(unpacker.feed(stream))
            if unpacker.finished:
                output.commit()
                return end.statistics()
        show(end.statistics())
    if demodulator.bursts:
        # In format 3 a replay still waits after the call, until two more frames have come.
        if end.statistics()["state"] == "waiting" and not called:
            raise TransferError(
                "the recording begins after the start of the transfer, "
                "or its link has another name than --link gives"
            )
        raise TransferError("the recording ends, or is damaged, before the end of the file")
    if demodulator.other_version:
        raise TransferError(OTHER_VERSION.format("recorded sender"))
    raise TransferError("the recording holds no burst at two samples per symbol")
