"""Small widgets and layouts that the panels share."""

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
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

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


def scrolling(content: QLayout) -> QScrollArea:
    """For a window that is too low to hold it."""
    area, panel = QScrollArea(widgetResizable=True), holder(content, "panel")
    panel.setMinimumWidth(1)  # so that it follows the area's width, whatever it holds
    area.setWidget(panel)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def label(text: str = "", style: str = "", *, wrap: bool = False) -> QLabel:
    """Always plain text, as it may hold names from a file."""
    return QLabel(text, objectName=style, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)


def button(text: str, tip: str, act: Callable[[], object], style: str = "") -> QPushButton:
    made = QPushButton(text, toolTip=tip, objectName=style)
    made.clicked.connect(lambda *_: act())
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


def key(text: str, colour: str) -> QWidget:
    """An entry of a legend."""
    paint = QLabel()
    paint.setPixmap(swatch(colour).pixmap(10, 10))
    return holder(row(paint, label(text, "small"), spacing=4))


def form(*rows: tuple[str, Part], width: int = 72) -> QVBoxLayout:
    """Each control behind its name."""
    lines = []
    for name, control in rows:
        (title := label(name)).setFixedWidth(width)
        lines.append(row(title, control))
    return column(*lines)


def say(words: QLabel, text: str) -> None:
    """Without text, it takes no room."""
    words.setText(text)
    words.setVisible(bool(text))


def figure(value: float) -> str:
    """To three digits, with an exponent only where that is shorter."""
    return f"{float(f'{value:.3g}'):,.0f}" if 999 < value < 1e7 else f"{value:.3g}"


def yielding(widget: QWidget) -> Any:
    """Let a widget be cut short, where its content would otherwise widen the window."""
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return widget


class Choice(QWidget):
    """Buttons side by side, of which one is down. `options` maps a value to its text and tip."""

    chosen = Signal(str)  # only by the user

    def __init__(self, options: Mapping[str, tuple[str, str]]) -> None:
        super().__init__()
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
