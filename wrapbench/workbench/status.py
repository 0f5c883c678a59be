"""How the window talks: a message above the status bar, and the progress within it."""

import time

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFrame, QProgressBar, QStatusBar, QToolButton

from wrapbench.workbench.controls.widgets import label, row, yielding
from wrapbench.workbench.work.session import Session

_GROUNDS = {"error": "#6b2a14", "warning": "#5c4509", "info": "#17425f"}
_HELP = "Drag to turn, Shift-drag to pan, scroll to zoom, F to fit. Drop a file to open it."
_REDRAW = 0.25  # seconds. Any change has the whole window composed anew, which slows the job


class Banner(QFrame):
    """Not a dialog, so that it never stands in the way of the work."""

    def __init__(self, session: Session) -> None:
        super().__init__(objectName="banner")
        self.kind, self.words = "", label(wrap=True)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        dismiss = QToolButton(text="✕", toolTip="Dismiss")
        dismiss.clicked.connect(self.hide)
        self.setLayout(row(yielding(self.words), dismiss, margins=(10, 4)))
        self.layout().setStretch(0, 1)
        self.hide()
        session.told.connect(self._tell)

    def _tell(self, kind: str, words: str) -> None:
        self.kind = kind
        self.words.setText(words)
        if kind:
            self.setStyleSheet(f"#banner {{ background: {_GROUNDS[kind]}; }}")
        self.setVisible(bool(kind))


class StatusBar(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__(sizeGripEnabled=False)
        self._notice, self._due = "", 0.0
        self.words = yielding(label(_HELP, "hint"))
        self.words.setIndent(8)
        self.bar = QProgressBar(maximum=1000, textVisible=False)
        self.bar.setFixedWidth(220)
        self.cancel = QToolButton(
            text="Cancel", toolTip="Stop the work, and keep what is on show (Esc)"
        )
        self.cancel.clicked.connect(lambda: session.cancel())
        self.addWidget(self.words, 1)
        self.addPermanentWidget(self.bar)
        self.addPermanentWidget(self.cancel)
        self.setFixedHeight(28)
        session.jobs.progressed.connect(self._progress)
        session.jobs.announced.connect(self._announce)
        session.jobs.went_idle.connect(self._rest)
        self._rest()

    def _announce(self, notice: str) -> None:
        self._notice = f"   —   {notice}"

    def _progress(self, fraction: float, stage: str) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _REDRAW
        self.words.setText(f"{stage}…{self._notice}")
        self.bar.setValue(round(1000 * fraction))
        self.bar.show()
        self.cancel.show()

    def _rest(self) -> None:
        self._notice = ""
        self.words.setText(_HELP)
        self.bar.hide()
        self.cancel.hide()
