"""Opening, exporting, screenshots and the clipboard."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from qtpy.QtGui import QPainter
from qtpy.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from wrapbench.errors import InputError
from wrapbench.io.patches import patch_names
from wrapbench.io.paths import READ_SUFFIXES, atomic_path, format_suffix
from wrapbench.workbench.preferences import Preferences
from wrapbench.workbench.records import Origin, check_picture_name
from wrapbench.workbench.views.grid import Views
from wrapbench.workbench.work.naming import renamed
from wrapbench.workbench.work.session import Session
from wrapbench.workbench.work.snippets import Recipe
from wrapbench.workbench.work.verdicts import of_export

_SURFACES = (".stl", ".obj", ".ply", ".off", ".glb", ".3mf", ".vtp")
# For a mesh with patches: the types in the dialog, and the options of `write` for each.
_STL_TYPES: dict[str, dict[str, bool]] = {
    "STL for OpenFOAM: an open solid for each patch (*.stl)": {"one_body": False},
    "STL for printing: one body, without patch names (*.stl)": {"one_body": True},
}
# The words in the menu, and the suffixes on offer.
STAGES = {
    "input": ("Input", (".vtp", *_SURFACES[:-1])),
    "cells": ("Labelled cells", (".vtu", ".vtk")),
    "boundary": ("Blocky boundary", _SURFACES),
    "leak": ("Leak path", (".vtp", ".obj")),
}


class Files:
    def __init__(self, window: QWidget, session: Session, views: Views, saved: Preferences) -> None:
        self._window, self._session, self._views, self._preferences = window, session, views, saved
        self._type = ""  # of file, as last chosen in the dialog

    def ask_open(self) -> None:
        patterns = " ".join(f"*{s} *{s.upper()} *{s}.gz" for s in READ_SUFFIXES)
        names, _ = QFileDialog.getOpenFileNames(
            self._window,
            "Open one or more meshes",
            self._preferences.get("folder", ""),
            f"Meshes ({patterns});;All files (*)",
            options=QFileDialog.Option.HideNameFilterDetails,
        )
        if names:
            self._session.open(Origin.of_files(names))

    def stage(self, name: str) -> Any:
        """The dataset of one of the `STAGES`, or None while there is none."""
        model, result = self._session.model, self._session.result
        if name == "input":
            return None if model is None else model.soup.mesh
        if name == "leak":
            return self._session.leak
        if (
            result is None
            or not self._session.is_wrapping
            or (name == "boundary" and not result.cells.are_leaves)
        ):
            return None
        return getattr(result.stages, name)

    def ask_export(self) -> None:
        """Save the product. It is the one of now, whatever arrives while the dialog is open."""
        session = self._session
        if (mesh := session.product) is None:
            return
        with session.telling_refusals():
            recipe = self._recipe(mesh)
            kind, words = of_export(session)
            mesh = renamed(mesh, recipe.renaming)
            stl = _STL_TYPES if len(patch_names(mesh)) > 1 else {}
            if path := self._ask_path(recipe.role, _SURFACES, stl):
                options = stl.get(self._type, {}) if format_suffix(path) == ".stl" else {}
                session.export(mesh, path, kind, words, **options)

    def ask_export_stage(self, name: str) -> None:
        if (mesh := self.stage(name)) is None:
            return
        with self._session.telling_refusals():
            if name == "input":
                mesh = renamed(mesh, self._session.names.renaming(mesh, False))
            if path := self._ask_path(name, STAGES[name][1]):
                self._session.export(mesh, path)

    def ask_screenshot(self) -> None:
        if path := self._ask_path("workbench", (".png",)):
            with self._session.telling_refusals():
                self.save_screenshot(path)
                self._session.told.emit("info", f"Saved {path}.")

    def save_screenshot(self, path: Path) -> None:
        check_picture_name(path, self._origin())
        picture = self._window.grab()
        with QPainter(picture) as painter:
            for pane in self._views.panes:
                pane.paint_onto(painter, self._window)
        with atomic_path(path) as partial:
            if not picture.save(str(partial), "PNG"):
                raise InputError("the picture could not be saved.")

    def copy(self, snippet: Callable[[Recipe], str]) -> None:
        """For the product on show, even if the settings have changed since."""
        session = self._session
        if (mesh := session.product) is None:
            return
        with session.telling_refusals():
            QApplication.clipboard().setText(snippet(self._recipe(mesh)))
            words = f"Copied. Running it makes the {session.product_name} on show again"
            late = ", without the settings that have changed since" * bool(session.outdated)
            session.told.emit("info", f"{words}{late}.")

    def _recipe(self, product: Any) -> Recipe:
        """Raises InputError for names that clash."""
        session = self._session
        assert session.model is not None
        settings = session.result.settings if session.is_wrapping and session.result else None
        return Recipe(session.model, settings, session.names.renaming(product, session.is_wrapping))

    def _origin(self) -> Origin:
        return Origin() if self._session.model is None else self._session.model.origin

    def _ask_path(
        self, role: str, suffixes: tuple[str, ...], stl_types: Collection[str] = ()
    ) -> Path | None:
        filters = dict.fromkeys(stl_types, ".stl")
        filters |= {f"{s[1:].upper()} (*{s})": s for s in suffixes if s not in filters.values()}
        start = Path(
            self._preferences.get("folder", ""), self._origin().name_for(role, suffixes[0])
        )
        name, self._type = QFileDialog.getSaveFileName(
            self._window, "Save as", str(start), ";;".join(filters)
        )
        if not name:
            return None
        path = Path(name)
        if not format_suffix(path):
            path = Path(name + filters.get(self._type, suffixes[0]))
            # The dialog has asked about the bare name only.
            if path.exists() and not self._may_replace(path):
                return None
        self._preferences.update(folder=str(path.parent))
        return path

    def _may_replace(self, path: Path) -> bool:
        answer = QMessageBox.question(self._window, "wrapbench", f"Replace {path}?")
        return answer == QMessageBox.StandardButton.Yes
