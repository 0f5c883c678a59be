"""The main window: it lays the parts out, and remembers them."""

from typing import Any

from qtpy.QtCore import QByteArray
from qtpy.QtGui import QGuiApplication

from wrapbench.workbench.binding import destroy
from wrapbench.workbench.controls import theme
from wrapbench.workbench.controls.fields import Field
from wrapbench.workbench.controls.widgets import column, holder, row
from wrapbench.workbench.files import Files
from wrapbench.workbench.menus import Menus, Panels
from wrapbench.workbench.panels.findings import Findings
from wrapbench.workbench.panels.ways import Ways
from wrapbench.workbench.panels.wrapping import METHODS
from wrapbench.workbench.preferences import Preferences
from wrapbench.workbench.records import Origin
from wrapbench.workbench.status import Banner, StatusBar
from wrapbench.workbench.views.grid import Views
from wrapbench.workbench.work.session import Session

_LEFT_WIDTH, _RIGHT_WIDTH = 276, 292


class Workbench(Panels):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__(windowTitle="wrapbench", acceptDrops=True)
        theme.apply(self)
        self.preferences, self.session = preferences, Session(self)
        self._is_closed = False
        self.views = Views(self.session)
        self.banner, self.status = Banner(self.session), StatusBar(self.session)
        self.files = Files(self, self.session, self.views, preferences)
        self.ways = Ways(self.session, self.views)
        self.findings = Findings(self.session, self.views, self.files.ask_export)
        self.menus = Menus(self)

        self.ways.setFixedWidth(_LEFT_WIDTH)
        self.findings.setFixedWidth(_RIGHT_WIDTH)
        middle = column(self.views, self.banner, spacing=3)
        middle.setStretch(0, 1)
        self.setCentralWidget(holder(row(self.ways, middle, self.findings, spacing=3)))
        for field in self.findChildren(Field):
            field.refused.connect(self.session.fail)
            field.accepted.connect(self.banner.hide)
        self.setStatusBar(self.status)
        self.views.panes[0].view.setFocus()  # a field would swallow the one-key shortcuts
        self.session.opened.connect(self._opened)
        self.session.changed.emit()  # which gives each part its first contents
        self._recall()

    @property
    def is_settled(self) -> bool:
        """Whether all work is done and drawn."""
        return not self.session.busy and self.views.is_settled

    def dragEnterEvent(self, event: Any) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: Any) -> None:
        if files := [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]:
            event.acceptProposedAction()
            self.session.open(Origin.of_files(files))

    def closeEvent(self, event: Any) -> None:
        if not self._is_closed:
            self._is_closed = True
            self._remember()
            self.session.close()
            self.views.shut_down()
        event.accept()

    def dispose(self) -> None:
        """Close and destroy the window now.

        Left to the garbage collector, PyQt calls slots that have already been freed.
        """
        self.close()
        destroy(self)

    def _opened(self) -> None:
        for field in self.findChildren(Field):
            field.revert()
        if self.session.model is None:
            self.setWindowTitle("wrapbench")
            return
        origin = self.session.model.origin
        self.setWindowTitle(f"{origin.title} - wrapbench")
        if origin.files:
            self.preferences.add_recent(origin.files)

    def _recall(self) -> None:
        saved = self.preferences
        geometry = QByteArray.fromBase64(saved.get("geometry", "").encode("ascii", "ignore"))
        if not self.restoreGeometry(geometry):
            room = QGuiApplication.primaryScreen().availableGeometry()
            self.resize(min(1600, room.width()), min(940, room.height() - 30))
        if (method := saved.get("method", "")) in METHODS:
            self.session.change(method=method)
        self.ways.live.setChecked(saved.get("live", False))
        self.views.choose_style(saved.get("style", ""))

    def _remember(self) -> None:
        self.preferences.update(
            geometry=bytes(self.saveGeometry().toBase64().data()).decode(),
            method=self.session.settings.method,
            live=self.session.live,
            style=self.views.wrap_style.currentData(),
        )
