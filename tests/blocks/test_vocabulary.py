# SPDX-License-Identifier: GPL-3.0-or-later
"""The plain blocks and the radio blocks use the same words, and the manual has them all."""

import pytest
from gnuradio import harq
from gnuradio.harq import radio

from tests.support.flowgraphs import ROOT
from tests.support.graphs import random_bytes
from tests.support.links import SURE, Ends


@pytest.mark.parametrize("kind", ["plain", "radio"])
def test_both_links_count_alike(kind):
    scheme = SURE.replace(after_last="give-up")
    ends = Ends(kind, scheme, snr_db=3, stream=random_bytes(4000)).run()
    sent, heard = ends.sender.statistics(), ends.receiver.statistics()
    arrived, missing = len(ends.pdus()), len(ends.failed())
    assert arrived + missing == 500 and missing > 0
    assert (sent["submitted"], sent["acknowledged"], sent["failed"]) == (500, arrived, missing)
    assert (heard["delivered"], heard["lost"]) == (arrived, missing)
    assert (sent["state"], sent["k"], heard["k"], sent["waiting"]) == ("failed", 64, 64, 0)
    needed = sum(meta["blocklength"] for meta, _ in ends.pdus()) + 192 * missing
    assert needed == 128 * 500 + 32 * sent["retransmissions"] <= sent["coded_symbols"]

    older = {
        "plain": {"messages": "submitted", "symbols": "coded_symbols"},
        "radio": {"messages": "acknowledged", "lost": "failed"},
    }
    assert all(sent[old] == sent[new] for old, new in older[kind].items())
    manual = (ROOT / "docs/blocks.md").read_text()
    public = [key for key in {*sent, *heard} if not key.startswith("_")]
    assert [key for key in public if f"`{key}`" not in manual] == []


@pytest.mark.parametrize(
    ("block", "name"),
    [
        (harq.transmitter, "retry_interval"),
        (radio.transmitter_node, "peer_timeout"),
        (radio.receiver_node, "peer_timeout"),
        (radio.transceiver_node, "peer_timeout"),
    ],
)
def test_timeout_is_an_older_spelling(block, name):
    for spelling in (name, "timeout"):
        with pytest.raises(ValueError, match="-1"):
            block(SURE, **{spelling: -1})
    with pytest.raises(TypeError, match=name):
        block(SURE, **{name: 1, "timeout": 1})
