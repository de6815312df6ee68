# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel models, shared by the simulator, the bounds and the channel blocks."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native, _parsing
from ._parameters import Parameter
from ._rules import Rule

__all__ = ["AWGN", "BSC", "Channel", "Custom", "Feedback", "Rayleigh", "Rician"]


class Channel:
    """A channel from bits to their log-likelihood ratios. For one of your own, use Custom."""

    name: str

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value if name == "function" else _single(name, value))
        self.__post_init__()

    def __post_init__(self) -> None:
        self._model()

    def __repr__(self) -> str:
        values = ((one, getattr(self, one.name)) for one in dataclasses.fields(self._kind()))
        shown = (f"{one.name}={_short(value)}" for one, value in values if value != one.default)
        return f"{type(self).__name__}({', '.join(shown)})"

    @property
    def _bits_per_symbol(self) -> int:
        return 1

    @property
    def _true_llrs(self) -> bool:
        """They are calibrated and independent, so they give each word's true posterior."""
        return True

    @property
    def _symmetric(self) -> bool:
        """All zeros meet the same channel as any other word."""
        return self._bits_per_symbol <= 2

    def _has_posterior(self, rule: Rule) -> bool:
        """Whether the decoder's probability may be that of the word that the rule accepts."""
        return rule.uses_posterior

    def _promise(self, rule: Rule) -> str:
        """What the rule's ε promises here."""
        return rule.holds if self._true_llrs else rule.holds_for_any_llrs

    def _uses(self, symbols: Any) -> Any:
        """The channel uses that send so many data symbols of a message."""
        return symbols

    def transmit(self, bits: ArrayLike, seed: int = 0) -> NDArray[np.float32]:
        """LLRs for the bits. Row i gets the noise that the simulator gives message i.

        A row goes as one increment.
        """
        sent = np.asarray(bits)
        if sent.ndim not in (1, 2) or not ((sent == 0) | (sent == 1)).all():
            raise ValueError("bits must be a row, or rows, of 0 and 1")
        return self._rounds(np.atleast_2d(sent), _parsing.seed(seed), 0, 1).reshape(sent.shape)

    def _rounds(
        self, rows: NDArray[Any], seed: int, first: int, rounds: int, increments: Sequence[int] = ()
    ) -> NDArray[np.float32]:
        """The LLRs of messages from `first` on, each row sent `rounds` times."""
        return self._model().transmit(np.tile(rows, rounds), seed, first, increments)

    def _model(self, delay: int = 0) -> Any:
        raise self._refusal("is none of harq.channels")

    def _native(self, delay: int = 0) -> Any:
        """What C++ runs in its place, so it must not have been changed. `delay` is Feedback's."""
        self._require_unchanged()
        return self._model(delay)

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
            if one.name in known and getattr(self, one.name) != _UNSTATED.get(one.name, ...)
        }
        return {"channel": self.name, **values}


@dataclass(frozen=True, repr=False)
class BSC(Channel):
    """The binary symmetric channel."""

    crossover: float
    name = "bsc"

    def __init__(self, crossover: float) -> None:
        self._set(crossover=crossover)

    def _model(self, delay: int = 0) -> "_native.Channel":
        return _native.Channel.bsc(self.crossover)


class _Modulated(Channel):
    """A constellation of unit mean power, in Gaussian noise."""

    snr_db: float
    modulation: str

    def __post_init__(self) -> None:
        if self.snr_db is None:
            raise TypeError(f"{type(self).__name__} needs snr_db, or esn0_db in its place")
        if isinstance(self.snr_db, str):
            raise TypeError(f"snr_db must be a number, not the text {self.snr_db!r}")
        object.__setattr__(self, "modulation", _modulation("modulation", self.modulation))
        super().__post_init__()

    @property
    def esn0_db(self) -> float:
        return _esn0_db(self.snr_db)

    @property
    def _bits_per_symbol(self) -> int:
        return _native.BITS_PER_SYMBOL[self.modulation]

    @property
    def _true_llrs(self) -> bool:
        # Beyond QPSK, several bits share the noise of one axis.
        return self._bits_per_symbol <= 2

    def _has_posterior(self, rule: Rule) -> bool:
        return rule.uses_posterior and self._true_llrs

    def _promise(self, rule: Rule) -> str:
        return rule.holds if self._true_llrs or rule.uses_check_bits else "not promised"


