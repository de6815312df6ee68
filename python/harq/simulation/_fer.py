# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates of a fixed-length code: the simulator with one attempt."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from .._code import Code
from .._orders import NR, AnyCode
from .._scheme import FirstWord, Scheme
from ..channels import Channel
from ._experiment import Goal, at_least
from ._importance import experiment_class
from ._progress import Progress
from ._sweep import run_all

DEFAULT_FRAME_ERRORS = 100
DEFAULT_FRAMES = 1_000_000
DEFAULT_WEIGHTED_FRAMES = 100_000


def fer(
    scheme: AnyCode | Scheme,
    channels: Channel | Iterable[Channel],
    path: str | os.PathLike[str] | None = None,
    *,
    frame_errors: int | None = None,
    frames: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    method: str = "counting",
) -> list[dict[str, Any]]:
    """A row of frame, undetected and bit error rates for each channel.

    A code is sent whole. A Scheme sends one round at once, and keeps its CRC or check bits. With
    neither, the decoder's first word always stands. Each point stops at the first of
    `frame_errors` and `frames`; with neither given, at 100 errors or a million frames.
    `path` and the other options are as for `sweep`.

    method: "importance" reaches rates far below what can be counted. `frame_errors` then asks for
        the precision that counting so many would give, and the default has 100,000 frames.
    """
    several = isinstance(channels, Iterable) and not isinstance(channels, str)
    each: Any = channels if several else [channels]
    points = [(as_one_frame(scheme), channel) for channel in each]
    return run_points(points, path, frame_errors, frames, seed, jobs, scheduler, progress, method)


def as_one_frame(code: AnyCode | Scheme) -> Scheme:
    kind = Scheme if isinstance(code, Code) else FirstWord
    scheme = kind(code) if isinstance(code, AnyCode) else code
    if not isinstance(scheme, Scheme):
        raise TypeError(f"error rates need a harq.Code, LDPC, CustomCode or Scheme, not {code!r}")
    return scheme.replace(
        puncturing=scheme.order if scheme.puncturing == NR else scheme.puncturing,
        increments=[len(scheme.order)],
        after_last="give-up",
        threshold=None,
        confirm=False,
        request_bits=None,
    )


def run_points(
    points: Sequence[tuple[Scheme, Channel]],
    path: str | os.PathLike[str] | None,
    frame_errors: int | None,
    frames: int | None,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress,
    method: str,
) -> list[dict[str, Any]]:
    kind = experiment_class(method)
    if frame_errors is None and frames is None:
        frame_errors = DEFAULT_FRAME_ERRORS
        frames = DEFAULT_WEIGHTED_FRAMES if kind.method else DEFAULT_FRAMES
    goal = Goal(
        None if frames is None else at_least(1, "frames", frames),
        None if frame_errors is None else at_least(1, "frame_errors", frame_errors),
        fixed_length=True,
    )
    experiments = [kind(*point, goal, seed, max_rounds=1, measure_every=0) for point in points]
    return run_all(experiments, path, jobs, scheduler, progress)
