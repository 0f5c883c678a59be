"""The menus, the tool bar and the shortcuts."""

from collections.abc import Callable
from functools import partial

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtGui import QAction, QKeySequence
from qtpy.QtWidgets import QMainWindow, QMenu, QMessageBox

from wrapbench import __version__
from wrapbench.operations.registry import STEPS
from wrapbench.workbench.controls.fields import Editor, Field
from wrapbench.workbench.files import STAGES, Files
from wrapbench.workbench.panels.findings import Findings
from wrapbench.workbench.panels.ways import WAYS, Ways
from wrapbench.workbench.preferences import Preferences
from wrapbench.workbench.records import Origin
from wrapbench.workbench.views.grid import Views
from wrapbench.workbench.work.session import Session
from wrapbench.workbench.work.snippets import as_command, as_python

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
    ways: Ways
    findings: Findings


class Menus:
    def __init__(self, window: Panels) -> None:
        self._window, self._session = window, window.session
        self.actions: dict[str, QAction] = {}  # by their plain text
        bar = window.menuBar()
        self._file(bar.addMenu("&File"))
        self._edit(bar.addMenu("&Edit"))
        self._solid(bar.addMenu("&Solid"))
        self._view(bar.addMenu("&View"))
        self._add(bar.addMenu("&Help"), "Mouse and keys", "F1", self._help)
        self._tool_bar()
        self._session.changed.connect(self._enable)

    def _add(self, menu: QMenu, text: str, keys: str, act: Callable[[], object]) -> QAction:
        """`keys` are parted by spaces."""
        action = QAction(text, self._window)
        action.setShortcuts([QKeySequence(each) for each in keys.split()])
        action.setToolTip(f"{text.rstrip('…')} ({keys.split()[0]})" if keys else text)
        action.triggered.connect(lambda *_: act())
        menu.addAction(action)
        self.actions[text.rstrip("…")] = action
        return action

    def _typed(self, act: Callable[[], object]) -> Callable[[], None]:
        """`act`, after what is being typed has been taken; or not at all if that is refused."""

        def then() -> None:
            focus = self._window.focusWidget()
            if isinstance(focus, Field):
                if not focus.commit():
                    return
            elif isinstance(focus, Editor):
                self._session.last_error = ""
                focus.clearFocus()
                if self._session.last_error:
                    return
            act()

        return then

    def _file(self, menu: QMenu) -> None:
        files = self._window.files
        self._add(menu, "Open…", "Ctrl+O", files.ask_open)
        self.recent = menu.addMenu("Open recent")
        self.recent.aboutToShow.connect(self._list_recent)
        self._add(menu, "Open the sample", "", lambda: self._session.open(Origin()))
        self._add(menu, "Close", "Ctrl+W", self._session.close_model)
        menu.addSeparator()
        self._add(menu, "Export…", "Ctrl+S Ctrl+E Ctrl+Shift+S", self._typed(files.ask_export))
        stages = menu.addMenu("Export a stage")
        for name, (text, _) in STAGES.items():
            self._add(stages, f"{text}…", "", partial(files.ask_export_stage, name))
        self._add(menu, "Screenshot…", "Ctrl+P", files.ask_screenshot)
        menu.addSeparator()
        self._add(menu, "Quit", "Ctrl+Q", self._window.close)

    def _edit(self, menu: QMenu) -> None:
        self._add(menu, "Undo", "Ctrl+Z", self._session.undo)
        self._add(menu, "Redo", "Ctrl+Shift+Z Ctrl+Y", self._session.redo)
        menu.addSeparator()
        for text, keys, snippet in (
            ("Copy as Python", "Ctrl+Shift+P", as_python),
            ("Copy as command", "Ctrl+Shift+C", as_command),
        ):
            self._add(menu, text, keys, self._typed(partial(self._window.files.copy, snippet)))

    def _solid(self, menu: QMenu) -> None:
        ways = self._window.ways
        self._add(menu, "Run", "F5", self._typed(ways.start))
        self._add(menu, "Cancel", "Esc", self._cancel)
        menu.addSeparator()
        for way, keys in zip(WAYS, ("Ctrl+Shift+W", "Ctrl+Shift+M", "Ctrl+Shift+R"), strict=True):
            self._add(menu, way.capitalize(), keys, self._typed(partial(self._run, way)))
        for name in ways.mending.buttons:
            text = name.capitalize() + "…" * ways.asks_first(name)
            self._add(menu, text, "", partial(ways.start_step, name))
        menu.addSeparator()
        self._add(menu, "Switch method", "M", ways.wrapping.switch_method)
        self._add(menu, "Pick a point", "P", ways.wrapping.cavities.pick.click)
        self._add(menu, "Find leak", "L", ways.wrapping.find_leak)

    def _view(self, menu: QMenu) -> None:
        views = self._window.views
        self._add(menu, "Fit", "F", self._fit)
        self._add(menu, "Home view", "H", views.link.home)
        self._add(menu, "Face the section", "N", self._face_section)
        menu.addSeparator()
        for index, name in enumerate(("input", "cells", "classification", "result")):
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
        groups = (
            ("Open", "Close", "Export"),
            ("Undo", "Redo"),
            ("Copy as Python", "Copy as command", "Screenshot"),
            ("Fit", "Home view", "Face the section"),
        )
        for group in groups:
            if group is not groups[0]:
                bar.addSeparator()
            bar.addActions([self.actions[name] for name in group])

    def _enable(self) -> None:
        session, is_open = self._session, self._session.model is not None
        states = {
            ("Export", "Copy as Python", "Copy as command"): session.product is not None,
            ("Close", "Run", *map(str.capitalize, STEPS)): is_open,
            ("Switch method", "Pick a point", "Find leak"): is_open and session.is_wrapping,
            ("Undo",): len(session.history) > 1,
            ("Redo",): bool(session.undone),
        }
        for name, (text, _) in STAGES.items():
            states[(text,)] = self._window.files.stage(name) is not None
        for names, is_enabled in states.items():
            for name in names:
                self.actions[name].setEnabled(is_enabled)

    def _run(self, way: str) -> None:
        self._session.choose_way(way)
        self._window.ways.start()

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
        focus = self._window.focusWidget()
        if self._window.views.is_picking:
            self._window.views.set_picking(False)
        elif isinstance(focus, Field) and not self._session.busy:
            focus.revert()
            focus.clearFocus()  # which gives the one-key shortcuts back
        else:
            self._session.cancel()

    def _fit(self) -> None:
        self._window.views.spot(None)
        self._window.views.link.fit()

    def _face_section(self) -> None:
        plane = self._window.views.section.plane
        self._window.views.link.fit(-plane.sign * np.eye(3)[plane.axis])

    def _help(self) -> None:
        keys = {
            ", ".join(k.toString() for k in a.shortcuts()): name for name, a in self.actions.items()
        } | _MOUSE
        rows = (f"<tr><td><b>{k}</b>&emsp;</td><td>{v}</td></tr>" for k, v in keys.items() if k)
        QMessageBox.about(
            self._window, f"wrapbench {__version__}", f"<table>{''.join(rows)}</table>"
        )
