"""Starting Qt, and saying what is missing where Qt itself would abort the process."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from wrapbench.errors import WrapbenchError
from wrapbench.workbench.binding import chosen_binding, load, running_application

# What Qt's X11 platform links to, and the Debian or Ubuntu package that has it.
LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb.so.1": "libxcb1",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}
_OF_QT6 = {"libxcb-cursor.so.0": "libxcb-cursor0"}
_OF_QT5 = {"libxcb-xinerama.so.0": "libxcb-xinerama0"}
_VARIABLES = ("QT_QPA_PLATFORM", "QT_QPA_PLATFORM_PLUGIN_PATH", "QT_PLUGIN_PATH")
_NO_DISPLAY = (
    "Run it on a desktop (Wayland needs the package xwayland) or through `ssh -X`. Without a "
    "screen, install the packages xvfb and xauth, and put `xvfb-run -a` before the command."
)
_NO_OPENGL = (
    "The workbench needs OpenGL 3.2. Install your graphics driver, or Mesa's software renderer "
    "(on Debian or Ubuntu: sudo apt install libgl1-mesa-dri libglx-mesa0)."
)
_kept: list[Any] = []  # PyQt destroys an application with its last reference


def application() -> Any:
    """The running QApplication, or a new one. Raises WrapbenchError if there can be none."""
    binding = chosen_binding()
    if running_application(binding) is None:
        with _platform(binding):
            load(binding)
            _start()
    load(binding)
    from qtpy.QtCore import QThread
    from qtpy.QtWidgets import QApplication

    running = running_application(binding)
    if not isinstance(running, QApplication):
        raise WrapbenchError(
            f"This program runs a {type(running).__name__}, and the workbench needs a "
            "QApplication. Make that instead, or use `wrapbench view`."
        )
    if running.thread() != QThread.currentThread():
        raise WrapbenchError("The workbench can open only on the thread that started Qt.")
    _require_opengl()
    return running


def _start() -> None:
    from qtpy import QT5
    from qtpy.QtCore import Qt, qInstallMessageHandler
    from qtpy.QtWidgets import QApplication

    if sys.platform == "darwin" and threading.current_thread() is not threading.main_thread():
        raise WrapbenchError("On macOS the workbench can open only on the main thread.")
    if QT5:  # Qt 6 always does this
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    previous = qInstallMessageHandler(_exit_if_fatal)
    try:
        _kept.append(QApplication(["wrapbench"]))
        QApplication.setStyle("Fusion")
        _require_opengl()  # here, where Qt's abort for want of it is caught
    finally:
        qInstallMessageHandler(previous)


@contextmanager
def _platform(binding: str) -> Iterator[None]:
    if sys.platform != "linux" or (os.environ.get("QT_QPA_PLATFORM") or "xcb") != "xcb":
        yield
        return
    if not (display := os.environ.get("DISPLAY")):
        raise WrapbenchError(f"The workbench needs a display, and there is none. {_NO_DISPLAY}")
    libraries = LIBRARIES | (_OF_QT6 if binding.endswith("6") else _OF_QT5)
    if missing := [name for name in libraries if not _loads(name)]:
        raise WrapbenchError(
            f"The workbench needs the system libraries {', '.join(missing)}. On Debian or Ubuntu: "
            f"sudo apt install {' '.join(libraries[name] for name in missing)}"
        )
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    try:  # held until Qt has its own, as an X server resets when its last client leaves
        if xcb.xcb_connection_has_error(connection):
            raise WrapbenchError(f"The display {display} cannot be opened. {_NO_DISPLAY}")
        os.environ["QT_QPA_PLATFORM"] = "xcb"
        yield
    finally:
        xcb.xcb_disconnect(connection)


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _require_opengl() -> None:
    from qtpy.QtGui import QOpenGLContext, QSurfaceFormat

    wanted, context = QSurfaceFormat(), QOpenGLContext()
    wanted.setRenderableType(QSurfaceFormat.RenderableType.OpenGL)
    wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    wanted.setVersion(3, 2)
    context.setFormat(wanted)
    if not context.create() or context.format().version() < (3, 2):
        raise WrapbenchError(_NO_OPENGL)


def _exit_if_fatal(kind: Any, _: Any, message: str) -> None:
    """Qt aborts as soon as this returns from a fatal message, so it cannot raise."""
    from qtpy.QtCore import QtMsgType

    if kind != QtMsgType.QtFatalMsg:
        print(message, file=sys.stderr)
        return
    suspects = " and ".join(filter(os.environ.get, _VARIABLES)) or _VARIABLES[0]
    advice = _NO_OPENGL if "GL" in message else f"Check or unset {suspects}."
    cause = message.splitlines()[0]
    print(f"wrapbench: error: Qt cannot start: {cause} {advice}", file=sys.stderr, flush=True)
    os._exit(2)
