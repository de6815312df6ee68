# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes one of many files, for a receiver that stays."""

from collections.abc import Callable
from typing import Any

from .._files.container import TransferError
from .transfer import Receiving


class Collecting(Receiving):
    """It waits for a sender for ever, and lets no second one in. It ends early once `stopped()`."""

    def __init__(self, stopped: Callable[[], bool], *arguments: Any, **options: Any) -> None:
        options["holds_on"] = True
        super().__init__(*arguments, **options)
        self._stopped = stopped

    def done(self) -> bool:
        return (self._stopped() and not _has_begun(self.link.statistics())) or super().done()

    def _is_whole(self, statistics: dict[str, Any]) -> bool:
        whole = _has_begun(statistics) and super()._is_whole(statistics)
        if self._stopped() and not whole:
            raise TransferError("stopped in mid-transfer")
        return whole


def _has_begun(statistics: dict[str, Any]) -> bool:
    return bool(statistics["messages"] or statistics["lost"] or statistics["state"] == "closing")
