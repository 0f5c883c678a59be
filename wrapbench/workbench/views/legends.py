"""The four panes with the toggles and keys round them, and what those say."""

from collections.abc import Callable
from typing import Any

from qtpy.QtWidgets import QComboBox

from wrapbench.io.arrays import Label
from wrapbench.plotting import colours
from wrapbench.plotting import panes as drawing
from wrapbench.workbench.controls.charts import ColourBar
from wrapbench.workbench.controls.widgets import holder, key, label, row, toggle
from wrapbench.workbench.views.pane import Pane
from wrapbench.workbench.work.session import MENDING, OPENING, WRAPPING, Session

_EMPTY = "No model is open.\nDrop a file here, or press Ctrl+O."


class Legends:
    def __init__(self, session: Session, camera: Any, refresh: Callable[..., None]) -> None:
        self._session = session
        self.patches = toggle("Patches", "Give each named part its colour", refresh)
        tip = "Colour the faces that are seen from behind"
        self.back_faces = toggle("Back faces", tip, refresh, colours.BACK_FACE)
        self.defects = toggle("Defects", "Draw the ticked defects", refresh, colours.VERMILION)
        self.labels = {
            each: toggle(each.name.title(), "Show or hide these cells", refresh, colour)
            for each, colour in colours.LABELS.items()
        }
        self.wrap_style = QComboBox(toolTip="How the wrap is drawn (W steps through these)")
        for style, text in drawing.WRAP_STYLES.items():
            self.wrap_style.addItem(text, style)
        self.wrap_style.currentIndexChanged.connect(refresh)
        self.origins = toggle("By origin:", "Colour the faces by how they came about", refresh)
        keys = (key(name, colour) for name, colour in colours.ORIGINS.items())
        self._origin_key = holder(row(self.origins, *keys, spacing=9))
        self._cap_key, self._cut_key = key("Caps", colours.CAP), key("Inside", colours.CUT)
        self.size_bar, self.distance_bar, self._remark = ColourBar(), ColourBar(), label("", "hint")
        last = self._origin_key, self.distance_bar, self._cap_key, self._cut_key, self._remark
        self.panes = [
            Pane(1, camera, 0, self.patches, self.back_faces, self.defects),
            Pane(2, camera, 0, self.size_bar),
            Pane(3, camera, 0, *self.labels.values()),
            Pane(4, camera, self.wrap_style, *last),
        ]

    @property
    def style(self) -> str:
        return style if self.has_style(style := self.wrap_style.currentData()) else "plain"

    def has_style(self, style: str) -> bool:
        if (result := self._session.result) is None:
            return True
        lacking = {"blocky": not result.cells.are_leaves, "patch": result.meshes.by_patch is None}
        return not lacking.get(style)

    def display(self, balls: str, hidden: int) -> None:
        """`balls` says what those in the first pane stand for. So many patches are `hidden`."""
        session, style = self._session, self.style
        model, result = session.model, session.result if session.is_wrapping else None
        method = (result or session).settings.method
        titles, details = list(drawing.titles(method)), ["", "", "", ""]
        notices = [balls, "", "", ""]
        if model is None:
            notices[0] = "Opening…" if session.jobs.has(OPENING) else _EMPTY
        else:
            shown = model if session.is_wrapping else model.parent or model
            details[0] = shown.state
            self.patches.setVisible(shown.meshes.patches is not None)
            notices[3] = self._notice()
        if not session.is_wrapping:
            titles[0], titles[3] = "Before", "After"
            details[3] = model.state if model and model.step else ""
        if result is not None:
            cells, (start, end) = result.cells, result.cells.range
            details[1] = f"{len(cells.labels):,} {'leaves' if cells.are_leaves else 'cells'}"
            drawn = result.stages.boundary if style == "blocky" else result.stages.wrap
            titles[3] = "Fluid" if result.settings.seeds else "Wrap"
            details[3] = f"{drawn.n_cells:,} faces"
            if cells.are_leaves:
                self.size_bar.describe("Depth", start, end, int(end - start) + 1)
            else:
                self.size_bar.describe("Size", start, end)
            self.distance_bar.describe("Distance", *(session.judgement or result).meshes.range)
            notices[1] = notices[2] = notices[3]
        for each, box in self.labels.items():
            count = "" if result is None else f" {result.cells.counts[each]:,}"
            box.setText(each.name.title() + count)
        self.labels[Label.BOUNDARY].setVisible(method == "octree")
        self.size_bar.setVisible(result is not None)
        self.distance_bar.setVisible(result is not None and style == "distance")
        self.wrap_style.setVisible(session.is_wrapping)
        self._origin_key.setVisible(bool(not session.is_wrapping and model and model.by_origin))
        has_caps = result is not None and "CapAreas" in result.stages.wrap.field_data
        self._cap_key.setVisible(
            has_caps and not session.outdated and style in ("plain", "edges", "patch")
        )
        self._cut_key.setVisible("fill" in self.panes[3].layers and not session.outdated)
        for index, name in enumerate(drawing.WRAP_STYLES):
            self.wrap_style.model().item(index).setEnabled(self.has_style(name))
        is_as_asked = result is None or style == self.wrap_style.currentData()
        self._remark.setText("" if is_as_asked else "Drawn plain: this wrap has none.")
        for index in (0, 3) if hidden else ():
            notices[index] = notices[index] or f"Hidden patches: {hidden}"
        for pane, *words in zip(self.panes, titles, details, notices, strict=True):
            pane.caption(*words)

    def _notice(self) -> str:
        session = self._session
        if session.outdated:
            return "Out of date"
        if session.result if session.is_wrapping else session.model and session.model.step:
            return ""
        if session.jobs.has(WRAPPING) or session.jobs.has(MENDING):
            return "Working…"
        if not session.is_wrapping and session.model and session.model.is_solid:
            return "The input is a valid solid already."
        return f"Press {session.way.capitalize()}, or F5."
