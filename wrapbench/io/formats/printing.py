"""What the writers share: rows of numbers as text, and the cells that a format can hold."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import orjson
import pyvista as pv

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.polygons import triangulate
from wrapbench.io.cells import Cells, checked_cells, points_of, unstrip
from wrapbench.io.patches import patch_names
from wrapbench.io.text.decoding import Warn
from wrapbench.runtime.cancellation import check_cancelled

ROWS_PER_PIECE = 1 << 14


def pieces(start: int, stop: int) -> Iterator[slice]:
    for first in range(start, stop, ROWS_PER_PIECE):
        yield slice(first, min(first + ROWS_PER_PIECE, stop))
        check_cancelled()


def runs(ids: Ints) -> Iterator[tuple[int, int]]:
    """The start and stop of each run of equal values."""
    changes = np.flatnonzero(ids[1:] != ids[:-1]) + 1
    return pairwise([0, *changes.tolist(), len(ids)] if len(ids) else [])


def point_lines(points: Floats | Ints, line: bytes = b"%r %r %r\n") -> Iterator[bytes]:
    """The shortest digits that give back each coordinate as a double, whatever its precision."""
    for piece in pieces(0, len(points)):
        values = points[piece].reshape(-1)
        if line.count(b"%r") == line.count(b"%") and np.isfinite(values).all():
            # Ten times as fast as `repr`, and the same digits.
            listed = orjson.dumps(values.astype(np.float64), option=orjson.OPT_SERIALIZE_NUMPY)
            yield line.replace(b"%r", b"%b") * len(points[piece]) % tuple(listed[1:-1].split(b","))
        else:
            yield line * len(points[piece]) % tuple(values.tolist())


def cell_lines(cells: Cells, keyword: bytes | None = None, base: int = 0) -> Iterator[bytes]:
    """A line for each cell: `keyword` or else its size, then its indices counted from `base`."""
    for piece in pieces(0, cells.n_cells):
        offsets = cells.offsets[piece.start : piece.stop + 1]
        sizes = np.diff(offsets).tolist()
        lines = {size: (keyword or b"%d" % size) + b" %d" * size + b"\n" for size in set(sizes)}
        ids = cells.connectivity[offsets[0] : offsets[-1]] + base
        yield b"".join(map(lines.__getitem__, sizes)) % tuple(ids.tolist())


def at_least(size: int, cells: Cells, cell_ids: Ints) -> tuple[Cells, Ints]:
    """Cells filled up to `size` points by repeating their last, without those that are empty."""
    sizes = cells.sizes
    if (sizes >= size).all():
        return cells, cell_ids
    kept = sizes > 0
    repeats = np.ones(len(cells.connectivity), np.int64)
    repeats[cells.offsets[1:][kept] - 1] += np.maximum(size - sizes[kept], 0)
    filled = Cells.of_sizes(np.maximum(sizes[kept], size), np.repeat(cells.connectivity, repeats))
    return filled, cell_ids[kept]


def faces_of(mesh: pv.PolyData) -> tuple[Cells, Ints]:
    """The polygons, then the triangles of the strips, and the cell of each."""
    verts, lines, faces, strips = checked_cells(mesh)
    cell_ids = np.arange(faces.n_cells)
    if strips.n_cells:
        triangles, strip_ids = unstrip(strips)
        cell_ids = np.concatenate([cell_ids, strip_ids + faces.n_cells])
        sizes = np.concatenate([faces.sizes, np.full(len(triangles), 3)])
        faces = Cells.of_sizes(sizes, np.concatenate([faces.connectivity, triangles.reshape(-1)]))
    return at_least(3, faces, cell_ids + verts.n_cells + lines.n_cells)


def triangles_of(mesh: pv.PolyData, form: str, warn: Warn) -> tuple[Floats, Ints, Ints]:
    """For a format of triangles alone: the points in doubles, the triangles, and their cells."""
    faces, cell_ids = faces_of(mesh)
    warn_of_lost_cells(form, warn, vertex=mesh.GetNumberOfVerts(), line=mesh.GetNumberOfLines())
    points = points_of(mesh).astype(np.float64, copy=False)
    triangles, face_ids = triangulate(points, *faces)
    check_cancelled()
    return points, triangles, cell_ids[face_ids]


def point_ids_to_write(mesh: pv.PolyData) -> Ints:
    """All points, but of a mesh of vertices only those in use, since it is saved without cells."""
    if 0 < mesh.GetNumberOfVerts() == mesh.GetNumberOfCells():
        return np.unique(Cells.of_vtk(mesh.GetVerts()).connectivity)
    return np.arange(mesh.GetNumberOfPoints())


def points_to_write(mesh: pv.PolyData) -> Floats:
    return points_of(mesh)[point_ids_to_write(mesh)]


def warn_of_lost_names(mesh: pv.PolyData, form: str, warn: Warn) -> None:
    if patch_names(mesh):
        warn(f"{form} cannot hold patch names, so they are lost. Text STL, OBJ and VTP keep them.")


def warn_of_lost_cells(form: str, warn: Warn, **counts: int) -> None:
    if lost := " and ".join(f"{count:,} {kind}" for kind, count in counts.items() if count):
        warn(f"{form} cannot hold the {lost} cells, so they are lost. OBJ and VTP keep them.")
