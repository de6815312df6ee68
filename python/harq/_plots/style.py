# SPDX-License-Identifier: GPL-3.0-or-later
"""What all plots share. Bounds are grey lines; results are coloured and have their own markers."""

import errno
import io
import os
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from .. import _safe_files
from ..channels import Custom

LATENCY = "Mean blocklength λ (symbols)"
THROUGHPUT = "Throughput (bits per symbol)"
SNR = "SNR 1/σ² (dB)"

_FORMATS = (".png", ".svg", ".pdf")
# Okabe and Ito's colours, without the yellow, which does not print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9")
_MARKERS = "os^vDP<>X*"


def series(number: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "markersize": 4.5,
        "linewidth": 1.2,
    }


def new_figure(width: float = 8, height: float = 6) -> Figure:
    return Figure(figsize=(width, height), dpi=100, constrained_layout=True)


def label(axes: Any, x: str, y: str, title: str) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(title, fontsize=11)
    axes.grid(color="0.9", linewidth=0.6)


def legend(axes: Any, place: str = "best", columns: int = 1) -> None:
    axes.legend(loc=place, ncol=columns, fontsize=8.5, framealpha=0.95, handlelength=2.8)


def channel_name(channel: Any, level: bool = True) -> str:
    """Without `level`, it leaves out the SNR or the crossover."""
    snr_db = getattr(channel, "snr_db", None)
    at = f" at {snr_db:g} dB" if level and snr_db is not None else ""
    if isinstance(channel, Custom):
        return channel.name.replace("$", r"\$") + at
    if channel.name == "bsc":
        return f"BSC({channel.crossover:g})" if level else "BSC"
    if channel.name == "rayleigh":
        return f"Rayleigh{at}, coherence {channel.coherence}"
    return f"{'BI-AWGN' if channel.name == 'awgn' else 'real AWGN'}{at}"


def check_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"{path}: the name of a picture must end in {', '.join(_FORMATS)}")
    if not Path(path).parent.is_dir():
        raise OSError(errno.ENOENT, "its folder does not exist", os.fspath(path))


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    check_path(path)
    picture = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
        figure.savefig(picture, format=Path(path).suffix[1:].lower())
    _safe_files.replace(path, picture.getvalue())
