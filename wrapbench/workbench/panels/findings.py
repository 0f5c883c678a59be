"""The right panel: the model, the verdict on the product, its leak, and the lists."""

from collections.abc import Callable

from qtpy.QtWidgets import QFrame, QTabWidget, QWidget

from wrapbench.workbench.controls.widgets import button, column, scrolling
from wrapbench.workbench.panels.defects import Defects
from wrapbench.workbench.panels.leak import LeakPanel
from wrapbench.workbench.panels.model import ModelPanel
from wrapbench.workbench.panels.patches import Caps, Patches
from wrapbench.workbench.panels.verdict import Checks, VerdictPanel
from wrapbench.workbench.views.grid import Views
from wrapbench.workbench.work.session import Session


class Findings(QFrame):
    def __init__(self, session: Session, views: Views, export: Callable[[], None]) -> None:
        super().__init__(objectName="panel")
        self._session, self._had_caps = session, False
        self.model, self.verdict, self.leak = (
            ModelPanel(session),
            VerdictPanel(session),
            LeakPanel(session),
        )
        self.defects, self.patches = Defects(session, views), Patches(session, views)
        self.caps, self.checks = Caps(session, views), Checks(session)
        self.tabs = QTabWidget(usesScrollButtons=False)
        self.tabs.setMinimumHeight(150)
        pages: dict[str, QWidget] = {
            "Defects": self.defects,
            "Patches": self.patches,
            "Caps": self.caps,
        }
        for title, page in (pages | {"Checks": scrolling(column(self.checks))}).items():
            self.tabs.addTab(page, title)
        for page in (*pages.values(), self.checks):
            page.layout().setContentsMargins(0, 6, 0, 0)
        self.export = button("", "Save what the verdict is about (Ctrl+S)", export)
        self.export.setFixedHeight(30)
        parts = column(
            10, self.model, self.verdict, self.leak, self.tabs, spacing=8, margins=(12, 0)
        )
        parts.setStretch(4, 1)
        self.area = scrolling(parts)
        self.setLayout(column(self.area, column(self.export, margins=(12, 5)), spacing=0))
        session.opened.connect(lambda: self.tabs.setCurrentWidget(self.defects))
        session.changed.connect(self._display)

    def _display(self) -> None:
        session, count = self._session, len(self.caps.caps)
        self.tabs.setTabText(self.tabs.indexOf(self.caps), f"Caps ({count})" if count else "Caps")
        if count and not self._had_caps:
            self.tabs.setCurrentWidget(self.caps)
        elif self._had_caps and not count and self.tabs.currentWidget() is self.caps:
            self.tabs.setCurrentWidget(self.defects)
        self._had_caps = count > 0
        self.export.setEnabled(session.product is not None)
        self.export.setText(f"Export the {session.product_name}…")
