# SPDX-License-Identifier: GPL-3.0-or-later
"""Short-packet feedback coding: punctured convolutional codes that stop on exact reliability."""

import importlib
from typing import TYPE_CHECKING, Any

from . import _loading, channels, protocol
from ._build_info import VERSION as __version__
from ._code import Code, Decision, DecodedList, from_gr_fec, to_gr_fec
from ._custom_code import CustomCode
from ._ldpc import LDPC
from ._scheme import Scheme

if TYPE_CHECKING:
    from . import bounds, design, radio, simulation
    from ._blocks.bound_overlay import bound_overlay
    from ._blocks.channels import (
        awgn_channel,
        bsc_channel,
        custom_channel,
        rayleigh_channel,
        rician_channel,
    )
    from ._blocks.ends import receiver, transmitter
    from ._blocks.feedback_channel import feedback_channel
    from ._blocks.retune import retune
    from ._blocks.verdict_traces import verdict_traces
    from ._native_blocks import (
        punctured_cc_encoder,
        rova_decoder,
        stop_feedback_controller,
    )
    from ._plots.drawing import plot
    from .simulation import fer, simulate, sweep

# Each name's module, which loads when first used: it brings in SciPy, Matplotlib or GNU Radio.
_CORE = {
    "bounds": "bounds",
    "design": "design",
    "fer": "simulation",
    "plot": "_plots.drawing",
    "simulate": "simulation",
    "simulation": "simulation",
    "sweep": "simulation",
}
_WITH_GNURADIO = {
    **dict.fromkeys(
        ("awgn_channel", "bsc_channel", "custom_channel", "rayleigh_channel", "rician_channel"),
        "_blocks.channels",
    ),
    **dict.fromkeys(("receiver", "transmitter"), "_blocks.ends"),
    **dict.fromkeys(
        ("punctured_cc_encoder", "rova_decoder", "stop_feedback_controller"), "_native_blocks"
    ),
    **{
        name: f"_blocks.{name}"
        for name in ("bound_overlay", "feedback_channel", "retune", "verdict_traces")
    },
    "radio": "radio",
}
_LAZY = _CORE if _loading.WHY_NO_BLOCKS else _CORE | _WITH_GNURADIO

__all__ = [
    "LDPC",
    "Code",
    "CustomCode",
    "Decision",
    "DecodedList",
    "Scheme",
    "__version__",
    "channels",
    "from_gr_fec",
    "protocol",
    "to_gr_fec",
]
__all__ += _LAZY


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        module = importlib.import_module(f".{_LAZY[name]}", __name__)
        return module if name == _LAZY[name] else getattr(module, name)
    if name in _WITH_GNURADIO:
        raise AttributeError(_loading.lacks_gnuradio(f"harq.{name}"))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
