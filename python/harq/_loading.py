# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads the compiled module, or says why it cannot be loaded and what to do."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

from . import _build_info

_REBUILD = "Delete the build folder, then build and install gr-harq again."


def gnuradio_pybind() -> str:
    """The pybind11 version that GNU Radio was built with, or "" if it does not say."""
    try:
        asked = subprocess.run(["gnuradio-config-info", "--pybind"], capture_output=True, text=True)
    except OSError:
        return ""
    return asked.stdout.strip()


def gnuradio_python() -> str | None:
    """The interpreter that GNU Radio's own programs run in."""
    script = shutil.which("grcc")
    if not script:
        return None
    with Path(script).open("rb") as file:
        first_line = file.readline(4096).decode(errors="replace")
    words = first_line[2:].split() if first_line.startswith("#!") else []
    return next((shutil.which(word) for word in words if "python" in Path(word).name), None)


def same_release(one: str, other: str) -> bool:
    """GNU Radio keeps its binary interface while the first three numbers stay."""
    return one.lstrip("v").split(".")[:3] == other.lstrip("v").split(".")[:3]


def _without_gnuradio(error: ImportError) -> str:
    # Against a NumPy that is too new, the error itself says only "initialization failed".
    if "numpy" in f"{error} {error.__cause__}".lower() or "initialization failed" in str(error):
        return (
            f"GNU Radio does not load with this NumPy ({error}). Remove the copy that pip "
            f"installed: {sys.executable} -m pip uninstall numpy"
        )
    python = gnuradio_python()
    cure = (
        f"Use {python}, or an environment made with `{python} -m venv --system-site-packages`."
        if python
        else "Install GNU Radio 3.10, for instance with `apt install gnuradio`."
    )
    return f"this Python ({sys.executable}) cannot import GNU Radio ({error}). {cure}"


def _without_module(error: ImportError, gnuradio_version: str) -> str:
    running = f"{sys.version_info.major}.{sys.version_info.minor}"
    if running != _build_info.PYTHON:
        return (
            f"it was built for Python {_build_info.PYTHON}, and this is {running}. "
            f"Run it with python{_build_info.PYTHON}."
        )
    if not same_release(gnuradio_version, _build_info.GNURADIO):
        return (
            f"it was built for GNU Radio {_build_info.GNURADIO}, and this is {gnuradio_version} "
            f"({error}). {_REBUILD}"
        )
    if "unknown base type" in str(error):
        return (
            f"it was built with pybind11 {_build_info.PYBIND11} and GNU Radio with "
            f"{gnuradio_pybind() or 'another'}, or by different compilers ({error}). Remove any "
            f"pybind11 that came from pip, and use the distribution's. {_REBUILD}"
        )
    return f"its compiled part does not load ({error}). {_REBUILD}"


def _load() -> None:
    try:
        runtime = importlib.import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(f"gnuradio.harq cannot start: {_without_gnuradio(error)}") from error
    try:
        importlib.import_module("._native", __package__)
    except ImportError as error:
        cause = _without_module(error, runtime.version())
        raise ImportError(f"gnuradio.harq cannot start: {cause}") from error


_load()
