# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of Python blocks that pass frames, and that must also act when none comes."""

import secrets
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pmt
from gnuradio import gr

from ... import _native_blocks
from ..._native_blocks import Frame


class FrameBlock(gr.basic_block):
    """Runs its handlers and `serve` one at a time. What they raise is kept in `error`."""

    def __init__(
        self, name: str, handlers: Mapping[str, Callable[[Frame], object]], outputs: Iterable[str]
    ) -> None:
        gr.basic_block.__init__(self, name, None, None)
        self.lock = threading.RLock()
        self.error: Exception | None = None
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        for port in outputs:
            self.message_port_register_out(pmt.intern(port))
        for port, handler in handlers.items():
            self._listen(port, handler)

    def _read(self, message: Any) -> Any:
        return _native_blocks.frame_from_pdu(message)

    def _listen(self, port: str, handler: Callable[[Frame], object]) -> None:
        def take(message: Any) -> None:
            if (frame := self._read(message)) is not None:
                self._guarded(lambda: handler(frame))

        # GNU Radio finds a handler by its name, as an attribute of the block.
        take.__name__ = f"_take_{port}"
        setattr(self, take.__name__, take)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), take)

    def _guarded(self, action: Callable[[], object]) -> None:
        with self.lock:
            try:
                action()
            except Exception as error:
                self.error = self.error or error

    def publish(self, port: str, frames: Iterable[Frame]) -> None:
        for frame in frames:
            self.message_port_pub(pmt.intern(port), _native_blocks.frame_to_pdu(frame))

    def pause(self) -> None:
        """Waits, briefly, until `serve` may have something to do."""
        time.sleep(0.005)

    def serve(self) -> None:
        """Called after each pause."""

    def start(self) -> bool:
        def keep_serving() -> None:
            while not self._stopping.is_set():
                self.pause()
                self._guarded(self.serve)

        if type(self).serve is not FrameBlock.serve:
            self._stopping.clear()
            self._thread = threading.Thread(target=keep_serving, daemon=True)
            self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._thread:
            self._thread.join()
        return True


class TurnTaker(FrameBlock):
    """Stands between a modem and an end in Python, with that end's ports, and takes its turns."""

    def __init__(self, end: FrameBlock, sends: bool, sample_rate: float, latency: float) -> None:
        hears, self._says = ("feedback", "frames") if sends else ("frames", "feedback")
        ends: tuple[Any, Any] = (end, None) if sends else (None, end)
        self._access = _native_blocks.ChannelAccess(
            *ends, sample_rate, False, secrets.randbits(64), latency
        )
        handlers = {hears: self._access.take_air}
        FrameBlock.__init__(self, "turn_taker", handlers, [self._says, "to_end"])
        self._hears = pmt.intern(hears)

    def _read(self, message: Any) -> Any:
        return message

    def pause(self) -> None:
        time.sleep(0.001)

    def serve(self) -> None:
        if self.empty_p(self._hears):  # or the channel may no longer be free
            self.publish(self._says, self._access.poll(time.monotonic()))
