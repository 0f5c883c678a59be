"""Local sizes: their list, and the box of the chosen one to drag."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtWidgets import QWidget

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats
from wrapbench.geometry.lengths import parse_length
from wrapbench.operations.base.sizes import LocalSize
from wrapbench.workbench.controls.fields import Field, decimal, numbers
from wrapbench.workbench.controls.table import Row, Table
from wrapbench.workbench.controls.widgets import button, column, form, holder, label, row, say
from wrapbench.workbench.views.grid import Views
from wrapbench.workbench.work.session import Session

_BOX = "A box: drag its blue handles"
_FINER = 3  # than alpha, at first


class Sizes(QWidget):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__()
        self._session, self._views, self._chosen = session, views, 0
        self._hint = label("", "hint", wrap=True)
        self.add = button("Add a box", "A finer alpha inside a box that you drag", self._add)
        self.remove = button("Remove", "Remove the chosen size", self._remove)
        self.table = Table(("", ""), "The local sizes. Click one to change it.")
        self.table.keep_short()
        self.alpha = Field("", "The finer alpha: model units, or a percentage", self._type_alpha)
        self.centre = Field("x y z", "The centre of the box", partial(self._type_box, 0))
        self.sides = Field("x y z", "The lengths of its sides", partial(self._type_box, 1))
        self._of_boxes = holder(form(("Centre", self.centre), ("Sides", self.sides), width=42))
        alpha = form(("Alpha", self.alpha), width=42)
        self._editors = holder(column(self.table, alpha, self._of_boxes, spacing=4))
        self.setLayout(column(self._hint, row(self.add, self.remove), self._editors, spacing=4))
        self.table.visited.connect(self._choose)
        views.box.dropped.connect(self._dropped)
        session.changed.connect(self._display)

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

    def _type_box(self, part: int, text: str) -> None:
        box = _centre_and_sides(self._session.settings.sizes[self._chosen].bounds)
        box[part] = numbers(text, "x y z")
        if part == 1 and (box[1] <= 0).any():
            raise InputError(f"The sides of the box are {text!r}, but must all be positive.")
        bounds = box[0, :, None] + box[1, :, None] * (-0.5, 0.5)
        self._edit(bounds=[float(f"{value:.14g}") for value in bounds.ravel()])

    def _dropped(self, box: Floats) -> None:
        if self._session.model is not None and self._session.settings.sizes:
            with self._session.telling_refusals():
                self._edit(bounds=self._session.model.rounded(box.T, 3))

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
        elif sizes:
            hint = ""
        say(self._hint, hint)
        self.add.setEnabled(self._session.model is not None)
        self.remove.setEnabled(bool(sizes))
        self._editors.setVisible(bool(sizes))
        places = (f"Near {each.patches[0]}" if each.patches else _BOX for each in sizes)
        self.table.display(
            [Row((place, str(each.alpha))) for place, each in zip(places, sizes, strict=True)]
        )
        self.table.setCurrentItem(self.table.topLevelItem(self._chosen))
        self.alpha.display(str(size.alpha) if size else "")
        model = self._session.model
        for field, values in zip((self.centre, self.sides), _centre_and_sides(bounds), strict=True):
            field.display(model.position(values).replace(",", "") if model and bounds else "")
        self._of_boxes.setVisible(bounds is not None)
        self._views.box.display(bounds if self.isVisible() and settings.active_sizes else None)


def _centre_and_sides(bounds: Sequence[float] | None) -> Floats:
    low, high = np.reshape(bounds or [0.0] * 6, (3, 2)).T
    return np.array([(low + high) / 2, high - low])
