# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that gives a flowgraph a SoapySDR radio."""

import sys

from tests.support.flowgraphs import ROOT, output_of

SCRIPT = f"""
import gc, sys
sys.path.append({str(ROOT)!r})
import pmt, pytest
from gnuradio import gr
from gnuradio.harq import radio
from tests.radio import frames
from tests.radio.processes import wait_until
from gnuradio.harq._native_blocks import frame_to_pdu

device = sys.argv[1]
for traits, tuning, cause in [
    ("", (), "until you give a frequency"),
    ("", (915e6, 915.1e6), "sample rate apart"),
    (",like=hackrf", (915e6, 915e6), "one direction"),
    (",duplex=half", (915e6, 920e6), "half duplex"),
]:
    with pytest.raises(ValueError, match=cause):
        radio.soapy_radio(device + traits, 200e3, *tuning)

graph, block = gr.top_block(), radio.soapy_radio(device, 200e3, 915e6, 915e6)
with pytest.raises(ValueError, match="not 99"):
    block.set_tx_gain(99)
modulator, demodulator = radio.burst_modulator(), radio.burst_demodulator()
graph.connect(modulator, block, demodulator)
graph.start()
wait_until(lambda: demodulator.nitems_read(0))
only = frame_to_pdu(frames.frame(frames.header(frames.OPEN)))
modulator.to_basic_block()._post(pmt.intern("frames"), only)
wait_until(lambda: demodulator.statistics()["bursts"])
graph.stop()
graph.wait()

del graph, block
gc.collect()
with open("/proc/self/maps") as mapped:
    print("still open" if "/air" in mapped.read() else "closed")
"""


def test_its_first_burst_leaves_on_a_dirty_heap_and_the_radio_goes_with_its_graph(lab):
    """glibc fills what it hands out, which gr-soapy's sink would take for a burst under way."""
    python = ("env", "MALLOC_PERTURB_=254", sys.executable, "-c", SCRIPT, lab.device("soapy"))
    assert output_of(lab.folder, *lab.enter, *python).split()[-1] == "closed"
