"""A list with columns, whose rows can be ticked, opened and typed in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from qtpy.QtCore import QSize, Qt, QTimer, Signal
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import (
    QHeaderView,
    QSizePolicy,
    QStyledItemDelegate,
    QTreeWidget,
    QTreeWidgetItem,
)

from wrapbench.workbench.controls.fields import Editor
from wrapbench.workbench.controls.widgets import swatch

_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_STATES = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class Row(NamedTuple):
    texts: tuple[str, ...]
    colour: str = ""
    ticked: bool | None = None  # None for no check box
    tip: str = ""
    children: tuple[tuple[str, ...], ...] = ()


class _Typing(QStyledItemDelegate):
    """Reports what is typed, and leaves the row as it is."""

    def __init__(self, table: "Table", columns: Sequence[int]) -> None:
        super().__init__(table)
        self._table, self._columns = table, columns

    def createEditor(self, parent: Any, _: Any, index: Any) -> Editor | None:
        if index.column() not in self._columns:
            return None
        editor = Editor(parent)
        editor.setStyleSheet("padding: 0; border-radius: 0;")
        return editor

    def setEditorData(self, editor: Any, index: Any) -> None:
        if not editor.isModified():
            editor.setText(index.data())
            editor.selectAll()

    def setModelData(self, editor: Any, _: Any, index: Any) -> None:
        if editor.isModified():
            editor.setModified(False)
            self._table.typed.emit(index.row(), index.column(), editor.text().strip())

    def sizeHint(self, option: Any, index: Any) -> QSize:
        return super().sizeHint(option, index) + QSize(6, 0)


class Table(QTreeWidget):
    visited = Signal(int, int)  # the row, and its child or -1
    ticked = Signal(int, bool)
    typed = Signal(int, int, str)  # the row and the column

    def __init__(self, titles: Sequence[str], tip: str, typable: Sequence[int] = ()) -> None:
        super().__init__(columnCount=len(titles), headerHidden=not any(titles), indentation=12)
        self._rows: list[Row] = []
        # A click on a check box is also reported as one on its row, straight afterwards.
        self._just_ticked = QTimer(self, interval=0, singleShot=True)
        self.setHeaderLabels(list(titles))
        self.setToolTip(tip)
        self.setMinimumHeight(72)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        policy.setVerticalStretch(1)
        self.setSizePolicy(policy)
        self.setItemDelegate(_Typing(self, typable))
        self.setAllColumnsShowFocus(True)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # names often differ only at the end
        self.header().setStretchLastSection(False)
        self.header().setSectionsMovable(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column in range(1, len(titles)):
            self.headerItem().setTextAlignment(column, _RIGHT)
        self.itemClicked.connect(self._visit)
        self.itemActivated.connect(self._visit)
        self.itemChanged.connect(self._tick)

    def keep_short(self) -> None:
        """Two rows high, whatever room there is."""
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(44)

    def display(self, rows: list[Row]) -> None:
        """Only what differs is touched, so that the selection and an open editor survive."""
        self.blockSignals(True)
        if [row.children for row in rows] != [row.children for row in self._rows]:
            self.clear()
            self._rows = []
            self.setRootIsDecorated(any(row.children for row in rows))
            for row in rows:
                item = QTreeWidgetItem(self)
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                for texts in row.children:
                    QTreeWidgetItem(item, list(texts)).setFirstColumnSpanned(True)
        for number, row in enumerate(rows):
            if not self._rows or row != self._rows[number]:
                _fill(self.topLevelItem(number), row)
        self._rows = rows
        self.blockSignals(False)

    def _tick(self, item: QTreeWidgetItem, _: int) -> None:
        self._just_ticked.start()
        self.ticked.emit(self.indexOfTopLevelItem(item), item.checkState(0) == _STATES[True])

    def _visit(self, item: QTreeWidgetItem, _: int) -> None:
        if not self._just_ticked.isActive():
            top = item.parent() or item
            self.visited.emit(self.indexOfTopLevelItem(top), top.indexOfChild(item))


def _fill(item: QTreeWidgetItem, row: Row) -> None:
    for column, text in enumerate(row.texts):
        item.setText(column, text)
        item.setToolTip(column, row.tip)
        if column:
            item.setTextAlignment(column, _RIGHT)
    item.setIcon(0, swatch(row.colour) if row.colour else QIcon())
    if row.ticked is not None:
        item.setCheckState(0, _STATES[row.ticked])
