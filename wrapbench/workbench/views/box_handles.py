"""A box that is dragged by the centres of its sides, or as a whole by its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qtpy.QtCore import QEvent, QObject, Qt, Signal

from wrapbench.geometry.arrays import Floats
from wrapbench.plotting import colours
from wrapbench.plotting.layers import Layer, Layers, Look, box_edges
from wrapbench.workbench.views.marks import mark
from wrapbench.workbench.views.pane import Pane

_REACH = 10  # pixels
_CENTRE = 6  # the handles before this one are numbered as the bounds are


class BoxHandles(QObject):
    moved = Signal()
    dropped = Signal(object)  # the low and the high corner

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.box: Floats | None = None  # (2, 3)
        self._held: tuple[int, Floats, Floats] | None = None  # the handle, the box and the pointer

    def display(self, bounds: Sequence[float] | None) -> None:
        if self._held is None:
            self.box = None if bounds is None else np.reshape(bounds, (3, 2)).T
            self.moved.emit()

    def layers(self) -> Layers:
        if self.box is None:
            return {}
        look = Look(colours.SKY, width=1.5, lit=False, on_top=True, clipped=False)
        handles = mark(handles_of(self.box)[:, None], colours.SKY, 3.5)
        return {"box": Layer(box_edges(*self.box), look), "handles": handles}

    def eventFilter(self, view: Any, event: Any) -> bool:
        """On a pane's view, it keeps the mouse from the camera while a handle is held."""
        kind, kinds = event.type(), QEvent.Type
        if kind == kinds.MouseButtonPress and event.button() == Qt.MouseButton.LeftButton:
            return self._grab(view.parent(), _pointer(event))
        if self._held is not None and kind == kinds.MouseMove:
            self._drag(view.parent(), _pointer(event))
            return True
        if self._held is not None and kind == kinds.MouseButtonRelease:
            self._held = None
            self.dropped.emit(self.box)
            return True
        return False

    def _grab(self, pane: Pane, pointer: Floats) -> bool:
        if self.box is None or "handles" not in pane.layers:
            return False
        distances = np.linalg.norm(pane.pixels_of(handles_of(self.box)) - pointer, axis=1)
        if distances.min() <= _REACH:
            self._held = int(distances.argmin()), self.box, pointer
        return self._held is not None

    def _drag(self, pane: Pane, pointer: Floats) -> None:
        assert self._held is not None
        handle, start, grabbed_at = self._held
        place, way = handles_of(start)[handle], pointer - grabbed_at
        eye = pane.view.renderer.GetActiveCamera().GetPosition()  # `view.camera` would reset it
        step = 1e-3 * float(np.linalg.norm(place - eye))
        rates = (pane.pixels_of(place + step * np.eye(3)) - pane.pixels_of(place[None])) / step
        box = start.copy()
        if handle == _CENTRE:
            box += np.linalg.pinv(rates.T) @ way
        else:
            axis, side = divmod(handle, 2)
            rate = rates[axis]  # an axis that points at the eye would race away
            box[side, axis] += way @ rate / max(rate @ rate, 0.02 * np.square(rates).sum())
        self.box = np.sort(box, axis=0)
        self.moved.emit()


def _pointer(event: Any) -> Floats:
    return np.array([event.position().x(), event.position().y()])


def handles_of(box: Floats) -> Floats:
    handles = np.tile(box.mean(axis=0), (_CENTRE + 1, 1))
    handles[np.arange(_CENTRE), np.arange(_CENTRE) // 2] = box.T.ravel()
    return handles
