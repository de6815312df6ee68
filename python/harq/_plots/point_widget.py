# SPDX-License-Identifier: GPL-3.0-or-later
"""The live operating point as a Qt widget."""

from collections.abc import Callable
from typing import Any

# Matplotlib takes whichever Qt is already imported, and GNU Radio 3.10 uses this one.
from PyQt5 import QtCore

# isort: split
from matplotlib.backends.backend_qt5agg import FigureCanvasQTAgg

from .._timeline import Timeline
from . import style
from .operating_point import OperatingPoint, PointPlot

_REFRESH_MS = 500


class PointWidget(FigureCanvasQTAgg):
    """Drawing holds Python's lock, which a link's Python blocks need too. So the bounds are kept
    as a picture, and only the point is drawn again.
    """

    def __init__(self, latest: Callable[[], tuple[Timeline, OperatingPoint | None]]) -> None:
        super().__init__(style.new_figure(6, 4))
        self.setMinimumSize(480, 280)
        self._latest = latest
        self._background: Any = None
        self._link, self._point = latest()
        self._start_again()
        self.mpl_connect("draw_event", self._keep_background)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REFRESH_MS)

    def _start_again(self) -> None:
        self._background = None
        self._drawn = self._link
        self._plot = PointPlot(self.figure, self._link, self._point)
        for artist in self._plot.moving:
            artist.set_animated(True)

    def _keep_background(self, _event: Any) -> None:
        self._background = self.copy_from_bbox(self.figure.bbox)
        self._draw_point()

    def _draw_point(self) -> None:
        for artist in self._plot.moving:
            self._plot.axes.draw_artist(artist)

    def _refresh(self) -> None:
        before = self._link
        self._link, self._point = self._latest()
        if before != self._link or not self.isVisible():
            return  # a slider may still be moving
        if before != self._drawn or not self._plot.has_room_for(self._point):
            self._start_again()
            self.draw_idle()
        elif self._background is not None:
            self._plot.move(self._point)
            self.restore_region(self._background)
            self._draw_point()
            self.blit(self._plot.axes.bbox)
