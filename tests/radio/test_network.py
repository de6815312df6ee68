# SPDX-License-Identifier: GPL-3.0-or-later
"""A gateway and its stations, as nodes on one simulated frequency."""

import contextlib
import time

import pmt
import pytest
from gnuradio import gr
from gnuradio.harq import radio

from tests.radio.processes import wait_until
from tests.support.graphs import Store
from tests.support.links import labelled

RATE, SCHEME = 200e3, radio.default_scheme()


@contextlib.contextmanager
def on_the_air(*nodes):
    """Each node gains `arrived`, `failed` and `shown`."""
    graph, air = gr.top_block(), radio.simulated_air(len(nodes), RATE)
    for port, node in enumerate(nodes):
        graph.connect(air, node, (air, port))
        node.arrived, node.failed = Store(graph, node, "pdus"), Store(graph, node, "failed")
        node.shown = radio.link_status()
        graph.msg_connect(node, "stats", node.shown, "stats")
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.parametrize("key", [None, bytes(32)])
def test_packets_go_both_ways_and_each_to_its_own_station(key):
    gateway = radio.gateway_node(SCHEME, RATE, link="field", key=key)
    stations = {
        n: radio.station_node(SCHEME, RATE, station=n, link="field", key=key) for n in (0, 7)
    }
    began = time.time()
    with on_the_air(gateway, *stations.values()):
        stations[7].send(b"up")
        gateway.send(b"for 7", station=7)
        gateway.send(pmt.cons(pmt.to_pmt({"station": 0}), pmt.init_u8vector(1, [48])))
        wait_until(lambda: gateway.statistics()["packets_acknowledged"] == 2 and gateway.arrived())
        wait_until(lambda: gateway.shown.text().startswith("connected, SNR"))
    got = {n: [data.tobytes() for _, data in node.arrived()] for n, node in stations.items()}
    assert got == {0: [b"0"], 7: [b"for 7"]}
    ((metadata, data),) = gateway.arrived()
    assert (data.tobytes(), metadata["station"]) == (b"up", 7)
    assert abs(metadata["snr_db"] - 20) < 3
    assert began < metadata["time"] < time.time()
    known = gateway.stations()
    assert [
        (n, one["packets_delivered"], one["packets_acknowledged"]) for n, one in known.items()
    ] == [(0, 0, 1), (7, 1, 1)]


def test_a_packet_for_a_station_that_is_not_there_is_handed_back():
    gateway = radio.gateway_node(SCHEME, RATE, peer_timeout=1)
    assert gateway.stations() == {}
    with on_the_air(gateway):
        gateway.send(labelled(b"anyone?", 5), station=9)
        wait_until(gateway.failed)
        assert "heard no other end" in gateway.shown.text()
    assert gateway.failed()[0][0] == {"number": 5, "station": 9}
    for station, cause in ((None, "station="), (65535, "65534")):
        with pytest.raises(ValueError, match=cause):
            gateway.send(b"where to?", station=station)


@pytest.mark.parametrize("key", [None, bytes(32)])
def test_a_second_station_with_a_number_in_use_is_refused_and_told(key):
    gateway = radio.gateway_node(SCHEME, RATE, key=key)
    first, second = (radio.station_node(SCHEME, RATE, station=2, key=key) for _ in range(2))
    with on_the_air(gateway, first, second):
        first.send(b"first")
        wait_until(gateway.arrived)
        second.send(b"second")
        wait_until(lambda: second.failed() and "another station has" in second.shown.text())
        first.send(b"still")
        wait_until(lambda: len(gateway.arrived()) == 2)
    assert second.statistics()["state"] == "link_taken"
    assert [data.tobytes() for _, data in gateway.arrived()] == [b"first", b"still"]


def test_a_station_with_another_key_displaces_nobody():
    gateway = radio.gateway_node(SCHEME, RATE, key=bytes(32))
    station = radio.station_node(SCHEME, RATE, station=2, key=bytes(32))
    stranger = radio.station_node(SCHEME, RATE, station=2, key=b"?" * 32, peer_timeout=2)
    with on_the_air(gateway, station, stranger):
        stranger.send(b"let me in")
        wait_until(lambda: "same link name and key" in gateway.shown.text())
        station.send(b"up")
        gateway.send(b"down", station=2)
        wait_until(lambda: stranger.failed() and station.arrived() and gateway.arrived())
    assert (len(gateway.arrived()), stranger.arrived()) == (1, [])
