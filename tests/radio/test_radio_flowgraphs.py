# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles the radio flowgraphs, and runs their windows: those for radios on virtual radios."""

import re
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
from tests.support.flowgraphs import start

application = Qt.QApplication([])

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
from harq_radio_link import harq_radio_link, snippets_main_after_init
link = harq_radio_link()
snippets_main_after_init(link)
link.set_snr_db(7.5)
plots = link.bit_rate_plot, link.snr_plot, link.attempts_plot
empty = link.snr_plot.nsamps()

def shown():
    drawn = all(2 < plot.nsamps() != empty for plot in plots)
    return drawn and link.status.widget().text().startswith("Link: connected, SNR 7.")

watch(link, until=shown)
assert link.top_scroll.verticalScrollBar().maximum() == 0
"""

SENSORS = """
import time
from harq_sensors import harq_sensors
field, deadline = harq_sensors(), time.monotonic() + 100
field.start()
sensors = field.sensor_1, field.sensor_2, field.sensor_3
while min(sensor.statistics()["packets_acknowledged"] for sensor in sensors) < 2:
    assert time.monotonic() < deadline
    time.sleep(0.05)
field.stop()
field.wait()
"""

USRP_PAIR = """
import harq_usrp_receiver as rx, harq_usrp_transmitter as tx

with pytest.raises(SystemExit, match="--forward-frequency"):
    tx.snippets_main_after_init(tx.harq_usrp_transmitter(device=sys.argv[1]))

tuned = {"forward_frequency": 915e6, "return_frequency": 920e6, "samp_rate": 200e3}
sender = tx.harq_usrp_transmitter(device=sys.argv[1], **tuned)
tx.snippets_main_after_init(sender)
receiver = rx.harq_usrp_receiver(device=sys.argv[2], **tuned)
rx.snippets_main_after_init(receiver)
watch(sender, receiver, until=lambda: receiver.receiver.statistics()["messages"] > 100)
"""

SOAPY_PAIR = """
from harq_soapy_receiver import harq_soapy_receiver
from harq_soapy_transmitter import harq_soapy_transmitter

with pytest.raises(SystemExit, match="until you give a frequency"):
    harq_soapy_transmitter(device=sys.argv[1])

tuned = {"forward_frequency": 915e6, "return_frequency": 920e6, "samp_rate": 200e3}
sender = harq_soapy_transmitter(device=sys.argv[1], **tuned)
receiver = harq_soapy_receiver(device=sys.argv[2], **tuned)
sender.set_tx_gain("3")
watch(sender, receiver, until=lambda: receiver.receiver.statistics()["messages"] > 10)
"""

SERVES_THE_COMMAND = """
import subprocess
import harq_usrp_receiver as rx

receiver = rx.harq_usrp_receiver(
    device=sys.argv[1], forward_frequency=915e6, return_frequency=920e6, samp_rate=200e3
)
rx.snippets_main_after_init(receiver)
with subprocess.Popen(["gr-harq", "send", *sys.argv[2:]]) as sender:
    watch(receiver, until=lambda: sender.poll() is not None)
assert sender.returncode == 0
"""

ONE_USRP = """
from harq_usrp_loopback import harq_usrp_loopback as window, snippets_main_after_init as set_up

sound, rounding, failing = sys.argv[1:]
with pytest.raises(SystemExit, match="--frequency"):
    set_up(window(device=sound))
tuned = {"frequency": 915e6, "samp_rate": 200e3}
for device in (rounding, failing):
    with pytest.raises(SystemExit, match="2"):
        set_up(window(device=device, **tuned))

link = window(device=sound, **tuned)
set_up(link)
link.set_gain(3)
watch(link, until=lambda: "bit/s" in link.status.text() and link.receiver.nitems_written(0) > 800)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("radio_flowgraphs")


def drive(folder, script, *names, enter=(), arguments=()):
    if missing := [name for name in names if not (folder / f"{name}.py").exists()]:
        output_of(folder, "grcc", *(FLOWGRAPHS / f"{name}.grc" for name in missing))
    python = (sys.executable, "-c", PRELUDE + script, *arguments)
    assert "seen" in output_of(folder, *enter, "xvfb-run", "-a", *python)


def test_the_simulated_link_shows_its_snr(folder):
    drive(folder, SIMULATED, "harq_radio_link")


