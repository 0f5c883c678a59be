"""The main window: it lays the parts out, and remembers them."""

from typing import Any

from qtpy.QtCore import QByteArray, Qt
from qtpy.QtGui import QGuiApplication
from qtpy.QtWidgets import QLayout, QScrollArea

from wrapbench.workbench import theme
from wrapbench.workbench.binding import destroy
from wrapbench.workbench.files import Files
from wrapbench.workbench.input_panel import InputPanel
from wrapbench.workbench.menus import Menus, Panels
from wrapbench.workbench.preferences import Preferences
from wrapbench.workbench.records import Origin
from wrapbench.workbench.session import Session
from wrapbench.workbench.status import Banner, StatusBar
from wrapbench.workbench.tabs import Tabs
from wrapbench.workbench.verdict_panel import VerdictPanel
from wrapbench.workbench.views import Views
from wrapbench.workbench.widgets import column, holder, row
from wrapbench.workbench.wrap_panel import METHODS, WrapPanel

_LEFT_WIDTH, _RIGHT_WIDTH = 248, 276


class Workbench(Panels):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__(windowTitle="wrapbench", acceptDrops=True)
        theme.apply(self)
        self.preferences, self.session = preferences, Session(self)
        self._is_closed = False
        self.views = Views(self.session)
        self.settings, self.tabs = WrapPanel(self.session), Tabs(self.session, self.views)
        self.verdict, self.input = VerdictPanel(self.session), InputPanel(self.session, self.views)
        self.banner, self.status = Banner(self.session), StatusBar(self.session)
        self.files = Files(self, self.session, self.views, preferences)
        self.menus = Menus(self)

        left = column(self.settings, self.tabs, spacing=12, margins=(12, 10))
        right = column(self.verdict, self.input, spacing=12, margins=(12, 10))
        middle = column(self.views, self.banner, spacing=3)
        left.setStretch(1, 1)
        right.setStretch(1, 1)
        middle.setStretch(0, 1)
        self.setCentralWidget(
            holder(
                row(_sidebar(left, _LEFT_WIDTH), middle, _sidebar(right, _RIGHT_WIDTH), spacing=3)
            )
        )
        self.setStatusBar(self.status)
        self.views.panes[0].view.setFocus()  # a field would swallow the one-key shortcuts
        self.session.opened.connect(self._opened)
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
        assert self.session.model is not None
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
        self.settings.live.setChecked(saved.get("live", False))
        self.views.choose_style(saved.get("style", ""))

    def _remember(self) -> None:
        self.preferences.update(
            geometry=bytes(self.saveGeometry().toBase64().data()).decode(),
            method=self.session.settings.method,
            live=self.session.live,
            style=self.views.wrap_style.currentData(),
        )


def _sidebar(content: QLayout, width: int) -> QScrollArea:
    area, panel = QScrollArea(widgetResizable=True), holder(content, "panel")
    panel.setMinimumWidth(1)  # so that it follows the area's width, whatever it holds
    area.setWidget(panel)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFixedWidth(width)
    return area
