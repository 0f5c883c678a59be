"""Local sizes: their list, and the box of the chosen one to drag."""

from dataclasses import replace
from typing import Any

import numpy as np
from qtpy.QtWidgets import QWidget

from wrapbench.errors import InputError
from wrapbench.geometry.vectors import Floats
from wrapbench.pipeline.lengths import parse_length
from wrapbench.pipeline.sizes import LocalSize
from wrapbench.workbench.controls.fields import Field, decimal, numbers
from wrapbench.workbench.controls.table import Row, Table
from wrapbench.workbench.controls.widgets import button, column, form, holder, label, row
from wrapbench.workbench.views.grid import Views
from wrapbench.workbench.work.session import Session

_BOUNDS = "xmin xmax ymin ymax zmin zmax"
_FINER = 3  # than alpha, at first


class Sizes(QWidget):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__()
        self._session, self._views, self._chosen = session, views, 0
        self._hint = label("", "hint", wrap=True)
        self.add = button("Add a box", "A finer alpha inside a box that you drag", self._add)
        self.remove = button("Remove", "Remove the chosen size", self._remove)
        self.table = Table(("", ""), "The local sizes. Click one to change it.")
        self.table.setMinimumHeight(0)
        self.table.setFixedHeight(66)
        self.alpha = Field("", "The finer alpha: model units, or a percentage", self._type_alpha)
        self.bounds = Field(_BOUNDS, f"The box: {_BOUNDS}", self._type_bounds)
        self._editors = holder(
            column(self.table, form(("Its alpha", self.alpha)), self.bounds, spacing=5)
        )
        self.setLayout(column(self._hint, row(self.add, self.remove), self._editors, spacing=5))
        self.table.visited.connect(self._choose)
        views.box.dropped.connect(self._dropped)
        session.changed.connect(self._display)
        self._display()

    def showEvent(self, _: object) -> None:
        self._display()

    def hideEvent(self, _: object) -> None:
        self._views.box.display(None)

    def _add(self) -> None:
        model, sizes = self._session.model, self._session.settings.sizes
        assert model is not None
        reach = np.maximum(model.soup.high - model.soup.low, model.soup.diagonal / 4) / 4
        centre = np.array(self._views.link.camera.focal_point)
        bounds = model.rounded(np.column_stack([centre - reach, centre + reach]), 3)
        value, relative = parse_length(self._session.settings.alpha, "alpha")
        self._chosen = len(sizes)
        size = LocalSize(f"{value / _FINER:.2g}{'%' * relative}", bounds=bounds)
        self._session.set_sizes((*sizes, size))

    def _remove(self) -> None:
        sizes = list(self._session.settings.sizes)
        del sizes[self._chosen]
        self._session.change(sizes=tuple(sizes))

    def _choose(self, number: int, _: int) -> None:
        self._chosen = number
        self._display()

    def _type_alpha(self, text: str) -> None:
        self._edit(alpha=decimal(text))

    def _type_bounds(self, text: str) -> None:
        self._edit(bounds=numbers(text, _BOUNDS))

    def _dropped(self, box: Floats) -> None:
        if self._session.model is not None and self._session.settings.sizes:
            try:
                self._edit(bounds=self._session.model.rounded(box.T, 3))
            except InputError as error:
                self._session.fail(error)

    def _edit(self, **changes: Any) -> None:
        sizes = list(self._session.settings.sizes)
        sizes[self._chosen] = replace(sizes[self._chosen], **changes)
        self._session.set_sizes(tuple(sizes))

    def _display(self) -> None:
        settings, sizes = self._session.settings, self._session.settings.sizes
        self._chosen = max(min(self._chosen, len(sizes) - 1), 0)
        size = sizes[self._chosen] if sizes else None
        bounds = size.bounds if size else None
        hint = "A finer alpha in a box. For one near a patch, type it in the list of patches."
        if sizes and not settings.active_sizes:
            hint = "The octree has one leaf size. These wait for the Delaunay method."
        elif bounds is not None:
            hint = "Drag the blue handles in any pane."
        self._hint.setText(hint)
        self.add.setEnabled(self._session.model is not None)
        self.remove.setEnabled(bool(sizes))
        self._editors.setVisible(bool(sizes))
        places = (f"near {each.patches[0]}" if each.patches else "in a box" for each in sizes)
        self.table.display(
            [Row((place, str(each.alpha))) for place, each in zip(places, sizes, strict=True)]
        )
        self.table.setCurrentItem(self.table.topLevelItem(self._chosen))
        self.alpha.display(str(size.alpha) if size else "")
        self.bounds.display(" ".join(f"{value:.12g}" for value in bounds or ()))
        self.bounds.setVisible(bounds is not None)
        self._views.box.display(bounds if self.isVisible() and settings.active_sizes else None)
