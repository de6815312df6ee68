# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and pipes as the two ends of a byte stream. "-" is standard input or output."""

import os
import select
import stat
import sys
import threading
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np
from gnuradio import gr

from ..._safe_files import Replacement, naming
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
        self.abandoned = threading.Event()
        self.written = 0
        self._name = "standard output" if path == "-" else path
        self._file = None if path == "-" else Replacement(path)
        self._fd = self._file.fd if self._file else os.dup(sys.stdout.fileno())
        self._piece = None if stat.S_ISREG(os.fstat(self._fd).st_mode) else select.PIPE_BUF

    def write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest and not self.abandoned.is_set():
            if select.select([], [self._fd], [], _POLL_SECONDS)[1]:
                with naming(self._name):
                    count = os.write(self._fd, rest[: self._piece])
                self.written += count
                rest = rest[count:]

    def commit(self) -> None:
        if self._file:
            self._file.commit()

    def __enter__(self) -> "Output":
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()
        else:
            os.close(self._fd)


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
