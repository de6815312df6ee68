# SPDX-License-Identifier: GPL-3.0-or-later
"""What GRC makes of blocks just dropped on its canvas, and of those that it once saved."""

import os
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import yaml
from gnuradio import gr, harq
from gnuradio.harq.radio._station.setup import Setup

from tests.support.flowgraphs import ROOT

FIRST_DEFAULT = harq.Scheme(harq.Code(64, "117,127,155"), "even", (121, 12, 13, 17, 29), 1e-3)
SENDERS = ("transmitter_node", "transceiver_node", "link_sender")


@pytest.fixture(scope="module")
def platform():
    from gnuradio.grc.core.platform import Platform

    platform = Platform(version=gr.version(), prefs=gr.prefs())
    stock = os.path.join(gr.prefix(), "share", "gnuradio", "grc", "blocks")
    names = ("options.block.yml", "variable.block.yml", "stream.domain.yml", "message.domain.yml")
    platform.build_library([*(os.path.join(stock, name) for name in names), str(ROOT / "grc")])
    return platform


def canvas(platform, *kinds, **settings):
    """A new flowgraph at 100 kS/s, with each block under the name of its kind."""
    graph = platform.make_flow_graph()
    rate = graph.new_block("variable")
    rate.params["id"].set_value("samp_rate")
    rate.params["value"].set_value("100e3")
    for kind in dict.fromkeys(("scheme", *kinds)):
        block = graph.new_block(f"harq_{kind}")
        for key, value in {"id": kind, **settings}.items():
            if key in block.params:
                block.params[key].set_value(value)
    graph.rewrite()
    return graph


def checked(graph, name):
    """The block, which has no fault but its open ports."""
    block = graph.get_block(name)
    block.validate()
    assert [text for part, text in block.iter_error_messages() if not part.is_port] == []
    return block


def scheme_of(graph):
    names = {**graph.namespace, "self": SimpleNamespace()}
    exec(checked(graph, "scheme").get_var_make(), names)
    assert names["scheme"] == graph.namespace["scheme"]
    return names["scheme"]


def call_of(graph, name):
    """What the generated program passes to the block, which must also accept it."""
    made, spy = checked(graph, name).templates.render("make"), Mock()
    eval(made, dict(graph.namespace))
    eval(made, {**graph.namespace, "harq": spy})
    return spy.mock_calls[-1]


def saved(platform, release, edit=lambda blocks: None):
    """By each release's GRC, with the defaults of its time. It has no variable samp_rate."""
    data = yaml.safe_load((ROOT / f"tests/fixtures/saved-blocks-{release}.grc").read_text())
    edit({block["name"]: block["parameters"] for block in data["blocks"]})
    graph = platform.make_flow_graph()
    graph.import_data(data)
    again = platform.make_flow_graph()
    again.import_data(graph.export_data())  # saving it today must not change it either
    return again


def test_every_new_block_is_valid_and_can_be_made(platform):
    kinds = [path.name[len("harq_") : -len(".block.yml")] for path in (ROOT / "grc").glob("*.yml")]
    graph = canvas(platform, *kinds, display="file")
    for kind in kinds:
        checked(graph, kind)
        if kind not in ("scheme", "soapy_radio", "link_status"):
            assert call_of(graph, kind)[0].endswith(kind)


def test_new_blocks_are_set_as_the_commands_are(platform):
    nodes = ("transmitter_node", "receiver_node", "transceiver_node")
    graph = canvas(platform, *nodes, "link_sender", "link_receiver", "burst_modulator")
    assert scheme_of(graph) == harq.radio.default_scheme()
    for name in nodes:
        assert call_of(graph, name).kwargs["lead_in"] == Setup.lead_in
    for name in (*nodes, "link_sender", "link_receiver"):
        assert call_of(graph, name).kwargs["sample_rate"] == 100e3
        assert graph.get_block(name).params["sample_rate"].hide == "none"
    assert call_of(graph, "burst_modulator").args == ("packet_len", Setup.lead_in, 100e3)


