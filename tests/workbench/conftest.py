import threading

import pytest
import shapes

PATIENCE = 600_000  # milliseconds; a first run compiles the kernels


@pytest.fixture(autouse=True)
def private_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("WRAPBENCH_SETTINGS", str(tmp_path / "settings" / "workbench.json"))


class User:
    """Works a window with the mouse and the keys."""

    def __init__(self, qtbot, looks):
        from wrapbench.workbench.preferences import Preferences
        from wrapbench.workbench.window import Workbench

        self.qtbot, self.window = qtbot, Workbench(Preferences.of_user())
        self.session, self.views = self.window.session, self.window.views
        self.ways, self.findings = self.window.ways, self.window.findings
        self.page = self.ways.wrapping
        self.window.resize(1100, 560)
        if not looks:  # without a graphics card, painting takes most of a test's time
            self.window.setUpdatesEnabled(False)
            for pane in self.views.panes:
                pane.view.render = lambda: None
        with qtbot.waitExposed(self.window):
            self.window.show()

    def open(self, *files, mesh=None):
        from wrapbench.workbench.records import Origin

        self.session.open(Origin(files, mesh))
        return self.settle()

    def wait(self, condition):
        self.qtbot.waitUntil(condition, timeout=PATIENCE)

    def settle(self):
        self.wait(lambda: self.window.is_settled)
        return self.session.result

    def click(self, widget, **where):
        from qtpy.QtCore import Qt

        assert widget.isVisible() and widget.isEnabled()
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, **where)

    def tick(self, box):
        from qtpy.QtCore import QPoint

        self.click(box, pos=QPoint(5, box.height() // 2))

    def unfold(self, page):
        if not page.isVisible():
            self.click(page.parent().headers[page])
            self.qtbot.wait(1)  # for the layout
        return page

    def click_row(self, table, item, column=0):
        place = table.visualRect(table.indexFromItem(item, column)).center()
        self.click(table.viewport(), pos=place)
        return place

    def type_in_row(self, table, row, column, text):
        from qtpy.QtCore import Qt
        from qtpy.QtWidgets import QLineEdit

        self.findings.tabs.setCurrentWidget(table.parent())
        self.qtbot.wait(1)
        place = self.click_row(table, table.topLevelItem(row), column)
        self.qtbot.mouseDClick(table.viewport(), Qt.MouseButton.LeftButton, pos=place)
        (editor,) = (each for each in table.findChildren(QLineEdit) if each.isVisible())
        self.enter(editor, text)
        self.qtbot.wait(1)

    def enter(self, field, text):
        from qtpy.QtCore import Qt

        assert field.isVisible()
        field.selectAll()
        self.qtbot.keyClicks(field, text)
        self.qtbot.keyClick(field, Qt.Key.Key_Return)

    def press(self, keys, focus):
        """As the keyboard does, so that the widget with the focus may keep them from the menus."""
        from qtpy.QtGui import QKeySequence
        from qtpy.QtTest import QTest

        self.window.activateWindow()
        focus.setFocus()
        self.wait(lambda: self.window.activateWindow() or focus.hasFocus())
        QTest.keySequence(focus, QKeySequence(keys))

    def hold_work(self):
        """Keeps the worker busy, and reporting progress, until the gate is opened."""
        gate = threading.Event()

        def work(progress):
            while not gate.wait(0.01):
                progress(0.5)

        self.session.jobs.submit("Waiting", work, lambda _: None)
        self.wait(self.window.status.bar.isVisible)
        return gate

    def choose(self, action):
        assert self.window.menus.actions[action].isEnabled()
        self.window.menus.actions[action].trigger()

    def rows(self, table):
        items = map(table.topLevelItem, range(table.topLevelItemCount()))
        return [tuple(map(item.text, range(table.columnCount()))) for item in items]

    def drawn(self, pane, layer):
        return self.views.panes[pane].layers[layer].mesh

    @property
    def verdict(self):
        """Its tone, its headline without the sign, and what it is about."""
        panel = self.findings.verdict
        return panel.tone, panel.headline.text().split("  ")[-1], panel.subject.text()

    @property
    def message(self):
        banner = self.window.banner
        return (banner.kind, banner.words.text()) if banner.isVisible() else None


@pytest.fixture
def new_user(qapp, qtbot, request):
    """Opens an empty window, with a coarse alpha to keep the tests quick."""
    users = []

    def start():
        users.append(User(qtbot, "unpainted" not in request.keywords))
        users[-1].session.change(alpha="5%")
        return users[-1]

    yield start
    for each in users:
        each.window.close()
        assert each.session.jobs.wait(PATIENCE / 1000)
        each.window.dispose()


@pytest.fixture
def user(new_user):
    """At a window with the sample wrapped."""
    made = new_user()
    made.open()
    return made


@pytest.fixture
def user_of(new_user):
    """At a window with a (points, faces) pair open, to be made a solid in this way."""

    def start(shape, way="wrap"):
        made = new_user()
        made.click(made.ways.buttons[way])
        made.open(mesh=shapes.poly(shape))
        return made

    return start


@pytest.fixture
def answer_dialogs(qapp, monkeypatch):
    """Makes the next file dialogs return this path."""
    from qtpy.QtWidgets import QFileDialog

    def answer(path):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, **__: ([str(path)], ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, **__: (str(path), ""))

    return answer
