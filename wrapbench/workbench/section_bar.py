"""The controls of the section plane."""

import numpy as np
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QSlider, QWidget

from wrapbench.geometry.vectors import Floats
from wrapbench.plotting.layers import HOME, Section
from wrapbench.workbench.widgets import Choice, button, label, row

_STEPS = 1000


class SectionBar(QWidget):
    """At first it cuts only the cells. Moving it cuts all panes, unless the user has chosen."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__(objectName="strip")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._low: Floats = np.zeros(3)
        self._high: Floats = np.zeros(3)
        self._flipped = self._scope_is_chosen = False
        self.axis = Choice({a: (a, f"Cut across the {a} axis ({a})") for a in "XYZ"})
        self.axis.choose("Y")
        self.scope = Choice(
            {
                "cells": ("Cells", "Cut only the two cell panes"),
                "all": ("All panes", "Cut the input and the wrap too (S steps through these)"),
                "off": ("Off", "Cut nothing"),
            }
        )
        self.slider = QSlider(Qt.Orientation.Horizontal, maximum=_STEPS, value=_STEPS // 2)
        self.slider.setSingleStep(5)
        self.slider.setPageStep(50)
        self.slider.setToolTip("Move the section plane through the model")
        self._position = label("", "hint")
        self._position.setMinimumWidth(78)
        flip = button("Flip", "Keep the other side of the plane", self.flip)
        parts = label("SECTION", "heading"), self.axis, self.slider, self._position, flip
        self.setLayout(row(*parts, self.scope, spacing=8, margins=(8, 4)))
        self.axis.chosen.connect(self._moved)
        self.slider.valueChanged.connect(self._moved)
        self.scope.chosen.connect(self._scoped)

    @property
    def plane(self) -> Section:
        axis, share = "XYZ".index(self.axis.value), self.slider.value() / _STEPS
        position = float((1 - share) * self._low[axis] + share * self._high[axis])
        return Section(axis, position, 1 if (HOME[axis] < 0) != self._flipped else -1)

    def cut(self, of_cells: bool) -> Section | None:
        scope = self.scope.value
        return self.plane if scope == "all" or (scope == "cells" and of_cells) else None

    def set_model(self, low: Floats, high: Floats) -> None:
        self._low, self._high = low, high
        self._announce()

    def flip(self) -> None:
        self._flipped = not self._flipped
        self._moved()

    def next_scope(self) -> None:
        scopes = list(self.scope.buttons)
        self.scope.buttons[scopes[(scopes.index(self.scope.value) + 1) % len(scopes)]].click()

    def _scoped(self, _: str) -> None:
        self._scope_is_chosen = True
        self._announce()

    def _moved(self, *_: object) -> None:
        if not self._scope_is_chosen or self.scope.value == "off":
            self.scope.choose("all")
        self._announce()

    def _announce(self) -> None:
        axis, position, _ = self.plane
        width = self._high[axis] - self._low[axis] or 1.0
        digits = 4 + int(np.log10(1 + abs(position) / width))  # more, far from the origin
        self._position.setText(f"{'xyz'[axis]} = {position:.{digits}g}")
        self.changed.emit()