def test_a_new_block_takes_what_is_typed_into_it(platform):
    typed = {"reconnect": True, "max_queue_delay": 2.5, "peer_timeout": 7}
    graph = canvas(platform, *SENDERS, "receiver_node", source="custom", lead_in=0, **typed)
    assert scheme_of(graph) == FIRST_DEFAULT
    for name in SENDERS:
        assert typed.items() <= call_of(graph, name).kwargs.items()
    options = call_of(graph, "receiver_node").kwargs
    assert (options["lead_in"], options["sample_rate"], options["peer_timeout"]) == (0, 100e3, 7)


@pytest.mark.parametrize("name", ["receiver_node", "link_receiver"])
def test_a_receiver_can_be_told_whether_it_replays(name, platform):
    assert call_of(canvas(platform, name), name).kwargs["replay"] is None
    for replay in (True, False):
        assert call_of(canvas(platform, name, replay=replay), name).kwargs["replay"] is replay


def test_a_replay_on_a_shared_channel_is_marked_as_a_fault(platform):
    graph = canvas(platform, "receiver_node", replay=True, shared_channel=True)
    with pytest.raises(AssertionError, match="shared_channel and replay"):
        checked(graph, "receiver_node")


@pytest.mark.parametrize("release", [1, 2, 3])
def test_saved_blocks_keep_their_meaning(release, platform):
    def edit(blocks):
        for name in ("transmitter_node", "receiver_node", "link_sender", "link_receiver"):
            blocks[name]["timeout"] = "0"
        blocks.get("transceiver_node", {})["max_queue"] = "64"
        blocks["burst_modulator"]["length_tag"] = "length"

    graph = saved(platform, release, edit)
    assert scheme_of(graph) == FIRST_DEFAULT
    expected = {
        "transmitter_node": {"lead_in": 0, "sample_rate": 1e6, "reconnect": False},
        "receiver_node": {"lead_in": 0, "sample_rate": None},
        "link_sender": {"sample_rate": None, "retry_interval": 0.25, "max_queue_delay": 0},
        "link_receiver": {"sample_rate": None},
    }
    if release > 1:
        expected["transceiver_node"] = {"lead_in": 0, "max_queue": 64}
    for name, options in expected.items():
        assert {**options, "peer_timeout": 0}.items() <= call_of(graph, name).kwargs.items()
    assert call_of(graph, "burst_modulator").args in [("length",), ("length", 0, 0)]


def test_fading_moves_only_once_it_is_given_a_doppler_shift(platform):
    kinds, typed = ("rayleigh_channel", "rician_channel"), {"doppler": 1e-3, "feedback_delay": 40}
    for kind in kinds:
        assert call_of(canvas(platform, kind), kind).kwargs["doppler"] is None
        assert typed.items() <= call_of(canvas(platform, kind, **typed), kind).kwargs.items()


def test_a_saved_lead_in_keeps_its_sample_rate(platform):
    def edit(blocks):
        blocks["receiver_node"]["lead_in"] = "1e-3"
        blocks["burst_modulator"].update(lead_in="1e-3", sample_rate="5e5")

    graph = saved(platform, 3, edit)
    options = call_of(graph, "receiver_node").kwargs
    assert (options["lead_in"], options["sample_rate"]) == (1e-3, 2e6)
    assert call_of(graph, "burst_modulator").args == ("packet_len", 1e-3, 5e5)


def test_the_scheme_of_an_earlier_example_needs_no_source(platform):
    graph = saved(platform, 1, lambda blocks: blocks["scheme"].pop("source"))
    assert scheme_of(graph) == FIRST_DEFAULT
    assert graph.get_block("scheme").params["k"].hide == "none"


def test_a_soapy_radio_follows_the_variables_of_the_directions_that_it_has(platform):
    graph = canvas(platform, "soapy_radio", directions="receive", receive="1e9 + samp_rate")
    radio = Mock()
    for callback in checked(graph, "soapy_radio").get_callbacks():
        eval(callback, {**graph.namespace, "self": SimpleNamespace(soapy_radio=radio)})
    radio.set_frequencies.assert_called_once_with(1e9 + 100e3, None)
