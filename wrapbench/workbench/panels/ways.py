"""The left panel: the three ways to a solid, the settings of the chosen one, and its button."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QFrame, QPushButton

from wrapbench.workbench.controls.fields import Field, commit_all
from wrapbench.workbench.controls.widgets import button, column, holder, label, row, scrolling
from wrapbench.workbench.panels.mending import MendingPage
from wrapbench.workbench.panels.wrapping import WrapPage
from wrapbench.workbench.views.grid import Views
from wrapbench.workbench.work.session import Session

WAYS = {
    "wrap": "A new skin round anything, however broken",
    "repair": "Close this part, and keep its own surface",
    "resolve": "Only remove crossings; holes stay open",
}


class Ways(QFrame):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__(objectName="panel")
        self._session = session
        self.buttons = {way: self._way(way) for way in WAYS}
        self.wrapping, self.mending = WrapPage(session, views), MendingPage(session, WAYS)
        self.pages = scrolling(column(self.wrapping, self.mending, None, margins=(12, 2)))
        self.estimate = label("", "hint")
        self.estimate.setToolTip("A guess, before gaps, local sizes and simplifying")
        self.run = button("", "Make it with these settings (F5)", self.start, "primary")
        self.run.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # so that it meets refused text itself
        self.live = QCheckBox("Live", toolTip="Wrap again whenever a setting changes")
        last = row(self.run, self.live, spacing=10)
        last.setStretch(0, 1)
        heading = row(label("THREE WAYS TO A SOLID", "heading"), margins=(12, 0))
        ways = column(7, heading, 3, *self.buttons.values(), 4, spacing=0)
        foot = holder(column(self.estimate, last, spacing=2, margins=(12, 5)))
        self.setLayout(column(ways, self.pages, foot, spacing=0))
        self.layout().setStretch(1, 1)
        self.live.toggled.connect(self._go_live)
        for field in self.wrapping.findChildren(Field):
            if field is not self.wrapping.cavities.point:
                field.entered.connect(self.start)
        session.changed.connect(self._display)

    def start(self) -> None:
        if not self._session.is_wrapping:
            self.mending.run(self._session.way)
        elif commit_all(self.wrapping):
            self._session.wrap()

    def asks_first(self, name: str) -> bool:
        """Whether a step needs a setting, so that starting it opens its form instead."""
        settings = self._session.steps[name].described().values()
        return any(each.required or (each.choices and each.default is None) for each in settings)

    def start_step(self, name: str) -> None:
        """One that is no way."""
        if self.asks_first(name):
            self._session.choose_way("repair" if self._session.is_wrapping else self._session.way)
            self.mending.ask(name)
        else:
            self.mending.run(name)

    def _way(self, way: str) -> QPushButton:
        made = button("", "", lambda: self._session.choose_way(way), "way")
        made.setCheckable(True)
        made.setAutoExclusive(True)
        made.setAccessibleName(way.capitalize())
        made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        lines = label(way.capitalize(), "title"), label(WAYS[way], "hint")
        made.setLayout(column(*lines, spacing=0, margins=(12, 3)))
        made.setFixedHeight(36)
        return made

    def _go_live(self, live: bool) -> None:
        self._session.live = live
        if live and self._session.outdated:
            self._session.wrap()

    def _display(self) -> None:
        session = self._session
        self.buttons[session.way].setChecked(True)
        self.wrapping.setVisible(session.is_wrapping)
        self.mending.setVisible(not session.is_wrapping)
        self.live.setVisible(session.is_wrapping)
        self.run.setText(session.way.capitalize())
        self.run.setEnabled(session.model is not None)
        self.estimate.setText(self.wrapping.estimate() if session.is_wrapping else "")
