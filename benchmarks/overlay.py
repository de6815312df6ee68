# SPDX-License-Identifier: GPL-3.0-or-later
"""An unthrottled link's speed with the live overlay shown, over its speed with it hidden."""

import os
import statistics
import time

from gnuradio import analog, gr, harq

_PAIRS = 12
_SECONDS = 1.0


def run() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PyQt5 import QtCore, QtWidgets

    application = QtWidgets.QApplication([])
    scheme = harq.Scheme(harq.Code(64, "117,127,155"), increments=(121, 12, 13, 17, 29))
    graph = gr.top_block()
    sending, receiving = harq.transmitter(scheme), harq.receiver(scheme)
    overlay = harq.bound_overlay(scheme, harq.channels.AWGN(2))
    # The worst case: a Python block in the loop, which shares Python's lock with the drawing.
    return_path = harq.feedback_channel()
    source = analog.random_uniform_source_b(0, 256, 1)
    graph.connect(source, sending, harq.awgn_channel(2.0), receiving)
    graph.msg_connect(receiving, "feedback", return_path, "in")
    graph.msg_connect(return_path, "out", sending, "feedback")
    graph.msg_connect(sending, "stats", overlay, "stats")

    def speed(shown: bool) -> tuple[float, float]:
        """Messages a second, and the share of the time that the GUI thread took."""
        overlay.widget().setVisible(shown)
        sent, start, busy = sending.statistics()["messages"], time.monotonic(), time.thread_time()
        QtCore.QTimer.singleShot(round(1000 * _SECONDS), application.quit)
        application.exec_()
        seconds = time.monotonic() - start
        sent = sending.statistics()["messages"] - sent
        return sent / seconds, (time.thread_time() - busy) / seconds

    graph.start()
    speed(shown=True)
    pairs = [(speed(shown=False), speed(shown=True)) for _ in range(_PAIRS)]
    graph.stop()
    graph.wait()
    low, median, high = statistics.quantiles(shown[0] / hidden[0] for hidden, shown in pairs)
    print(f"shown / hidden: {median:.2f} (quartiles {low:.2f} and {high:.2f})")
    print(f"GUI thread while shown: {statistics.median(s[1] for _, s in pairs):.1%} of a core")
