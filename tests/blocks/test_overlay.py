# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys
import textwrap

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, gr, harq
from gnuradio.harq.channels import AWGN, Rayleigh
from scipy import stats

from tests.support.flowgraphs import FLOWGRAPHS, ROOT, output_of

SCHEME = harq.Scheme(harq.Code(16, "117,127,155"), increments=(30, 3, 3, 5, 7))


def statistics(lengths, failed=0, k=16):
    totals = {
        "k": k,
        "acknowledged": len(lengths) - failed,
        "failed": failed,
        "finished_symbols": int(np.sum(lengths)),
        "finished_symbols_squared": float(np.sum(np.square(lengths))),
    }
    return pmt.to_pmt(totals)


def test_a_headless_link_ends_with_its_picture(tmp_path):
    graph, count = gr.top_block(), 2000
    sending, receiving = harq.transmitter(SCHEME), harq.receiver(SCHEME)
    overlay = harq.bound_overlay(SCHEME, AWGN(2), tmp_path / "link.svg")
    source = blocks.vector_source_b(np.random.default_rng(0).integers(0, 256, 2 * count).tolist())
    graph.connect(source, sending, harq.awgn_channel(2.0, 0), receiving)
    graph.msg_connect(receiving, "feedback", sending, "feedback")
    graph.msg_connect(sending, "stats", overlay, "stats")
    graph.run()

    point, sent = overlay.operating_point(), sending.statistics()
    assert (point.messages, point.latency) == (count, sent["latency"])
    assert point.throughput == pytest.approx(sent["throughput"])
    simulated = harq.simulate(SCHEME, AWGN(2), count).latency_interval
    assert np.ptp(point.latency_interval) == pytest.approx(np.ptp(simulated), rel=0.3)
    picture = (tmp_path / "link.svg").read_text()
    assert f"λ = {point.latency:.1f}" in picture and "achievability" in picture


def test_a_new_channel_is_measured_afresh():
    before, after = np.full(500, 30), np.random.default_rng(0).integers(30, 49, 400)
    overlay = harq.bound_overlay(SCHEME, AWGN(5))
    assert overlay.operating_point() is None
    overlay._take(statistics(before[:450]))
    overlay.set_channel(AWGN(1))
    assert overlay.operating_point() is None
    overlay._take(statistics(before))
    overlay._take(statistics(np.r_[before, after]))
    overlay.set_channel(AWGN(1))
    expected = stats.norm.interval(0.95, after.mean(), stats.sem(after))
    assert overlay.operating_point().latency_interval == pytest.approx(expected)


def test_messages_given_up_lower_the_point_and_widen_it(tmp_path):
    overlay = harq.bound_overlay(SCHEME, Rayleigh(2))
    overlay._take(statistics(np.full(400, 40), failed=100))
    point = overlay.operating_point()
    assert point.throughput == 0.3
    assert point.throughput_interval[1] > 0.4 * (0.75 + 1.96 * np.sqrt(0.75 * 0.25 / 400))
    overlay.save(tmp_path / "fading.png")
    assert (tmp_path / "fading.png").stat().st_size > 5000


@pytest.mark.parametrize(
    "message",
    [pmt.PMT_NIL, pmt.intern("x"), pmt.init_u8vector(1, [1]), statistics([40], k=8)],
    ids=str,
)
def test_other_messages_are_ignored(message):
    overlay = harq.bound_overlay(SCHEME, AWGN(2))
    overlay._take(message)
    assert overlay.operating_point() is None


def test_a_bad_path_is_refused_before_the_link_runs(tmp_path):
    with pytest.raises(ValueError, match=r"\.png"):
        harq.bound_overlay(SCHEME, AWGN(2), "link.txt")
    with pytest.raises(OSError, match="folder"):
        harq.bound_overlay(SCHEME, AWGN(2), tmp_path / "no" / "link.png")


def test_the_widget_moves_its_point_without_drawing_the_bounds_again():
    program = """
        import numpy as np
        from PyQt5.QtWidgets import QApplication
        from tests.blocks.test_overlay import AWGN, SCHEME, harq, statistics

        application = QApplication([])
        overlay = harq.bound_overlay(SCHEME, AWGN(2))
        widget, draws = overlay.widget(), []
        widget.mpl_connect("draw_event", draws.append)
        widget.show()

        def settle():
            for _ in range(3):
                widget._refresh()
                application.processEvents()

        def is_marked(latency):
            x, y = widget.figure.axes[0].transData.transform((latency, 16 / latency))
            pixel = np.asarray(widget.buffer_rgba())[-round(y), round(x)]
            return tuple(pixel[:3]) == (0xD5, 0x5E, 0x00)

        settle()
        drawn = len(draws)
        for latency, other in ((32, 45), (45, 32)):
            overlay._take(statistics([latency] * 1000))
            settle()
            assert is_marked(latency) and not is_marked(other) and len(draws) == drawn
        overlay.set_channel(AWGN(-1))
        overlay._take(statistics([45] * 1000))
        overlay._take(statistics([45] * 1000 + [200] * 1000))
        settle()
        assert is_marked(200) and "-1 dB" in widget.figure.axes[0].get_title()
        overlay.set_epsilon(1e-6)
        settle()
        assert overlay.operating_point() is None and "1e-06" in widget.figure.axes[0].get_title()
    """
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    command = [sys.executable, "-c", textwrap.dedent(program)]
    subprocess.run(command, check=True, cwd=ROOT, env=environment, timeout=120)


def test_statistics_still_queued_at_the_stop_are_counted():
    overlay = harq.bound_overlay(SCHEME, AWGN(2))
    overlay.to_basic_block()._post(pmt.intern("stats"), statistics([30, 36]))
    overlay.stop()
    assert overlay.operating_point().latency == 33


@pytest.mark.parametrize(
    ("channel", "title"),
    [
        ({"model": "bsc", "crossover": "0.1"}, "BSC(0.1)"),
        (
            {"model": "rician", "modulation": "16qam", "snr_db": "snr_db", "deadline": "300"},
            "16-QAM on Rician",
        ),
    ],
)
def test_the_grc_block_writes_a_file_in_a_flowgraph_without_a_gui(tmp_path, channel, title):
    graph = yaml.safe_load((FLOWGRAPHS / "harq_link.grc").read_text())
    parameters = {"display": "file", "path": "my link.svg", **channel}
    overlay = {"name": "overlay", "id": "harq_bound_overlay", "parameters": parameters}
    graph["blocks"].append({**graph["blocks"][-1], **overlay})
    graph["connections"].append(["transmitter", "stats", "overlay", "stats"])
    (tmp_path / "link.grc").write_text(yaml.safe_dump(graph))
    output_of(tmp_path, "grcc", "link.grc")
    output_of(tmp_path, sys.executable, "harq_link.py", "--messages", "70")
    picture = (tmp_path / "my link.svg").read_text()
    assert (
        title in picture
        and "random coding, 5 attempts" in picture
        and "from 70 messages" in picture
    )
