# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and pipes as the two ends of a byte stream. "-" is standard input or output."""

import hashlib
import itertools
import os
import re
import select
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, TypeVar

import numpy as np
from gnuradio import gr

from ..._safe_files import Replacement, naming
from .container import MAX_RECORD, WANTS_NAME, Packer, Place, TransferError, Unpacker

# No block waits longer than this for a pipe, so that a flowgraph can always be stopped.
_POLL_SECONDS = 0.1
_HASHED_AT_ONCE = 1 << 24
_LONGEST_NAME = 200  # bytes

_AnyOutput = TypeVar("_AnyOutput", bound="Output")


def open_input(path: str) -> BinaryIO:
    if path == "-":
        return open(sys.stdin.fileno(), "rb", buffering=0, closefd=False)
    return open(path, "rb", buffering=0)


def known_size(file: BinaryIO) -> int | None:
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _place_of(fd: int, offset: int) -> Place:
    """The file may be shorter than that."""
    digest, done = hashlib.sha256(), 0
    while data := os.pread(fd, min(offset - done, _HASHED_AT_ONCE), done):
        digest.update(data)
        done += len(data)
    return Place(done, digest.digest())


class Output:
    """A file that takes its name only once it is whole. A pipe or a device is written directly.

    A `resumable` one keeps what has passed the check. `start` is where this transfer began in it.
    """

    def __init__(self, path: str, resumable: bool = False) -> None:
        if resumable and (path == "-" or (os.path.exists(path) and not os.path.isfile(path))):
            raise ValueError("--resume needs a file as --output, and not a pipe or a device")
        self.resumable, self.start, self.discarded = resumable, 0, 0
        self._held: Place | None = None
        self.abandoned = threading.Event()
        self.written = 0
        self.senders_name = ""  # for the file, if it gave one
        self._name = "standard output" if path == "-" else path
        self._file = None if path == "-" else Replacement(path, resumable)
        self._fd = self._file.fd if self._file else os.dup(sys.stdout.fileno())
        self._piece = None if stat.S_ISREG(os.fstat(self._fd).st_mode) else select.PIPE_BUF

    def note(self) -> bytes:
        """Readies it for a new transfer, and says what it holds already."""
        self.abandoned.clear()
        self._held, self.written = None, 0
        if self.resumable and (size := os.fstat(self._fd).st_size):
            self._held = _place_of(self._fd, size)
        return self._held.note() if self._held else b""

    def begin(self, place: Place | None) -> None:
        if place and place != self._held:
            raise TransferError(
                f"the sender resumes at byte {place.offset}, but the earlier bytes are not here"
            )
        self.start = place.offset if place else 0
        if self.resumable:
            self.discarded = self._held.offset if self._held and not place else self.discarded
            with naming(self._name):
                os.ftruncate(self._fd, self.start)
                os.lseek(self._fd, self.start, os.SEEK_SET)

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

    def __enter__(self: _AnyOutput) -> _AnyOutput:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()
        else:
            os.close(self._fd)


class FolderOutput(Output):
    """A new file in a folder, under the sender's name for it as far as that is safe and free."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        with naming(folder):
            super().__init__(os.path.join(folder, ".incoming"))
        self.path: str | None = None

    def note(self) -> bytes:
        return WANTS_NAME

    def commit(self) -> None:
        assert self._file
        # No path, no hidden file, nothing that reads as an option, and no terminal's escapes.
        name = re.split(r"[/\\]", self.senders_name)[-1]
        name = "".join(one if one.isprintable() else "_" for one in name).rstrip()
        name = name.encode()[-_LONGEST_NAME:].decode(errors="ignore").lstrip(".- ")
        stem, suffix = os.path.splitext(name or time.strftime("received-%Y%m%d-%H%M%S"))
        marks = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
        paths = (os.path.join(self._folder, stem + mark + suffix) for mark in marks)
        self.path = self._file.commit_as_new(paths)


class _Reading:
    """`start` is where in the file it began, and `other_file` whether it refused a later place."""

    def __init__(self, fd: int, packer: Packer) -> None:
        self._fd, self._packer = fd, packer
        self.start = self.bytes_read = 0
        self.other_file = False

    def records(
        self, note: Callable[[], bytes | None], resume: bool, name: str | None
    ) -> Iterator[bytes]:
        """An empty item means that there is none yet."""
        held: bytes | None = b""
        while (resume or name) and (held := note()) is None:
            time.sleep(_POLL_SECONDS / 20)
            yield b""
        if resume:
            yield from self._resume(b"" if held == WANTS_NAME else held or b"")
        if name and held == WANTS_NAME:
            yield self._packer.naming(name)
        while True:
            if not select.select([self._fd], [], [], _POLL_SECONDS)[0]:
                yield b""
                continue
            data = os.read(self._fd, MAX_RECORD)
            self.bytes_read += len(data)
            yield self._packer.record(data)
            if not data:
                return

    def _resume(self, held: bytes) -> Iterator[bytes]:
        place = _place_of(self._fd, Place.offset_in(held))
        self.other_file = bool(held) and place.note() != held
        self.start = 0 if self.other_file else place.offset
        os.lseek(self._fd, self.start, os.SEEK_SET)
        if self.start:
            yield self._packer.resuming(place)


class FileSource(gr.sync_block):
    """Reads a file and emits its records. A failure to read is kept in `error`.

    `note` gives the receiver's, or None while that is not known. It says from where to `resume`,
    or asks for the file's `name`.
    """

    def __init__(
        self,
        file: BinaryIO,
        k: int,
        note: Callable[[], bytes | None],
        resume: bool = False,
        name: str | None = None,
    ) -> None:
        gr.sync_block.__init__(self, "file_records_source", None, [np.uint8])
        self.progress = _Reading(file.fileno(), Packer(k))
        self._records = self.progress.records(note, resume, name)
        self._record = memoryview(b"")
        self.error: OSError | None = None

    def work(self, _input_items: Any, output_items: Any) -> int:
        if not self._record:
            try:
                self._record = memoryview(next(self._records))
            except StopIteration:
                return -1
            except OSError as error:
                self.error = error
                return -1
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
                self._unpacker = self._unpacker or Unpacker(self._k(), self._output.begin)
                self._output.write(self._unpacker.feed(input_items[0].tobytes()))
                self._output.senders_name = self._unpacker.name
                self.whole = self._unpacker.finished and not self._output.abandoned.is_set()
            except (OSError, TransferError) as error:
                self.error = error
        self.bytes_taken += len(input_items[0])
        return len(input_items[0])
