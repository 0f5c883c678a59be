"""The workbench on each of Qt's bindings, by itself and in another program."""

import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

BINDINGS = [
    pytest.param(name, marks=pytest.mark.skipif(not find_spec(name), reason=f"needs {name}"))
    for name in ("PySide6", "PyQt6", "PyQt5")
]
LOADED = "print(*(n for n in ('PySide6', 'PyQt6', 'PyQt5') if n + '.QtCore' in sys.modules))"
START = """
from wrapbench.workbench.system import application
try:
    application()
except wb.WrapbenchError as error:
    print(error)
"""


@pytest.fixture
def python(qapp, tmp_path):
    def run(*lines, code=0, **variables):
        environment = {name: value for name, value in os.environ.items() if name != "QT_API"}
        done = subprocess.run(
            [sys.executable, "-c", "\n".join(["import gc, sys, wrapbench as wb", *lines])],
            cwd=tmp_path,
            env=environment | variables,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == code, done.stderr
        return done.stdout.strip(), done.stderr

    return run


def test_pyside_is_preferred_and_the_application_stays(python):
    alive = "gc.collect(); from qtpy.QtWidgets import QApplication; assert QApplication.instance()"
    assert python(START, alive, LOADED)[0] == "PySide6"


@pytest.mark.parametrize("name", ["pyqt4", "pyside2"])
def test_a_binding_that_is_not_there_gives_way(name, python):
    said, warned = python("sys.modules['PySide2'] = None", START, LOADED, QT_API=name)
    assert said == "PySide6" and f"QT_API is '{name}'" in warned


@pytest.mark.parametrize("binding", BINDINGS)
def test_the_command_runs_on_the_binding_that_is_named(binding, python, tmp_path):
    view = "assert main(['view', '--alpha', '10%', '--screenshot', 'a.png']) == 0"
    said, errors = python("from wrapbench.cli.main import main", view, LOADED, QT_API=binding)
    assert said == binding and "Traceback" not in errors
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("binding", BINDINGS)
def test_a_host_keeps_its_binding_and_survives_an_error_in_a_slot(binding, python):
    host = f"""
from {binding} import QtCore, QtWidgets
app = QtWidgets.QApplication([])
def close_and_fail():
    app.closeAllWindows()
    raise ValueError("in a slot")
for _ in range(2):
    QtCore.QTimer.singleShot(0, close_and_fail)
    wb.show()
assert QtWidgets.QApplication.instance() is app and sys.excepthook is sys.__excepthook__
"""
    said, errors = python(host, LOADED, QT_API="pyqt5" if binding != "PyQt5" else "pyside6")
    assert said == binding and errors.count("Traceback") == errors.count("ValueError: in a") == 2


@pytest.mark.parametrize("binding", BINDINGS)
def test_a_binding_that_is_only_imported_is_kept(binding, python):
    assert python(f"import {binding}.QtCore", START, LOADED)[0] == binding


@pytest.mark.parametrize("binding", BINDINGS)
def test_an_application_without_widgets_is_refused(binding, python):
    host = f"from {binding} import QtCore; app = QtCore.QCoreApplication([])"
    assert "runs a QCoreApplication" in python(host, START)[0]


@pytest.mark.parametrize("binding", BINDINGS)
def test_another_thread_is_refused(binding, python):
    aside = f"import threading; threading.Thread(target=exec, args=({START!r}, globals())).start()"
    assert "only on the thread" in python(START, aside, QT_API=binding)[0]


@pytest.mark.parametrize("binding", BINDINGS)
def test_a_failed_start_names_the_variables(binding, python):
    variables = {"QT_API": binding, "QT_QPA_PLATFORM": "nonsense", "QT_PLUGIN_PATH": "elsewhere"}
    assert "QT_QPA_PLATFORM and QT_PLUGIN_PATH" in python(START, code=2, **variables)[1]


@pytest.mark.skipif(not find_spec("PyQt5"), reason="needs PyQt5")
def test_qtpy_on_another_binding_than_the_host_is_refused(python):
    host = "import qtpy; from PySide6 import QtCore; app = QtCore.QCoreApplication([])"
    assert "runs on PySide6, but qtpy has loaded PyQt5" in python(host, START)[0]


def test_every_control_takes_what_its_signal_sends(user, answer_dialogs, monkeypatch):
    """Bindings differ in the arguments that they pass. pytest-qt fails on an error in a slot."""
    from qtpy.QtWidgets import QAbstractButton, QComboBox, QMessageBox, QSlider

    answer_dialogs("")
    monkeypatch.setattr(QMessageBox, "about", lambda *_: None)
    window = user.window
    for box in window.findChildren(QComboBox):
        for index in range(box.count()):
            box.setCurrentIndex(index)
    for slider in window.findChildren(QSlider):
        slider.setValue(slider.value() + 1)
    pages = [*user.page.folds.headers, *user.ways.mending.folds.headers]
    for way, page in zip(["wrap"] * 4 + ["resolve"] * 4, pages, strict=True):
        user.click(user.ways.buttons[way])
        for button in user.unfold(page).findChildren(QAbstractButton):
            button.click()
    for button in window.findChildren(QAbstractButton):
        if button.isVisible() and button.text() != "Close":
            button.click()
    for name, action in window.menus.actions.items():
        if name not in ("Close", "Quit"):
            action.trigger()
    user.settle()
    user.choose("Wrap")
    assert user.settle().stages.wrap.n_cells > 0
