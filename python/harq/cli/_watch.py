# SPDX-License-Identifier: GPL-3.0-or-later
"""Says how a link is while it runs: in timed lines on standard error, and in --status."""

import argparse
import contextlib
import json
import math
import os
import re
import select
import sys
import time
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from .._safe_files import refuse_overwriting
from ..radio._station import condition
from ..radio._station.setup import Setup
from ..radio._station.station import Station
from . import _radio

_REPORT_SECONDS, _BRIEF_SECONDS, _FIRST_CAUSE_SECONDS = 1, 3, 15
# In long silences: what was heard before is forgotten after so many, so that a cause stays true.
_MEMORY = 20
# So many of a station's keep-alives may be missed.
_MISSED = 3
_FILES = "input", "output", "key_file", "config"


class Watch:
    """`peer` is what the other end is called. Without a `setup`, the link is a simulated one."""

    def __init__(
        self, command: str, peer: str, setup: Setup | None, timeout: float, fd: int | None
    ) -> None:
        self._command, self._peer, self._setup, self._fd = command, peer, setup, fd
        self._silence = setup.long_silence if setup else math.inf
        # A command that is about to give up says why then.
        self._explains = not 0 < timeout <= 2 * min(self._silence, _FIRST_CAUSE_SECONDS)
        # Its last words cover the whole run, so they need all that was measured.
        self._forgets = timeout == 0
        # One that may be over at once leaves it at its last line, unless it has more to say.
        self._held: list[str] | None = [] if timeout > 0 else None
        self.stations: set[int] = set()
        self.silent_stations: set[int] = set()
        self._report_at, self._unwritten = 0.0, False
        self._station: Station | None = None

    def follow(self, station: Station) -> None:
        """Each new flowgraph."""
        self._station = station
        self.up, self._cause = False, f"no {self._peer} has been heard yet"
        self._said: set[str] = set()
        self._foreign, self._measured_at = 0, time.monotonic()
        self._explain_at = self._measured_at + min(self._silence, _FIRST_CAUSE_SECONDS)

    def log(self, text: str, event: str = "note", **more: Any) -> None:
        self._write({"event": event, "text": text, **more})
        line = f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}"
        if self._held == [] and event == "up":
            self._held, self._held_until = [line], time.monotonic() + _BRIEF_SECONDS
        else:
            self._say(line)

    def _say(self, *lines: str) -> None:
        for line in [*(self._held or []), *lines] if self._setup else []:
            _radio.note(self._command, line)
        self._held = None

    def __call__(self, statistics: dict[str, Any], link: Any = None) -> str:
        """`link` is given by a gateway, for its stations. It returns what a display should add."""
        now = time.monotonic()
        if self._held and now > self._held_until:
            self._say()
        due = now >= self._report_at
        if not link:
            self._follow_peer(statistics)
        elif due:
            self._follow_stations(statistics, link.stations())
        if not self.up and self._explains and now >= self._explain_at:
            self._explain(statistics, now)
        if due:
            self._report_at = now + _REPORT_SECONDS
            self._report(statistics)
        return self.level()

    def level(self) -> str:
        level = self._station.input_level() if self._station else None
        return "" if level is None else f"input {level:.0f} dBFS"

    def _follow_peer(self, statistics: dict[str, Any]) -> None:
        up, half = condition.is_up(statistics, self._silence), condition.latest(statistics)
        if up and not self.up:
            news = f"the {self._peer} is connected", f"SNR {half['snr_db']:.1f} dB", self.level()
            self.log(", ".join(filter(None, news)), "up")
        elif self.up and not up:
            if condition.has_left(statistics):
                self._cause = "it has stopped"
            elif half["silence"] > self._silence:
                fault = self._station.explain_stall() if self._station else None
                self._cause = "; ".join(
                    filter(None, [f"silent for {half['silence']:.0f} s", fault])
                )
            else:  # it has ended otherwise, and the command says how
                return
            self.log(f"the {self._peer} is gone: {self._cause}", "down")
        self._turn(up, statistics)

    def _follow_stations(
        self, statistics: dict[str, Any], stations: dict[int, dict[str, Any]]
    ) -> None:
        assert self._setup
        pause = (self._setup.keep_alive or math.inf) + statistics["patience"]
        longest = _MISSED * pause + self._silence
        present = {n for n, one in stations.items() if condition.station_is_up(one, longest)}
        for number in sorted(present - self.stations):
            snr = f"SNR {stations[number]['snr_db']:.1f} dB"
            self.log(f"station {number} is connected, {snr}", "up", station=number)
        for number in sorted(self.stations - present):
            one = stations.get(number, {})
            why = f"silent for {one['silence']:.0f} s" if one.get("connected") else "it has stopped"
            self.log(f"station {number} is gone: {why}", "down", station=number)
            self._cause = "the last station is gone"
        self.stations = present
        self.silent_stations = {n for n, one in stations.items() if condition.is_silent(one)}
        self._turn(bool(present), statistics)

    def _turn(self, up: bool, statistics: dict[str, Any]) -> None:
        if self.up and not up:
            self._said.clear()
            self._explains &= self._forgets
            self._measure_anew(statistics, self._silence)
        self.up = up

    def _measure_anew(self, statistics: dict[str, Any], seconds: float) -> None:
        self._measured_at = time.monotonic()
        self._explain_at = self._measured_at + seconds
        if self._station and self._forgets:
            self._station.measure_anew()
            self._foreign = condition.foreign_bursts(statistics)

    def _explain(self, statistics: dict[str, Any], now: float) -> None:
        self._explain_at = now + self._silence
        self._cause = self._why(statistics)
        # Each kind of cause is logged once, whatever its figures.
        if (kind := re.sub(r"[-+.\d]", "", self._cause)) not in self._said:
            self._said.add(kind)
            self.log(f"no {self._peer} yet; {self._cause}", "cause")
        if now > self._measured_at + _MEMORY * self._silence:
            self._measure_anew(statistics, _MEMORY * self._silence / 4)

    def _why(self, statistics: dict[str, Any]) -> str:
        assert self._station
        assert self._setup
        if cause := condition.refusal(statistics, self._peer):
            return cause
        if statistics["channel_busy"]:
            return condition.BUSY
        if self._station.heard_other_version():
            return condition.OTHER_VERSION.format(self._peer)
        foreign = condition.foreign_bursts(statistics) > self._foreign
        # A station always hears the other stations.
        advice = condition.OTHER_LINK if foreign and self._setup.station is None else None
        causes = self._station.explain_silence(foreign), advice
        return "; ".join(filter(None, causes)) or "heard nothing from it"

    def _report(self, statistics: dict[str, Any]) -> None:
        half, receiving = condition.latest(statistics), statistics.get("receiving", {})
        report = {"event": "status", "up": self.up, "cause": None if self.up else self._cause}
        report |= {key: half[key] for key in ("snr_db", "silence", "constellation")}
        report |= {key: statistics.get(key) for key in ("state", "bit_rate", "waiting")}
        if self._station and (level := self._station.input_level()) is not None:
            report["input_dbfs"] = round(level, 1)
        if receiving:
            report |= {"received_bit_rate": receiving["bit_rate"], "stations": len(self.stations)}
            report |= {key: statistics[key] for key in ("packets_acknowledged", "dropped")}
            report["packets_failed"] = statistics["packets_failed"]
            report["packets_delivered"] = receiving["packets_delivered"]
        self._write(_radio.with_nulls(report))

    def _write(self, fields: dict[str, Any]) -> None:
        """Neither a full disk nor a reader that has stalled may stop the link."""
        if self._fd is None:
            return
        line = json.dumps({"time": round(time.time(), 3), **fields}).encode() + b"\n"
        with contextlib.suppress(OSError):
            if select.select([], [self._fd], [], 0)[1] and os.write(self._fd, line):
                self._unwritten = False
                return
        if not self._unwritten:
            _radio.note(self._command, "warning: --status cannot be written, so lines are missing")
        self._unwritten = True


@contextlib.contextmanager
def watching(
    command: str, args: argparse.Namespace, peer: str, setup: Setup | None, timeout: float = 0
) -> Iterator[Watch]:
    """Enter it before the drivers are silenced, which takes standard output from them."""
    if args.status is None:
        yield Watch(command, peer, setup, timeout, None)
        return
    if args.status == "-":
        prints = command == "packets" and not args.kiss
        if prints or getattr(args, "json", False) or getattr(args, "output", None) == "-":
            raise ValueError("standard output is in use, so --status needs a file")
        fd = os.dup(sys.stdout.fileno())
    else:
        others = filter(None, (getattr(args, name, None) for name in _FILES))
        refuse_overwriting(args.status, others, "another of this command's files")
        fd = os.open(args.status, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
    try:
        yield Watch(command, peer, setup, timeout, fd)
    finally:
        os.close(fd)
