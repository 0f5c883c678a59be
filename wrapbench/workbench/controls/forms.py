"""The default form of some settings: a control for each."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from qtpy.QtWidgets import QCheckBox, QComboBox, QFileDialog, QWidget

from wrapbench.io.paths import as_path
from wrapbench.operations.base.settings import FILE_KINDS, Setting, Settings
from wrapbench.workbench.controls.fields import Field, count, decimal, numbers
from wrapbench.workbench.controls.widgets import Choice, Part, button, column, form, label, row

_READERS: dict[str, Callable[[str], Any]] = {
    "length": decimal,
    "count": count,
    "point": lambda text: numbers(text, "x y z"),
    **dict.fromkeys(FILE_KINDS, lambda text: str(as_path(text).absolute())),
}


class _FileField(Field):
    def revert(self) -> None:
        super().revert()
        self.end(False)  # a long path then shows the file's name


class _Menu(QComboBox):
    """For a choice that may be left unset."""

    def __init__(self, setting: Setting, take: Callable[..., object]) -> None:
        super().__init__(toolTip=setting.tip)
        self._values = None, *setting.choices
        self.addItems([(value or setting.unset).capitalize() for value in self._values])
        self.activated.connect(lambda index: take(**{setting.name: self._values[index]}))

    def choose(self, value: str | None) -> None:
        self.setCurrentIndex(self._values.index(value))


class Form(QWidget):
    def __init__(
        self, described: Iterable[Setting], take: Callable[..., object], hint: str = ""
    ) -> None:
        """`take` gets a setting that was changed, as a keyword. Required settings come first."""
        super().__init__()
        self._take = take
        self._described = sorted(described, key=lambda setting: not setting.required)
        self.controls: dict[str, Any] = {}
        heading = [label(hint, "hint", wrap=True)] if hint else []
        self.setLayout(column(*heading, *map(self._row, self._described)))

    def display(self, settings: Settings) -> None:
        for setting in self._described:
            control, value = self.controls[setting.name], getattr(settings, setting.name)
            if setting.only_if:
                control.setEnabled(getattr(settings, setting.only_if[0]) == setting.only_if[1])
            if setting.kind == "choice":
                control.choose(value)
            elif setting.kind == "flag":
                control.setChecked(value)
            else:
                control.display(_text(setting, value))

    def _row(self, setting: Setting) -> Part:
        name = setting.name
        control: Any
        if setting.kind == "flag":
            self.controls[name] = box = QCheckBox(setting.label, toolTip=setting.tip)
            box.clicked.connect(lambda: self._take(**{name: box.isChecked()}))
            return box
        if setting.kind in FILE_KINDS:
            field = _FileField("choose a file", setting.tip, partial(self._typed, setting))
            self.controls[name] = field
            browse = button("…", "Choose a file", partial(self._browse, setting))
            return form((setting.label, row(field, browse)))
        if setting.kind == "choice" and setting.default is None:
            control = _Menu(setting, self._take)
        elif setting.kind == "choice":
            control = Choice({each: (each.capitalize(), setting.tip) for each in setting.choices})
            control.chosen.connect(lambda value: self._take(**{name: value}))
        else:
            usual = setting.unset if setting.default is None else str(setting.default)
            unit = " In model units, or as a percentage." * (setting.kind == "length")
            control = Field(usual or "none", setting.tip + unit, partial(self._typed, setting))
        self.controls[name] = control
        return form((setting.label, control))

    def _typed(self, setting: Setting, text: str) -> None:
        self._take(**{setting.name: _READERS[setting.kind](text) if text else setting.default})

    def _browse(self, setting: Setting) -> None:
        present = self.controls[setting.name].text()
        if file := QFileDialog.getOpenFileName(self, setting.label, present)[0]:
            self._typed(setting, file)


def _text(setting: Setting, value: Any) -> str:
    if not value:
        return ""
    if setting.kind == "count":
        return f"{value:,}"
    return str(value).strip("()") if setting.kind == "point" else str(value)
