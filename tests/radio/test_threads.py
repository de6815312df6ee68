# SPDX-License-Identifier: GPL-3.0-or-later
"""More decoding threads, on the same samples."""

import pytest
from gnuradio import blocks, gr, harq
from gnuradio.harq import radio

from benchmarks import radio as benchmark


def test_threads_change_no_decision(tmp_path, monkeypatch):
    """A replay follows the sender only while it answers each burst as the first receiver did."""
    monkeypatch.setattr(benchmark, "_SYMBOLS", 200_000)
    messages = benchmark.record(13, tmp_path / "samples")
    graph, node = gr.top_block(), radio.receiver_node(radio.default_scheme(), False, threads=3)
    source = blocks.file_source(gr.sizeof_gr_complex, str(tmp_path / "samples"))
    graph.connect(source, node, blocks.null_sink(gr.sizeof_gr_complex))
    graph.run()
    counts = node.statistics()
    assert (counts["messages"], counts["lost"]) == (messages, 0)
    assert counts["retransmissions"] > 20


@pytest.mark.parametrize("make", [radio.receiver_node, radio.transceiver_node])
def test_no_threads_are_refused(make):
    with pytest.raises(ValueError, match="threads must be from 1 to 256, not 0"):
        make(harq.Scheme.load("radio"), threads=0)
