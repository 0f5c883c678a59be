"""One titled 3D view, with a legend under it."""

from typing import Any

import numpy as np
import pyvista as pv
from pyvistaqt import QtInteractor
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt, Signal
from qtpy.QtGui import QPainter, QRegion
from qtpy.QtWidgets import QToolButton, QWidget
from vtkmodules.vtkInteractionStyle import vtkInteractorStyleTrackballCamera

from wrapbench.geometry.arrays import Floats
from wrapbench.plotting import colours
from wrapbench.plotting.layers import Layer, Layers, Section, actor_of, clip
from wrapbench.workbench.controls.widgets import Part, column, holder, label, row, say, yielding

_MOST_SMOOTHED = 120_000  # faces; beyond them, speed matters more than multisampling


class Pane(QWidget):
    clicked = Signal(object, object)  # the two ends of the line of sight under the pointer
    maximize_asked = Signal()
    drag_changed = Signal(bool)

    def __init__(self, number: int, camera: Any, extra: Part, *legend: Part) -> None:
        super().__init__()
        self.layers: Layers = {}
        self.section: Section | None = None
        self._actors: dict[str, Any] = {}
        self._pressed_at = QPointF()
        self.view = QtInteractor(self, auto_update=False, multi_samples=0)
        self.view.setAcceptDrops(False)
        self.view.setMinimumSize(120, 90)
        self.view.set_background(colours.BACKGROUND, top=colours.BACKGROUND_TOP)
        self.view.renderer.DitherGradientOff()  # its noise doubles the size of a screenshot
        self.view.renderer.SetActiveCamera(camera)
        self._style = vtkInteractorStyleTrackballCamera()
        self._style.AutoAdjustCameraClippingRangeOff()  # each pane would fit it to itself alone
        self.view.iren.interactor.SetInteractorStyle(self._style)

        self.title, self.detail = label("", "title"), yielding(label("", "hint"))
        self.notice = label("", "notice")
        self.notice.setParent(self)
        self.notice.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.maximizer = QToolButton(text="□", checkable=True)
        self.maximizer.setToolTip(f"Maximize or restore this pane ({number}, or double-click)")
        self.maximizer.clicked.connect(self.maximize_asked)
        top = row(self.title, self.detail, extra, self.maximizer, spacing=8, margins=(8, 0))
        top.setStretch(1, 1)
        header = yielding(holder(top, "strip"))
        footer = yielding(holder(row(*legend, None, spacing=9, margins=(8, 0)), "strip"))
        header.setFixedHeight(28)
        footer.setFixedHeight(24)
        self.setLayout(column(header, self.view, footer, spacing=0))
        self.view.installEventFilter(self)

    def hold(self, layers: Layers, section: Section | None) -> bool:
        """Take these in place of the old layers, and say whether the picture has changed."""
        layers = {name: layer for name, layer in layers.items() if layer.mesh.GetNumberOfCells()}
        changed = section != self.section
        for name, old in self.layers.items():
            if not _same(old, layers.get(name)):
                self.view.renderer.RemoveActor(self._actors.pop(name))
                changed = True
        for name, layer in layers.items():
            if name not in self._actors:
                self._actors[name] = actor_of(layer)
                self.view.renderer.AddActor(self._actors[name])
                changed = True
            clip(self._actors[name], section if layer.look.clipped else None)
        self.layers, self.section = layers, section
        cells = sum(layer.mesh.GetNumberOfCells() for layer in layers.values())
        self.view.render_window.SetMultiSamples(4 * (0 < cells < _MOST_SMOOTHED))
        return changed

    def caption(self, title: str, detail: str, notice: str) -> None:
        self.title.setText(title)
        self.detail.setText(detail)
        say(self.notice, notice)
        self._place_notice()

    def pixels_of(self, points: Floats) -> Floats:
        """Where these are seen in the view."""
        size = np.array([self.view.width(), self.view.height()])
        camera = self.view.renderer.GetActiveCamera()
        matrix = camera.GetCompositeProjectionTransformMatrix(size[0] / size[1], -1, 1)
        seen = np.column_stack([points, np.ones(len(points))]) @ pv.array_from_vtkmatrix(matrix).T
        return (seen[:, :2] / seen[:, 3:] * (1, -1) + 1) / 2 * size

    def paint_onto(self, painter: QPainter, window: QWidget) -> None:
        """For a screenshot of `window`, whose own grab may hold an older frame."""
        if self.isVisible():
            corner = self.view.mapTo(window, self.view.rect().topLeft())
            painter.drawImage(self.view.rect().translated(corner), self.view.grabFramebuffer())
            if self.notice.isVisible():
                corner = self.notice.mapTo(window, QPoint())
                self.notice.render(painter, corner, QRegion(), QWidget.RenderFlag.DrawChildren)

    def eventFilter(self, _: object, event: Any) -> bool:
        kind, kinds = event.type(), QEvent.Type
        if kind == kinds.Resize:
            self._place_notice()
        if kind == kinds.MouseButtonDblClick:
            self.maximize_asked.emit()
            return True
        if kind == kinds.MouseButtonPress:
            self._pressed_at = event.position()
            self.drag_changed.emit(True)
        elif kind == kinds.MouseButtonRelease:
            self.drag_changed.emit(False)
            is_still = (event.position() - self._pressed_at).manhattanLength() < 4
            if is_still and event.button() == Qt.MouseButton.LeftButton:
                self.clicked.emit(*self._line_of_sight(event.position()))
        return kind in (kinds.KeyPress, kinds.KeyRelease)  # VTK's own keys would quit, or go stereo

    def _place_notice(self) -> None:
        """In a corner, or in the middle of an empty pane."""
        self.notice.adjustSize()
        self.notice.raise_()
        room = self.view.geometry()
        middle = room.center() - self.notice.rect().center()
        self.notice.move(room.topLeft() + QPoint(8, 8) if self.layers else middle)

    def _line_of_sight(self, at: QPointF) -> list[Floats]:
        renderer: pv.Renderer = self.view.renderer
        x, y = 2 * at.x() / self.view.width() - 1, 1 - 2 * at.y() / self.view.height()
        ends = []
        for depth in (-1, 1):
            renderer.SetViewPoint(x, y, depth)
            renderer.ViewToWorld()
            ends.append(np.array(renderer.GetWorldPoint()[:3]))
        return ends


def _same(old: Layer, new: Layer | None) -> bool:
    return new is not None and old.mesh is new.mesh and old.look == new.look
