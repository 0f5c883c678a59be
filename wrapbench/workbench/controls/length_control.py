"""A length as a slider, a percentage and model units."""

import math
from collections.abc import Callable
from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSlider, QWidget

from wrapbench.geometry.lengths import parse_length
from wrapbench.workbench.controls.fields import Field, decimal
from wrapbench.workbench.controls.widgets import column, label, row

_STEPS = 40  # of the slider, for a factor of ten


class LengthControl(QWidget):
    def __init__(
        self,
        title: QWidget,
        tip: str,
        span: tuple[float, float],
        take: Callable[[str | None], object],
    ) -> None:
        """`span` is the slider's, in percent. `take` gets "2%" or "0.5", or None for no text."""
        super().__init__(toolTip=tip)
        self._take = take
        self.percent = Field(
            "none", "In percent of the model's diagonal", partial(self._typed, "%")
        )
        self.units = Field("none", "In model units", partial(self._typed, ""))
        self.slider = QSlider(Qt.Orientation.Horizontal, pageStep=_STEPS // 5)
        self.slider.setRange(*map(_step, span))
        self.slider.valueChanged.connect(self._slid)
        self.percent.setFixedWidth(76)
        for each in (self.percent, self.units):
            each.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.symbol = label("units", "hint")
        title.setMinimumWidth(52)
        fields = row(self.percent, label("%", "hint"), 6, self.units, self.symbol)
        self.setLayout(column(row(title, self.slider), fields, spacing=4))

    def display(self, length: str | None, diagonal: float, symbol: str) -> None:
        value, relative = parse_length(length, "alpha") if length else (0.0, True)
        percent = value if relative else 100 * value / diagonal if diagonal else 0
        units = value * diagonal / 100 if relative else value
        self.percent.display(f"{percent:.4g}" if percent else "")
        self.units.display(
            f"{units:.4g}" if units and relative else f"{units:.9g}" if units else ""
        )
        self.symbol.setText(symbol or "units")
        if percent < math.inf and not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setValue(_step(percent) if percent else self.slider.minimum())
            self.slider.blockSignals(False)

    def _slid(self, step: int) -> None:
        self._take(f"{float(f'{10 ** (step / _STEPS):.3g}'):g}%")

    def _typed(self, suffix: str, text: str) -> None:
        number = decimal(text + suffix * (not text.endswith("%"))) if text else None
        self._take(number)


def _step(percent: float) -> int:
    return round(_STEPS * math.log10(percent))
