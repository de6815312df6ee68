# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link says of itself is true now."""

import itertools

import pytest
from gnuradio.harq import radio
from gnuradio.harq.radio._nodes import status

from tests.support.graphs import random_bytes
from tests.support.links import Ends, wait_until


def test_the_status_follows_a_fall_of_the_snr_and_an_outage():
    ends = Ends("radio-3", radio.default_scheme(), snr_db=30, packets=True, peer_timeout=0)
    ends.post([random_bytes(60_000)]).graph.start()
    try:
        wait_until(lambda: ends.sender.statistics()["packets_acknowledged"] == 1)
        assert "bit/s, heard" in ends.sender.summary()
        ends.channel.set_snr_db(0)
        ends.post([random_bytes(3000)])
        wait_until(lambda: ends.sender.statistics()["packets_acknowledged"] == 2)
        for counts in (ends.sender.statistics(), ends.receiver.statistics()):
            assert counts["snr_db"] < 3
            assert 0.3 < counts["shannon_share"] < 0.8
        ends.channel.set_snr_db(-50)
        wait_until(lambda: ends.sender.summary().startswith("silent for"))
        assert ends.sender.statistics()["bit_rate"] == 0
    finally:
        ends.graph.stop()
        ends.graph.wait()


def test_every_line_fits_beside_the_bytes_and_the_time_left():
    states, rates = ("connected", "other_scheme"), (0, 0.0123, 999.7, 123_456, 1.23e7)
    for state, rate, silence in itertools.product(states, rates, (0, 9.96, 99.7, 5999, 1e6)):
        counts = {"state": state, "snr_db": -10.04, "constellation": "256qam"}
        counts |= {"bit_rate": rate, "silence": silence}
        line = f"100% 1.23GB, {status.time_left(counts, 10**9)}, {status.present(counts, True)}"
        assert len(line) <= 80


@pytest.mark.parametrize("size, left", [(5000, "5.0 s"), (60_000, "60 s"), (600_000, "10 min")])
def test_the_time_left_is_at_the_recent_rate(size, left):
    assert status.time_left({"bit_rate": 8000}, size) == f"{left} left"
