"""Guards around VTK's readers, which allocate whatever a header claims and seldom say no."""

import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

from wrapbench.errors import InputError
from wrapbench.io.ply_elements import walk_rows
from wrapbench.io.text import TRUNCATED

_LEGACY_SECTION = re.compile(
    rb"(?i)\n[ \t]*(POINTS|VERTICES|LINES|POLYGONS|TRIANGLE_STRIPS|CELLS|CELL_TYPES)"
    rb"[ \t]*(-?\d{1,99})(?:[ \t]+(-?\d{1,99}))?[^\n]*"
)
_XML_COUNT = re.compile(
    rb'NumberOf(?:Points|Cells|Verts|Lines|Polys|Strips|Tuples|Components)="\s*(-?\d{1,99})'
)
_XML_EXTENT = re.compile(rb'Extent="((?:\s*-?\d{1,99}\b){6})')
_BEST_COMPRESSION = 10_000  # LZMA on a constant array stays below this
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


def _check_count(count: int, most: int) -> None:
    if not 0 <= count <= most:
        raise InputError(f"it declares {count:,} values, which it cannot hold. {TRUNCATED}")


def check_xml(data: bytes) -> None:
    if b"</VTKFile>" not in data[-4096:]:
        raise InputError("it does not end with </VTKFile>; it is truncated or of another format.")
    most = len(data) * (_BEST_COMPRESSION if b"compressor=" in data[:4096] else 1)
    for count in _XML_COUNT.findall(data):
        _check_count(int(count), most)
    for extent in _XML_EXTENT.findall(data):
        bounds = [int(word) for word in extent.split()]
        shape = [high - low + 1 for low, high in zip(bounds[::2], bounds[1::2], strict=True)]
        if min(shape) < 0 or math.prod(shape) >= 2**31:
            raise InputError(f"the extent {bounds} is inverted or too large.")


def is_legacy_text(data: bytes) -> bool:
    return re.match(rb"(?i)[^\n]*\n[^\n]*\n\s*binary", data) is None


def check_legacy(data: bytes) -> None:
    version = re.match(rb"(?i)[^\n]*?version\s+(\d{1,9})", data)
    is_binary = not is_legacy_text(data)
    header = re.match(rb"[^\n]*\n[^\n]*", data)
    sections = list(_LEGACY_SECTION.finditer(data, header.end() if header else 0))
    filled = {section[1].upper() for section in sections if int(section[2])}
    if b"CELLS" in filled and b"CELL_TYPES" not in filled:
        raise InputError("its CELLS have no CELL_TYPES; the file is truncated.")
    for section in sections:
        keyword, count, size = section[1].decode().upper(), int(section[2]), int(section[3] or 0)
        _check_count(count, len(data))
        _check_count(size, len(data))
        counted_cells = section[3] and not (version and int(version[1]) >= 5)
        if counted_cells and not _cells_add_up(data, section.end() + 1, count, size, is_binary):
            raise InputError(
                f"its {keyword} are not {count:,} cells of {size:,} numbers. {TRUNCATED}"
            )


def _cells_add_up(data: bytes, start: int, count: int, size: int, is_binary: bool) -> bool:
    """Before version 5 each cell begins with its size, and VTK follows those past the end."""
    if is_binary:
        packed = data[start : start + 4 * size]
    else:
        end = re.compile(rb"[^-\d\s]|\Z").search(data, start)
        try:
            numbers = np.fromstring(data[start : end.start() if end else None], np.int64, sep=" ")
        except ValueError:
            return False
        packed = numbers[:size].astype(">i4").tobytes()
    starts = np.zeros(count + 1, np.int64)
    found = walk_rows(np.frombuffer(packed, np.uint8), np.array([[4, 4]]), True, starts)
    return found == count and starts[-1] == 4 * size
