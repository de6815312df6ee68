# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches for a scheme's code, order, increments and threshold. What you give it, it keeps."""

import argparse
import math
import shlex
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .. import _parsing, channels, design
from .._orders import EVERY_SYMBOL
from .._safe_files import naming, refuse_folder
from .._scheme import Scheme, to_fields
from .._timeline import IDEAL
from ..design import _report, _tune
from ..design._failure_rate import FailureGoal
from ..design._progress import STEPS, Progress, ticker
from ..design._sampling import Sampler
from . import _options

_SNR_STEP_DB = 2
_MOST_SNRS = 9
_LOG_SECONDS = 15
_NO_EFFECT_ON_RESULT = ("output", "jobs", "json")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("goal").add_argument
    add("--k", help="message bits (default 64)")
    add("--epsilon", help="target probability of an undetected error (default 1e-3)")
    add(
        "--failure-rate",
        type=float,
        metavar="P",
        help="target for wrong and lost messages together (default with a deadline: epsilon)",
    )
    add(
        "--attempts",
        metavar="N|every-symbol",
        help="decoding attempts (default 5, or as --scheme); "
        "with --confirm or --request-bits, their mean",
    )
    add("--memory", type=_options.count, help="at most 2^MEMORY decoder states (default 10)")
    add("--termination", metavar="tail-biting|terminated", help="default tail-biting")
    add("--max-symbols", type=_options.count, metavar="N", help="cap on the sum of the increments")
    add(
        "--after-last",
        metavar="restart|combine|give-up",
        help="default restart; combine is Chase combining; give-up keeps losses under epsilon",
    )
    add(
        "--calibrate",
        action="store_true",
        help="raise the threshold: epsilon then holds only on average, on this channel",
    )
    add(
        "--check-bits",
        metavar="auto|none|M",
        help="use check bits (a random hash), which keep epsilon on any channel",
    )
    add("--list-size", metavar="L", help="list size (with check bits, default: the best found)")
    add(
        "--max-decode-time",
        type=float,
        metavar="SECONDS",
        help="with check bits, a limit on the mean decoding time per message, such as 200e-6",
    )
    _options.add_rule_options(add, ("confirm", "request_bits"))
    _options.add_channel_options(parser)
    _options.add_timing_options(parser)
    add("--up-to-snr-db", type=float, metavar="DB", help="optimise from --snr-db up to this SNR")

    add = parser.add_argument_group("parts to keep").add_argument
    add("--scheme", metavar="NAME|FILE", help="keep this scheme's code and order")
    add("--code", choices=["ldpc"], type=str.lower, help="take 5G NR's code, in its own order")
    add("--base-graph", metavar="1|2", help="of that code (default 2, if the bits fit)")
    add("--generators", nargs="+", metavar="OCTAL", help="keep this code")
    add("--puncturing", metavar="ORDER", help="keep this order, and the code (default 117,127,155)")
    add("--increments", nargs="+", metavar="N", help="keep these too; needs a given order")
    add("--crc", metavar="POLY", help="stop on this CRC; needs a given order")
    add("--crc-mask", metavar="0xMASK", help="XOR the CRC with this")

    add = parser.add_argument_group("search").add_argument
    add("--effort", type=float, help="scales how many codes and orders are tried (default 1)")
    add(
        "--messages",
        type=_options.count,
        help="messages in each simulation (default 20000, fewer for large codes)",
    )
    add("--grid", metavar="fine|paper", help="where the NACK curve is sampled (default fine)")
    add("--optimiser", metavar="exact|descent", help="default exact; descent is the paper's")
    add("--seed", type=_options.count, help="default 0")
    add("--jobs", type=_options.count, help="threads (default: one per core); same results")
    parser.add_argument("--output", metavar="FILE", help="the scheme file (default: print it)")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    targets = _channels(args)
    if args.output:
        refuse_folder(args.output)
        _check_writable(Path(args.output))
    with _steps() as progress:
        found = _design(args, targets, progress)
        # After a #, the description is still a command that can be run.
        description = "  # ".join(filter(None, [_command(args), found.description]))
        scheme = found.replace(description=description)
        if args.output:
            scheme.save(args.output)
        elif not args.json:
            print(_file_text(scheme), flush=True)
        if args.calibrate and not isinstance(targets[0], channels.Custom):
            targets = [_report.shifted(targets[0], decibels) for decibels in (-1, 0, 1)]
        # The design has not seen this seed's noise.
        sampler = Sampler((args.seed or 0) + 1, args.jobs, ticker(progress, "check"))
        messages = _tune.messages_for(scheme, args.messages)
        checks = [_report.check(scheme, channel, messages // 8, sampler) for channel in targets]
        goal = _goal(args, targets, found)
        outcome = _report.outcome(found, goal, messages, sampler) if goal else {}
    if not goal and _tune.rests_on_extrapolation(scheme, messages):
        print(
            f"gr-harq design: a NACK as rare as {scheme.epsilon:g} was extrapolated to, not "
            "measured; raise --messages, or confirm it with gr-harq simulate",
            file=sys.stderr,
        )
    if args.json:
        fields = to_fields(scheme)
        more = {"goal": outcome} if goal else {}
        _options.print_json({"scheme": fields, "command": _command(args), "checks": checks, **more})
    else:
        # As comments, so that what is printed is still a scheme file.
        lines = _report.lines(scheme, _options.promise(scheme, targets[0]), checks)
        for line in (*lines, *(_report.outcome_lines(outcome) if goal else ())):
            print(line if args.output else f"# {line}".rstrip())
    return 0


def _design(
    args: argparse.Namespace, targets: list[channels.Channel], progress: Progress
) -> Scheme:
    def given(*names: str) -> dict[str, Any]:
        return {name: getattr(args, name) for name in names if getattr(args, name) is not None}

    def refuse(options: dict[str, Any], reason: str) -> None:
        for name in options:
            raise ValueError(f"{_options.option(name)} {reason}")

    shared = given("attempts", "calibrate", "max_symbols", "grid", "optimiser", "messages")
    timing = _options.timing_from(args)
    shared.update(given("seed", "jobs", "failure_rate"), **vars(timing), progress=progress)
    if (args.failure_rate or timing != IDEAL) and _parsing.normal_name(
        args.after_last or "give-up"
    ) != "giveup":
        raise ValueError(
            "a design for a deadline or a failure rate gives up after its last attempt: "
            "leave out --after-last"
        )
    if args.increments:
        refuse(given("attempts"), "and --increments both set the attempts: give one")
    if args.scheme or args.puncturing or args.code or args.base_graph:
        refuse(
            given("memory", "effort", "max_decode_time"),
            "does not apply when the code and order are kept",
        )
        if not (args.scheme or args.puncturing or args.crc) and args.check_bits in (None, "auto"):
            # An LDPC decoder offers one word an attempt.
            args.check_bits = 4 - math.floor(
                math.log2(_parsing.real("epsilon", args.epsilon or 1e-3))
            )
        if str(args.check_bits).lower() == "auto":
            raise ValueError(
                "--check-bits auto changes the code's length, so it cannot keep an order"
            )
        kept = _options.scheme_from(args)
        if args.increments:
            shared["attempts"] = None
        elif args.scheme and not kept._steered:
            count = EVERY_SYMBOL if kept.increments == EVERY_SYMBOL else len(kept.increments)
            shared.setdefault("attempts", count)
        return design.tune(kept, targets, **shared)

    if args.increments == [EVERY_SYMBOL]:
        shared["attempts"] = EVERY_SYMBOL
    else:
        refuse(given("increments"), "needs --scheme or --puncturing; or give --attempts instead")
    refuse(
        given("crc", "crc_mask"),
        "needs --scheme or --puncturing: codes are searched for the posterior rule",
    )
    if args.generators:
        refuse(given("memory"), "does not apply when the code is kept")
        shared["generators"] = " ".join(args.generators)
    goal = given("epsilon", "memory", "termination", "after_last", "effort")
    goal.update(given("check_bits", "list_size", "max_decode_time", "confirm", "request_bits"))
    k: Any = args.k or _options.DEFAULT_FIELDS["k"]
    return design.search(k, targets, **goal, **shared)


def _goal(
    args: argparse.Namespace, targets: list[channels.Channel], found: Scheme
) -> FailureGoal | None:
    """As the design understood it."""
    if found._steered:
        return None
    asked = (
        _options.scheme_from(args)
        if args.scheme or args.code or args.base_graph
        else Scheme(found.code, epsilon=args.epsilon or 1e-3)
    )
    attempts = args.attempts or (len(asked.blocklengths) if args.scheme else 5)
    return FailureGoal.checked(
        asked,
        targets,
        _tune.checked_attempts(attempts),
        False,
        args.failure_rate,
        _options.timing_from(args),
    )


def _channels(args: argparse.Namespace) -> list[channels.Channel]:
    lowest = _options.channel_from(args)
    if args.up_to_snr_db is None:
        return [lowest]
    if not isinstance(lowest, channels.AWGN | channels.Rayleigh | channels.Rician):
        raise ValueError(f"--up-to-snr-db does not apply to --channel {lowest.name}")
    span = args.up_to_snr_db - lowest.snr_db
    if not 0 <= span <= 200:
        raise ValueError(f"--up-to-snr-db must be from {lowest.snr_db:g}, the --snr-db, to 100")
    # A long message's NACK curve is steep, and attempts would crowd round SNRs too far apart.
    step = _SNR_STEP_DB / 2 if args.check_bits else _SNR_STEP_DB
    count = min(math.ceil(span / step) + 1, _MOST_SNRS)
    return [_report.shifted(lowest, float(step)) for step in np.linspace(0, span, count)]


def _check_writable(path: Path) -> None:
    """Before the search, so that a slip of the keys does not cost its minutes."""
    if path.is_dir():
        raise ValueError(f"{path}: is a folder, and --output needs a file")
    if not path.exists() or path.is_file():
        with naming(path):
            tempfile.TemporaryFile(dir=path.resolve().parent).close()


@contextmanager
def _steps() -> Iterator[Progress]:
    """A terminal gets a line that keeps changing, and a log gets a new one now and then."""
    start = logged = time.monotonic()
    with _options.progress_bar(None, " trials") as bar:

        def progress(step: str) -> None:
            nonlocal logged
            done = getattr(step, "done", None)
            share = "" if done is None else f", {100 * done:.0f} %"
            text = f"step {STEPS.index(step) + 1} of {len(STEPS)}: {step}{share}"
            bar.set_description_str(text, refresh=False)
            bar.update()
            if bar.disable and time.monotonic() > logged + _LOG_SECONDS:
                logged = time.monotonic()
                print(f"gr-harq design: {logged - start:.0f} s, {text}", file=sys.stderr)

        yield progress


def _command(args: argparse.Namespace) -> str:
    words = ["gr-harq", "design"]
    for name, value in vars(args).items():
        if value is None or value is False or name in _NO_EFFECT_ON_RESULT:
            continue
        words.append("--" + name.replace("_", "-"))
        if isinstance(value, list):
            words += value
        elif value is not True:
            words.append(str(value).removesuffix(".0") if isinstance(value, float) else str(value))
    return shlex.join(words)


def _file_text(scheme: Scheme) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scheme.toml")
        scheme.save(path)
        return path.read_text(encoding="utf-8")
