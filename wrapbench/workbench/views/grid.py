"""The panes, kept in step with the session and with the view settings."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyvista as pv
from qtpy.QtCore import Qt, QTimer, Signal
from qtpy.QtWidgets import QGridLayout, QWidget

from wrapbench.geometry.arrays import Floats
from wrapbench.io.units import NO_FRAME
from wrapbench.plotting import colours
from wrapbench.plotting import panes as drawing
from wrapbench.plotting.defects import Defect
from wrapbench.plotting.layers import Layer, Layers, Look
from wrapbench.plotting.slices import slice_layers
from wrapbench.workbench.controls.widgets import column
from wrapbench.workbench.records import Model, Result
from wrapbench.workbench.views import marks, picking
from wrapbench.workbench.views.box_handles import BoxHandles
from wrapbench.workbench.views.camera import LinkedCamera
from wrapbench.workbench.views.legends import Legends
from wrapbench.workbench.views.pane import Pane
from wrapbench.workbench.views.section_bar import SectionBar
from wrapbench.workbench.work.session import Session

_CELL_PANES = 1, 2
_BALLS_LINGER = 2500  # milliseconds


class Views(QWidget):
    """To wrap there are four panes. To mend there are two, before and after."""

    picking_changed = Signal(bool)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.is_picking = session, False
        self.hidden_patches: frozenset[int] = frozenset()
        self.ticked_defects: dict[str, bool] = {}  # by title, where the user has chosen
        self._maximized: int | None = None
        self._frame = NO_FRAME  # of the model that the camera was set for
        self._spot: tuple[object, Layers] = None, {}  # what it is a part of, and its layers
        self._kept: dict[object, tuple[Any, Any]] = {}
        self._used: set[object] = set()
        self._timer = QTimer(self, interval=0, singleShot=True)
        self._timer.timeout.connect(self._rebuild)
        self._balls = QTimer(self, interval=_BALLS_LINGER, singleShot=True)
        self._balls.timeout.connect(self.refresh)
        self.link, self.section, self.box = LinkedCamera(self), SectionBar(), BoxHandles(self)
        self.legends = Legends(session, self.link.camera, self.refresh)
        self.panes, self.wrap_style = self.legends.panes, self.legends.wrap_style
        self._grid = QGridLayout(spacing=3)
        self._places: dict[int, tuple[int, int]] = {}  # of the panes that are on show
        for index, pane in enumerate(self.panes):
            self.link.link(pane)
            pane.view.installEventFilter(self.box)
            pane.maximize_asked.connect(partial(self.maximize, index))
            pane.clicked.connect(partial(self._pick, pane))
        self.panes[0].view.add_axes(color=colours.TEXT, viewport=(0, 0, 0.16, 0.24))
        self.setLayout(column(self.section, self._grid, spacing=3))
        self.layout().setStretch(1, 1)
        session.opened.connect(self._frame_model)
        for signal in (session.changed, self.section.changed, self.box.moved):
            signal.connect(self.refresh)
        self._rebuild()

    @property
    def is_settled(self) -> bool:
        return not self._timer.isActive() and self.link.is_still

    def refresh(self, *_: object) -> None:
        self._timer.start()

    def maximize(self, index: int) -> None:
        """Let one pane fill the grid, or if it does already, bring the others back."""
        if self._session.is_wrapping or index not in _CELL_PANES:
            self._maximized = None if index == self._maximized else index
        self._arrange()

    def choose_style(self, style: str) -> None:
        self.wrap_style.setCurrentIndex(max(self.wrap_style.findData(style), 0))

    def next_style(self) -> None:
        styles = list(filter(self.legends.has_style, drawing.WRAP_STYLES))
        self.choose_style(styles[(styles.index(self.legends.style) + 1) % len(styles)])

    def is_ticked(self, defect: Defect) -> bool:
        return self.ticked_defects.get(defect.title, not defect.is_dense)

    def hide_patches(self, patches: frozenset[int]) -> None:
        self.hidden_patches = patches
        self.refresh()

    def show_balls(self) -> None:
        """For as long as alpha or the gap keeps changing, and a moment more."""
        self._balls.start()
        self.refresh()

    def spot(
        self, place: Floats | None, owner: Model | Result | None = None, front: Floats | None = None
    ) -> None:
        """Fly to these segments or points, and highlight them while their `owner` is on show."""
        self._spot = owner, {} if place is None else {"spot": marks.mark(place, colours.WHITE, 2)}
        if place is not None and len(place):
            self.link.fly_to(place.reshape(-1, 3), front)
        self.refresh()

    def set_picking(self, picking: bool) -> None:
        self.is_picking = picking and self._session.model is not None
        shape = Qt.CursorShape.CrossCursor if self.is_picking else Qt.CursorShape.ArrowCursor
        for pane in self.panes:
            pane.view.setCursor(shape)
        self.picking_changed.emit(self.is_picking)

    def shut_down(self) -> None:
        self._session.changed.disconnect(self.refresh)
        self._timer.timeout.disconnect()
        self._timer.stop()
        self._balls.stop()
        self.link.close()
        for pane in self.panes:
            pane.view.close()

    def _pick(self, pane: Pane, near: Floats, far: Floats) -> None:
        if not self.is_picking or (model := self._session.model) is None:
            return
        if pane.section is not None:
            point = picking.point_on_section(near, far, pane.section)
        else:
            faces = model.meshes.without(self.hidden_patches).faces
            point = picking.point_behind_surface(near, far, faces)
        if point is None:
            words = "There is no point to place there. Click on the model, or on the section plane."
            self._session.told.emit("info", words)
            return
        self.set_picking(False)
        self._session.told.emit("", "")
        x, y, z = model.rounded(point, 4)
        self._session.place((x, y, z))

    def _frame_model(self) -> None:
        self.hidden_patches, self.ticked_defects = frozenset(), {}
        self._balls.stop()
        self.set_picking(False)
        if (model := self._session.model) is not None:
            self._frame = model.frame
            self.link.set_model(model.soup.low, model.soup.high, model.frame.up)
            self.section.set_model(model.soup.low, model.soup.high, model.frame.up)
            self.link.home()

    def _follow_steps(self, model: Model) -> None:
        """Keep before and after in view, where a step such as a sweep has taken more room."""
        if model.frame != self._frame:
            self._frame_model()
        before, after = model.before.soup, model.soup
        low, high = np.minimum(before.low, after.low), np.maximum(before.high, after.high)
        if not self.link.is_set_for(low, high):
            self.link.set_model(low, high, model.frame.up)
            self.section.set_model(low, high, model.frame.up)
            self.link.fit()

    def _arrange(self) -> None:
        places = {index: divmod(index, 2) for index in range(4)}
        if self._session.model is None and not self._session.busy:
            places = {0: (0, 0)}
        elif not self._session.is_wrapping:
            places = {0: (0, 0), 3: (1, 0)}
        if self._maximized not in places:
            self._maximized = None
        if self._maximized is not None:
            places = {self._maximized: (0, 0)}
        for index, pane in enumerate(self.panes):
            pane.maximizer.setChecked(index == self._maximized)
            if places != self._places:
                self._grid.addWidget(pane, *places.get(index, (0, 0)))
                pane.setVisible(index in places)
        self._places = places
        self.section.offer_cells(self._session.is_wrapping)
        self.section.setEnabled(self._session.model is not None)

    def _keep(self, name: object, key: Any, make: Callable[[], Any]) -> Any:
        """What was made last time under this name, unless `key` has changed."""
        if name not in self._kept or self._kept[name][0] != key:
            self._kept[name] = key, make()
        self._used.add(name)
        return self._kept[name][1]

    def _rebuild(self) -> None:
        self._arrange()
        session, model, balls = self._session, self._session.model, ""
        if model is not None:
            self._follow_steps(model)
        contents: list[Layers] = [{}, {}, {}, {}]
        if model is not None and session.is_wrapping:
            contents[0] = self._model_layers(0, model)
            if session.result is not None:
                contents[1:] = self._wrap_layers(session.result)
            marked = (model, session.point, session.leak is None, session.search, session.settings)
            overlay = self._keep("marks", marked, partial(marks.marks_of, session))
            box = None if self.box.box is None else self.box.box.tolist()
            overlay = overlay | self._keep("box", box, self.box.layers)
            contents = [layers and layers | overlay for layers in contents]
            if self._balls.isActive():
                layers, balls = self._keep(
                    "balls", session.settings, partial(self._ball_layers, model)
                )
                contents[0] |= layers
        elif model is not None:
            contents[0] = self._model_layers(0, model.before)
            contents[3] = self._model_layers(3, model) if model.parent else {}
        if session.outdated:
            contents[3] = _faded(contents[3])
        if self._spot[0] not in (model, session.result if session.is_wrapping else None):
            self._spot = None, {}
        for index, (pane, layers) in enumerate(zip(self.panes, contents, strict=True)):
            spot = {} if index in _CELL_PANES or not layers else self._spot[1]
            if pane.hold(layers | spot, self.section.cut(of_cells=index in _CELL_PANES)):
                self.link.redraw([pane])
        self._kept, self._used = {name: self._kept[name] for name in self._used}, set()
        self.legends.display(balls, len(self.hidden_patches))

    def _model_layers(self, pane: int, model: Model) -> Layers:
        legends, hidden = self.legends, self.hidden_patches
        by_origin = model.by_origin if pane == 3 and legends.origins.isChecked() else None
        whole = model.meshes if by_origin is None else model.meshes._replace(faces=by_origin)
        key = model, hidden, by_origin is None
        meshes = self._keep(("faces", pane), key, partial(whole.without, hidden))
        layers = drawing.input_layers(
            meshes, patches=legends.patches.isChecked(), back_faces=legends.back_faces.isChecked()
        )
        if by_origin is not None:
            layers["input"] = Layer(meshes.faces, Look(None, layers["input"].look.back))
        if model.inspection is not None and legends.defects.isChecked():
            layers |= {d.title: d.layer for d in filter(self.is_ticked, model.inspection.defects)}
        return layers | self._cut_layers(
            pane, model, key, meshes.faces, model.is_solid and not hidden
        )

    def _wrap_layers(self, result: Result) -> list[Layers]:
        cut, cells, hidden = self.section.cut(of_cells=True), result.cells, self.hidden_patches
        shown = [each for each, box in self.legends.labels.items() if box.isChecked()]
        self._keep("reach", result, partial(self.link.include, *cells.box))
        latest, style = self._session.judgement or result, self.legends.style
        meshes = self._keep("wrap", (latest, hidden), partial(latest.meshes.without, hidden))
        source = self._kept["faces", 0][1]
        layers = drawing.wrap_layers(meshes, source, style)
        surface = meshes.blocky if style == "blocky" else meshes.wrap
        is_whole = surface.n_cells >= result.stages.wrap.n_cells or style == "blocky"
        key = result, hidden, style == "blocky"
        layers |= self._cut_layers(
            3, result.model, key, surface, is_whole and style != "translucent"
        )
        return [
            self._keep("cells", (cells, cut), partial(drawing.cell_layers, cells, cut)),
            self._keep(
                "labels", (cells, cut, shown), partial(drawing.label_layers, cells, cut, shown)
            ),
            layers,
        ]

    def _cut_layers(
        self, pane: int, model: Model, key: object, faces: pv.PolyData, is_solid: bool
    ) -> Layers:
        if (cut := self.section.cut(of_cells=False)) is None:
            return {}

        def make() -> Layers:
            return slice_layers(faces, cut, is_solid) | marks.frame_of(model, cut)

        layers: Layers = self._keep(("cut", pane), (key, cut, is_solid), make)
        return layers

    def _ball_layers(self, model: Model) -> tuple[Layers, str]:
        camera = self.link.camera
        right = np.cross(camera.direction, camera.up)
        centre = np.array(camera.focal_point)
        return marks.balls_of(model, self._session.settings, centre, right / np.linalg.norm(right))


def _faded(layers: Layers) -> Layers:
    """With the surfaces in grey."""
    return {
        name: Layer(layer.mesh, replace(layer.look, colour=colours.FADED, back=None))
        if name in ("wrap", "input", "fill")
        else layer
        for name, layer in layers.items()
    }
