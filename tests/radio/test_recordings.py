# SPDX-License-Identifier: GPL-3.0-or-later
"""There is a fixture for each air format. Every later release must read them: never remake one."""

import gzip
import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio.harq import _scheme_file, cli
from gnuradio.harq.radio._files import formats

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


@pytest.mark.parametrize("version, options", [("2", []), ("3", ["--link", "fixture"])])
def test_the_fixtures_of_later_formats_decode(version, options, tmp_path):
    recording = FIXTURE.with_name(f"air-format-{version}")
    files = ["--recording", str(recording), "--output", f"{tmp_path}/out"]
    assert cli.main(["receive", *files, *options]) == 0
    assert (tmp_path / "out").read_bytes() == TEXT.replace(b"1", version.encode())


@pytest.mark.parametrize("version", [3, 4])
def test_the_fixtures_of_later_extensions_decode(version, tmp_path):
    recording = FIXTURE.with_name(f"extension-{version}")
    assert cli.main(["receive", "--recording", str(recording), "--output", f"{tmp_path}/out"]) == 0
    assert (
        tmp_path / "out"
    ).read_text() == f"This file crossed the air under extension {version}.\n"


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
        ({"core_extensions": [{"name": "harq", "version": "99.0.0"}]}, 2, "upgrade"),
        ({"core_datatype": "rf32_le"}, 2, "core:datatype"),
        ({"core_dataset": "../other.iq"}, 2, "core:dataset"),
        ({"core_trailing_bytes": -1}, 2, "core:trailing_bytes"),
        ({"core_num_channels": 2}, 2, "core:num_channels"),
        ({"metadata": lambda _: "{"}, 2, "not JSON"),
        ({"metadata": lambda _: "[]"}, 2, "not SigMF"),
    ],
)
def test_what_cannot_be_decoded_is_explained(changes, status, cause, replay):
    result, said = replay(**changes)
    assert (result, len(said.splitlines())) == (status, 1)
    assert cause in said


def received(tmp_path, recording):
    status = cli.main(["receive", "--recording", str(recording), "--output", f"{tmp_path}/out"])
    return (tmp_path / "out").read_bytes() if status == 0 else status


def headers(path, kind, size, count=1):
    entry = tarfile.TarInfo("a.txt")
    entry.type, entry.size = kind, size
    path.write_bytes(gzip.compress(entry.tobuf(tarfile.GNU_FORMAT) * count))


def archive(path, names=("air",), suffixes=(".sigmf-data", ".sigmf-meta"), mode="w"):
    with tarfile.open(path, mode) as tar:
        for name in names:
            for suffix in suffixes:
                tar.add(FIXTURE.with_suffix(suffix), f"./{name}/{name}{suffix}")
    return path


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("a.sigmf", "w"),
        ("a.sigmf.gz", "w:gz"),
        ("a.sigmf.xz", "w:xz"),
        ("a.tar", "w"),
        ("a.tar.gz", "w:gz"),
        ("a.tgz", "w:gz"),
        ("a.tar.xz", "w:xz"),
    ],
)
def test_an_archive_is_read_in_place(tmp_path, name, mode):
    assert received(tmp_path, archive(tmp_path / name, mode=mode)) == TEXT
    assert sorted(path.name for path in tmp_path.iterdir()) == [name, "out"]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: archive(path, names=("a", "b")), "2 recordings (a, b)"),
        (lambda path: archive(path, suffixes=[".sigmf-data"]), "0 recordings"),
        (lambda path: archive(path, suffixes=[".sigmf-meta"]), "has no air/air.sigmf-data"),
        (lambda path: path.write_bytes(archive(path).read_bytes()[:9000]), "not a whole"),
        (lambda path: path.write_text("text"), "not a whole"),
        (lambda path: headers(path, tarfile.REGTYPE, 0, 5000), "more than 4000 entries"),
        (lambda path: headers(path, tarfile.GNUTYPE_LONGNAME, 3 << 30), "claims 3221225472 bytes"),
        (lambda path: headers(path, tarfile.XHDTYPE, 3 << 30), "claims 3221225472 bytes"),
        (lambda path: headers(path, tarfile.GNUTYPE_LONGNAME, 0, 3000), "lead to no file"),
    ],
)
def test_a_bad_archive_is_explained(tmp_path, capfd, make, cause):
    make(tmp_path / "a.sigmf")
    assert received(tmp_path, tmp_path / "a.sigmf") == 2
    assert cause in capfd.readouterr().err


@pytest.mark.parametrize("named", ["capture.sigmf-meta", "capture.iq"])
def test_a_dataset_of_another_name_is_read_without_its_headers(tmp_path, named):
    raw = FIXTURE.with_suffix(".sigmf-data").read_bytes()
    middle = len(raw) // 4
    (tmp_path / "capture.iq").write_bytes(
        b"H" * 45 + raw[: 2 * middle] + b"h" * 333 + raw[2 * middle :] + b"end"
    )
    described = json.loads(FIXTURE.with_suffix(".sigmf-meta").read_text())
    described["global"] |= {"core:dataset": "capture.iq", "core:trailing_bytes": 3}
    described["captures"] = [
        {"core:sample_start": 0, "core:header_bytes": 45},
        {"core:sample_start": middle, "core:header_bytes": 333},
    ]
    (tmp_path / "capture.sigmf-meta").write_text(json.dumps(described))
    assert received(tmp_path, tmp_path / named) == TEXT
    chunks = formats.read(str(tmp_path / named)).chunks()
    assert (128 * np.concatenate(list(chunks))).view(np.float32).astype("i1").tobytes() == raw


def test_the_extension_s_page_lists_every_key():
    page = (Path(__file__).parents[2] / "docs" / "harq.sigmf-ext.md").read_text()
    refused = {"confirm", "request_bits", "code_name", "code_length"}  # by the radio link
    assert all(f"| `{key}` |" in page for key in set(_scheme_file.KEYS) - refused)


def test_suffixes_in_capitals(tmp_path):
    for suffix in (".sigmf-meta", ".sigmf-data"):
        (tmp_path / f"AIR{suffix.upper()}").write_bytes(FIXTURE.with_suffix(suffix).read_bytes())
    assert received(tmp_path, tmp_path / "AIR.SIGMF-META") == TEXT
