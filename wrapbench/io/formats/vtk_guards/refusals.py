"""VTK's complaints, and counts that cannot be true, as errors."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import pyvista as pv
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

from wrapbench.errors import InputError
from wrapbench.io.text.decoding import TRUNCATED
from wrapbench.runtime.cancellation import aside

Result = TypeVar("Result")

_OUTPUT_WINDOW = threading.RLock()


@contextmanager
def raising(verdict: str) -> Iterator[None]:
    """VTK reports failures on its one output window, some only as warnings, and carries on."""
    with _OUTPUT_WINDOW, pv.vtk_verbosity("off"):
        usual, log = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
        was_shown = log.GetGlobalWarningDisplay()
        vtkOutputWindow.SetInstance(log)
        log.SetGlobalWarningDisplay(True)
        try:
            yield
        finally:
            log.SetGlobalWarningDisplay(was_shown)
            vtkOutputWindow.SetInstance(usual)
    output = log.GetOutput() or ""
    for report in (output if isinstance(output, str) else output.decode("latin-1")).split("\n\n"):
        if re.search(r"(?i)\b(error|unable|cannot|could not)\b", report):
            message = re.sub(r"^.*, line \d+\s*(\w+ \(\w+\): )?", "", report.strip())
            raise InputError(f"{verdict} VTK says: {' '.join(message.split())[:200]}")


def run_aside(work: Callable[[], Result], verdict: str) -> Result:
    """`raising` for a long call. One that is left behind keeps its complaints from later ones."""

    def guarded() -> Result:
        with raising(verdict):
            return work()

    return aside(guarded)


def check_count(count: int, most: int) -> None:
    if not 0 <= count <= most:
        raise InputError(f"it declares {count:,} values, which it cannot hold. {TRUNCATED}")
