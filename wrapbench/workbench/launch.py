"""Opening the workbench, from Python and from the command line."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wrapbench.errors import WrapbenchError
from wrapbench.workbench.system import application

if TYPE_CHECKING:
    from wrapbench.workbench.window import Workbench

_PATIENCE = 2.0  # seconds that the command waits for a cancelled job


def show(source: Any = None) -> None:
    """Open the workbench on a mesh or a path, or on the built-in sample, until it is closed."""
    from wrapbench.operations.base.sources import as_soup
    from wrapbench.workbench.records import Origin

    if source is None:
        origin = Origin()
    elif isinstance(source, str | os.PathLike):
        origin = Origin.of_files([source])
    else:
        origin = Origin(mesh=as_soup(source).mesh.copy())
    window = _new_window(remembers=True)
    window.session.open(origin)
    _run(window)


def run_command(
    files: Sequence[Path] | None, settings: dict[str, Any], screenshot: Path | None
) -> int:
    """With no `files` the sample is opened, and with None, nothing."""
    from wrapbench.workbench.records import Origin, Settings, check_picture_name

    Settings(**settings)  # refuses a bad one before there is a window
    origin = Origin.of_files(files or ())
    if screenshot is not None:
        check_picture_name(screenshot, origin)
    window = _new_window(remembers=screenshot is None)
    window.session.change(**settings)
    if files is not None:
        window.session.open(origin)
    if screenshot is not None:
        _run(window, screenshot)
        return 0
    jobs = window.session.jobs
    _run(window)
    if not jobs.wait(_PATIENCE):
        # The compiler cannot be interrupted, and nobody wants its result any more.
        sys.stdout.flush()
        os._exit(0)
    return 0


def _new_window(remembers: bool) -> "Workbench":
    application()  # it chooses Qt's binding, so it comes before the imports
    from wrapbench.workbench.preferences import Preferences
    from wrapbench.workbench.window import Workbench

    return Workbench(Preferences.of_user() if remembers else Preferences(None))


def _save(window: "Workbench", screenshot: Path) -> None:
    if window.session.last_error or window.session.result is None:
        raise WrapbenchError(window.session.last_error or "The window was closed too early.")
    window.files.save_screenshot(screenshot)


def _run(window: "Workbench", screenshot: Path | None = None) -> None:
    """Until the window is closed, or for a `screenshot`, until it has settled."""
    from qtpy.QtCore import QEventLoop, QTimer

    from wrapbench.operations.warming import compiling_in_background

    loop, timer = QEventLoop(), QTimer()

    def quit_if_done() -> None:
        if not window.isVisible() or (screenshot is not None and window.is_settled):
            loop.quit()

    timer.timeout.connect(quit_if_done)
    timer.start(50)
    warming = compiling_in_background() if screenshot is None else nullcontext()
    try:
        with warming, _on_interrupt(loop.quit), _surviving_errors():
            window.show()
            loop.exec()
        if screenshot is not None:
            _save(window, screenshot)
    finally:
        timer.stop()
        window.dispose()


@contextmanager
def _surviving_errors() -> Iterator[None]:
    """PyQt aborts the process on an error in a slot, unless the hook that prints it is another."""
    previous = sys.excepthook
    sys.excepthook = lambda *error: previous(*error)
    try:
        yield
    finally:
        sys.excepthook = previous


@contextmanager
def _on_interrupt(stop: Callable[[], None]) -> Iterator[None]:
    """Qt would swallow a KeyboardInterrupt, so it is held back until the event loop has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught = []

    def handle(number: int, _: Any) -> None:
        caught.append(number)
        stop()

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if caught:
        raise KeyboardInterrupt
