# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles the radio flowgraphs, and runs their windows: the USRP pair on stand-ins."""

import sys

import pytest
import yaml

from tests.support.flowgraphs import FLOWGRAPHS, ROOT, output_of

PRELUDE = f"""
import sys
sys.path.append({str(ROOT)!r})
import pytest
from PyQt5 import Qt
from tests.radio.processes import wait_until
from tests.radio.stand_ins import Bench
from tests.support.flowgraphs import start

application = Qt.QApplication([])
bench = Bench(pytest.MonkeyPatch())

def watch(*graphs, until):
    for graph in graphs:
        start(graph)
        graph.show()
    wait_until(lambda: application.processEvents() or until())
    for graph in graphs:
        graph.stop()
        graph.wait()
    print("seen")
"""

SIMULATED = """
from harq_radio_link import harq_radio_link
link = harq_radio_link()
link.set_snr_db(7.5)
watch(link, until=lambda: link.get_status().startswith("connected, SNR 7."))
"""

USRP_PAIR = """
import harq_usrp_receiver as rx, harq_usrp_transmitter as tx

for module, window in ((rx, rx.harq_usrp_receiver), (tx, tx.harq_usrp_transmitter)):
    bench.rewire()
    with pytest.raises(SystemExit, match="--forward-frequency"):
        module.snippets_main_after_init(window())

bench.rewire()
tuned = {"forward_frequency": 915e6, "return_frequency": 920e6}
sender = tx.harq_usrp_transmitter(**tuned)
tx.snippets_main_after_init(sender)
assert bench.calls["usrp_sink"]["made"][2] == "packet_len"
assert float(bench.calls["usrp_sink"]["center_freq"]) == 915e6
bench.hears, bench.says = bench.says, bench.hears
receiver = rx.harq_usrp_receiver(**tuned)
rx.snippets_main_after_init(receiver)
assert float(bench.calls["usrp_source"]["center_freq"]) == 915e6
watch(sender, receiver, until=lambda: receiver.receiver.statistics()["messages"] > 1000)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("radio_flowgraphs")


def drive(folder, script, *names):
    output_of(folder, "grcc", *(FLOWGRAPHS / f"{name}.grc" for name in names))
    assert "seen" in output_of(folder, "xvfb-run", "-a", sys.executable, "-c", PRELUDE + script)


def test_the_simulated_link_shows_its_snr(folder):
    drive(folder, SIMULATED, "harq_radio_link")


def test_the_usrp_nodes_need_frequencies_and_then_talk(folder):
    drive(folder, USRP_PAIR, "harq_usrp_transmitter", "harq_usrp_receiver")


def test_the_parts_of_the_nodes_make_a_link_with_their_defaults(folder):
    parts = {
        "scheme": "harq_scheme",
        "data": "blocks_vector_source_x",
        "kept": "blocks_vector_sink_x",
        "sender": "harq_link_sender",
        "receiver": "harq_link_receiver",
        **dict.fromkeys(("out", "back_out"), "harq_burst_modulator"),
        **dict.fromkeys(("heard", "back_heard"), "harq_burst_demodulator"),
    }
    settings = {
        "data": {"type": "byte", "vector": "list(range(16))", "repeat": "False"},
        "kept": {"type": "byte"},
    }
    wires = """data 0 sender 0, sender frames out frames, out 0 heard 0,
        heard frames receiver frames, receiver 0 kept 0, receiver feedback back_out frames,
        back_out 0 back_heard 0, back_heard frames sender feedback"""
    states = {"state": "enabled"}
    graph = {
        "options": {"parameters": {"id": "parts", "generate_options": "no_gui"}, "states": states},
        "blocks": [
            {"name": name, "id": kind, "parameters": settings.get(name, {}), "states": states}
            for name, kind in parts.items()
        ],
        "connections": [wire.split() for wire in wires.split(",")],
        "metadata": {"file_format": 1},
    }
    (folder / "parts.grc").write_text(yaml.safe_dump(graph))
    output_of(folder, "grcc", "parts.grc")
    script = "import parts; graph = parts.parts(); graph.run(); print(graph.kept.data())"
    assert str(list(range(16))) in output_of(folder, sys.executable, "-c", script)
