# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a block that is written in Python alive for as long as a flowgraph uses it.

GNU Radio's C++ half of such a block points at the Python half without owning it, so a block that
its user has let go would be freed under the running flowgraph.
"""

import gc
import weakref
from typing import Any

from .. import _native_blocks

# Each block, and how many owners its C++ half has when no flowgraph is among them.
_kept: dict[Any, int] = {}
_on_trial: list[tuple["weakref.ref[Any]", int]] = []


def keep(block: Any) -> None:
    """Call it at the end of the block's __init__."""
    # GNU Radio finds a handler by its name. These copies only tie the block in a cycle.
    block.msg_handlers.clear()
    _kept[block] = _native_blocks.owners(block.to_basic_block())


def _release_unused() -> None:
    for block, alone in list(_kept.items()):
        if _native_blocks.owners(block.to_basic_block()) <= alone:
            _on_trial.append((weakref.ref(block), _kept.pop(block)))


def _around_collection(phase: str, info: object) -> None:
    # The collection itself may free a flowgraph, so look both before and after it.
    _release_unused()
    # Whatever its user still holds may yet be connected.
    while phase == "stop" and _on_trial:
        reference, alone = _on_trial.pop()
        if (block := reference()) is not None:
            _kept[block] = alone


gc.callbacks.append(_around_collection)
