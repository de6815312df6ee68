# SPDX-License-Identifier: GPL-3.0-or-later
"""Eight sensors and a gateway, each on its own radio of the Soapy device in the argument."""

import json
import os
import sys
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.harq import radio
from gnuradio.harq.radio._devices.opening import Path, Radio

from tests.support.graphs import Store

_RATE, _SENSORS, _PERIOD, _SECONDS = 100e3, 8, 2, 60
_SHARED: dict[str, Any] = {"packets": True, "link": "field", "shared_channel": True}


def _symbols(sensors: list[Any], gateway: Any) -> int:
    sent = sum(sensor.statistics()["overhead_symbols"] for sensor in sensors)
    return int(sent + gateway.statistics()["feedback_symbols"])


def main(device: str) -> None:
    graph, scheme = gr.top_block(), radio.default_scheme()
    gateway = radio.receiver_node(scheme, sample_rate=_RATE, **_SHARED)
    sensors = [radio.transmitter_node(scheme, _RATE, station=n, **_SHARED) for n in range(_SENSORS)]
    radios: list[Any] = []
    for number, node in enumerate([gateway, *sensors]):
        # Soapy shares one device among equal arguments.
        radios.append(
            Radio("soapy", f"{device},buffer={5 + number / 10}", _RATE, *[Path(915e6)] * 2)
        )
        radios[-1].receiver.block.set_blkd_input_timer_value(1)
        graph.connect(radios[-1].receiver.block, node, radios[-1].transmitter.block)
    readings = Store(graph, gateway, "pdus")
    failures = [Store(graph, sensor, "failed") for sensor in sensors]

    phases, made, delays = np.random.default_rng(0).uniform(0, _PERIOD, _SENSORS), {}, {}
    due = sorted((t, n) for n in range(_SENSORS) for t in np.arange(phases[n], _SECONDS, _PERIOD))
    graph.start()
    start = time.monotonic()
    while (now := time.monotonic() - start) < _SECONDS + 10:
        while due and due[0][0] <= now:
            station, data = due.pop(0)[1], os.urandom(16)
            made[station, data] = now
            pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(16, list(data)))
            sensors[station]._sender._post(pmt.intern("pdus"), pdu)
        if gateway.statistics()["messages"] > len(delays):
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
    print(json.dumps(found))


if __name__ == "__main__":
    main(sys.argv[1])
