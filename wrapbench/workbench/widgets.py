"""Small widgets and layouts that the panels share."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QColor, QIcon, QPixmap
from qtpy.QtWidgets import (
    QBoxLayout,
    QButtonGroup,
    QCheckBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from wrapbench.errors import InputError

Part: TypeAlias = QWidget | QLayout | int | None  # a number is a gap, and None is a stretch


def row(*parts: Part, spacing: int = 6, margins: tuple[int, int] = (0, 0)) -> QHBoxLayout:
    return _filled(QHBoxLayout(), parts, spacing, margins)


def column(*parts: Part, spacing: int = 6, margins: tuple[int, int] = (0, 0)) -> QVBoxLayout:
    return _filled(QVBoxLayout(), parts, spacing, margins)


def _filled(box: QBoxLayout, parts: tuple[Part, ...], gap: int, margins: tuple[int, int]) -> Any:
    box.setSpacing(gap)
    box.setContentsMargins(*margins, *margins)
    for part in parts:
        if part is None:
            box.addStretch(1)
        elif isinstance(part, int):
            box.addSpacing(part)
        elif isinstance(part, QLayout):
            box.addLayout(part)
        else:
            box.addWidget(part)
    return box


def holder(layout: QLayout, style: str = "") -> QWidget:
    widget = QWidget(objectName=style)
    widget.setLayout(layout)
    return widget


def label(text: str = "", style: str = "", *, wrap: bool = False) -> QLabel:
    """Always plain text, as it may hold names from a file."""
    return QLabel(text, objectName=style, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)


def button(text: str, tip: str, act: Callable[[], object], style: str = "") -> QPushButton:
    made = QPushButton(text, toolTip=tip, objectName=style)
    made.clicked.connect(lambda *_: act())
    return made


def field(placeholder: str, tip: str) -> QLineEdit:
    made = QLineEdit(placeholderText=placeholder, toolTip=tip)
    made.setAcceptDrops(False)  # a dropped file is for the window
    return made


def toggle(text: str, tip: str, act: Callable[[], object], colour: str = "") -> QCheckBox:
    """A check box that starts checked. With a colour, it is also its own legend."""
    box = QCheckBox(text, toolTip=tip, checked=True)
    if colour:
        box.setStyleSheet(
            f"QCheckBox::indicator {{ border-color: {colour}; }}"
            f"QCheckBox::indicator:checked {{ background: {colour}; }}"
        )
    box.toggled.connect(lambda *_: act())
    return box


def swatch(colour: str) -> QIcon:
    pixmap = QPixmap(10, 10)
    pixmap.fill(QColor(colour))
    return QIcon(pixmap)


def yielding(widget: QWidget) -> Any:
    """Let a widget be cut short, where its content would otherwise widen the window."""
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return widget


def numbers(text: str, names: str) -> tuple[float, ...]:
    """As many finite numbers as there are `names`, parted by spaces or commas."""
    try:
        values = tuple(map(float, text.strip(" ()[]").replace(",", " ").split()))
    except ValueError:
        values = ()
    if len(values) != len(names.split()) or not all(map(math.isfinite, values)):
        raise InputError(f"{text!r} is not {len(names.split())} numbers. Type them as: {names}")
    return values


class Choice(QWidget):
    """Buttons side by side, of which one is down. `options` maps a value to its text and tip."""

    chosen = Signal(str)  # only by the user

    def __init__(self, options: Mapping[str, tuple[str, str]], style: str = "") -> None:
        super().__init__(objectName=style)
        self.buttons: dict[str, QPushButton] = {}
        group = QButtonGroup(self)
        for value, (text, tip) in options.items():
            self.buttons[value] = QPushButton(text, toolTip=tip, checkable=True)
            group.addButton(self.buttons[value])
        group.buttonClicked.connect(lambda _: self.chosen.emit(self.value))
        self.setLayout(row(*self.buttons.values(), spacing=2))
        self.choose(next(iter(options)))

    @property
    def value(self) -> str:
        return next(value for value, each in self.buttons.items() if each.isChecked())

    def choose(self, value: str) -> None:
        self.buttons[value].setChecked(True)
