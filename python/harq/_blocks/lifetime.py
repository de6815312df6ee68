# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a block that is written in Python alive for as long as a flowgraph uses it.

GNU Radio's C++ half of such a block points at the Python half without owning it, so a block that
its user has let go would be freed under the running flowgraph.
"""

import gc
import sys
from typing import Any

from .. import _native_blocks

# Each block, and how many owners its C++ half has when no flowgraph is among them.
_kept: dict[Any, int] = {}


def keep(block: Any) -> None:
    """Call it at the end of the block's __init__."""
    # GNU Radio finds a handler by its name. These copies only tie the block in a cycle.
    block.msg_handlers.clear()
    _kept[block] = _native_blocks.owners(block.to_basic_block())


def _holders(blocks: list[Any], place: int) -> int:
    return sys.getrefcount(blocks[place])


def _release_unused(phase: str, info: object) -> None:
    """Before and after each collection, since that may itself free a flowgraph."""
    blocks = list(_kept)
    for place in range(len(blocks)):
        # Whatever else holds it may yet connect it, from any thread. So this is asked first.
        if _holders(blocks, place) <= _OURS:
            block = blocks[place]
            if _native_blocks.owners(block.to_basic_block()) <= _kept[block]:
                del _kept[block]


# One list's reference and the call's own, and then that of _kept.
_OURS = _holders([object()], 0) + 1
gc.callbacks.append(_release_unused)
