# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls into a driver that may never return."""

import threading
from collections.abc import Callable


def returns_within(seconds: float, action: Callable[[], object]) -> bool:
    """Runs the action in a thread that is left behind if it hangs, so that Ctrl-C always works."""
    errors: list[Exception] = []
    done = threading.Event()

    def attempt() -> None:
        try:
            action()
        except Exception as error:
            errors.append(error)
        done.set()

    threading.Thread(target=attempt, daemon=True).start()
    returned = done.wait(seconds)
    if errors:
        raise errors[0]
    return returned
