# SPDX-License-Identifier: GPL-3.0-or-later
"""There is a fixture for each air format. Every later release must read them: never remake one."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.harq import cli

FIXTURE = Path(__file__).parents[1] / "fixtures" / "air-format-1"
TEXT = b"This file crossed the air in format 1.\n"


@pytest.fixture
def replay(tmp_path, capfd):
    """Decodes the fixture, changed as asked, and gives the exit status and the error."""

    def run(*options, samples=lambda raw: raw, metadata=json.dumps, **fields):
        described = json.loads(FIXTURE.with_suffix(".sigmf-meta").read_text())
        described["global"] |= {key.replace("_", ":", 1): value for key, value in fields.items()}
        (tmp_path / "air.sigmf-meta").write_text(metadata(described))
        samples(np.fromfile(FIXTURE.with_suffix(".sigmf-data"), "i1")).tofile(
            tmp_path / "air.sigmf-data"
        )
        files = ["--recording", f"{tmp_path}/air.sigmf-meta", "--output", f"{tmp_path}/out"]
        status = cli.main(["receive", *files, *options])
        written = [path.read_bytes() for path in tmp_path.glob("*out*")]
        assert written == ([] if status else [TEXT])
        return status, capfd.readouterr().err

    return run


@pytest.mark.parametrize(
    "datatype, convert",
    [
        ("ci8", lambda raw: raw),
        ("cu8", lambda raw: (raw.astype(int) + 128).astype("u1")),
        ("ci16_le", lambda raw: raw.astype("<i2") * 200),
        ("cf32_le", lambda raw: np.append(raw / 128, 0).astype("<f4")),
    ],
)
def test_the_fixture_decodes(datatype, convert, replay):
    assert replay(samples=convert, core_datatype=datatype)[0] == 0


def test_the_fixture_of_format_2_decodes(tmp_path):
    files = ["--recording", str(FIXTURE.with_name("air-format-2")), "--output", f"{tmp_path}/out"]
    assert cli.main(["receive", *files]) == 0
    assert (tmp_path / "out").read_bytes() == TEXT.replace(b"1", b"2")


def test_options_stand_in_for_a_scheme_that_was_not_recorded(replay):
    scheme = ["--generators", "117,127,155", "--puncturing", "even:2,0,1"]
    assert replay(*scheme, "--increments", "64,64,64", harq_scheme=None)[0] == 0


@pytest.mark.parametrize(
    "changes, status, cause",
    [
        ({"samples": lambda raw: raw[: len(raw) // 2]}, 1, "before the end of the file"),
        ({"samples": lambda raw: raw[8000:]}, 1, "begins after"),
        ({"samples": lambda raw: raw[:0]}, 1, "no burst"),
        ({"harq_scheme": None}, 1, "different scheme"),
        ({"harq_scheme": {"k": 64, "colour": 1}}, 2, "harq:scheme"),
        ({"harq_scheme": {"k": [], "generators": {}}}, 2, "air.sigmf-meta"),
        ({"core_extensions": [{"name": "harq", "version": "3.0.0"}]}, 2, "upgrade"),
        ({"core_datatype": "rf32_le"}, 2, "core:datatype"),
        ({"core_num_channels": 2}, 2, "core:num_channels"),
        ({"metadata": lambda _: "{"}, 2, "not JSON"),
        ({"metadata": lambda _: "[]"}, 2, "not SigMF"),
    ],
)
def test_what_cannot_be_decoded_is_explained(changes, status, cause, replay):
    result, said = replay(**changes)
    assert (result, len(said.splitlines())) == (status, 1)
    assert cause in said
