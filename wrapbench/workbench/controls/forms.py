"""The default form of an operation: a control for each of its settings."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QCheckBox, QFileDialog, QWidget

from wrapbench.operations.base.settings import FILE_KINDS, Setting, Settings
from wrapbench.operations.registry import Operation
from wrapbench.workbench.controls.fields import Field, count, decimal, numbers
from wrapbench.workbench.controls.widgets import Choice, button, column, form, label, row

_READERS: dict[str, Callable[[str], Any]] = {
    "length": decimal,
    "count": count,
    "point": lambda text: numbers(text, "x y z"),
    **dict.fromkeys(FILE_KINDS, lambda text: str(Path(text).absolute())),
}


class Form(QWidget):
    def __init__(self, operation: Operation, take: Callable[..., object]) -> None:
        """`take` gets a setting that was changed, as a keyword."""
        super().__init__()
        self._take, self._described = take, operation.settings.described()
        self.controls: dict[str, Any] = {}
        rows = [self._row(setting) for setting in self._described.values()]
        self.setLayout(
            column(label(operation.details or operation.purpose, "hint", wrap=True), *rows)
        )

    def display(self, settings: Settings) -> None:
        for name, setting in self._described.items():
            control, value = self.controls[name], getattr(settings, name)
            if setting.only_if:
                control.setEnabled(getattr(settings, setting.only_if[0]) == setting.only_if[1])
            if setting.kind == "choice":
                control.choose(value)
            elif setting.kind == "flag":
                control.setChecked(value)
            else:
                control.display(
                    str(value or "").strip("()") if setting.kind == "point" else str(value or "")
                )

    def _row(self, setting: Setting) -> Any:
        name = setting.name
        control: Any
        if setting.kind == "flag":
            self.controls[name] = box = QCheckBox(setting.label, toolTip=setting.tip)
            box.clicked.connect(lambda: self._take(**{name: box.isChecked()}))
            return box
        if setting.kind == "choice":
            control = Choice({each: (each.capitalize(), setting.tip) for each in setting.choices})
            control.chosen.connect(lambda value: self._take(**{name: value}))
        else:
            usual = setting.unset if setting.default is None else str(setting.default)
            unit = " In model units, or as a percentage." * (setting.kind == "length")
            control = Field(usual, setting.tip + unit, partial(self._typed, setting))
        self.controls[name] = control
        if setting.kind in FILE_KINDS:
            control = row(control, button("…", "Choose a file", partial(self._browse, setting)))
        return form((setting.label, control))

    def _typed(self, setting: Setting, text: str) -> None:
        self._take(**{setting.name: _READERS[setting.kind](text) if text else setting.default})

    def _browse(self, setting: Setting) -> None:
        if file := QFileDialog.getOpenFileName(self, setting.label)[0]:
            self._typed(setting, file)
