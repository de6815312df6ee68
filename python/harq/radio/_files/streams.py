# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and pipes as the two ends of a byte stream. "-" is standard input or output."""

import os
import select
import stat
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from gnuradio import gr

from .container import MAX_RECORD, Packer, TransferError, Unpacker

# No block waits longer than this for a pipe, so that a flowgraph can always be stopped.
_POLL_SECONDS = 0.1


def open_input(path: str) -> BinaryIO:
    if path == "-":
        return open(sys.stdin.fileno(), "rb", buffering=0, closefd=False)
    return open(path, "rb", buffering=0)


def known_size(file: BinaryIO) -> int | None:
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


class Output:
    """A file that takes its name only once it is whole. A pipe or a device is written directly."""

    def __init__(self, path: str) -> None:
        self._rename: tuple[Path, Path] | None = None
        self.abandoned = threading.Event()
        self.written = 0
        if path == "-":
            self._fd = os.dup(sys.stdout.fileno())
        elif os.path.exists(path) and not os.path.isfile(path):
            self._fd = os.open(path, os.O_WRONLY)
        else:
            target = Path(path).resolve()
            partial = target.with_name(f".{target.name[:50]}.{os.getpid()}.partial")
            mode = target.stat().st_mode & 0o777 if target.exists() else 0o666
            try:
                self._fd = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode)
            except OSError as error:
                raise OSError(error.errno, error.strerror, path) from None
            self._rename = partial, target

    def write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest and not self.abandoned.is_set():
            if select.select([], [self._fd], [], _POLL_SECONDS)[1]:
                count = os.write(self._fd, rest if self._rename else rest[: select.PIPE_BUF])
                self.written += count
                rest = rest[count:]

    def commit(self) -> None:
        if self._rename:
            os.fsync(self._fd)
            os.replace(*self._rename)
            self._rename = None

    def __enter__(self) -> "Output":
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._fd)
        if self._rename:
            self._rename[0].unlink(missing_ok=True)


class FileSource(gr.sync_block):
    """Reads a file and emits its records. A failure to read is kept in `error`."""

    def __init__(self, file: BinaryIO, k: int) -> None:
        gr.sync_block.__init__(self, "file_records_source", None, [np.uint8])
        self._fd = file.fileno()
        self._packer = Packer(k)
        self._record = memoryview(b"")
        self._ended = False
        self.bytes_read = 0
        self.error: OSError | None = None

    def work(self, _input_items: Any, output_items: Any) -> int:
        if not self._record:
            if self._ended:
                return -1
            try:
                if not select.select([self._fd], [], [], _POLL_SECONDS)[0]:
                    return 0
                data = os.read(self._fd, MAX_RECORD)
            except OSError as error:
                self.error = error
                return -1
            self._record = memoryview(self._packer.record(data))
            self._ended = not data
            self.bytes_read += len(data)
        count = min(len(self._record), len(output_items[0]))
        output_items[0][:count] = np.frombuffer(self._record[:count], np.uint8)
        self._record = self._record[count:]
        return count


class FileSink(gr.sync_block):
    """Checks records and writes what passes. A failure is kept in `error`.

    It asks for the message bits `k` once the first bytes have come.
    """

    def __init__(self, output: Output, k: Callable[[], int]) -> None:
        gr.sync_block.__init__(self, "file_records_sink", [np.uint8], None)
        self._output = output
        self._k = k
        self._unpacker: Unpacker | None = None
        self.bytes_taken = 0
        self.whole = False
        self.error: Exception | None = None

    def work(self, input_items: Any, _output_items: Any) -> int:
        if not self.error:
            try:
                self._unpacker = self._unpacker or Unpacker(self._k())
                self._output.write(self._unpacker.feed(input_items[0].tobytes()))
                self.whole = self._unpacker.finished and not self._output.abandoned.is_set()
            except (OSError, TransferError) as error:
                self.error = error
        self.bytes_taken += len(input_items[0])
        return len(input_items[0])
