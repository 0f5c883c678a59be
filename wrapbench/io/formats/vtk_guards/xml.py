"""What must hold of a VTK XML file before VTK reads it."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from wrapbench.errors import InputError
from wrapbench.io.formats.vtk_guards.refusals import check_count, raising
from wrapbench.io.formats.vtk_guards.xml_arrays import StoredArray, stored_arrays
from wrapbench.runtime.cancellation import check_cancelled

_COUNT = re.compile(
    rb'NumberOf(?:Points|Cells|Verts|Lines|Polys|Strips|Tuples|Components)="\s*(-?\d{1,99})'
)
_EXTENT = re.compile(rb'Extent="((?:\s*-?\d{1,99}\b){6})')
_CELLS = ("Verts", "Lines", "Strips", "Polys", "Cells")
_ROWS = {"PointData": ("Points",), "CellData": _CELLS, "FieldData": ("Tuples",)}
_INTEGER = re.compile(r"U?Int(8|16|32|64)")


def check_xml(data: bytes) -> None:
    """VTK aborts if it cannot allocate what an array's sizes, a count or a last offset claim."""
    if b"</VTKFile>" not in data[-4096:]:
        raise InputError("it does not end with </VTKFile>; it is truncated or of another format.")
    arrays, most = list(stored_arrays(data)), len(data)
    check_cancelled()
    for array in arrays:
        with _blaming(array):
            bits = 8 if array.attributes.get("type") == "Bit" else 1
            most = max(most, bits * array.n_bytes())
            check_cancelled()
    for count in _COUNT.findall(data):
        check_count(int(count), most)
    for extent in _EXTENT.findall(data):
        bounds = [int(word) for word in extent.split()]
        shape = [high - low + 1 for low, high in zip(bounds[::2], bounds[1::2], strict=True)]
        if min(shape) < 0 or math.prod(shape) >= 2**31:
            raise InputError(f"the extent {bounds} is inverted or too large.")
    held = {(array.section, array.attributes.get("Name")) for array in arrays}
    for section in _CELLS:
        is_declared = re.search(rb'NumberOf%s="\s*[1-9]' % section.encode(), data)
        check_cancelled()
        if is_declared and not {(section, "connectivity"), (section, "offsets")} <= held:
            raise InputError(f"the arrays of its {section} are missing; the file is damaged.")
    with raising("the file is damaged."):
        for array in arrays:
            with _blaming(array):
                _check_content(array, most)
                check_cancelled()


def _check_content(array: StoredArray, most: int) -> None:
    said = array.attributes
    if _has_rows(array) and not array.n_bytes():
        raise ValueError
    if array.section in _CELLS and said.get("Name", "").endswith(("offsets", "types")):
        if not _INTEGER.fullmatch(kind := said.get("type", "")):
            return
        values = array.integers(kind.lower())
        n_cells = int(said.get(f"NumberOf{array.section}", 0))
        is_miscounted = len(values) < n_cells or (n_cells == 0 and len(values) > 1)
        if (said["Name"] in ("offsets", "types") and is_miscounted) or values.max(initial=0) > most:
            raise ValueError
    elif said.get("type") == "String" and "NumberOfTuples" in said:
        # VTK stores every string that it finds, whether or not it has made room for it.
        room = int(said["NumberOfTuples"]) * int(said.get("NumberOfComponents", 1))
        letters = array.integers("u1")
        if np.count_nonzero(letters[:-1] == 0) >= room > 0:
            raise ValueError


def _has_rows(array: StoredArray) -> bool:
    said = array.attributes
    if "Extent" in said:
        bounds = np.array(said["Extent"].split(), float).reshape(3, 2)
        return array.section != "FieldData" and bool((bounds[:, 1] > bounds[:, 0]).any())
    nouns = _ROWS.get(array.section, (array.section,))
    return any(int(said.get(f"NumberOf{noun}", 0)) for noun in nouns)


@contextmanager
def _blaming(array: StoredArray) -> Iterator[None]:
    try:
        yield
    except ValueError:
        name = array.attributes.get("Name", "")
        raise InputError(
            f"the sizes in its array {name!r} are wrong; the file is damaged."
        ) from None
