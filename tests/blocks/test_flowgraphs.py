# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import pytest
import yaml

from tests.support.flowgraphs import FLOWGRAPHS, ROOT, output_of

# Runs the generated window for real, moves its slider, and waits for the label to follow.
DRIVE_QT = """
import time
from PyQt5 import Qt
from harq_link_qt import harq_link_qt

application = Qt.QApplication([])
link = harq_link_qt()
link.start()
link.show()
for snr_db, low, high in [(2, 0.42, 0.5), (8, 0.52, 0.53)]:
    link.set_snr_db(snr_db)
    deadline = time.monotonic() + 60
    while not low < link.get_throughput() < high and time.monotonic() < deadline:
        application.processEvents()
        time.sleep(0.02)
    print(low < link.get_throughput() < high)
link.stop()
link.wait()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("flowgraphs")


def test_the_headless_link_runs_to_its_end(folder):
    output_of(folder, "grcc", FLOWGRAPHS / "harq_link.grc")
    report = output_of(
        folder, sys.executable, "harq_link.py", "--messages", "300", "--snr-db", "12"
    )
    assert "300 of 300 messages acknowledged" in report
    assert "121.0 symbols a message" in report


def test_the_qt_link_follows_its_slider(folder):
    output_of(folder, "grcc", FLOWGRAPHS / "harq_link_qt.grc")
    assert (
        output_of(folder, "xvfb-run", "-a", sys.executable, "-c", DRIVE_QT).split() == ["True"] * 2
    )


@pytest.mark.parametrize(
    ("channel", "scheme"),
    [
        ("harq_bsc_channel", {"rule": "crc", "termination": "terminated"}),
        (
            "harq_rayleigh_channel",
            {"source": "file", "path": str(ROOT / "tests/fixtures/scheme-format-1.toml")},
        ),
    ],
)
def test_the_other_blocks_work_with_their_defaults(folder, channel, scheme):
    graph = yaml.safe_load((FLOWGRAPHS / "harq_link.grc").read_text())
    blocks = {block["name"]: block for block in graph["blocks"]}
    blocks["scheme"]["parameters"].update(scheme)
    blocks["transmitter"]["id"] = "harq_stop_feedback_controller"
    blocks["receiver"]["id"] = "harq_rova_decoder"
    blocks["channel"].update(id=channel, parameters={})
    encoder = {**blocks["channel"], "name": "encoder", "id": "harq_punctured_cc_encoder"}
    graph["blocks"].append(encoder)
    graph["connections"].remove(["transmitter", "0", "channel", "0"])
    graph["connections"] += [["transmitter", "0", "encoder", "0"], ["encoder", "0", "channel", "0"]]
    graph["options"]["parameters"]["id"] = "parts"
    (folder / "parts.grc").write_text(yaml.safe_dump(graph))
    output_of(folder, "grcc", "parts.grc")
    assert "50 of 50" in output_of(folder, sys.executable, "parts.py", "--messages", "50")


@pytest.mark.parametrize("path", sorted((ROOT / "grc").glob("*.yml")), ids=lambda path: path.name)
def test_every_block_has_help_and_its_category(path):
    block = yaml.safe_load(path.read_text())
    assert path.name == f"{block['id']}.block.yml"
    assert block["documentation"]
    assert block["category"].startswith("[HARQ]")
