# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link's statistics say of the other end: whether it is there, and if not, why."""

import math
from typing import Any

Statistics = dict[str, Any]

OTHER_SCHEME = "the {} uses a different scheme: give both ends the same scheme options"
OTHER_VERSION = "the {} uses another version of the air format: run the same gr-harq at both ends"
OTHER_LINK = (
    "another link was heard, so give each link its own --link NAME, the same at both ends, "
    "and both ends the same key or none"
)
BUSY = "the channel is louder than the threshold of listen-before-talk, so nothing may be sent"
# Fewer go unanswered on any busy channel.
_UNANSWERED = 3


def _halves(statistics: Statistics) -> list[Statistics]:
    return [statistics, *filter(None, [statistics.get("receiving")])]


def latest(statistics: Statistics) -> Statistics:
    """Of a node that both sends and receives, the half that heard the other end last."""
    heard = [half for half in _halves(statistics) if not math.isnan(half["silence"])]
    return min(heard, key=lambda half: half["silence"], default=statistics)


def is_up(statistics: Statistics, silence: float) -> bool:
    """A longer `silence` than this is a loss, unless the other end had no reason to speak."""
    half = latest(statistics)
    if half["state"] not in ("connected", "closing", "complete") or refusal(statistics, ""):
        return False
    if half["silence"] <= silence + statistics["patience"]:
        return not has_left(statistics)
    if math.isnan(half["silence"]) or has_left(statistics):
        return False
    if "submitted" in statistics:
        return bool(statistics["unanswered"] < _UNANSWERED)
    return bool(statistics["stations"])


def has_left(statistics: Statistics) -> bool:
    """Of the peer of a transceiver. The sender of a one-way link leaves when all is well."""
    return bool(statistics.get("receiving", {}).get("peer_left"))


def station_is_up(station: Statistics, silence: float) -> bool:
    """One of a gateway's `stations()`, which speaks at least once in `silence` seconds."""
    return bool(station["connected"] and station["silence"] <= silence and not is_silent(station))


def is_silent(station: Statistics) -> bool:
    return bool(station["unanswered"] >= 2 * _UNANSWERED)


def refusal(statistics: Statistics, peer: str) -> str | None:
    """A cause that the link itself knows."""
    if statistics["state"] == "link_taken":
        return (
            "another station has this number: give each its own"
            if peer == "gateway"
            else "the link is taken by two other hosts: give each pair its own --link NAME"
        )
    if statistics["state"] == "other_link":
        return OTHER_LINK
    if "other_scheme" in (statistics["state"], latest(statistics)["state"]):
        return OTHER_SCHEME.format(peer)
    return None


def foreign_bursts(statistics: Statistics) -> int:
    return int(_halves(statistics)[-1]["foreign_bursts"])
