# SPDX-License-Identifier: GPL-3.0-or-later
"""The traces of a link's statistics, from reports at chosen times."""

import math
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio.harq import radio
from gnuradio.harq.radio._nodes import stats_traces


@pytest.fixture
def traces_after(monkeypatch):
    """Gives the latest PDU of each port. A report is its time and its message."""

    def run(reports, seconds=30):
        block, latest, clock = radio.stats_traces(seconds), {}, SimpleNamespace()
        monkeypatch.setattr(stats_traces, "time", clock)
        block.message_port_pub = lambda port, pdu: latest.update({str(port): pmt.cdr(pdu)})
        for now, message in reports:
            clock.monotonic = lambda now=now: now
            block._take(pmt.to_pmt(message))
        return {port: list(pmt.f32vector_elements(points)) for port, points in latest.items()}

    return run


def stats(messages=0, retransmissions=0, lost=0, snr_db=5.0, bit_rate=2e3):
    return dict(locals())


def test_uneven_reports_give_four_points_a_second_of_the_last_seconds(traces_after):
    times = [*np.cumsum([0.1, 0.37] * 20).tolist(), 10.0]
    traces = traces_after([(now, stats(snr_db=now)) for now in times], seconds=2)
    assert traces["snr_db"] == pytest.approx(np.linspace(8, 10, 9))
    assert traces["kbit_rate"] == [2] * 9


def test_attempts_are_a_recent_mean_over_acknowledged_and_lost_messages(traces_after):
    easy = [(now, stats(100 * now, 50 * now)) for now in range(1, 6)]
    hard = [(5 + now, stats(500 + 9 * now, 250 + 20 * now, now)) for now in range(1, 6)]
    stalled = [(now, hard[-1][1]) for now in range(11, 15)]
    attempts = traces_after(easy + hard + stalled)["attempts"][::4]
    assert (attempts[:5], attempts[7:10], attempts[-2:]) == ([1.5] * 5, [3] * 3, [0] * 2)


def test_nothing_is_drawn_before_a_burst_is_heard_or_from_other_messages(traces_after):
    others = [None, 7, "text", {"k": 64}, stats(snr_db="high"), stats(snr_db=math.nan)]
    assert traces_after(enumerate(others)) == {}
    assert traces_after(enumerate([*others, stats()]))["snr_db"] == [5, 5]


@pytest.mark.parametrize("seconds", [0, -1, math.nan, math.inf])
def test_the_history_must_have_a_sensible_length(seconds):
    with pytest.raises(ValueError, match="seconds"):
        radio.stats_traces(seconds)
