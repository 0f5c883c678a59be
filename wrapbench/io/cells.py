"""The cells of a PolyData as arrays, and back."""

from typing import Any, NamedTuple

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_ID_TYPE, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.polygons import triangulate


class Cells(NamedTuple):
    """Cell i has the points `connectivity[offsets[i]:offsets[i + 1]]`."""

    offsets: Ints
    connectivity: Ints

    @classmethod
    def of_sizes(cls, sizes: Ints, connectivity: Ints) -> "Cells":
        offsets = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, out=offsets[1:])
        return cls(offsets, connectivity)

    @classmethod
    def of_rows(cls, rows: Ints) -> "Cells":
        return cls(np.arange(0, rows.size + 1, rows.shape[1]), rows.reshape(-1))

    @classmethod
    def of_vtk(cls, cells: Any) -> "Cells":
        """Views of a `vtkCellArray`. They must not be written to."""
        if cells is None or cells.GetNumberOfCells() <= 0:
            return cls(np.zeros(1, np.int64), np.zeros(0, np.int64))
        arrays = cells.GetOffsetsArray(), cells.GetConnectivityArray()
        return cls(*(vtk_to_numpy(array) for array in arrays))

    @property
    def n_cells(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    def pick(self, ids: Ints) -> "Cells":
        sizes = self.sizes[ids]
        return Cells.of_sizes(sizes, self.connectivity[ranges(self.offsets[ids], sizes)])

    def to_vtk(self) -> vtkCellArray:
        cells = vtkCellArray()
        cells.SetData(*(numpy_to_vtk(array, deep=True, array_type=VTK_ID_TYPE) for array in self))
        return cells

    def check(self, n_points: int, first_id: int = 0, noun: str = "Cell") -> None:
        """Raise InputError unless every cell names points that exist."""
        offsets, ids = self
        falls = (offsets[1:] < offsets[:-1]).any()
        if offsets[0] != 0 or offsets[-1] != len(ids) or falls:
            raise InputError("The cell offsets do not match the point indices. Rebuild the mesh.")
        if len(ids) and (ids.min() < 0 or ids.max() >= n_points):
            at = np.argmax((ids < 0) | (ids >= n_points))
            cell = first_id + np.searchsorted(offsets, at, "right") - 1
            raise InputError(
                f"{noun} {cell} has the point index {ids[at]}, which is out of range for "
                f"{n_points} points. Indices count from 0; correct it or remove the cell."
            )


def ranges(starts: Ints, sizes: Ints, step: int = 1) -> Ints:
    """`size` numbers from `start` on for each pair, joined."""
    result = np.repeat(starts - step * (np.cumsum(sizes) - sizes), sizes)
    result += np.arange(0, step * len(result), step)
    return result


def points_of(dataset: Any) -> Floats:
    """A view (n, 3) of the points of a `vtkPointSet`, in their own precision."""
    if not dataset.GetNumberOfPoints():
        return np.zeros((0, 3))
    return vtk_to_numpy(dataset.GetPoints().GetData())


def vtk_points(points: Floats) -> vtkPoints:
    """A copy of the points: float32 if they are, else float64."""
    points = np.asarray(points)
    precision = np.float32 if points.dtype == np.float32 else np.float64
    result = vtkPoints()
    result.SetData(numpy_to_vtk(np.asarray(points, precision).reshape(-1, 3), deep=True))
    return result


def check_finite(points: Floats) -> None:
    if not np.isfinite(points).all():
        point = np.argmin(np.isfinite(points).all(axis=1))
        raise InputError(
            f"Point {point} is at {tuple(points[point].tolist())}, and coordinates cannot be NaN "
            "or infinite. Correct or remove it."
        )


def checked_cells(mesh: Any) -> list[Cells]:
    """The vertices, lines, polygons and strips of a PolyData, with their indices checked."""
    arrays = mesh.GetVerts(), mesh.GetLines(), mesh.GetPolys(), mesh.GetStrips()
    kinds = [Cells.of_vtk(array) for array in arrays]
    first_id = 0
    for cells in kinds:
        cells.check(mesh.GetNumberOfPoints(), first_id)
        first_id += cells.n_cells
    return kinds


def primitives(polydata: Any) -> tuple[Ints, Ints]:
    """Every cell as rows (m, 3) of point indices, in cell order, and the cell (m,) of each row.

    A vertex is (a, a, a) and a segment (a, b, b). Both arrays are int32 and the caller's own.
    """
    verts, lines, polys, strips = kinds = checked_cells(polydata)
    triangles, polygon_ids = triangulate(points_of(polydata), *polys)
    if np.may_share_memory(triangles, polys.connectivity):
        triangles = triangles.copy()
    if not (verts.n_cells or lines.n_cells or strips.n_cells):
        return triangles, polygon_ids
    parts = [_windows(verts, 1), _windows(lines, 2), (triangles, polygon_ids), unstrip(strips)]
    first_id = 0
    for (_, ids), cells in zip(parts, kinds, strict=True):
        ids += first_id
        first_id += cells.n_cells
    return np.concatenate([rows for rows, _ in parts]), np.concatenate([ids for _, ids in parts])


def unstrip(strips: Cells) -> tuple[Ints, Ints]:
    """The triangles of the strips, each turned like the first of its strip, and their strips."""
    rows, ids = _windows(strips, 3)
    odd = (np.arange(len(ids)) - np.searchsorted(ids, ids)) % 2 == 1
    rows[odd, :2] = rows[odd, 1::-1]
    return rows, ids


def _windows(cells: Cells, width: int) -> tuple[Ints, Ints]:
    """Each run of `width` points in a cell, filled up to three with its last point."""
    sizes = cells.sizes
    counts = np.maximum(sizes - width + 1, sizes > 0)
    ids = np.repeat(np.arange(cells.n_cells, dtype=np.int32), counts)
    starts = ranges(cells.offsets[:-1], counts)
    last = np.minimum(starts + width, cells.offsets[1:][ids]) - 1
    rows = np.empty((len(ids), 3), np.int32)
    for corner in range(3):
        rows[:, corner] = cells.connectivity[np.minimum(starts + corner, last)]
    return rows, ids


def one_vertex_each(n_points: int) -> Cells:
    return Cells.of_rows(np.arange(n_points).reshape(-1, 1))


def poly_mesh(
    points: Floats,
    *,
    verts: Cells | None = None,
    lines: Cells | None = None,
    polys: Cells | None = None,
    strips: Cells | None = None,
) -> pv.PolyData:
    """A PolyData of copies of the arrays, which are not checked."""
    mesh = pv.PolyData()
    mesh.SetPoints(vtk_points(points))
    setters = mesh.SetVerts, mesh.SetLines, mesh.SetPolys, mesh.SetStrips
    for cells, attach in zip((verts, lines, polys, strips), setters, strict=True):
        if cells is not None and cells.n_cells:
            attach(cells.to_vtk())
    return mesh


def triangle_mesh(points: Floats, triangles: Ints) -> pv.PolyData:
    """A PolyData of copies of the points (n, 3) and triangles (m, 3), which are not checked."""
    return poly_mesh(points, polys=Cells.of_rows(np.asarray(triangles).reshape(-1, 3)))
