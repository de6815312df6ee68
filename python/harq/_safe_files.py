# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes files so that a failure, or an interruption, leaves what they held."""

import errno
import fcntl
import hashlib
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PathLike = str | os.PathLike[str]


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Its errors name the file as the user did."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def refuse_overwriting(written: PathLike, others: Iterable[PathLike], what: str) -> None:
    """Whatever links lead to them. Pipes and devices may be shared."""
    if os.path.exists(written) and not os.path.isfile(written):
        return
    for other in others:
        exist = os.path.exists(written) and os.path.exists(other)
        if (
            os.path.samefile(written, other)
            if exist
            else os.path.realpath(written) == os.path.realpath(other)
        ):
            raise ValueError(f"{written} would overwrite {what}, {other}: name another file")


def refuse_folder(path: PathLike) -> None:
    """Whether or not it exists. Path and realpath drop the slash, and leave a file's name."""
    if os.path.basename(path) in ("", ".", ".."):
        raise OSError(errno.EISDIR, "names a directory, and a file is needed", os.fspath(path))


class Replacement:
    """A file that takes its name only at `commit`. A pipe or a device is written directly.

    If it is `kept`, its hidden file outlasts a failure, and is opened again as it was left.
    """

    def __init__(self, path: PathLike, kept: bool = False) -> None:
        self.path, self._kept = path, kept
        self._partial: Path | None = None
        refuse_folder(path)
        with naming(path):
            if os.path.exists(path) and not os.path.isfile(path):
                self.fd = os.open(path, os.O_WRONLY)
                return
            self._target = Path(os.path.realpath(path))
            old = self._target.stat() if os.path.lexists(self._target) else None
            if old:
                os.close(os.open(self._target, os.O_WRONLY))  # a rename would ignore its mode
            partial = self._target.with_name(f".{self._target.name[:50]}.{os.getpid()}.partial")
            flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
            if kept:
                name = self._target.name
                if len(name) > 50:
                    name = f"{name[:50]}.{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}"
                partial = self._target.with_name(f".{name}.resume")
                flags = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW
            self.fd = os.open(partial, flags, 0o600 if old else 0o666)
            if kept:
                self._lock()
            self._partial = partial
            if old:
                # Some file systems have neither, and only root may give a file away.
                with suppress(OSError):
                    os.fchown(self.fd, old.st_uid, old.st_gid)
                with suppress(OSError):
                    os.fchmod(self.fd, stat.S_IMODE(old.st_mode))

    def _lock(self) -> None:
        try:
            fcntl.flock(self.fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self.fd)
            raise ValueError(f"{self.path}: another command is receiving it") from None

    def commit(self) -> None:
        if self._partial:
            with naming(self.path):
                os.fsync(self.fd)
                self._partial.replace(self._target)
            self._partial = None

    def commit_as_new(self, paths: Iterable[str]) -> str:
        """Takes the first of these names that nothing has, in the place of its own."""
        assert self._partial
        os.fsync(self.fd)
        for path in paths:
            try:
                os.link(self._partial, path)  # unlike a rename, it never replaces
            except OSError:
                if os.path.lexists(path):
                    continue
                os.rename(self._partial, path)  # FAT has no links
            # Left there, it would be opened again as a partial file, and be this one.
            self._partial.unlink(missing_ok=True)
            self._partial = None
            return path
        raise ValueError("every name is taken")

    def close(self) -> None:
        worth_keeping = self._kept and os.fstat(self.fd).st_size
        os.close(self.fd)
        if self._partial and not worth_keeping:
            self._partial.unlink(missing_ok=True)


def write_all(fd: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(fd, rest) :]


def replace(path: PathLike, data: bytes) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isfile(path) and not os.access(folder, os.W_OK, effective_ids=True):
        Path(path).write_bytes(data)  # there is nowhere to put a second copy
        return
    file = Replacement(path)
    try:
        with naming(path):
            write_all(file.fd, data)
        file.commit()
    finally:
        file.close()


def _journal(path: PathLike) -> Path:
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name[:200]}.appending")


def _write_from(path: PathLike, offset: int, data: bytes) -> None:
    with open(path, "r+b", buffering=0) as file:
        file.seek(offset)
        write_all(file.fileno(), data)
        file.truncate()


def append(path: PathLike, data: bytes, closing: bytes = b"") -> None:
    """Puts the data before the file's last bytes, `closing`. If it fails, the file is as it was.

    Only a kill in mid-write leaves it torn, and then `finish_appending` mends it.
    """
    with naming(path):
        offset = os.path.getsize(path) - len(closing)
        try:
            _journal(path).write_bytes(b"%d %d\n%b" % (offset, len(closing), data + closing))
            _write_from(path, offset, data + closing)
        except BaseException:
            _write_from(path, offset, closing)
            raise
        finally:
            _journal(path).unlink(missing_ok=True)


def finish_appending(path: PathLike) -> None:
    journal = _journal(path)
    if not journal.exists():
        return
    head, _, data = journal.read_bytes().partition(b"\n")
    if data and os.path.isfile(path):
        offset, closing = map(int, head.split())
        written = Path(path).read_bytes()[offset:]
        # Anything else was never begun, or has been edited since.
        if len(written) > closing and data.startswith(written):
            _write_from(path, offset, data)
    journal.unlink()
