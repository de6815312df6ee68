# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files with I on the left and Q on the right, read by libsndfile.

GNU Radio's wavfile_source would need a flowgraph, and does not say why it refuses a file.
"""

import contextlib
import ctypes
import ctypes.util
import functools
import os
import shutil
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.blocks import blocks_python

from .archives import File
from .recording import CHUNK_SAMPLES, Chunks, Recording

SUFFIXES = (".wav", ".rf64", ".w64")
_SFM_READ = 0x10
# More than any header, so that a longer file with no samples has a wrong one.
_HEADER_BYTES = 4096


class _Info(ctypes.Structure):
    _fields_ = (
        ("frames", ctypes.c_int64),
        *((name, ctypes.c_int) for name in ("rate", "channels", "format", "sections", "seekable")),
    )


@functools.cache
def _library() -> Any:
    # The symbols of what GNU Radio's blocks link are found through them, under any prefix.
    library = ctypes.CDLL(blocks_python.__file__)
    if not hasattr(library, "sf_open_fd"):
        if not (name := ctypes.util.find_library("sndfile")):
            raise ValueError("reading a WAV file needs libsndfile, which is not installed")
        library = ctypes.CDLL(name)
    handle, number, count = ctypes.c_void_p, ctypes.c_int, ctypes.c_int64
    for function, result, arguments in (
        (library.sf_open_fd, handle, (number, number, ctypes.POINTER(_Info), number)),
        (library.sf_readf_float, count, (handle, ctypes.c_void_p, count)),
        (library.sf_error, number, (handle,)),
        (library.sf_strerror, ctypes.c_char_p, (handle,)),
        (library.sf_close, number, (handle,)),
    ):
        function.restype, function.argtypes = result, arguments
    return library


def _unreadable(file: File, sound: int | None) -> ValueError:
    cause = _library().sf_strerror(sound).decode(errors="replace").rstrip(".")
    return ValueError(f"{file}: it cannot be read as a WAV file: {cause}")


@contextlib.contextmanager
def _opened(file: File) -> Iterator[tuple[int, _Info]]:
    with contextlib.ExitStack() as stack:
        stream, size = stack.enter_context(file.open())
        if file.archive:  # libsndfile seeks to and fro
            packed, stream = stream, stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(packed, stream)
            stream.seek(0)
        info = _Info()
        # It gets a descriptor of its own, since it closes one that it cannot read.
        sound = _library().sf_open_fd(os.dup(stream.fileno()), _SFM_READ, info, True)
        if not sound:
            raise _unreadable(file, None)
        stack.callback(_library().sf_close, sound)
        if info.channels != 2:
            raise ValueError(
                f"{file}: an I/Q WAV file has 2 channels, and this has {info.channels}"
            )
        if not info.frames and size > _HEADER_BYTES:
            raise ValueError(
                f"{file}: its header counts no samples, as when a recorder is killed: "
                "give it the suffix of its raw samples, such as .cs16, and --recording-rate"
            )
        yield sound, info


def read(file: File) -> Recording:
    if file.on_disk.is_fifo():
        raise ValueError(f"{file}: a WAV file cannot come through a pipe: send raw samples")

    def chunks() -> Chunks:
        with _opened(file) as (sound, _):
            samples = np.empty(CHUNK_SAMPLES, np.complex64)
            while count := _library().sf_readf_float(sound, samples.ctypes.data, len(samples)):
                yield samples[:count].copy()
            if _library().sf_error(sound):
                raise _unreadable(file, sound)

    with _opened(file) as (_, info):
        return Recording((file,), chunks, info.rate)
