# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel models, shared by the simulator, the bounds and the channel blocks."""

import dataclasses
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native, _parsing
from ._parameters import Parameter

__all__ = ["AWGN", "BSC", "Channel", "Custom", "Rayleigh"]


class Channel:
    """A channel from bits to their log-likelihood ratios. For one of your own, use Custom."""

    name: str
    _true_llrs: ClassVar[bool] = True
    # All zeros meet the same channel as any other word.
    _symmetric: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._model()

    def transmit(self, bits: ArrayLike, seed: int = 0) -> NDArray[np.float32]:
        """LLRs for the bits. Row i gets the noise that the simulator gives message i."""
        sent = np.asarray(bits)
        if sent.ndim not in (1, 2) or not ((sent == 0) | (sent == 1)).all():
            raise ValueError("bits must be a row, or rows, of 0 and 1")
        return self._rounds(np.atleast_2d(sent), _parsing.seed(seed), 0, 1).reshape(sent.shape)

    def _rounds(
        self, rows: NDArray[Any], seed: int, first: int, rounds: int
    ) -> NDArray[np.float32]:
        """The LLRs of messages from `first` on, each row sent `rounds` times."""
        return self._model().transmit(np.tile(rows, rounds), seed, first)

    def _model(self) -> Any:
        raise self._refusal("is none of harq.channels")

    def _native(self) -> Any:
        """What C++ runs in its place, so it must not have been changed."""
        self._require_unchanged()
        return self._model()

    def _require_unchanged(self) -> None:
        ours = self._kind()
        if getattr(self.transmit, "__func__", None) is not Channel.transmit:
            raise self._refusal("overrides transmit, which gr-harq would not call")
        if ours is not Custom and self.name != ours.name:
            raise self._refusal(f"renames {ours.name}, which its results would not show")

    def _kind(self) -> Any:
        """The class of this module that it is, or derives from."""
        kind = next(one for one in type(self).__mro__ if one.__module__ == __name__)
        if kind is Channel:
            raise self._refusal("derives from none of the models")
        return kind

    def _refusal(self, cause: str) -> TypeError:
        return TypeError(
            f"the subclass {type(self).__name__} {cause}. For a channel of your own, use "
            "harq.channels.Custom(function), where function(bits, rng) returns their LLRs"
        )

    def _settings(self) -> dict[str, Any]:
        """As a results row has them."""
        known = {field.name for field in dataclasses.fields(self._kind())}
        values = {
            one.name: one.stored(getattr(self, one.name))
            for one in _PARAMETERS
            if one.name in known
        }
        return {"channel": self.name, **values}


@dataclass(frozen=True)
class BSC(Channel):
    """The binary symmetric channel."""

    crossover: float
    name = "bsc"

    def _model(self) -> "_native.Channel":
        return _native.Channel.bsc(self.crossover)


@dataclass(frozen=True)
class AWGN(Channel):
    """Symbols of ±1 in real Gaussian noise. The SNR is 1/σ², which is Es/N0 + 3.01 dB."""

    snr_db: float
    name = "awgn"

    def _model(self) -> "_native.Channel":
        return _native.Channel.awgn(self.snr_db)


@dataclass(frozen=True)
class Rayleigh(Channel):
    """AWGN behind a unit-power Rayleigh gain, which the receiver knows.

    The gain is drawn anew for each message, and after every `coherence` of its symbols.
    """

    snr_db: float
    coherence: int = 32
    name = "rayleigh"

    def _model(self) -> "_native.Channel":
        coherence = _parsing.integer("the coherence", self.coherence)
        return _native.Channel.rayleigh(self.snr_db, max(-1, min(coherence, 2**31 - 1)))


