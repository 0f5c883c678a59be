"""Starting Qt, and saying what is missing where Qt itself would abort the process."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from wrapbench.errors import WrapbenchError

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
    "libxcb-cursor.so.0": "libxcb-cursor0",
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
_NO_DISPLAY = (
    "Run it on a desktop (Wayland needs the package xwayland) or through `ssh -X`. Without a "
    "screen, install the packages xvfb and xauth, and put `xvfb-run -a` before the command."
)
_NO_OPENGL = (
    "The workbench needs OpenGL 3.2. Install your graphics driver, or Mesa's software renderer "
    "(on Debian or Ubuntu: sudo apt install libgl1-mesa-dri libglx-mesa0)."
)


def application() -> Any:
    """The running QApplication, or a new one. Raises WrapbenchError if there can be none."""
    widgets = sys.modules.get("qtpy.QtWidgets") or sys.modules.get("PySide6.QtWidgets")
    if widgets is not None and (running := widgets.QApplication.instance()) is not None:
        return running
    with _platform():
        try:
            from qtpy.QtCore import qInstallMessageHandler
            from qtpy.QtWidgets import QApplication
        except ImportError as error:
            raise WrapbenchError(
                f"Qt cannot be loaded ({error}). Install what that names, or run "
                "`pip install --force-reinstall PySide6-Essentials`."
            ) from None
        previous = qInstallMessageHandler(_exit_if_fatal)
        try:
            created = QApplication(["wrapbench"])
            created.setStyle("Fusion")
            _require_opengl()
        finally:
            qInstallMessageHandler(previous)
    return created


@contextmanager
def _platform() -> Iterator[None]:
    if sys.platform != "linux" or (os.environ.get("QT_QPA_PLATFORM") or "xcb") != "xcb":
        yield
        return
    if not (display := os.environ.get("DISPLAY")):
        raise WrapbenchError(f"The workbench needs a display, and there is none. {_NO_DISPLAY}")
    if missing := [name for name in LIBRARIES if not _loads(name)]:
        raise WrapbenchError(
            f"The workbench needs the system libraries {', '.join(missing)}. On Debian or Ubuntu: "
            f"sudo apt install {' '.join(LIBRARIES[name] for name in missing)}"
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
    if kind.name != "QtFatalMsg":
        print(message, file=sys.stderr)
        return
    advice = _NO_OPENGL if "GL" in message else "Check QT_QPA_PLATFORM, or unset it."
    cause = message.splitlines()[0]
    print(f"wrapbench: error: Qt cannot start: {cause} {advice}", file=sys.stderr, flush=True)
    os._exit(2)
