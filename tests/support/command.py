# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs gr-harq as a user does."""

import json
import subprocess


def gr_harq(*words, **options):
    command = ["gr-harq", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def json_of(*words):
    done = gr_harq(*words, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_refused(*words, naming):
    done = gr_harq(*words)
    assert (done.returncode, done.stdout) == (2, ""), done.stderr
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert naming in done.stderr
