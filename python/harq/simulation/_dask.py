# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs chunks on a Dask cluster."""

import importlib
import logging
import pickle
import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from .._build_info import VERSION
from ._pools import Start, Work, timed

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 0.3
_RECOUNT_SECONDS = 2


class _WorkError(Exception):
    """Carries an error of the work itself, which must not pass for one of the cluster."""


def _on_worker(version: str, work: Work, first: int, count: int) -> tuple[Any, float]:
    if version != VERSION:
        raise ValueError(f"a Dask worker has gr-harq {VERSION}, but this is {version}")
    try:
        return timed(work, first, count, None)
    except Exception as error:
        try:
            pickle.loads(importlib.import_module("cloudpickle").dumps(error))
        except Exception:
            error = RuntimeError(repr(error)).with_traceback(error.__traceback__)
        raise _WorkError(error).with_traceback(error.__traceback__) from None


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """On the main thread, a client that is opening or closing holds up Ctrl-C for many seconds."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


class Cluster:
    chunk_seconds = 0.5

    def __init__(self, address: str) -> None:
        if not re.fullmatch(r"(\w+://)?(\[[\w:.%]+]|[\w.-]+):\d{1,5}", address):
            raise ValueError(f"a scheduler's address is like tcp://HOST:8786, not {address!r}")
        try:
            import distributed
        except ImportError:
            cure = "apt install python3-distributed, or pip install distributed"
            raise ValueError(f"a scheduler needs Dask: {cure}") from None
        self._address = address
        self._failures = (CancelledError, ImportError, OSError, distributed.KilledWorker)
        connect = partial(
            distributed.Client, address, timeout=_CONNECT_SECONDS, set_as_default=False
        )
        try:
            self._client = _in_background(connect).result()
        except OSError:
            raise OSError(f"no Dask scheduler answers at {address}") from None
        self._threads = 1
        self._next_recount = 0.0

    def close(self) -> None:
        with suppress(Exception):
            _in_background(self._client.close).result(_CLOSE_SECONDS)

    def width(self) -> int:
        """Workers come and go, so they are counted again now and then."""
        if time.monotonic() >= self._next_recount:
            with self._explained():
                threads = sum(self._client.nthreads().values())
            if self._threads and not threads:
                logging.getLogger("gr-harq").warning("waiting for workers at %s", self._address)
            self._threads = threads
            self._next_recount = time.monotonic() + _RECOUNT_SECONDS
        return max(self._threads, 1)

    @contextmanager
    def batch(self) -> Iterator[Start]:
        # Dask forgets a chunk when its future is dropped, so there is nothing to clear up.
        yield self._start

    def _start(self, work: Work, first: int, count: int) -> Callable[[], tuple[Any, float]]:
        with self._explained():
            future = self._client.submit(
                _on_worker, VERSION, work, first, count, pure=False, priority=-first
            )

        def wait() -> tuple[Any, float]:
            with self._explained():
                return future.result()

        return wait

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except _WorkError as carrier:
            raise carrier.args[0].with_traceback(carrier.__traceback__) from None
        except ImportError as error:
            needs = "gr-harq installed, and whatever a custom channel imports"
            raise OSError(f"every Dask worker needs {needs}: {error}") from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, self._failures):
                raise
            cause = type(error).__name__
            raise OSError(f"lost the Dask cluster at {self._address} ({cause})") from None
