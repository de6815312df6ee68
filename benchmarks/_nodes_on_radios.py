# SPDX-License-Identifier: GPL-3.0-or-later
"""Nodes on a radio each, as a program of its own so that it can run in a network namespace.

Its arguments are a case, a Soapy device and a sample rate. It prints what it found as JSON.
"""

import itertools
import json
import os
import sys
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.harq import radio
from gnuradio.harq.radio._devices.opening import Path, Radio

from tests.support.graphs import Store

_SENSORS, _PERIOD, _SECONDS = 8, 2, 60
# Soapy shares one device among equal arguments, so each radio's must differ.
_BUFFERS = itertools.count(5, 0.01)
_SHARED: dict[str, Any] = {"packets": True, "link": "field", "shared_channel": True}


def _symbols(sensors: list[Any], gateway: Any) -> int:
    sent = sum(sensor.statistics()["overhead_symbols"] for sensor in sensors)
    return int(sent + gateway.statistics()["feedback_symbols"])


def _connect(graph: Any, node: Any, device: str, rate: float, hears: float, says: float) -> Any:
    opened: Any = Radio("soapy", f"{device},buffer={next(_BUFFERS)}", rate, Path(hears), Path(says))
    opened.receiver.block.set_blkd_input_timer_value(1)
    graph.connect(opened.receiver.block, node, opened.transmitter.block)
    return opened


def pauses(device: str, rate: float) -> dict[str, Any]:
    graph, scheme = gr.top_block(), radio.default_scheme()
    sender = radio.transmitter_node(scheme, rate)
    receiver = radio.receiver_node(scheme, False, sample_rate=rate)
    graph.connect(blocks.null_source(1), (sender, 1))
    radios = [
        _connect(graph, sender, device, rate, 920e6, 915e6),
        _connect(graph, receiver, device, rate, 915e6, 920e6),
    ]
    graph.start()
    firsts: dict[int, float] = {}
    end = time.monotonic() + _SECONDS + 300_000 / rate
    while (now := time.monotonic()) < end:
        firsts.setdefault(receiver.statistics()["messages"], now)
        time.sleep(0.005)
    graph.stop()
    graph.wait()
    radios.clear()
    return {"pause": np.diff([*firsts.values(), end])[1:].max(), "seconds": end - firsts[0]}


def sensor_field(device: str, rate: float) -> dict[str, Any]:
    graph, scheme = gr.top_block(), radio.default_scheme()
    gateway = radio.receiver_node(scheme, sample_rate=rate, **_SHARED)
    sensors = [radio.transmitter_node(scheme, rate, station=n, **_SHARED) for n in range(_SENSORS)]
    radios = [_connect(graph, node, device, rate, 915e6, 915e6) for node in [gateway, *sensors]]
    readings = Store(graph, gateway, "pdus")
    failures = [Store(graph, sensor, "failed") for sensor in sensors]

    phases, made = np.random.default_rng(0).uniform(0, _PERIOD, _SENSORS), {}
    delays: dict[tuple[int, bytes], float] = {}
    due = sorted((t, n) for n in range(_SENSORS) for t in np.arange(phases[n], _SECONDS, _PERIOD))
    graph.start()
    start = time.monotonic()
    while (now := time.monotonic() - start) < _SECONDS + 10:
        while due and due[0][0] <= now:
            station, data = due.pop(0)[1], os.urandom(16)
            made[station, data] = now
            pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(16, list(data)))
            sensors[station]._sender._post(pmt.intern("pdus"), pdu)
        if gateway.statistics()["packets_delivered"] > len(delays):
            for metadata, payload in readings():
                key = metadata["station"], payload.tobytes()
                delays.setdefault(key, now - made[key])
        time.sleep(0.02)
    before = _symbols(sensors, gateway)
    time.sleep(10)
    found = {
        "made": len(made),
        "delivered": len(delays),
        "failed": sum(len(failed()) for failed in failures),
        "delay": np.median(list(delays.values())),
        "restarts": sum(node.statistics()["restarts"] for node in [gateway, *sensors]),
        "idle": _symbols(sensors, gateway) - before,
    }
    graph.stop()
    graph.wait()
    radios.clear()
    return found


if __name__ == "__main__":
    case = {"sensors": sensor_field, "pauses": pauses}[sys.argv[1]]
    print(json.dumps(case(sys.argv[2], float(sys.argv[3]))))
