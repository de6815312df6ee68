# SPDX-License-Identifier: GPL-3.0-or-later
"""Connects a node's ends to its modem."""

from typing import Any

from ... import _native_blocks


def connect_ends(
    graph: Any,
    demodulator: Any,
    modulator: Any,
    sender: Any,
    receiver: Any,
    shared_rate: float | None,
    is_station: bool = False,
) -> Any:
    """Either end may be None. With a `shared_rate`, they take turns by the block that it returns.

    A station always backs off before it sends.
    """
    turns, heard, said = None, (demodulator, "frames"), (modulator, "frames")
    if shared_rate is not None:
        turns = _native_blocks.turn_taker(sender, receiver, shared_rate, is_station)
        graph.msg_connect(demodulator, "air", turns, "air")
        graph.msg_connect(turns, "to_air", *said)
        heard, said = (turns, "to_link"), (turns, "from_link")
    for end, hears, says in ((sender, "feedback", "frames"), (receiver, "frames", "feedback")):
        if end is not None:
            graph.msg_connect(*heard, end, hears)
            graph.msg_connect(end, says, *said)
    return turns
