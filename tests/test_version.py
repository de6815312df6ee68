# SPDX-License-Identifier: GPL-3.0-or-later
"""pyproject.toml holds the version, and everything else follows it."""

import re
import shutil
from pathlib import Path

import pytest
from gnuradio import harq
from gnuradio.harq.channels import AWGN
from gnuradio.harq.simulation import _dask, read_results, sweep

from tests.support.command import gr_harq

ROOT = Path(__file__).parents[1]
(VERSION,) = re.findall(r'^version = "(.*)"', (ROOT / "pyproject.toml").read_text(), re.M)


def test_the_package_the_command_and_the_citation_agree():
    assert harq.__version__ == VERSION
    assert gr_harq("--version").stdout == f"gr-harq {VERSION}\n"
    assert f"\nversion: {VERSION}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_libraries_are_named_for_it():
    loaded = set(re.findall(r"/lib(?:gnuradio-)?harq\.so\S*", Path("/proc/self/maps").read_text()))
    assert loaded == {f"/libharq.so.{VERSION}", f"/libgnuradio-harq.so.{VERSION}"}


def test_a_dask_worker_refuses_work_from_another_release():
    with pytest.raises(ValueError, match=f"worker has gr-harq {VERSION}, but this is 0.1.0"):
        _dask._on_worker("0.1.0", None, 0, 1)


@pytest.mark.parametrize("name", ["results-format-1.csv", "results-format-1.json"])
def test_an_earlier_release_s_results_resume_and_keep_their_version(tmp_path, name):
    path = shutil.copy(ROOT / "tests/fixtures" / name, tmp_path)
    before = read_results(path)
    scheme = harq.Scheme(harq.Code(24, "117,127,155"), increments=(36, 4, 8))
    sweep([(scheme, AWGN(2.5)), (scheme, AWGN(6))], path, 12345, seed=7, measure_every=50)
    *kept, added = read_results(path)
    assert kept == before
    assert (kept[1]["version"], added["version"]) == ("gr-harq 0.1.0", f"gr-harq {VERSION}")
