"""The rows of a binary PLY, whose size shows whether they are what the header declares."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Ints
from wrapbench.io.cells import Cells, ranges
from wrapbench.io.formats.ply.header import AXES, Element, Property
from wrapbench.io.text.decoding import Warn, joined
from wrapbench.io.text.rows import row_starts

_PADDING = b"\0\x1a \t\r\n"
_MOST_UNDECLARED = 64  # bytes in a row
_FEW = 32  # rows: enough to tell a wrong layout, or to rule out a coincidence of sizes


def read(data: bytes, start: int, declared: list[Element], warn: Warn) -> list[Element]:
    """Faces that come last are read to the end, whatever their count."""
    elements, end = _read_all(data, start, declared)
    if end < len(data) and (blank := _blank_line(data, start, declared)):
        return read(data, start + blank, declared, warn)
    if _is_whole(elements, mostly=False) and _is_padding(data, end, elements):
        return elements
    if longer := _with_further_faces(data, start, elements):
        return longer
    fitting = list(_other_layouts(data, start, declared))
    fitting = [layout for layout in fitting if _is_whole(layout, mostly=False)] or fitting
    if len(fitting) == 1:
        for element, given in zip(fitting[0], declared, strict=False):
            if element.properties != given.properties:
                warn(given.disagreement())
        return fitting[0]
    for element in elements:
        may_end_early = element is elements[-1] and element.name == "face"
        if element.count < element.declared and not (may_end_early and _is_padding(data, end, [])):
            raise element.truncated()
    if not _is_padding(data, end, elements):
        _judge_surplus(data, end, elements, warn)
    return elements


def _blank_line(data: bytes, start: int, declared: list[Element]) -> int:
    """The length of a line end after the header that puts the coordinates out of step."""
    blank = 2 if data.startswith(b"\r\n", start) else int(data.startswith(b"\n", start))
    if not blank or not declared or _is_tame(data, start, declared[0]):
        return 0
    return blank * _is_tame(data, start + blank, declared[0])


def _with_further_faces(data: bytes, start: int, elements: list[Element]) -> list[Element] | None:
    if not elements or elements[-1].name != "face":
        return None
    face = elements[-1].blank()
    stop = _fill(face, data, _read_all(data, start, elements[:-1])[1], len(data))
    is_longer = face.count > face.declared and not data[stop:].strip(b"\r\n")
    return [*elements[:-1], face] if is_longer and _are_faces(face, elements) else None


def _judge_surplus(data: bytes, end: int, elements: list[Element], warn: Warn) -> None:
    """A trailer of text is ignored. Anything else casts doubt on every row."""
    surplus = len(data) - end
    is_text = not data[end:].translate(None, bytes(range(32, 127)) + _PADDING)
    if not (is_text and data[end:].strip(_PADDING) and _is_whole(elements) and surplus > 7):
        raise InputError(
            f"there are {surplus:,} bytes more than the header declares, so one of its counts or "
            "property types is wrong. Correct the header, or export the file again."
        )
    warn(f"ignored {surplus:,} bytes of text after the rows that the header declares.")


def _is_padding(data: bytes, end: int, elements: list[Element]) -> bool:
    """A cloud that ends in zeros is not padded if its rows could as well be longer."""
    filled = [element for element in elements if element.count]
    rows = filled[0].count if len(filled) == 1 else 0
    surplus = len(data) - end
    return not data[end:].strip(_PADDING) and not (rows > _FEW and surplus and surplus % rows == 0)


def _is_whole(elements: list[Element], mostly: bool = True) -> bool:
    """Whether all rows are there, and the faces (or `mostly` so) have three points that exist."""
    return all(
        element.count == element.declared
        and (element.name != "face" or _are_faces(element, elements, mostly))
        for element in elements
    )


def _are_faces(face: Element, elements: list[Element], mostly: bool = False) -> bool:
    n_points = sum(element.declared for element in elements if element.name == "vertex")
    cells = face.indices
    if cells is None or not face.count:
        return not face.count
    ids, small = cells.connectivity, np.count_nonzero(cells.sizes < 3)
    in_range = not len(ids) or (ids.min() >= 0 and ids.max() < n_points)
    return bool(in_range and small <= mostly * face.count / 2)


def _other_layouts(data: bytes, start: int, declared: list[Element]) -> Iterator[list[Element]]:
    """The readings that fill the file exactly, with other bytes after the geometry of each row."""
    filled = [element for element in declared if element.declared]
    if [element.name for element in filled] not in (["vertex"], ["vertex", "face"]):
        return
    vertex = filled[0]
    if any(item.size_dtype is not None for item in vertex.properties):
        return
    stride = _stride(vertex)
    # With these bytes in a row, the coordinates may as well be doubles that are declared as floats.
    floats = [item.name for item in vertex.properties if item.dtype.str[1:] == "f4"]
    widened = {stride + 4 * len(floats), stride + 4 * len(set(floats) & set(AXES))} - {stride}
    for points in _variations(vertex, prefixes=False):
        end = start + _stride(points) * vertex.declared
        if end > len(data) or (len(filled) == 1 and data[end : end + 3].strip(b"\r\n")):
            continue
        if len(filled) == 2:
            is_clear = points is vertex or _stride(points) not in widened
            choices = [face for face in _variations(filled[1]) if _opens(data, end, face, filled)]
            layouts = [[points, face] for face in choices if is_clear]
        else:  # only the coordinates can tell, against a wrong count or a cut
            is_clear = _stride(points) % stride > 0 and _stride(points) not in widened
            layouts = [[points]] * bool(is_clear and not _is_tame(data, start, vertex))
        for layout in layouts:
            elements, stop = _read_all(data, start, layout)
            fills = len(data) - stop < 3 and not data[stop:].strip(b"\r\n")
            if (
                fills
                and _is_whole(elements)
                and (points is vertex or _is_tame(data, start, points))
            ):
                yield elements
                break


def _variations(element: Element, prefixes: bool = True) -> Iterator[Element]:
    """As declared, without some of its last properties, and with bytes in place of those."""
    yield element
    needed = element.n_needed
    if prefixes:
        for count in range(needed + 1, len(element.properties)):
            yield replace(element, properties=element.properties[:count])
    declared = sum(item.dtype.itemsize for item in element.properties[needed:])
    for size in range(declared + _MOST_UNDECLARED + 1):
        filler = [Property("", np.dtype(f"V{size}"), None)] * bool(size)
        if prefixes or size != declared:
            yield replace(element, properties=element.properties[:needed] + filler)


def _stride(element: Element) -> int:
    return sum(item.dtype.itemsize for item in element.properties)


def _opens(data: bytes, start: int, face: Element, elements: list[Element]) -> bool:
    """Whether the first rows at `start` are sound faces."""
    sample, few = face.blank(), min(face.declared, _FEW)
    _fill(sample, data[start : start + (1 << 14)], 0, few)
    return sample.count == few and _are_faces(sample, elements)


def _is_tame(data: bytes, start: int, vertex: Element) -> bool:
    """Bytes that are read out of step give numbers of every magnitude."""
    sample = vertex.blank()
    _fill(sample, data, start, vertex.declared)
    axes = [sample.scalars[axis] for axis in AXES if axis in sample.scalars]
    with np.errstate(invalid="ignore"):
        sizes = np.abs(np.array(axes, np.float64))
    sizes = sizes[np.isfinite(sizes)]
    return bool(sizes.any() and not ((sizes > 1e12) | ((sizes > 0) & (sizes < 1e-30))).any())


def _read_all(data: bytes, start: int, declared: list[Element]) -> tuple[list[Element], int]:
    elements = [element.blank() for element in declared]
    for element in elements:
        start = _fill(element, data, start, element.declared)
    return elements, start


def _fill(element: Element, data: bytes, start: int, most: int) -> int:
    """Fill in up to `most` rows from `data[start:]`, and return where they end."""
    size_types = [item.size_dtype for item in element.properties if item.size_dtype is not None]
    layout = [(0 if s is None else s.itemsize, kind.itemsize) for _, kind, s in element.properties]
    rows = row_starts(data, start, most, np.array(layout), any(t.str[0] == ">" for t in size_types))
    element.count = len(rows) - 1

    def gather(dtype: np.dtype, positions: Ints) -> np.ndarray:
        length = max(len(data) - dtype.itemsize + 1, 0)
        values = np.ndarray(length, dtype, data, strides=(1,))[positions]
        return values.astype(dtype.newbyteorder("="), copy=False)

    cursor = rows[:-1].copy()
    for item in element.properties:
        if item.size_dtype is None:
            if item.name:
                element.scalars[item.name] = gather(item.dtype, cursor)
            cursor += item.dtype.itemsize
            continue
        sizes = gather(item.size_dtype, cursor).astype(np.int64)
        cursor += item.size_dtype.itemsize
        if (sizes < 0).any():
            element.count = int((sizes < 0).argmax())
            break
        parts = [
            gather(item.dtype, ranges(cursor[piece], sizes[piece], item.dtype.itemsize))
            for piece in (slice(at, at + (1 << 16)) for at in range(0, len(sizes), 1 << 16))
        ]
        element.lists[item.name] = Cells.of_sizes(sizes, joined(parts))
        cursor += sizes * item.dtype.itemsize
    return int(rows[element.count])
