# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import pytest
import yaml

from tests.support.flowgraphs import FLOWGRAPHS, ROOT, output_of

# Runs the generated window for real, moves its slider, and waits for the label to follow.
# At 2 dB and this blocklength, a code without feedback reaches 0.39.
DRIVE_QT = f"""
import sys, time
sys.path.append({str(ROOT)!r})
from PyQt5 import Qt
from harq_link_qt import harq_link_qt
from tests.support.flowgraphs import start

application = Qt.QApplication([])
link = harq_link_qt()
start(link)
link.show()
for snr_db, low, high in [(2, 0.47, 0.53), (8, 0.86, 0.92)]:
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
    assert "121.0 symbols per message" in report


def test_the_qt_link_follows_its_slider(folder):
    output_of(folder, "grcc", FLOWGRAPHS / "harq_link_qt.grc")
    assert (
        output_of(folder, "xvfb-run", "-a", sys.executable, "-c", DRIVE_QT).split() == ["True"] * 2
    )


@pytest.mark.parametrize(
    ("channel", "scheme"),
    [
        ("harq_bsc_channel", {"rule": "crc", "termination": "terminated"}),
        ("harq_awgn_channel", {"rule": "standard_crc", "polynomial": "CRC-24A", "list_size": "4"}),
        ("harq_awgn_channel", {"source": "named", "scheme_name": "ldpc-k1024-1e-9"}),
        ("harq_awgn_channel", {"family": "ldpc", "rule": "check"}),
        ("harq_rician_channel", {}),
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


RETUNE = """
import retuned
from tests.support.links import wait_until
from tests.support.graphs import Store

link = retuned.retuned(messages=10**9)
pdus = Store(link, link.receiver, "pdus")
link.start()
wait_until(lambda: any(meta["error_probability"] > 1e-3 for meta, _ in pdus()))
link.set_epsilon(1e-7)
link.set_k(72)
assert (link.scheme.epsilon, link.scheme.k) == (1e-7, 64)
since = link.transmitter.statistics()["submitted"] + 10
wait_until(lambda: link.receiver.statistics()["delivered"] > since + 300)
link.stop()
link.wait()
assert max(meta["error_probability"] for meta, _ in pdus()[since:]) <= 1e-7
"""


def test_a_variable_changes_epsilon_and_says_what_it_cannot_change(folder):
    graph = yaml.safe_load((FLOWGRAPHS / "harq_link.grc").read_text())
    blocks = {block["name"]: block for block in graph["blocks"]}
    blocks["scheme"]["parameters"].update(epsilon="epsilon", k="k", increments="80,41,12,59")
    blocks["transmitter"]["parameters"].update(processes="1")
    states = {"state": "enabled"}
    for name, value in (("epsilon", "0.1"), ("k", "64")):
        graph["blocks"].append(
            {"name": name, "id": "variable", "parameters": {"value": value}, "states": states}
        )
    graph["options"]["parameters"]["id"] = "retuned"
    (folder / "retuned.grc").write_text(yaml.safe_dump(graph))
    output_of(folder, "grcc", "retuned.grc")
    script = f"import sys; sys.path.append({str(ROOT)!r})" + RETUNE
    assert "only epsilon can change" in output_of(folder, sys.executable, "-c", script)


def test_packets_are_a_choice_in_grc(folder):
    graph = yaml.safe_load((FLOWGRAPHS / "harq_link.grc").read_text())
    kept = ("scheme", "snr_db", "transmitter", "channel", "receiver")
    graph["blocks"] = [block for block in graph["blocks"] if block["name"] in kept]
    for block in graph["blocks"]:
        if block["name"] in ("transmitter", "receiver"):
            block["parameters"]["payloads"] = "packets"
    graph["connections"] = [
        ["transmitter", "0", "channel", "0"],
        ["channel", "0", "receiver", "0"],
        ["receiver", "feedback", "transmitter", "feedback"],
    ]
    graph["options"]["parameters"]["id"] = "packets"
    (folder / "packets.grc").write_text(yaml.safe_dump(graph))
    output_of(folder, "grcc", "packets.grc")
    script = """import packets; link = packets.packets()
link.transmitter.send(bytes(100)); link.transmitter.finish(); link.run()
print(link.receiver.statistics()["packets_delivered"])"""
    assert output_of(folder, sys.executable, "-c", script).split() == ["1"]


@pytest.mark.parametrize("path", sorted((ROOT / "grc").glob("*.yml")), ids=lambda path: path.name)
def test_every_block_has_help_and_its_category(path):
    block = yaml.safe_load(path.read_text())
    assert path.name == f"{block['id']}.block.yml"
    assert block["documentation"]
    assert block["category"].startswith("[HARQ]")
