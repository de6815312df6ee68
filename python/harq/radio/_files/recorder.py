# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes samples to a recording. GNU Radio's file sink does not say when the disk is full."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from ..._safe_files import naming, write_all


class Recorder(gr.sync_block):
    """After a failure it lets the samples pass, so that the transfer goes on."""

    def __init__(self, path: Path) -> None:
        gr.sync_block.__init__(self, "recorder", [np.complex64], None)
        self._path = path
        self._fd = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        self._error: OSError | None = None

    def work(self, input_items: Any, _output_items: Any) -> int:
        if not self._error:
            try:
                write_all(self._fd, input_items[0].tobytes())
            except OSError as error:
                self._error = error
        return len(input_items[0])

    def close(self) -> None:
        """Raises if the recording is not whole."""
        with naming(self._path):
            os.close(self._fd)
            if self._error:
                raise OSError(self._error.errno, f"{self._error.strerror}, so the recording is cut")
