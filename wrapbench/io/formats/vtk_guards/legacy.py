"""What must hold of a legacy VTK file before VTK reads it."""

import re

import numpy as np

from wrapbench.errors import InputError
from wrapbench.io.formats.vtk_guards.refusals import check_count
from wrapbench.io.text.decoding import TRUNCATED, numbers_in
from wrapbench.io.text.rows import row_starts
from wrapbench.runtime.cancellation import check_cancelled

# An array of a FIELD may have any name, followed by its components, tuples and type. A string or
# the name of a component has a line to itself.
_ARRAY = rb"\S*[ \t]+\d+[ \t]+\d+[ \t]+[a-z]"
_LEGACY_SECTION = re.compile(
    rb"(?i)\n[ \t]*(POINTS|VERTICES|LINES|POLYGONS|TRIANGLE_STRIPS|CELLS|CELL_TYPES)"
    rb"(?!%s|\S*[ \t]*[\r\n])[ \t]*(-?\d{1,99})(?:[ \t]+(-?\d{1,99}))?[^\n]*" % _ARRAY
)
_RESERVED = re.compile(rb"(?i)\n(?=(?:metadata|null_array)%s)(.)" % _ARRAY)


def with_safe_names(data: bytes) -> bytes:
    """VTK takes an array named "metadata" for its keyword, unless a letter is percent-encoded."""
    return _RESERVED.sub(lambda match: b"\n%%%02X" % match[1][0], data)


def is_legacy_text(data: bytes) -> bool:
    return re.match(rb"(?i)[^\n]*\n[^\n]*\n\s*binary", data) is None


def check_legacy(data: bytes) -> None:
    version = re.match(rb"(?i)[^\n]*?version\s+(\d{1,9})", data)
    is_binary = not is_legacy_text(data)
    header = re.match(rb"[^\n]*\n[^\n]*", data)
    sections = list(_LEGACY_SECTION.finditer(data, header.end() if header else 0))
    check_cancelled()
    filled = {section[1].upper() for section in sections if int(section[2])}
    if b"CELLS" in filled and b"CELL_TYPES" not in filled:
        raise InputError("its CELLS have no CELL_TYPES; the file is truncated.")
    for section in sections:
        keyword, count, size = section[1].decode().upper(), int(section[2]), int(section[3] or 0)
        check_count(count, len(data))
        check_count(size, len(data))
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
            numbers = numbers_in(data[start : end.start() if end else None], np.int64)
        except ValueError:
            return False
        packed = numbers[:size].astype(">i4").tobytes()
    starts = row_starts(packed, 0, count, np.array([[4, 4]]), True)
    return len(starts) == count + 1 and starts[-1] == 4 * size