@dataclass(frozen=True, repr=False)
class AWGN(_Modulated):
    """Gaussian noise of variance σ² on each axis. The SNR is 1/σ², which is Es/N0 + 3.01 dB.

    modulation: "bpsk", "qpsk", "16qam", "64qam" or "256qam", Gray-labelled and of unit mean power.
    esn0_db: Es/N0, in the place of snr_db.
    """

    snr_db: float
    modulation: str = "bpsk"
    name = "awgn"

    def __init__(
        self, snr_db: float | None = None, modulation: str = "bpsk", *, esn0_db: float | None = None
    ) -> None:
        self._set(snr_db=_snr_db(snr_db, esn0_db), modulation=modulation)

    def _model(self, delay: int = 0) -> "_native.Channel":
        return _native.Channel.awgn(self.snr_db, self._bits_per_symbol)


class _Fading(_Modulated):
    coherence: int
    pilots: int
    doppler: float | None

    @property
    def _k_factor(self) -> float:
        return 0.0

    @property
    def _true_llrs(self) -> bool:
        # The symbols of a block share the error of its estimate.
        return super()._true_llrs and not self.pilots

    @property
    def _block(self) -> int:
        """The data symbols that share their pilots, and in block fading their gain."""
        return int(self.coherence) - int(self.pilots)

    def _uses(self, symbols: Any) -> Any:
        return symbols + int(self.pilots) * -(-symbols // self._block)

    def _model(self, delay: int = 0) -> "_native.Channel":
        sizes = _int32("the coherence", self.coherence), _int32("pilots", self.pilots)
        model = _native.Channel.fading(self.snr_db, self._bits_per_symbol, self._k_factor, *sizes)
        if self.doppler is None:
            return model
        return model.with_doppler(_parsing.real("doppler", self.doppler), delay)


@dataclass(frozen=True, repr=False)
class Rayleigh(_Fading):
    """AWGN behind a unit-power Rayleigh gain.

    The gain is drawn anew for each message, and after every `coherence` of its channel uses.
    pilots: so many of those come first, and the receiver estimates the gain from them. With none,
        it knows the gain.
    doppler: the largest Doppler shift, in cycles per channel use. The gain then moves all the time,
        as in Clarke's and Jakes's model, and `coherence` only spaces the pilots.
    esn0_db: Es/N0, in the place of snr_db.
    """

    snr_db: float
    coherence: int = 32
    modulation: str = "bpsk"
    pilots: int = 0
    doppler: float | None = dataclasses.field(default=None, kw_only=True)
    name = "rayleigh"

    def __init__(
        self,
        snr_db: float | None = None,
        coherence: int = 32,
        modulation: str = "bpsk",
        pilots: int = 0,
        *,
        doppler: float | None = None,
        esn0_db: float | None = None,
    ) -> None:
        blocks = {"coherence": coherence, "pilots": pilots, "doppler": doppler}
        self._set(snr_db=_snr_db(snr_db, esn0_db), modulation=modulation, **blocks)


@dataclass(frozen=True, repr=False)
class Rician(_Fading):
    """As Rayleigh, with a fixed path too, of `k_factor` times the scattered power (not in dB)."""

    snr_db: float
    k_factor: float
    coherence: int = 32
    modulation: str = "bpsk"
    pilots: int = 0
    doppler: float | None = dataclasses.field(default=None, kw_only=True)
    name = "rician"

    def __init__(
        self,
        snr_db: float | None = None,
        k_factor: float | None = None,
        coherence: int = 32,
        modulation: str = "bpsk",
        pilots: int = 0,
        *,
        doppler: float | None = None,
        esn0_db: float | None = None,
    ) -> None:
        if k_factor is None:
            raise TypeError("Rician needs k_factor")
        blocks = {"coherence": coherence, "pilots": pilots, "doppler": doppler}
        snr_db = _snr_db(snr_db, esn0_db)
        self._set(snr_db=snr_db, k_factor=k_factor, modulation=modulation, **blocks)

    @property
    def _k_factor(self) -> float:
        return _parsing.real("k_factor", self.k_factor)


@dataclass(frozen=True, repr=False)
class Custom(Channel):
    """A channel of your own: `function(bits, rng)` returns log P(1)/P(0) for each of the bits.

    It gets one round of one message, in sending order, and a NumPy generator that depends only on
    the seed, the message and the round. Draw from that alone, and keep no state between calls.

    name: stands for the function in results, so give each function and setting its own.
    snr_db, or esn0_db: only a label, for results and plots.
    bits_per_symbol: the code bits in one channel use. The function always gets whole symbols.
    """

    function: Callable[[NDArray[np.int8], np.random.Generator], ArrayLike] = dataclasses.field(
        hash=False
    )
    name: str = "custom"
    snr_db: float | None = None
    bits_per_symbol: int = dataclasses.field(default=1, kw_only=True)

    def __init__(
        self,
        function: Callable[[NDArray[np.int8], np.random.Generator], ArrayLike],
        name: str = "custom",
        snr_db: float | None = None,
        *,
        bits_per_symbol: int = 1,
        esn0_db: float | None = None,
    ) -> None:
        snr_db = _snr_db(snr_db, esn0_db)
        self._set(function=function, name=name, snr_db=snr_db, bits_per_symbol=bits_per_symbol)

    @property
    def esn0_db(self) -> float | None:
        return None if self.snr_db is None else _esn0_db(self.snr_db)

    @property
    def _bits_per_symbol(self) -> int:
        return self.bits_per_symbol

    @property
    def _true_llrs(self) -> bool:
        return False

    @property
    def _symmetric(self) -> bool:
        return False

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"a custom channel needs a function(bits, rng), not {self.function!r}")
        _parsing.check_name("a channel", self.name)
        if _parsing.normal_name(self.name) in _MODELS:
            raise ValueError(f"{self.name!r} is the name of one of harq.channels: choose another")
        width = _parsing.within("bits_per_symbol", self.bits_per_symbol, 1, 64)
        object.__setattr__(self, "bits_per_symbol", width)
        if self.snr_db is not None and not math.isfinite(_parsing.real("snr_db", self.snr_db)):
            raise ValueError(f"snr_db must be finite, not {self.snr_db}")

    def _round(
        self, bits: NDArray[np.int8], seed: int, message: int, number: int
    ) -> NDArray[np.float32]:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(message, number)))
        count = len(bits)
        if spare := -count % self.bits_per_symbol:
            bits = np.r_[bits, rng.integers(0, 2, spare, np.int8)]
        returned = self.function(bits, rng)
        try:
            llr = _arrays.llrs(returned, len(bits), batch=False)
            _arrays.require_finite(llr)
        except ValueError as error:
            raise ValueError(f"the channel {self.name}, on message {message}: {error}") from None
        llr = llr[:count]
        return np.clip(llr.astype(float), -_native.MAX_LLR, _native.MAX_LLR).astype(np.float32)

    def _rounds(
        self, rows: NDArray[Any], seed: int, first: int, rounds: int, increments: Sequence[int] = ()
    ) -> NDArray[np.float32]:
        llr = np.empty((len(rows), rounds, rows.shape[1]), np.float32)
        for row, number in np.ndindex(len(rows), rounds):
            llr[row, number] = self._round(rows[row].astype(np.int8), seed, first + row, number)
        return llr.reshape(len(rows), rounds * rows.shape[1])

    def _model(self, delay: int = 0) -> "_native.RoundChannel":
        return _native.RoundChannel(self._round, self.bits_per_symbol)

    def _require_unchanged(self) -> None:
        super()._require_unchanged()
        for field in ("function", "name", "bits_per_symbol"):
            declared = getattr(type(self), field, None)
            if declared not in (getattr(Custom, field, None), getattr(self, field)):
                raise self._refusal(f"sets a {field} that the argument of that name hides")

    def _settings(self) -> dict[str, Any]:
        return {**super()._settings(), "channel_kind": "custom"}


