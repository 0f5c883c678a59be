"""Which of Qt's Python bindings to use. Two in one process crash it, so a host's comes first."""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from wrapbench.errors import WrapbenchError, warn

BINDINGS = ("PySide6", "PyQt6", "PyQt5", "PySide2")  # in order of preference


def running_application(binding: str) -> Any:
    core = sys.modules.get(f"{binding}.QtCore")
    return core and core.QCoreApplication.instance()


def chosen_binding() -> str:
    """The one that is in use, else the one that `QT_API` names, else the first installed."""
    running = [name for name in BINDINGS if running_application(name) is not None]
    if settled := getattr(sys.modules.get("qtpy"), "API_NAME", None):
        if running and settled not in running:
            raise WrapbenchError(
                f"This program runs on {running[0]}, but qtpy has loaded {settled}. Import "
                f"{running[0]} first, or set QT_API={running[0].lower()}."
            )
        return settled
    if loaded := running or [name for name in BINDINGS if sys.modules.get(f"{name}.QtCore")]:
        return loaded[0]
    installed = [name for name in BINDINGS if _is_installed(name)] or list(BINDINGS)
    asked = os.environ.get("QT_API", "").lower()
    chosen = next((name for name in installed if name.lower() == asked), installed[0])
    if asked and asked != chosen.lower():
        message = f"QT_API is {asked!r}, which is no installed binding of Qt. Using {chosen}."
        warn(message)
    return chosen


def _is_installed(binding: str) -> bool:
    spec = find_spec(binding)
    return spec is not None and spec.origin is not None  # pip leaves the bare folder behind


def load(binding: str) -> None:
    """Import qtpy on `binding`. Left alone it takes PyQt5, even beside a program on another."""
    forced = os.environ.get("FORCE_QT_API")
    try:
        import_module(f"{binding}.QtWidgets")  # qtpy would hide the error, and load another
        os.environ.update(QT_API=binding.lower(), FORCE_QT_API="1")
        import_module("qtpy.QtWidgets")
    except ImportError as error:
        package = "PySide6-Essentials" if binding == "PySide6" else binding
        raise WrapbenchError(
            f"Qt cannot be loaded ({error}). Install what that names, or run "
            f"`pip install --force-reinstall {package}`."
        ) from None
    finally:
        if not forced:
            os.environ.pop("FORCE_QT_API", None)


def destroy(widget: Any) -> None:
    """Unlike `deleteLater`, this needs no event loop."""
    home = "qtpy.sip" if chosen_binding().startswith("PyQt") else "qtpy.shiboken"
    import_module(home).delete(widget)
