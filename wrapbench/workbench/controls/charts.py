"""The colour bar under a pane, and the histogram of distances."""

import numpy as np
from qtpy.QtCore import QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPen
from qtpy.QtWidgets import QWidget

from wrapbench.geometry.arrays import Floats
from wrapbench.plotting.colours import TEXT, ramp
from wrapbench.workbench.controls import theme
from wrapbench.workbench.controls.widgets import label, row

_BINS = 40


def _paints(count: int) -> list[QColor]:
    return [QColor(*colour) for colour in ramp(np.arange(count), 0, count - 1).tolist()]


class _Ramp(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.steps = _BINS
        self.setFixedSize(120, 10)

    def paintEvent(self, _: object) -> None:
        with QPainter(self) as painter:
            width = self.width() / self.steps
            for step, paint in enumerate(_paints(self.steps)):
                painter.fillRect(QRectF(step * width, 0, width + 1, self.height()), paint)


class ColourBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.start, self.end, self._ramp = label("", "small"), label("", "small"), _Ramp()
        self.setLayout(row(self.start, self._ramp, self.end))

    def describe(self, name: str, start: float, end: float, steps: int = _BINS) -> None:
        self.start.setText(f"{name}  {start:.4g}")
        self.end.setText(f"{end:.4g}")
        self._ramp.steps = steps
        self._ramp.update()


class Histogram(QWidget):
    """In the colours that the wrap has when it is coloured by distance."""

    def __init__(self) -> None:
        super().__init__()
        self.counts = np.zeros(_BINS, np.int64)
        self._end = self._offset = 0.0
        self.setFixedHeight(76)
        self.setToolTip(
            "The wrap's faces, by the distance from their centre to the input. Heights go with the "
            "square root of the count, and the last bar also has all that are farther."
        )

    def plot(self, distances: Floats, end: float, offset: float) -> None:
        self._end, self._offset = end or 1.0, offset
        self.counts = np.histogram(np.minimum(distances, self._end), _BINS, (0, self._end))[0]
        self.update()

    def paintEvent(self, _: object) -> None:
        floor, width = self.height() - 16, self.width() / _BINS
        with QPainter(self) as painter:
            painter.fillRect(QRectF(0, 0, self.width(), floor), QColor(theme.BASE))
            if not self.counts.any():
                return
            heights = np.sqrt(self.counts / self.counts.max()) * (floor - 4)
            for step, (height, paint) in enumerate(zip(heights, _paints(_BINS), strict=True)):
                painter.fillRect(QRectF(step * width, floor - height, width - 1, height), paint)
            font = painter.font()
            font.setPixelSize(10)
            painter.setFont(font)
            painter.setPen(QColor(theme.DIM))
            below = QRectF(0, floor + 2, self.width(), 14)
            painter.drawText(below, Qt.AlignmentFlag.AlignLeft, "0")
            painter.drawText(below, Qt.AlignmentFlag.AlignRight, f"≥ {self._end:.3g}")
            at = round(self._offset / self._end * self.width())
            painter.setPen(QPen(QColor(TEXT), 1, Qt.PenStyle.DashLine))
            painter.drawLine(at, 0, at, floor)
            if at < self.width():
                painter.drawText(min(max(at - 14, 12), self.width() - 90), floor + 12, "offset")
