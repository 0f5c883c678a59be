"""The menus, the tool bar and the shortcuts."""

from collections.abc import Callable
from functools import partial

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtGui import QAction, QKeySequence
from qtpy.QtWidgets import QMainWindow, QMenu, QMessageBox, QToolButton

from wrapbench import __version__
from wrapbench.workbench.files import STAGES, Files
from wrapbench.workbench.input_panel import InputPanel
from wrapbench.workbench.preferences import Preferences
from wrapbench.workbench.records import Origin
from wrapbench.workbench.session import Session
from wrapbench.workbench.snippets import as_command, as_python
from wrapbench.workbench.tabs import Tabs
from wrapbench.workbench.views import Views
from wrapbench.workbench.wrap_panel import WrapPanel

_MOUSE = {
    "Drag": "Turn",
    "Shift-drag, middle drag": "Pan",
    "Scroll, right drag": "Zoom",
    "Double-click": "Maximize or restore a pane",
}


class Panels(QMainWindow):
    """The parts of the window that the menus work."""

    session: Session
    preferences: Preferences
    views: Views
    files: Files
    input: InputPanel
    settings: WrapPanel
    tabs: Tabs


class Menus:
    def __init__(self, window: Panels) -> None:
        self._window, self._session = window, window.session
        self.actions: dict[str, QAction] = {}  # by their plain text
        bar = window.menuBar()
        self._file(bar.addMenu("&File"))
        self._edit(bar.addMenu("&Edit"))
        self._wrap(bar.addMenu("&Wrap"))
        self._view(bar.addMenu("&View"))
        self._add(bar.addMenu("&Help"), "Mouse and keys", "F1", self._help)
        self._tool_bar()
        for signal in (self._session.result_changed, self._session.marks_changed):
            signal.connect(self._enable)
        self._enable()

    def _add(self, menu: QMenu, text: str, keys: str, act: Callable[[], object]) -> QAction:
        action = QAction(text, self._window)
        action.setShortcut(QKeySequence(keys))
        action.setToolTip(f"{text.rstrip('…')} ({keys})" if keys else text)
        action.triggered.connect(lambda *_: act())
        menu.addAction(action)
        self.actions[text.rstrip("…")] = action
        return action

    def _file(self, menu: QMenu) -> None:
        files = self._window.files
        self._add(menu, "Open…", "Ctrl+O", files.ask_open)
        self.recent = menu.addMenu("Open recent")
        self.recent.aboutToShow.connect(self._list_recent)
        self._add(menu, "Open the sample", "", lambda: self._session.open(Origin()))
        menu.addSeparator()
        self._add(menu, "Export wrap…", "Ctrl+E", partial(files.ask_export, "wrap"))
        self._stages = menu.addMenu("Export a stage")
        for name, (text, _) in list(STAGES.items())[1:]:
            self._add(self._stages, f"{text}…", "", partial(files.ask_export, name))
        self._add(menu, "Screenshot…", "Ctrl+P", files.ask_screenshot)
        menu.addSeparator()
        self._add(menu, "Quit", "Ctrl+Q", self._window.close)

    def _edit(self, menu: QMenu) -> None:
        window = self._window
        self._add(menu, "Undo repair", "Ctrl+Z", self._session.undo)
        self._add(menu, "Sanitize", "Ctrl+Shift+S", window.input.run_sanitize)
        self._add(menu, "Resolve", "Ctrl+Shift+R", window.input.run_resolve)
        self._add(menu, "Repair", "Ctrl+Shift+M", window.input.run_repair)
        menu.addSeparator()
        self._add(menu, "Copy as Python", "Ctrl+Shift+P", partial(window.files.copy, as_python))
        self._add(menu, "Copy as command", "Ctrl+Shift+C", partial(window.files.copy, as_command))

    def _wrap(self, menu: QMenu) -> None:
        window, views = self._window, self._window.views
        self._add(menu, "Wrap", "F5", window.settings.wrap)
        self._add(menu, "Cancel", "Esc", self._cancel)
        self._add(menu, "Switch method", "M", window.settings.switch_method)
        menu.addSeparator()
        self._add(menu, "Pick a point", "P", lambda: views.set_picking(not views.is_picking))
        self._add(menu, "Find leak", "L", window.tabs.points.find_leak)

    def _view(self, menu: QMenu) -> None:
        views = self._window.views
        self._add(menu, "Fit", "F", self._fit)
        self._add(menu, "Home view", "H", views.link.home)
        self._add(menu, "Face the section", "N", self._face_section)
        menu.addSeparator()
        for index, name in enumerate(("input", "cells", "classification", "wrap")):
            self._add(menu, f"Maximize the {name}", str(index + 1), partial(views.maximize, index))
        menu.addSeparator()
        for axis, each in views.section.axis.buttons.items():
            self._add(menu, f"Cut across {axis}", axis, each.click)
        self._add(menu, "Cut cells, all or nothing", "S", views.section.next_scope)
        self._add(menu, "Next wrap style", "W", views.next_style)

    def _tool_bar(self) -> None:
        bar = self._window.addToolBar("Tools")
        bar.setMovable(False)
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        bar.toggleViewAction().setVisible(False)
        bar.addActions([self.actions["Open"], self.actions["Export wrap"]])
        stages = QToolButton(text="Export a stage ▾", toolTip="Save the input, cells or leak path")
        stages.setMenu(self._stages)
        stages.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        bar.addWidget(stages)
        bar.addAction(self.actions["Screenshot"])
        copying, viewing = ("Copy as Python", "Copy as command"), ("Fit", "Home view")
        for group in (copying, (*viewing, "Face the section")):
            bar.addSeparator()
            bar.addActions([self.actions[name] for name in group])

    def _enable(self) -> None:
        for name, (text, _) in STAGES.items():
            action = self.actions["Export wrap" if name == "wrap" else text]
            action.setEnabled(self._window.files.stage(name) is not None)
        for name in ("Copy as Python", "Copy as command"):
            self.actions[name].setEnabled(self._session.result is not None)
        self.actions["Undo repair"].setEnabled(len(self._session.history) > 1)

    def _list_recent(self) -> None:
        self.recent.clear()
        for files in self._window.preferences.recent:
            origin = Origin.of_files(files)
            text = f"{origin.title}\t{origin.files[0].parent}".replace("&", "&&")
            self.recent.addAction(text).triggered.connect(partial(self._reopen, origin))
        if self.recent.isEmpty():
            self.recent.addAction("Nothing yet").setEnabled(False)

    def _reopen(self, origin: Origin, *_: object) -> None:
        self._session.open(origin)

    def _cancel(self) -> None:
        if self._window.views.is_picking:
            self._window.views.set_picking(False)
        else:
            self._session.cancel()

    def _fit(self) -> None:
        self._window.input.tree.clearSelection()
        self._window.views.spot(None)
        self._window.views.link.fit()

    def _face_section(self) -> None:
        plane = self._window.views.section.plane
        self._window.views.link.fit(-plane.sign * np.eye(3)[plane.axis])

    def _help(self) -> None:
        keys = {a.shortcut().toString(): name for name, a in self.actions.items()} | _MOUSE
        rows = (f"<tr><td><b>{k}</b>&emsp;</td><td>{v}</td></tr>" for k, v in keys.items() if k)
        QMessageBox.about(
            self._window, f"wrapbench {__version__}", f"<table>{''.join(rows)}</table>"
        )
