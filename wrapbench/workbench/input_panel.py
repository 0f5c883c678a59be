"""The input's defects, and the repairs."""

from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import (
    QComboBox,
    QHeaderView,
    QSizePolicy,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from wrapbench.workbench.records import Repair
from wrapbench.workbench.session import INSPECTING, Session
from wrapbench.workbench.views import Views
from wrapbench.workbench.widgets import button, column, field, label, row, swatch

_STATES = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class InputPanel(QWidget):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__()
        self._session, self._views = session, views
        self._was_ticked = False  # a click on a check box is also reported as one on its row
        self.tree = QTreeWidget(columnCount=2, headerHidden=True, indentation=12)
        self.tree.setToolTip(
            "Click a defect to fly to it. Tick it to draw it; open it for its places."
        )
        self.tree.setMinimumHeight(84)
        self.tree.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        header = self.tree.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        tip = "Weld points, drop degenerate and duplicate faces, and orient each part"
        self.sanitize = button("Sanitize", tip, self.run_sanitize)
        self.tolerance = field("weld within 0", "Model units, or a percentage such as 0.01%")
        self.resolve = button("Resolve", "Remove the self-intersections", self.run_resolve)
        self.mode = QComboBox(toolTip="What is kept after the faces are split where they meet")
        self.mode.addItem("keep the outer solid", "solid")
        self.mode.addItem("keep all faces", "cut")
        tip = "Make a valid solid, and keep the surface wherever it is sound"
        self.repair = button("Repair", tip, self.run_repair)
        self.thickness = field("sheets 0.1% thick", "Model units, or a percentage such as 0.1%")
        self.undo = button("Undo", "Take back the last repair (Ctrl+Z)", session.undo)
        self._steps = label("", "hint", wrap=True)
        rows = [row(self.sanitize, self.tolerance), row(self.resolve, self.mode)]
        rows += [row(self.repair, self.thickness), row(self.undo, self._steps)]
        buttons = self.sanitize, self.resolve, self.repair, self.undo
        for each, first in zip(rows, buttons, strict=True):
            each.setStretch(1, 1)
            first.setFixedWidth(76)
        self.setLayout(column(label("INPUT DEFECTS", "heading"), self.tree, *rows, spacing=5))
        self.layout().setStretch(1, 1)
        self.tree.itemClicked.connect(self._visit)
        self.tree.itemActivated.connect(self._visit)
        self.tree.itemChanged.connect(lambda *_: self._ticked())
        session.inspected.connect(self._display)
        session.jobs.went_idle.connect(lambda: self._display() if session.defects is None else None)
        self._display()

    def run_sanitize(self) -> None:
        self._session.repair(Repair("sanitize", self.tolerance.text().strip() or "0"))

    def run_resolve(self) -> None:
        self._session.repair(Repair("resolve", self.mode.currentData()))

    def run_repair(self) -> None:
        self._session.repair(Repair("repair", self.thickness.text().strip()))

    def _display(self) -> None:
        session, model = self._session, self._session.model
        repairs = () if model is None else model.repairs
        self.sanitize.setEnabled(model is not None)
        self.resolve.setEnabled(model is not None)
        self.repair.setEnabled(model is not None)
        self.undo.setEnabled(bool(repairs))
        done = (step.command.removesuffix("e") + "ed" for step in repairs)
        self._steps.setText(", ".join(done) or "not repaired")
        self.tree.clear()
        if not session.defects:
            waiting = "Looking…" if session.jobs.has(INSPECTING) else "Not inspected"
            item = QTreeWidgetItem([waiting if session.defects is None else "None found"])
            item.setFlags(Qt.ItemFlag.NoItemFlags)
            self.tree.addTopLevelItem(item)
        for defect in session.defects or ():
            item = QTreeWidgetItem([defect.title, f"{defect.count:,}"])
            item.setCheckState(0, _STATES[not defect.is_dense])
            item.setIcon(0, swatch(str(defect.layer.look.colour)))
            item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            item.setToolTip(
                0, f"{defect.title}, in {defect.n_places:,} places. Click to fly there."
            )
            for number in range(len(defect.places)):
                QTreeWidgetItem(item, [f"Place {number + 1} of {defect.n_places:,}"])
            self.tree.addTopLevelItem(item)
        self._draw_ticked()

    def _ticked(self) -> None:
        self._was_ticked = True
        QTimer.singleShot(0, self, lambda: setattr(self, "_was_ticked", False))
        self._draw_ticked()

    def _draw_ticked(self) -> None:
        self._views.draw_defects(
            defect
            for index, defect in enumerate(self._session.defects or ())
            if self.tree.topLevelItem(index).checkState(0) == _STATES[True]
        )

    def _visit(self, item: QTreeWidgetItem) -> None:
        kind = item.parent() or item
        if self._session.defects and not self._was_ticked:
            defect = self._session.defects[self.tree.indexOfTopLevelItem(kind)]
            self._views.spot(defect.places[max(kind.indexOfChild(item), 0)])