@dataclass(frozen=True)
class Custom(Channel):
    """A channel of your own: `function(bits, rng)` returns log P(1)/P(0) for each of the bits.

    It gets one round of one message, in sending order, and a NumPy generator that depends only on
    the seed, the message and the round. Draw from that alone, and keep no state between calls.

    name: stands for the function in results, so give each function and setting its own.
    snr_db: only a label, for results and plots.
    """

    function: Callable[[NDArray[np.int8], np.random.Generator], ArrayLike] = dataclasses.field(
        hash=False
    )
    name: str = "custom"
    snr_db: float | None = None
    _true_llrs = False
    _symmetric = False

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"a custom channel needs a function(bits, rng), not {self.function!r}")
        _check_name(self.name)
        if self.snr_db is not None and not math.isfinite(_parsing.real("snr_db", self.snr_db)):
            raise ValueError(f"snr_db must be finite, not {self.snr_db}")

    def _round(
        self, bits: NDArray[np.int8], seed: int, message: int, number: int
    ) -> NDArray[np.float32]:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(message, number)))
        returned = self.function(bits, rng)
        try:
            llr = _arrays.llrs(returned, len(bits), batch=False)
            if not np.isfinite(llr).all():
                raise ValueError("an LLR is NaN or infinite. For a bit that is certain, give ±1e6")
        except ValueError as error:
            raise ValueError(f"the channel {self.name}, on message {message}: {error}") from None
        return np.clip(llr.astype(float), -_native.MAX_LLR, _native.MAX_LLR).astype(np.float32)

    def _rounds(
        self, rows: NDArray[Any], seed: int, first: int, rounds: int
    ) -> NDArray[np.float32]:
        llr = np.empty((len(rows), rounds, rows.shape[1]), np.float32)
        for row, number in np.ndindex(len(rows), rounds):
            llr[row, number] = self._round(rows[row].astype(np.int8), seed, first + row, number)
        return llr.reshape(len(rows), rounds * rows.shape[1])

    def _model(self) -> "_native.RoundChannel":
        return _native.RoundChannel(self._round)

    def _require_unchanged(self) -> None:
        super()._require_unchanged()
        for field in ("function", "name"):
            declared = getattr(type(self), field, None)
            if declared not in (getattr(Custom, field, None), getattr(self, field)):
                raise self._refusal(f"sets a {field} that the argument of that name hides")

    def _settings(self) -> dict[str, Any]:
        return {**super()._settings(), "channel_kind": "custom"}


def _whole(name: str, value: Any) -> int:
    """It may be written as 1e3."""
    return _parsing.integer(name, _parsing.real(name, value))


# Results columns and command options follow from these two.
_MODELS: dict[str, Any] = {model.name: model for model in (AWGN, BSC, Rayleigh)}
_PARAMETERS = (
    Parameter(
        "snr_db",
        _parsing.real,
        float,
        "1/σ² for ±1 symbols, which is Es/N0 + 3.01 dB (default 2)",
        "-1,0,2 or -1:4:0.5",
    ),
    Parameter(
        "crossover",
        _parsing.real,
        float,
        "the BSC's crossover probability (default 0.05)",
        "0.01,0.05",
    ),
    Parameter("coherence", _whole, int, "symbols that share a Rayleigh gain (default 32)", "8,32"),
)


def _snr_over_ebn0_db(k: int, n: int) -> float:
    """η is twice Es/N0, and n symbols carry k bits."""
    return 10 * math.log10(2 * k / n)


def _check_name(name: Any) -> None:
    """It must come back from a results file, and from a spreadsheet, as it went in."""
    plain = isinstance(name, str) and name.isprintable() and name == " ".join(name.split())
    if not plain or not re.fullmatch(r"[^\W_][^'\"]{0,99}", name):
        raise ValueError(
            "a channel's name starts with a letter or a digit, and has at most 100 characters, "
            f"with no quotes or spare spaces: not {name!r}"
        )
    if _parsing.normal_name(name) in _MODELS:
        raise ValueError(f"{name!r} is the name of one of harq.channels: choose another")
    if _parsing.is_missing(name) or re.fullmatch(r"[\d.,e+\-/: %]+", name, re.IGNORECASE):
        raise ValueError(f"a results file would not read {name!r} as a name: choose another")


def _unknown_function(bits: NDArray[np.int8], rng: np.random.Generator) -> ArrayLike:
    raise ValueError("a results file holds a custom channel's name, and not its function")


def _from_settings(settings: Mapping[str, Any]) -> Channel:
    if settings.get("channel_kind"):
        _parsing.choice("channel_kind", settings["channel_kind"], ["custom"])
        # Apostrophes keep a spreadsheet from running text as a formula.
        return Custom(_unknown_function, settings["channel"].replace("'", ""), settings["snr_db"])
    model = _MODELS[_parsing.choice("channel", settings["channel"], _MODELS)]
    parameters = {field.name: settings[field.name] for field in dataclasses.fields(model)}
    for name, value in parameters.items():
        if value is None:
            raise ValueError(f"{name} is empty, but the channel is {model.name}")
    return model(**parameters)
