# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a SigMF recording's metadata and samples lie: in a folder, or in an archive."""

import contextlib
import lzma
import os
import tarfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from ..._text_files import decode_text, read_text

META, DATA = ".sigmf-meta", ".sigmf-data"
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz")
_MAX_METADATA_BYTES = 16 << 20


def paths(name: str) -> tuple[Path, Path]:
    """The metadata and the data file, given either one or what their names share."""
    base = name.removesuffix(META).removesuffix(DATA)
    return Path(base + META), Path(base + DATA)


@dataclass(frozen=True)
class Files:
    """A recording's files. An archive is read in place, and never unpacked."""

    metadata: Path
    archive: Path | None = None

    @staticmethod
    def named(name: str) -> "Files":
        metadata = paths(name)[0]
        if metadata.exists():
            return Files(metadata)
        if name.lower().endswith(_ARCHIVES):
            return _in_archive(Path(name))
        if Path(name + _ARCHIVES[0]).is_file():
            return _in_archive(Path(name + _ARCHIVES[0]))
        # The samples of a core:dataset have their own suffix, and some disks use capitals.
        beside = (Path(os.path.splitext(name)[0] + suffix) for suffix in (META, META.upper()))
        return Files(
            next((one for one in beside if one.exists() and Path(name).exists()), metadata)
        )

    def __str__(self) -> str:
        return f"{self.archive}: {self.metadata}" if self.archive else str(self.metadata)

    def on_disk(self, dataset: str) -> list[Path]:
        return [self.archive] if self.archive else [self.metadata, self.metadata.with_name(dataset)]

    def text(self) -> str:
        if not self.archive:
            return read_text(self.metadata, _MAX_METADATA_BYTES)
        with self.open(self.metadata.name) as (file, size):
            if size > _MAX_METADATA_BYTES:
                raise ValueError(f"{self}: larger than the limit of {_MAX_METADATA_BYTES} bytes")
            return decode_text(file.read(), self)

    def dataset(self, named: object) -> str:
        """The name of the samples' file, given the metadata's core:dataset."""
        if not named:
            return self.metadata.stem + (DATA.upper() if self.metadata.suffix.isupper() else DATA)
        if not isinstance(named, str) or PurePosixPath(named.replace("\\", "/")).name != named:
            raise ValueError(f"core:dataset must name a file beside the metadata, not {named!r}")
        return named

    @contextlib.contextmanager
    def open(self, name: str) -> Iterator[tuple[IO[bytes], float]]:
        """A file beside the metadata, and its size. A pipe's is infinite."""
        path = self.metadata.with_name(name)
        if not self.archive:
            with open(path, "rb") as plain:
                yield plain, path.stat().st_size if path.is_file() else float("inf")
            return
        with _opened(self.archive) as tar:
            member = next((one for one in tar if one.isfile() and Path(one.name) == path), None)
            file = member and tar.extractfile(member)
            if not (member and file):
                raise ValueError(f"{self.archive}: it has no {path}")
            yield file, member.size


@contextlib.contextmanager
def _opened(archive: Path) -> Iterator[tarfile.TarFile]:
    try:
        with tarfile.open(archive) as tar:
            yield tar
    except (tarfile.TarError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = str(error).splitlines()[0].rstrip(":")
        raise ValueError(
            f"{archive}: not a whole SigMF archive, which is a tar file: {cause}"
        ) from None


def _in_archive(archive: Path) -> Files:
    with _opened(archive) as tar:
        found = [Path(one.name) for one in tar if one.isfile() and one.name.endswith(META)]
    # macOS packs a hidden twin of each file.
    found = [path for path in found if not path.name.startswith("._")]
    if len(found) != 1:
        names = f" ({', '.join(path.stem for path in found)}): unpack it and name one" * bool(found)
        raise ValueError(f"{archive}: it holds {len(found)} recordings{names}")
    return Files(found[0], archive)
