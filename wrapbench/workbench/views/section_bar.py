"""The controls of the section plane."""

import numpy as np
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QFrame, QSlider

from wrapbench.geometry.arrays import Floats
from wrapbench.plotting.layers import Section, depth_axis, home
from wrapbench.workbench.controls.fields import Field, numbers
from wrapbench.workbench.controls.widgets import Choice, button, label, row

_STEPS = 1000


class SectionBar(QFrame):
    """At first it cuts only the cells. Moving it cuts all panes, unless the user has chosen."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__(objectName="strip")
        self._low: Floats = np.zeros(3)
        self._high: Floats = np.zeros(3)
        self._at: Floats = np.zeros(3)  # each axis remembers its position
        self._flipped = self._scope_is_chosen = False
        self.axis = Choice({a: (a, f"Cut across the {a} axis ({a})") for a in "XYZ"})
        self.scope = Choice(
            {
                "cells": ("Cells", "Cut only the two cell panes"),
                "all": ("All", "Cut the input and the result too (S steps through these)"),
                "off": ("Off", "Cut nothing"),
            }
        )
        self.slider = QSlider(Qt.Orientation.Horizontal, maximum=_STEPS)
        self.slider.setSingleStep(5)
        self.slider.setPageStep(50)
        self.slider.setToolTip("Move the section plane through the model")
        self.position = Field("", "The plane's coordinate, in model units", self._typed)
        self.position.setFixedWidth(92)
        flip = button("Flip", "Keep the other side of the plane", self.flip)
        parts = label("SECTION", "heading"), self.scope, self.axis, self.slider, self.position, flip
        self.setLayout(row(*parts, spacing=8, margins=(8, 4)))
        self.axis.chosen.connect(self._moved)
        self.slider.valueChanged.connect(self._slid)
        self.scope.chosen.connect(self._scoped)
        self.set_model(self._low, self._high, None)

    @property
    def plane(self) -> Section:
        axis = "XYZ".index(self.axis.value)
        return Section(
            axis, float(self._at[axis]), 1 if (self._eye[axis] < 0) != self._flipped else -1
        )

    def cut(self, of_cells: bool) -> Section | None:
        scope = self.scope.value
        return self.plane if scope == "all" or (scope == "cells" and of_cells) else None

    def set_model(self, low: Floats, high: Floats, up: str | None) -> None:
        """A new model is seen whole, however the last was cut."""
        self._low, self._high, self._at = low, high, (low + high) / 2
        self._flipped = self._scope_is_chosen = False
        self._eye = home(up)
        self.axis.choose("XYZ"[depth_axis(up)])
        self.scope.choose("off" if self.scope.buttons["cells"].isHidden() else "cells")
        self._announce()

    def offer_cells(self, offered: bool) -> None:
        """Without the cell panes, cutting just those is the same as cutting nothing."""
        cells = self.scope.buttons["cells"]
        if offered == cells.isHidden():
            cells.setVisible(offered)
            if self.scope.value != "all":
                self.scope.choose("cells" if offered else "off")
                self._scope_is_chosen = False
                self._announce()

    def flip(self) -> None:
        self._flipped = not self._flipped
        self._moved()

    def next_scope(self) -> None:
        scopes = [name for name, each in self.scope.buttons.items() if not each.isHidden()]
        self.scope.buttons[scopes[(scopes.index(self.scope.value) + 1) % len(scopes)]].click()

    def _scoped(self, _: str) -> None:
        self._scope_is_chosen = True
        self._announce()

    def _slid(self, step: int) -> None:
        axis, share = self.plane.axis, step / _STEPS
        self._at[axis] = (1 - share) * self._low[axis] + share * self._high[axis]
        self._moved()

    def _typed(self, text: str) -> None:
        (self._at[self.plane.axis],) = numbers(text, self.axis.value.lower())
        self._moved()

    def _moved(self, *_: object) -> None:
        if not self._scope_is_chosen or self.scope.value == "off":
            self.scope.choose("all")
        self._announce()

    def _announce(self) -> None:
        axis, position, _ = self.plane
        width = self._high[axis] - self._low[axis] or 1.0
        self.position.display(f"{round(position, 4 - int(np.floor(np.log10(width)))) + 0.0:.12g}")
        self.slider.blockSignals(True)
        self.slider.setValue(round(_STEPS * min(max((position - self._low[axis]) / width, 0), 1)))
        self.slider.blockSignals(False)
        self.changed.emit()
