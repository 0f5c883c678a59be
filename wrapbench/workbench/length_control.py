"""A length as a slider, a percentage and model units."""

import math

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QLineEdit, QSlider, QWidget

from wrapbench.errors import InputError
from wrapbench.pipeline.lengths import parse_length
from wrapbench.workbench.widgets import Part, column, field, label, row

_STEPS = 40  # of the slider, for a factor of ten


class LengthControl(QWidget):
    edited = Signal(str)  # "2%" or "0.5", whichever form the user gave
    refused = Signal(object)
    entered = Signal()

    def __init__(self, name: str, tip: str, span: tuple[float, float], extra: Part = 0) -> None:
        """`span` is the slider's, in percent. The fields take any length."""
        super().__init__(toolTip=tip)
        self._name, self._length, self._diagonal = name.lower(), "1%", 0.0
        self.percent = field("", f"{name}, in percent of the bounding-box diagonal")
        self.units = field("", f"{name}, in model units")
        self.slider = QSlider(Qt.Orientation.Horizontal, pageStep=_STEPS // 5)
        self.slider.setRange(*map(_step, span))
        self.slider.valueChanged.connect(self._slid)
        for each in (self.percent, self.units):
            each.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.percent.editingFinished.connect(lambda: self._typed(self.percent, "%"))
        self.units.editingFinished.connect(lambda: self._typed(self.units, ""))
        self.percent.returnPressed.connect(lambda: self._enter(self.percent, "%"))
        self.units.returnPressed.connect(lambda: self._enter(self.units, ""))
        self.symbol = label("units", "hint")
        fields = row(self.percent, label("%", "hint"), 6, self.units, self.symbol)
        self.setLayout(column(row(label(name, "title"), None, extra), self.slider, fields))

    def display(self, length: str, diagonal: float) -> None:
        self._length, self._diagonal = length, diagonal
        value, relative = parse_length(length, self._name)
        percent = value if relative else 100 * value / diagonal if diagonal else 0
        units = value * diagonal / 100 if relative else value
        self.percent.setText(f"{percent:.4g}" if percent else "")
        self.units.setText(f"{units:.5g}" if units else "")
        self.units.setCursorPosition(0)  # a long number then shows its first digits
        if 0 < percent < math.inf and not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setValue(_step(percent))
            self.slider.blockSignals(False)

    def commit(self) -> bool:
        """Take what has been typed. False if it is refused."""
        return self._typed(self.percent, "%") and self._typed(self.units, "")

    def _slid(self, step: int) -> None:
        self.edited.emit(f"{float(f'{10 ** (step / _STEPS):.3g}'):g}%")

    def _enter(self, box: QLineEdit, suffix: str) -> None:
        if self._typed(box, suffix):
            self.entered.emit()

    def _typed(self, box: QLineEdit, suffix: str) -> bool:
        if not box.isModified():
            return True
        box.setModified(False)
        text = box.text().strip()
        length = text if text.endswith("%") else text + suffix
        try:
            parse_length(length, self._name)
        except InputError as error:
            self.display(self._length, self._diagonal)
            self.refused.emit(error)
            return False
        self.edited.emit(length)
        return True


def _step(percent: float) -> int:
    return round(_STEPS * math.log10(percent))