def test_the_usrp_nodes_need_frequencies_and_then_talk(folder, lab):
    devices = [lab.device("uhd", name=name) for name in ("sender", "receiver")]
    names = "harq_usrp_transmitter", "harq_usrp_receiver"
    drive(folder, USRP_PAIR, *names, enter=lab.enter, arguments=devices)
    tx, rx = lab.settings("sender")["tx"], lab.settings("sender")["rx"]
    assert tx["oscillator"] < tx["frequency"] == 915e6
    assert rx["oscillator"] > rx["frequency"] == 920e6


def test_a_default_send_reaches_the_usrp_receiver(folder, lab):
    lab.input.write_bytes(b"no scheme options")
    words = ("--input", lab.input, *lab.radio("uhd"), "--sample-rate", "200k")
    words += ("--forward-frequency", "915M", "--return-frequency", "920M")
    arguments = (lab.device("uhd", "like=b200"), *words)
    drive(folder, SERVES_THE_COMMAND, "harq_usrp_receiver", enter=lab.enter, arguments=arguments)
    assert "cut" not in lab.settings()


def test_the_soapy_nodes_need_frequencies_and_then_talk(folder, lab):
    devices = [lab.device("soapy", f"like={name},settle=1e-4", name) for name in ("lime", "pluto")]
    names = "harq_soapy_transmitter", "harq_soapy_receiver"
    drive(folder, SOAPY_PAIR, *names, enter=lab.enter, arguments=devices)
    lime, pluto = lab.settings("lime"), lab.settings("pluto")
    assert (lime["tx"]["frequency"], lime["tx"]["gain"], lime["rx"]["gain"]) == (915e6, 3, 30)
    assert set(lime) == set(pluto) == {"tx", "rx"}


def test_one_usrp_must_have_the_rate_and_start_and_then_hears_itself(folder, lab):
    """The second one's rate is off by 500 ppm, of which gr-uhd would say nothing."""
    devices = [lab.device("uhd", traits) for traits in ("", "clock=20.01e6", "fail=start")]
    drive(folder, ONE_USRP, "harq_usrp_loopback", enter=lab.enter, arguments=devices)
    assert lab.settings()["tx"]["gain"] == 3


def test_the_sensors_reach_their_gateway_under_their_numbers(folder):
    output_of(folder, "grcc", FLOWGRAPHS / "harq_sensors.grc")
    said = output_of(folder, sys.executable, "-c", SENSORS)
    for number in "123":
        text = f"sensor {number}".encode().hex(" ")
        assert re.search(rf"\(station \. {number}\)[^*]*{text}", said)


PARTS = (
    {
        "sender": "harq_link_sender",
        "receiver": "harq_link_receiver",
        **dict.fromkeys(("out", "back_out"), "harq_burst_modulator"),
        **dict.fromkeys(("heard", "back_heard"), "harq_burst_demodulator"),
    },
    """data 0 sender 0, sender frames out frames, out 0 heard 0, heard frames receiver frames,
    receiver 0 kept 0, receiver feedback back_out frames, back_out 0 back_heard 0,
    back_heard frames sender feedback""",
)
NODES = (
    {
        "sender": "harq_transmitter_node",
        "receiver": "harq_receiver_node",
        **dict.fromkeys(("out", "back"), "harq_simulated_channel"),
    },
    """data 0 sender 1, sender 0 out 0, out 0 receiver 0, receiver 1 kept 0, receiver 0 back 0,
    back 0 sender 0""",
)
AT_DEFAULTS = """
import parts
graph = parts.parts()
graph.run()
assert bytes(graph.kept.data()) == bytes(range(256)) * 80
sent = graph.sender.statistics()
assert (sent["air_format"], sent["k"]) == (3, 512)
print(sent["goodput"])
"""


@pytest.mark.parametrize("parts, wires", [PARTS, NODES], ids=["parts", "nodes"])
def test_blocks_with_their_defaults_make_a_fast_link(parts, wires, folder):
    """The simulated channel is at 2 dB, where Shannon's limit is 0.84 bits a symbol."""
    parts = {
        "samp_rate": "variable",
        "scheme": "harq_scheme",
        "data": "blocks_vector_source_x",
        "kept": "blocks_vector_sink_x",
        **parts,
    }
    settings = {
        "samp_rate": {"value": "32000"},
        "data": {"type": "byte", "vector": "list(range(256)) * 80", "repeat": "False"},
        "kept": {"type": "byte"},
    }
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
    assert float(output_of(folder, sys.executable, "-c", AT_DEFAULTS).split()[-1]) > 0.45
