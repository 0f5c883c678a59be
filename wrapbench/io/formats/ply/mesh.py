"""PLY: meshes from its elements `vertex`, `face`, `tristrips` and `edge`, and back."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError, counted
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.arrays import array_names
from wrapbench.io.assembly import assemble, judge_face_count
from wrapbench.io.cells import Cells, points_of, primitives, unstrip
from wrapbench.io.formats import printing
from wrapbench.io.formats.ply import binary_body, text_body
from wrapbench.io.formats.ply.header import AXES, Element, parse
from wrapbench.io.formats.ply.properties import TYPE_NAMES, Columns, attach, columns_of
from wrapbench.io.text.decoding import Text, Warn, wide_encoding
from wrapbench.io.unusable import without_unusable_points
from wrapbench.runtime.cancellation import check_cancelled

_GEOMETRY = ("vertex", "face", "tristrips", "edge")
_MOST_ELEMENTS = 8


def decode(data: bytes, warn: Warn) -> pv.PolyData:
    if wide_encoding(data):
        data = Text(data).data
    order, declared, start = parse(data)
    text = None if order else Text(data)
    filled = _rows(text or data, start, declared, warn)
    check_cancelled()
    elements = {element.name: element for element in filled}
    vertex = elements.get("vertex")
    if vertex is None or not all(axis in vertex.scalars for axis in AXES):
        raise InputError("the file holds no vertices with the properties x, y and z.")
    with np.errstate(invalid="ignore"):
        points = np.stack([vertex.scalars.pop(axis) for axis in AXES], axis=1, dtype=np.float64)

    faces = lines = Cells.of_vtk(None)
    if face := elements.get("face"):
        faces = _indices(face)
        faces.check(len(points), noun="face")
        judge_face_count(face.declared, faces, warn)
        if not faces.sizes.all():
            faces = _without_empty(face, faces, warn)
    if strips := elements.get("tristrips"):
        triangles = _strip_triangles(_indices(strips), len(points))
        sizes = np.concatenate([faces.sizes, np.full(len(triangles), 3)])
        faces = Cells.of_sizes(sizes, np.concatenate([faces.connectivity, triangles.reshape(-1)]))
    if (edge := elements.get("edge")) and {"vertex1", "vertex2"} <= edge.scalars.keys():
        lines = Cells.of_rows(_whole(np.stack([edge.scalars[f"vertex{i}"] for i in "12"], axis=1)))
        lines.check(len(points), noun="edge")

    check_cancelled()
    mesh = assemble(points, lines=lines, polys=faces)
    attach(vertex.scalars, mesh.point_data)
    if face and face.count == mesh.n_cells:
        attach(face.scalars, mesh.cell_data)
    return without_unusable_points(mesh, warn, text)


def _rows(body: Text | bytes, start: int, declared: list[Element], warn: Warn) -> list[Element]:
    """Last elements that hold no geometry, such as materials, may be missing."""
    try:
        if isinstance(body, Text):
            return text_body.read(body, start, declared, warn)
        return binary_body.read(body, start, declared, warn)
    except InputError:
        if declared and declared[-1].name not in _GEOMETRY and len(declared) <= _MOST_ELEMENTS:
            with suppress(InputError):
                notes: list[str] = []
                elements = _rows(body, start, declared[:-1], notes.append)
                if all(element.count == element.declared for element in elements):
                    for note in (*notes, f"the rows of {declared[-1].name!r} are missing."):
                        warn(note)
                    return elements
        raise


def _without_empty(face: Element, faces: Cells, warn: Warn) -> Cells:
    """Zeros that are read out of step look like empty faces too, but not like a few of them."""
    kept = faces.sizes > 0
    face.count = int(kept.sum())
    if 2 * face.count < len(kept) or len(kept) != face.declared:
        raise InputError(f"face {kept.argmin()} has no points. Check the header's counts.")
    warn(f"skipped {counted(len(kept) - face.count, 'face')} without points.")
    face.scalars = {name: values[kept] for name, values in face.scalars.items()}
    return Cells.of_sizes(faces.sizes[kept], faces.connectivity)


def _whole(ids: np.ndarray) -> Ints:
    if ids.dtype.kind == "f":
        raise InputError("point indices must have an integer type.")
    return ids if ids.dtype == np.int32 else ids.astype(np.int64)


def _indices(element: Element) -> Cells:
    if element.indices is None:
        raise InputError(f"the element {element.name!r} has no list 'vertex_indices'.")
    offsets, ids = element.indices
    return Cells(offsets, _whole(ids))


def _strip_triangles(rows: Cells, n_points: int) -> Ints:
    """The index -1 starts a new strip within a row."""
    is_break = rows.connectivity == -1
    kept_before = np.concatenate([[0], np.cumsum(~is_break)])
    offsets = np.unique(kept_before[np.concatenate([rows.offsets, np.flatnonzero(is_break)])])
    strips = Cells(offsets, rows.connectivity[~is_break])
    strips.check(n_points, noun="strip")
    return unstrip(strips)[0]


def encode(mesh: pv.PolyData, binary: bool | None, warn: Warn) -> Iterator[bytes]:
    point_ids = printing.point_ids_to_write(mesh)
    points = points_of(mesh)[point_ids]
    faces, cell_ids = printing.faces_of(mesh)
    edges = _segments(mesh)
    of_points = columns_of(mesh.GetPointData(), point_ids, warn)
    of_faces = columns_of(mesh.GetCellData(), cell_ids, warn)
    if not faces.n_cells and (lost := [*array_names(mesh.GetCellData())]):
        warn(f"PLY holds cell arrays only on faces, so it loses {lost}. VTP keeps them.")
    printing.warn_of_lost_names(mesh, "PLY", warn)
    if faces.n_cells or len(edges):
        printing.warn_of_lost_cells("PLY", warn, vertex=mesh.GetNumberOfVerts())
    binary = binary is not False
    single = binary and _fits_float32(points)
    axes = points.astype(np.float32 if single else np.float64).T
    of_points = dict(zip(AXES, axes, strict=True)) | of_points
    small_faces = faces.sizes.max(initial=0) < 256
    header = [
        "ply",
        f"format {'binary_little_endian' if binary else 'ascii'} 1.0",
        f"element vertex {len(points)}",
        *_declared(of_points),
        f"element face {faces.n_cells}",
        f"property list {'uchar' if small_faces else 'int'} int vertex_indices",
        *_declared(of_faces),
    ]
    if len(edges):
        header += [f"element edge {len(edges)}", "property int vertex1", "property int vertex2"]
    yield "\n".join([*header, "end_header\n"]).encode()
    if binary:
        yield _records(of_points).tobytes()
        yield from _binary_faces(faces, 1 if small_faces else 4, of_faces)
        yield edges.astype("<i4").tobytes()
    else:
        yield from _text_rows(of_points)
        lines = printing.cell_lines(faces)
        yield from map(_beside, lines, _text_rows(of_faces)) if of_faces else lines
        yield from printing.point_lines(edges, b"%d %d\n")


def _declared(columns: Columns) -> list[str]:
    return [f"property {TYPE_NAMES[v.dtype.str[1:]]} {name}" for name, v in columns.items()]


def _records(columns: Columns) -> np.ndarray:
    types = [(name, values.dtype.newbyteorder("<")) for name, values in columns.items()]
    return np.rec.fromarrays(list(columns.values()), dtype=types)


def _text_rows(columns: Columns) -> Iterator[bytes]:
    line = b" ".join(b"%r" if v.dtype.kind == "f" else b"%d" for v in columns.values()) + b"\n"
    return printing.point_lines(np.stack(list(columns.values()), axis=1, dtype=np.float64), line)


def _beside(left: bytes, right: bytes) -> bytes:
    return b"".join(
        map(b"%s %s\n".__mod__, zip(left.splitlines(), right.splitlines(), strict=True))
    )


def _fits_float32(points: Floats) -> bool:
    with np.errstate(over="ignore"):
        return bool((points.astype(np.float32) == points).all())


def _segments(mesh: pv.PolyData) -> np.ndarray:
    lines = pv.PolyData()
    lines.SetPoints(mesh.GetPoints())
    lines.SetLines(mesh.GetLines())
    return primitives(lines)[0][:, :2]


def _binary_faces(faces: Cells, size_bytes: int, columns: Columns) -> Iterator[bytes]:
    for piece in printing.pieces(0, faces.n_cells):
        offsets = faces.offsets[piece.start : piece.stop + 1]
        ids = faces.connectivity[offsets[0] : offsets[-1]].astype("<i4").view(np.uint8)
        values = np.diff(offsets).astype(f"<u{size_bytes}").view(np.uint8)
        places = np.repeat(4 * (offsets[:-1] - offsets[0]), size_bytes)
        if columns:  # at an equal place, the end of a face goes in before the next one's size
            records = _records({name: column[piece] for name, column in columns.items()})
            values = np.concatenate([np.frombuffer(records.tobytes(), np.uint8), values])
            ends = np.repeat(4 * (offsets[1:] - offsets[0]), records.itemsize)
            places = np.concatenate([ends, places])
        yield np.insert(ids, places, values).tobytes()
