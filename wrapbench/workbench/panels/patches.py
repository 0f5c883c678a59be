"""The lists of patches and of caps, in which they are found, hidden, refined and renamed."""

import numpy as np
import pyvista as pv
from qtpy.QtWidgets import QWidget

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Flags, Floats, as_floats, normals_of
from wrapbench.io.patches import patch_names
from wrapbench.operations.base.caps import CAP
from wrapbench.operations.base.sizes import LocalSize
from wrapbench.plotting import colours
from wrapbench.plotting.layers import box_edges
from wrapbench.workbench.controls.fields import decimal
from wrapbench.workbench.controls.table import Row, Table
from wrapbench.workbench.controls.widgets import column, figure, label
from wrapbench.workbench.views.grid import Views
from wrapbench.workbench.work.naming import WALLS, Cap, caps_of
from wrapbench.workbench.work.session import Session

_NAME, _ALPHA = 0, 2
_MOST_TRACED = 200_000  # faces; a larger patch is shown by its box


class Patches(QWidget):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__()
        self._session, self._views = session, views
        self._names: list[str] = []  # their own
        self._had_back_faces = False
        self._key: object = None
        self._hint = label("", "hint", wrap=True)
        self.table = Table(("Name", "Area", "Alpha"), "", (_NAME, _ALPHA))
        self.setLayout(column(self._hint, self.table, spacing=5))
        self.table.visited.connect(self._visit)
        self.table.ticked.connect(self._tick)
        self.table.typed.connect(self._typed)
        session.changed.connect(self._display)

    def showEvent(self, _: object) -> None:
        """The colour of back faces would hide those of the list, on a model that faces inward."""
        toggle = self._views.legends.back_faces
        self._had_back_faces = toggle.isChecked()
        toggle.setChecked(False)

    def hideEvent(self, _: object) -> None:
        if self._had_back_faces:
            self._views.legends.back_faces.setChecked(True)

    def _display(self) -> None:
        session, model, hidden = self._session, self._session.model, self._views.hidden_patches
        key = model, session.result, session.way, session.names, session.settings.sizes, hidden
        if key == self._key:
            return
        self._key, self._names = key, patch_names(model.soup.mesh) if model else []
        areas = [] if model is None else list(model.patch_areas)
        wrap = session.product if session.is_wrapping else None
        caps = [] if wrap is None else caps_of(wrap)
        if model and not self._names and caps and (caps[0].patch or session.names.of_caps(caps)):
            self._names = [WALLS]
        alphas = {size.patches[0]: size.alpha for size in session.settings.sizes if size.patches}
        rows = []
        for number, name in enumerate(self._names):
            given, alpha = session.names.patches.get(number, name), str(alphas.get(name, ""))
            tip = f"{name}. Untick to hide it; it is still a part of the result."
            texts = given, figure(areas[number]), alpha
            rows.append(Row(texts, colours.of_patch(number), number not in hidden, tip))
        self.table.display(rows)
        self._hint.setText(
            "Double-click to type a name for the export, or a finer alpha."
            if rows
            else "This model has no named parts."
        )

    def _tick(self, number: int, is_shown: bool) -> None:
        hidden = self._views.hidden_patches
        self._views.hide_patches(hidden - {number} if is_shown else hidden | {number})
        self._display()

    def _visit(self, number: int, _: int) -> None:
        model = self._session.model
        if model is not None and model.meshes.patches is not None:
            self._views.spot(border(model.meshes.faces, model.meshes.patches == number), model)

    def _typed(self, number: int, column: int, text: str) -> None:
        session, name = self._session, self._names[number]
        with session.telling_refusals():
            if column == _NAME:
                session.rename(session.names.with_patch(number, "" if text == name else text))
                return
            others = tuple(size for size in session.settings.sizes if size.patches != (name,))
            if not text:
                session.change(sizes=others)
            elif session.model is not None and session.model.meshes.patches is None:
                raise InputError("The walls are the whole model. Change Alpha itself.")
            else:
                session.set_sizes((*others, LocalSize(decimal(text), patches=name)))


class Caps(QWidget):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__()
        self._session, self._views = session, views
        self.caps: list[Cap] = []
        self._key: object = None
        self._hint = label("", "hint", wrap=True)
        self.table = Table(("Name", "Diameter"), "", (_NAME,))
        self.setLayout(column(self._hint, self.table, spacing=5))
        self.table.visited.connect(self._visit)
        self.table.typed.connect(self._typed)
        session.changed.connect(self._display)

    def _display(self) -> None:
        session, result = self._session, self._session.result if self._session.is_wrapping else None
        if (key := (result, session.names)) == self._key:
            return
        self._key, self.caps, rows = key, [], []
        hint = "A gap puts a cap on each opening up to its size."
        if result is not None and CAP in (wrap := result.stages.wrap).cell_data:
            self.caps, own, model = caps_of(wrap), patch_names(wrap), result.model
            given = session.names.of_caps(self.caps)
            for cap in self.caps:
                name = f"cap_{cap.number}" if cap.patch is None else own[cap.patch]
                texts = (
                    given.get(cap.number, name),
                    f"{cap.diameter:.4g} {model.soup.symbol}".strip(),
                )
                rows.append(Row(texts, colours.CAP, tip=f"At {model.position(cap.centre)}"))
            hint = "No opening needed a cap."
            if rows:
                hint = "Click to fly to one. Double-click to name it"
                hint += "." if result.settings.seeds else ", which makes it a patch of the export."
        self.table.display(rows)
        self._hint.setText(hint)

    def _visit(self, number: int, _: int) -> None:
        result = self._session.result
        assert result is not None
        wrap = result.stages.wrap
        chosen = wrap.cell_data[CAP] == self.caps[number].number
        front = normals_of(as_floats(wrap.points), wrap.regular_faces[chosen]).sum(axis=0)
        length = np.linalg.norm(front)
        self._views.spot(border(wrap, chosen), result, front / length if length else None)

    def _typed(self, number: int, _: int, text: str) -> None:
        with self._session.telling_refusals():
            self._session.rename(self._session.names.with_cap(self.caps[number], text, self.caps))


def border(mesh: pv.PolyData, chosen: Flags) -> Floats:
    """The segments round some triangles. If there are none, or too many, those of their box."""
    if not chosen.any():
        return np.empty((0, 2, 3))
    points, faces = as_floats(mesh.points), mesh.regular_faces[chosen].astype(np.int64)
    if len(faces) <= _MOST_TRACED:
        edges = np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        _, first, counts = np.unique(
            edges @ (len(points), 1), return_index=True, return_counts=True
        )
        if (counts == 1).any():
            return points[edges[first[counts == 1]]]
    corners = points[faces.ravel()]
    return as_floats(box_edges(corners.min(axis=0), corners.max(axis=0)).points).reshape(-1, 2, 3)
