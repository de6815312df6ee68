# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles and runs .grc files in a folder of their own."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]
FLOWGRAPHS = ROOT / "apps" / "flowgraphs"


def output_of(folder, *command):
    # GNU Radio keeps its caches and window settings in the home folder.
    environment = {**os.environ, "HOME": str(folder)}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def start(graph):
    """Starts a generated flowgraph as its main() would. Newer ones poll their probes only then."""
    graph.start()
    if hasattr(graph, "flowgraph_started"):
        graph.flowgraph_started.set()