@dataclass(frozen=True)
class Feedback:
    """The return path, which carries each ACK and NACK.

    delay: channel uses from the end of one increment to the start of the next.
    nack_to_ack: the probability that a NACK is read as an ACK, which loses the message.
    ack_to_nack: the probability of the reverse, which costs another increment.
    bit_flip: the probability that each further bit, of a request or a hash, is flipped.
    """

    delay: int = 0
    nack_to_ack: float = 0
    ack_to_nack: float = 0
    bit_flip: float = 0

    def __post_init__(self) -> None:
        delay = _parsing.within("the feedback delay, in channel uses,", self.delay, 0, 10**9)
        object.__setattr__(self, "delay", delay)
        for name in ("nack_to_ack", "ack_to_nack", "bit_flip"):
            chance = _parsing.real(name, getattr(self, name))
            if not 0 <= chance <= 1:
                raise ValueError(f"{name} must be a probability from 0 to 1, not {chance:g}")
            object.__setattr__(self, name, chance)

    def _native(self) -> "_native.FeedbackErrors":
        return _native.FeedbackErrors(self.nack_to_ack, self.ack_to_nack, self.bit_flip)


def _single(name: str, value: Any) -> Any:
    if isinstance(value, str) or not np.iterable(value):
        return value
    if len(values := list(value)) == 1:
        return _single(name, values[0])
    raise TypeError(
        f"a channel has one {name}, not {len(values)}. Make a list of channels, as in "
        "[AWGN(snr_db) for snr_db in snrs]: harq.fer takes it as it is, and harq.simulation.sweep "
        "as [(scheme, channel) for channel in channels]"
    )


