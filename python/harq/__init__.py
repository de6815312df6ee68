# SPDX-License-Identifier: GPL-3.0-or-later
"""Short-packet feedback coding: punctured convolutional codes that stop on exact reliability."""

import importlib
from typing import TYPE_CHECKING, Any

from . import _loading, channels  # noqa: F401 (_loading explains a broken installation)
from ._blocks.channels import awgn_channel, bsc_channel, rayleigh_channel
from ._blocks.ends import receiver, transmitter
from ._blocks.feedback_channel import feedback_channel
from ._blocks.retune import retune
from ._blocks.verdict_traces import verdict_traces
from ._build_info import VERSION as __version__
from ._code import Code, Decision, from_gr_fec, to_gr_fec
from ._native import punctured_cc_encoder, rova_decoder, stop_feedback_controller
from ._scheme import Scheme

if TYPE_CHECKING:
    from . import bounds, design, radio, simulation
    from ._blocks.bound_overlay import bound_overlay
    from .simulation import simulate

__all__ = [
    "Code",
    "Decision",
    "Scheme",
    "__version__",
    "awgn_channel",
    "bound_overlay",
    "bounds",
    "bsc_channel",
    "channels",
    "design",
    "feedback_channel",
    "from_gr_fec",
    "punctured_cc_encoder",
    "radio",
    "rayleigh_channel",
    "receiver",
    "retune",
    "rova_decoder",
    "simulate",
    "simulation",
    "stop_feedback_controller",
    "to_gr_fec",
    "transmitter",
    "verdict_traces",
]

# These bring in SciPy or Matplotlib, so they load when first used.
_LAZY_MODULES = ("bounds", "design", "radio", "simulation")
_LAZY_NAMES = {"simulate": "simulation", "bound_overlay": "_blocks.bound_overlay"}


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return importlib.import_module(f".{name}", __name__)
    if name in _LAZY_NAMES:
        return getattr(importlib.import_module(f".{_LAZY_NAMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
