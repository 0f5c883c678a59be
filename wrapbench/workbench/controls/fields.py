"""Fields to type in, and the numbers that are typed there."""

import math
import re
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, Qt, Signal
from qtpy.QtWidgets import QLineEdit, QWidget

from wrapbench.errors import InputError

_EDITING_KEYS = Qt.Key.Key_A, Qt.Key.Key_C, Qt.Key.Key_V, Qt.Key.Key_X


class Editor(QLineEdit):
    """Leaves the window its shortcuts. Qt would take Ctrl+E for "end of line", for one."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setAcceptDrops(False)  # a dropped file is for the window

    def event(self, event: Any) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and self._is_for_window(event):
            event.ignore()
            return False
        return bool(super().event(event))

    def _is_for_window(self, event: Any) -> bool:
        held, key, flags = event.modifiers(), event.key(), Qt.KeyboardModifier
        if not held & flags.ControlModifier or held & flags.AltModifier:  # AltGr types letters
            return False
        if key == Qt.Key.Key_Z:
            return not self.isModified()
        is_editing = key in _EDITING_KEYS and not held & flags.ShiftModifier
        return bool(Qt.Key.Key_A <= key <= Qt.Key.Key_Z and not is_editing)


class Field(Editor):
    """Hands what is typed to `take`. Text for which that raises InputError stays, marked."""

    refused = Signal(object)
    accepted = Signal()  # in place of refused text
    entered = Signal()

    def __init__(self, placeholder: str, tip: str, take: Callable[[str], object]) -> None:
        super().__init__()
        self._take, self._shown, self.is_refused = take, "", False
        self.setPlaceholderText(placeholder)
        self.setToolTip(tip)
        self.editingFinished.connect(self.commit)
        self.returnPressed.connect(lambda: self.entered.emit() if self.commit() else None)

    def display(self, text: str) -> None:
        """Typing is disturbed only if the value is a new one."""
        if text != self._shown:
            self._shown = text
            self.revert()

    def revert(self) -> None:
        self.setText(self._shown)
        if not self.hasFocus():
            self.setCursorPosition(0)  # a long number then shows its first digits
        self._mark(False)

    def commit(self) -> bool:
        """Take what has been typed. False if it is refused."""
        if self.is_refused:
            self.accepted.emit()  # if it is refused again, that is said again
        if self.text() != self._shown:
            try:
                self._take(self.text().strip())
            except InputError as error:
                self._mark(True)
                self.refused.emit(error)
                return False
        self.revert()
        return True

    def _mark(self, is_refused: bool) -> None:
        if is_refused != self.is_refused:
            self.is_refused = is_refused
            self.setStyleSheet("QLineEdit { border-color: #ff6b4a; }" if is_refused else "")


def commit_all(parent: QWidget) -> bool:
    return all(field.commit() for field in parent.findChildren(Field) if field.isEnabled())


def decimal(text: str) -> str:
    """A number or a percentage, with a point in place of a decimal comma."""
    text = re.sub(r"\s+%$", "%", text.strip())
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{text!r} could be {text.replace(',', '.')} or {text.replace(',', '')}. "
            "Type one of those."
        )
    return text.replace(",", ".") if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?%?", text) else text


def count(text: str) -> int | str | None:
    """A whole number, whose thousands may be set apart. Other text is left for its setting."""
    digits = re.sub(r"[,. ]", "", text) if re.fullmatch(r"\d{1,3}([,. ]\d{3})+", text) else text
    return int(digits) if digits.isdecimal() else text or None


def numbers(text: str, names: str) -> tuple[float, ...]:
    """As many finite numbers as there are `names`. Between spaces, a comma is a decimal one."""
    wanted, bare = len(names.split()), text.strip(" ()[]")
    words = re.split(r"\s*;\s*|,?\s+", bare)
    if len(words) == wanted:
        words = [decimal(word) for word in words]
    elif not re.search(r"\d\s+[-+.\d]", bare):
        words = bare.split(",")
    try:
        values = tuple(map(float, words))
    except ValueError:
        values = ()
    if len(values) != wanted or not all(map(math.isfinite, values)):
        amount = "a number" if wanted == 1 else f"{wanted} numbers"
        raise InputError(f"{text!r} is not {amount}. Type: {names}")
    return values