def _short(value: Any) -> str:
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    return f"{value:g}" if isinstance(value, float | np.number) else repr(value)


def _snr_db(snr_db: float | None, esn0_db: Any) -> float | None:
    """From whichever was given."""
    if esn0_db is None:
        return snr_db
    if snr_db is not None:
        raise TypeError("give only one of snr_db and esn0_db")
    level = _parsing.real("esn0_db", _single("esn0_db", esn0_db))
    return round(level + _snr_over_ebn0_db(1, 1), 10)


def _esn0_db(snr_db: float) -> float:
    return round(snr_db - _snr_over_ebn0_db(1, 1), 9) + 0.0


def _shows_esn0(settings: Mapping[str, Any]) -> bool:
    """Beyond BPSK and on a radio, everyone else would read our SNR as Es/N0."""
    beyond = any(map(settings.get, ("modulation", "bits_per_symbol", "radio")))
    return beyond and settings.get("snr_db") is not None


def _level(snr_db: float, style: str = "g") -> str:
    return f"{snr_db:{style}} dB (Es/N0 {round(_esn0_db(snr_db), 2) + 0.0:{style}} dB)"


def _modulation(name: str, value: Any) -> str:
    return _parsing.choice(name, value, _native.BITS_PER_SYMBOL)


def _int32(name: str, value: Any) -> int:
    """C++ names the true limits."""
    return max(-(2**31), min(_parsing.integer(name, value), 2**31 - 1))


# A results row leaves these defaults out, and so stays in an older format.
_UNSTATED = {"modulation": "bpsk", "pilots": 0, "doppler": None, "bits_per_symbol": 1}
# Results columns and command options follow from these two.
_MODELS: dict[str, Any] = {model.name: model for model in (AWGN, BSC, Rayleigh, Rician)}
_PARAMETERS = (
    Parameter(
        "snr_db",
        _parsing.real,
        float,
        "1/σ² for symbols of unit power, which is Es/N0 + 3.01 dB (default 2)",
        "-1,0,2 or -1:4:0.5",
    ),
    Parameter(
        "crossover",
        _parsing.real,
        float,
        "the BSC's crossover probability (default 0.05)",
        "0.01,0.05",
    ),
    Parameter(
        "coherence",
        _parsing.whole,
        int,
        "channel uses that share a fading gain, or with --doppler their pilots (default 32)",
        "8,32",
    ),
    Parameter(
        "modulation",
        _modulation,
        str,
        f"{', '.join(_native.BITS_PER_SYMBOL)} (default bpsk)",
        "qpsk 16qam",
        since=3,
    ),
    Parameter(
        "pilots",
        _parsing.whole,
        int,
        "pilot symbols in each fading block (default 0: the receiver knows the gain)",
        "1,2,4",
        since=3,
    ),
    Parameter(
        "k_factor",
        _parsing.real,
        float,
        "the Rician K factor, as a ratio and not in dB (default 10)",
        "1,10",
        since=3,
    ),
    Parameter(
        "doppler",
        _parsing.real,
        float,
        "Jakes fading's largest Doppler shift, in cycles per channel use (default: block fading)",
        "1e-4,1e-3",
        since=4,
    ),
    Parameter(
        "bits_per_symbol",
        _parsing.whole,
        int,
        "code bits in one use of a --channel MODULE:FUNCTION (default 1)",
        "2",
        since=4,
    ),
)


def _snr_over_ebn0_db(k: int, n: int) -> float:
    """η is twice Es/N0, and n channel uses carry k bits."""
    return 10 * math.log10(2 * k / n)


def _unknown_function(bits: NDArray[np.int8], rng: np.random.Generator) -> ArrayLike:
    raise ValueError("a results file holds a custom channel's name, and not its function")


def _from_settings(settings: Mapping[str, Any]) -> Channel:
    if settings.get("channel_kind"):
        _parsing.choice("channel_kind", settings["channel_kind"], ["custom"])
        # Apostrophes keep a spreadsheet from running text as a formula.
        name, width = settings["channel"].replace("'", ""), settings.get("bits_per_symbol")
        width = 1 if width is None else width
        return Custom(_unknown_function, name, settings["snr_db"], bits_per_symbol=width)
    model = _MODELS[_parsing.choice("channel", settings["channel"], _MODELS)]
    parameters = {field.name: settings.get(field.name) for field in dataclasses.fields(model)}
    for name, value in parameters.items():
        if value is None and name not in _UNSTATED:
            raise ValueError(f"{name} is empty, but the channel is {model.name}")
    return model(**{name: value for name, value in parameters.items() if value is not None})
