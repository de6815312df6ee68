# SPDX-License-Identifier: GPL-3.0-or-later
"""./run bench [NAME...]"""

import argparse
import importlib
import platform
import re
from pathlib import Path

from gnuradio.harq import _native

USUAL = (
    "words",
    "peers",
    "flowgraph",
    "check_rule",
    "confirmation",
    "slow_attempts",
    "scaling",
    "modulation",
    "radio",
)
ON_REQUEST = (
    "release",
    "ldpc",
    "lengths",
    "rare_events",
    "half_duplex",
    "shared_channel",
    "network",
    "audio",
    "real_time",
    "released_link",
    "virtual_radio",
    "equality",
    "overlay",
)


def processor() -> str:
    described = Path("/proc/cpuinfo")
    model = described.exists() and re.search(r"model name\s*: (.*)", described.read_text())
    return model[1] if model else platform.machine()


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench")
    parser.add_argument(
        "names", nargs="*", help=f"{', '.join(USUAL)} (all run by default), {', '.join(ON_REQUEST)}"
    )
    names = parser.parse_args().names or USUAL
    if unknown := set(names) - {*USUAL, *ON_REQUEST}:
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    print(f"{processor()}, {_native.simd_target()}")
    for name in names:
        benchmark = importlib.import_module(f".{name}", __package__)
        print(f"\n## {name}: {(benchmark.__doc__ or '').splitlines()[0]}\n", flush=True)
        benchmark.run()


if __name__ == "__main__":
    main()
