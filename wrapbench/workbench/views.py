"""The four panes, kept in step with the session and with the view settings."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import Qt, QTimer, Signal
from qtpy.QtWidgets import QComboBox, QGridLayout, QWidget

from wrapbench.geometry.vectors import Floats
from wrapbench.io.arrays import Label
from wrapbench.plotting import colours
from wrapbench.plotting import panes as drawing
from wrapbench.plotting.defects import Defect
from wrapbench.plotting.layers import Layers
from wrapbench.workbench import marks
from wrapbench.workbench.camera import LinkedCamera
from wrapbench.workbench.charts import ColourBar
from wrapbench.workbench.pane import Pane
from wrapbench.workbench.section_bar import SectionBar
from wrapbench.workbench.session import Session
from wrapbench.workbench.widgets import column, label, toggle


class Views(QWidget):
    picking_changed = Signal(bool)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.is_picking = session, False
        self._spot: Layers = {}
        self._drawn_defects: Layers = {}
        self._kept: dict[str, tuple[Any, Layers]] = {}
        self._timer = QTimer(self, interval=0, singleShot=True)
        self._timer.timeout.connect(self._rebuild)
        self.link, self.section = LinkedCamera(self), SectionBar()
        self.panes = self._make_panes()
        self._grid = QGridLayout(spacing=3)
        for index, pane in enumerate(self.panes):
            self._grid.addWidget(pane, *divmod(index, 2))
            self.link.link(pane)
            pane.maximize_asked.connect(partial(self.maximize, index))
            pane.clicked.connect(partial(self._pick, pane))
        self.panes[0].view.add_axes(color=colours.TEXT, viewport=(0, 0, 0.16, 0.24))
        self.setLayout(column(self.section, self._grid, spacing=3))
        self.layout().setStretch(1, 1)
        session.opened.connect(self._frame_model)
        session.result_changed.connect(self._fit_cells)
        session.model_changed.connect(lambda: self.spot(None))
        for signal in (session.judged, session.marks_changed):
            signal.connect(self.refresh)
        session.marks_changed.connect(lambda: self._kept.pop("marks", None))
        session.settings_changed.connect(self.refresh)
        self.section.changed.connect(self.refresh)
        self._rebuild()

    def _make_panes(self) -> list[Pane]:
        self.patches = toggle("Patches", "Give each named part its colour", self.refresh)
        tip = "Colour the faces that are seen from behind"
        self.back_faces = toggle("Back faces", tip, self.refresh, colours.BACK_FACE)
        self.defects = toggle("Defects", "Draw the ticked defects", self.refresh, colours.VERMILION)
        self.labels = {
            each: toggle(each.name.title(), "Show or hide these cells", self.refresh, colour)
            for each, colour in colours.LABELS.items()
        }
        self.wrap_style = QComboBox(toolTip="How the wrap is drawn (W steps through these)")
        for style, text in drawing.WRAP_STYLES.items():
            self.wrap_style.addItem(text, style)
        self.wrap_style.currentIndexChanged.connect(self.refresh)
        self.size_bar, self.distance_bar, self._remark = ColourBar(), ColourBar(), label("", "hint")
        camera = self.link.camera
        return [
            Pane(1, camera, 0, self.patches, self.back_faces, self.defects),
            Pane(2, camera, 0, self.size_bar),
            Pane(3, camera, 0, *self.labels.values()),
            Pane(4, camera, self.wrap_style, self.distance_bar, self._remark),
        ]

    @property
    def is_settled(self) -> bool:
        return not self._timer.isActive() and self.link.is_still

    def refresh(self, *_: object) -> None:
        self._timer.start()

    def maximize(self, index: int) -> None:
        """Let one pane fill the grid, or if it does already, bring the others back."""
        restore = sum(not pane.isHidden() for pane in self.panes) == 1
        restore &= not self.panes[index].isHidden()
        for number, pane in enumerate(self.panes):
            pane.setVisible(restore or number == index)
            pane.maximizer.setChecked(not restore and number == index)

    def choose_style(self, style: str) -> None:
        self.wrap_style.setCurrentIndex(max(self.wrap_style.findData(style), 0))

    def next_style(self) -> None:
        styles = [s for s in drawing.WRAP_STYLES if self._has_style(s)]
        self.choose_style(styles[(styles.index(self._style()) + 1) % len(styles)])

    def draw_defects(self, defects: Iterable[Defect]) -> None:
        self._drawn_defects = {defect.title: defect.layer for defect in defects}
        self.refresh()

    def spot(self, place: Floats | None) -> None:
        """Fly to these segments or points and highlight them, or with None, stop highlighting."""
        self._spot = {} if place is None else {"spot": marks.mark(place, colours.WHITE)}
        if place is not None:
            self.link.fly_to(place.reshape(-1, 3))
        self.refresh()

    def set_picking(self, picking: bool) -> None:
        self.is_picking = picking
        for pane in self.panes:
            pane.view.setCursor(
                Qt.CursorShape.CrossCursor if picking else Qt.CursorShape.ArrowCursor
            )
        self.picking_changed.emit(picking)

    def shut_down(self) -> None:
        self._timer.stop()
        self.link.close()
        for pane in self.panes:
            pane.view.close()

    def _pick(self, pane: Pane, near: Floats, far: Floats) -> None:
        if not self.is_picking or (model := self._session.model) is None:
            return
        if pane.section is not None:
            point = marks.point_on_section(near, far, pane.section)
        else:
            point = marks.point_behind_surface(near, far, model.meshes.faces)
        if point is None:
            words = "There is no point to place there. Click on the model, or on the section plane."
            self._session.told.emit("info", words)
            return
        self.set_picking(False)
        self._session.told.emit("", "")
        digits = 5 - int(np.floor(np.log10(model.soup.diagonal or 1)))
        x, y, z = (round(value, digits) for value in point.tolist())
        self._session.place((x, y, z))

    def _frame_model(self) -> None:
        assert self._session.model is not None
        soup = self._session.model.soup
        self.link.set_model(soup.low, soup.high)
        self.section.set_model(soup.low, soup.high)
        self.link.home()

    def _fit_cells(self) -> None:
        if (result := self._session.result) is not None:
            self.link.include(*np.reshape(result.stages.cells.bounds, (3, 2)).T)
        self.refresh()

    def _has_style(self, style: str) -> bool:
        if (result := self._session.result) is None:
            return True
        lacking = {"blocky": not result.cells.are_leaves, "patch": result.meshes.by_patch is None}
        return not lacking.get(style)

    def _style(self) -> str:
        return style if self._has_style(style := self.wrap_style.currentData()) else "plain"

    def _keep(self, name: str, key: Any, make: Callable[[], Layers]) -> Layers:
        """The layers made last time under this name, unless `key` has changed."""
        if name not in self._kept or self._kept[name][0] != key:
            self._kept[name] = key, make()
        return self._kept[name][1]

    def _rebuild(self) -> None:
        session, cut = self._session, self.section.cut(of_cells=True)
        model, result = session.model, session.result
        contents: list[Layers] = [{}, {}, {}, {}]
        if model is not None:
            options = {
                "patches": self.patches.isChecked(),
                "back_faces": self.back_faces.isChecked(),
            }
            contents[0] = drawing.input_layers(model.meshes, **options) | self._spot
            if self.defects.isChecked():
                contents[0] |= self._drawn_defects
        if result is not None:
            cells, shown = result.cells, [k for k, box in self.labels.items() if box.isChecked()]
            contents[1] = self._keep("cells", (cells, cut), lambda: drawing.cell_layers(cells, cut))
            labelled = partial(drawing.label_layers, cells, cut, shown)
            contents[2] = self._keep("labels", (cells, cut, shown), labelled)
            meshes = (session.judgement or result).meshes
            contents[3] = drawing.wrap_layers(meshes, result.model.meshes, self._style())
        settings = session.settings
        key = settings.seeds, settings.inside, settings.active_sizes
        overlay = self._keep("marks", key, partial(marks.marks_of, session))
        for index, (pane, layers) in enumerate(zip(self.panes, contents, strict=True)):
            if pane.hold(layers | overlay, self.section.cut(of_cells=index in (1, 2))):
                self.link.redraw([pane])
        self._caption()

    def _caption(self) -> None:
        model, result = self._session.model, self._session.result
        method = (result or self._session).settings.method
        details, style = ["", "", "", ""], self._style()
        if model is not None:
            details[0] = f"{model.soup.mesh.n_cells:,} cells"
            self.patches.setVisible(model.meshes.has_patches)
        if result is not None:
            cells, (start, end) = result.cells, result.cells.range
            details[1] = f"{len(cells.labels):,} {'leaves' if cells.are_leaves else 'cells'}"
            drawn = result.stages.boundary if style == "blocky" else result.stages.wrap
            details[3] = f"{drawn.n_cells:,} faces"
            if cells.are_leaves:
                self.size_bar.describe("Depth", start, end, int(end - start) + 1)
            else:
                self.size_bar.describe("Size", start, end)
            self.distance_bar.describe(
                "Distance", *(self._session.judgement or result).meshes.range
            )
        for each, box in self.labels.items():
            count = "" if result is None else f" {result.cells.counts[each]:,}"
            box.setText(each.name.title() + count)
        self.labels[Label.BOUNDARY].setVisible(method == "octree")
        self.size_bar.setVisible(result is not None)
        self.distance_bar.setVisible(result is not None and style == "distance")
        for index, name in enumerate(drawing.WRAP_STYLES):
            self.wrap_style.model().item(index).setEnabled(self._has_style(name))
        remark = (
            "" if style == self.wrap_style.currentData() else "Drawn plain: this wrap has none."
        )
        self._remark.setText("The settings have changed." if self._session.is_stale else remark)
        for pane, title, detail in zip(self.panes, drawing.titles(method), details, strict=True):
            pane.title.setText(title)
            pane.detail.setText(detail)
