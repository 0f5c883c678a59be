"""The camera that the panes share, and the order in which they follow it."""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyvista as pv
from qtpy.QtCore import QEasingCurve, QObject, QTimer, QVariantAnimation

from wrapbench.geometry.arrays import Floats
from wrapbench.plotting.layers import aim, home
from wrapbench.workbench.views.pane import Pane

_QUICK = 0.06  # seconds for a pane, up to which it follows a drag in another as it happens
_SAME_BOX = 0.05  # of the diagonal: how far a step may move the model's box, and keep the view
_OBLIQUE = 0.35  # the cosine below which a surface is seen too nearly edge on


class LinkedCamera(QObject):
    """Panes are drawn one at a time, with the event loop running in between."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.camera = pv.Camera()
        self.panes: list[Pane] = []
        self._low: Floats = -np.ones(3)
        self._high: Floats = np.ones(3)
        self._reach = 1.0
        self._up: str | None = None
        self._due: list[Pane] = []
        self._costs: dict[Pane, float] = {}
        self._dragged: Pane | None = None
        self._pose: tuple[Any, ...] = ()
        self._timer = QTimer(self, interval=5)
        self._timer.timeout.connect(self._draw_next)
        self._flight = QVariantAnimation(self, duration=400, startValue=0.0, endValue=1.0)
        self._flight.setEasingCurve(QEasingCurve.Type.InOutQuad)
        self._flight.valueChanged.connect(self._fly)
        self._route = np.zeros((2, 2, 3))  # the start and the end of the eye and the focus
        self.camera.AddObserver("ModifiedEvent", self._moved)

    @property
    def is_still(self) -> bool:
        return not self._due and self._flight.state() != QVariantAnimation.State.Running

    def link(self, pane: Pane) -> None:
        self.panes.append(pane)
        pane.drag_changed.connect(lambda down: self._drag(pane if down else None))
        pane.view.renderer.AddObserver("EndEvent", lambda *_: self._drawn(pane))

    def redraw(self, panes: Iterable[Pane]) -> None:
        self._due += [pane for pane in panes if pane not in self._due]
        if not self._timer.isActive():
            self._timer.start()

    def set_model(self, low: Floats, high: Floats, up: str | None) -> None:
        self._low, self._high, self._up = low, high, up
        self.include(low, high)

    def is_set_for(self, low: Floats, high: Floats) -> bool:
        """Whether this box is much the same as the model's."""
        slack = _SAME_BOX * np.linalg.norm(high - low)
        return bool(np.abs([low - self._low, high - self._high]).max() <= slack)

    def include(self, low: Floats, high: Floats) -> None:
        """Keep this box between the near and far planes."""
        centre = (self._low + self._high) / 2
        self._reach = float(np.linalg.norm(np.maximum(high - centre, centre - low))) or 1.0
        self._fit_depth()

    def fit(self, towards: Any = None) -> None:
        """Show the whole model, from a direction or from the present one."""
        self._flight.stop()
        towards = -np.array(self.camera.direction) if towards is None else towards
        margin = 0.0 if (self._high > self._low).any() else self._reach
        aim(self.camera, self._low - margin, self._high + margin, towards, self._aspect(), self._up)

    def home(self) -> None:
        self.fit(home(self._up))

    def fly_to(self, points: Floats, front: Floats | None = None) -> None:
        """If they have a `front`, a unit vector, come round far enough to see it."""
        low, high = points.min(axis=0), points.max(axis=0)
        size = max(np.linalg.norm(high - low), np.linalg.norm(self._high - self._low) / 50)
        focus = (low + high) / 2
        back = -np.array(self.camera.direction)
        if front is not None and (facing := back @ front) < _OBLIQUE:
            back += (max(-facing, 2 * _OBLIQUE) - facing) * front
        eye = focus + back / np.linalg.norm(back) * 3 * size
        self._flight.stop()
        self._route = np.array([[self.camera.position, self.camera.focal_point], [eye, focus]])
        self._flight.start()

    def close(self) -> None:
        self._flight.stop()
        self._timer.stop()
        self.camera.RemoveAllObservers()
        for pane in self.panes:
            pane.view.renderer.RemoveObservers("EndEvent")

    def _aspect(self) -> float:
        view = next((pane for pane in self.panes if pane.isVisible()), self.panes[0]).view
        return view.width() / view.height()

    def _fly(self, share: float) -> None:
        eye, focus = (1 - share) * self._route[0] + share * self._route[1]
        # Not in a straight line, which could lead through the focus.
        reaches = np.linalg.norm(self._route[:, 0] - self._route[:, 1], axis=1)
        if length := np.linalg.norm(eye - focus):
            eye = focus + (eye - focus) * (reaches @ (1 - share, share) / length)
        self.camera.SetPosition(*eye)
        self.camera.SetFocalPoint(*focus)

    def _drawn(self, pane: Pane) -> None:
        """The mouse makes VTK draw a pane by itself, and once is enough."""
        self._due = [other for other in self._due if other is not pane]

    def _drag(self, pane: Pane | None) -> None:
        self._dragged = pane
        if pane is not None:
            self._flight.stop()

    def _moved(self, *_: object) -> None:
        pose = self.camera.GetPosition(), self.camera.GetFocalPoint(), self.camera.GetViewUp()
        if pose != self._pose:
            self._pose = pose
            self._fit_depth()
            self.redraw(self.panes)

    def _fit_depth(self) -> None:
        way = (self._low + self._high) / 2 - self.camera.GetPosition()
        depth = float(way @ self.camera.GetDirectionOfProjection())
        least = self.camera.GetDistance() / 50
        near = max(depth - 2 * self._reach, least)
        self.camera.SetClippingRange(near, max(depth + 2 * self._reach, 2 * near))

    def _draw_next(self) -> None:
        self._due = [pane for pane in self._due if pane.isVisible()]
        ready = [
            pane
            for pane in self._due
            if self._dragged in (None, pane) or self._costs.get(pane, 0) < _QUICK
        ]
        if ready:
            self._due.remove(pane := ready[0])
            start = time.perf_counter()
            pane.view.render()
            self._costs[pane] = time.perf_counter() - start
        elif not self._due:
            self._timer.stop()
