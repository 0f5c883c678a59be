"""Records and points that a file can do without: they are left out, with a warning."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import vtkIdList

from wrapbench.errors import InputError, counted
from wrapbench.geometry.arrays import Flags, Ints
from wrapbench.io.cells import Cells, checked_cells, points_of, poly_mesh
from wrapbench.io.text.decoding import Text, Warn


@dataclass
class Skipped:
    """The records of a text that have one defect."""

    text: Text
    noun: str
    defect: str
    count: int = 0
    first: int = 0  # its position in the text

    def add(self, positions: Sequence[int] | Ints) -> None:
        if len(positions) and not self.count:
            self.first = int(positions[0])
        self.count += len(positions)

    def report(self, n_sound: float, warn: Warn) -> None:
        """Where they outnumber the sound ones, the file is not what it was taken for."""
        records = f"{counted(self.count, self.noun)} {self.defect}"
        if self.count > n_sound:
            raise self.text.error(self.first, f"from here on the file has {records}.")
        if self.count:
            where = "on" if self.count == 1 else "the first on"
            warn(f"skipped {records}, {where} line {self.text.line(self.first)}.")


def without_unusable_points(mesh: pv.PolyData, warn: Warn, text: Text | None = None) -> pv.PolyData:
    """Drop the points that are NaN or infinite, and their vertices. No other cell may use one."""
    points = points_of(mesh)
    if np.isfinite(points).all():
        return mesh
    sound = np.asarray(np.isfinite(points).all(axis=1))
    verts, *others = checked_cells(mesh)
    for ids in (cells.connectivity for cells in others):
        if not sound[ids].all():
            point = int(ids[sound[ids].argmin()])
            raise (text and text.blame_point(point)) or InputError(
                f"point {point} is at {tuple(points[point].tolist())}, and a face or line cannot "
                "use a point that is NaN or infinite. Correct or remove it."
            )
    staying = sound[verts.connectivity]
    sizes = np.diff(np.concatenate([[0], np.cumsum(staying)])[verts.offsets])
    kept = np.concatenate([sizes > 0, np.ones(mesh.n_cells - verts.n_cells, np.bool_)])
    if not kept.any():
        raise InputError("every point is missing a coordinate, or is NaN or infinite.")
    places = np.cumsum(sound) - 1
    lines, polys, strips = (Cells(offsets, places[ids]) for offsets, ids in others)
    verts = Cells.of_sizes(sizes[sizes > 0], places[verts.connectivity[staying]])
    result = poly_mesh(points[sound], verts=verts, lines=lines, polys=polys)
    result.SetStrips(strips.to_vtk())
    _copy_rows(mesh.GetPointData(), result.GetPointData(), sound)
    _copy_rows(mesh.GetCellData(), result.GetCellData(), kept)
    result.GetFieldData().ShallowCopy(mesh.GetFieldData())
    lost = counted(len(points) - result.n_points, "point")
    warn(f"skipped {lost} of {len(points):,} with a missing, NaN or infinite coordinate.")
    return result


def _copy_rows(source: Any, target: Any, kept: Flags) -> None:
    if source.GetNumberOfArrays():
        rows = vtkIdList()
        for row in np.flatnonzero(kept).tolist():
            rows.InsertNextId(row)
        target.CopyAllOn()
        target.CopyAllocate(source, rows.GetNumberOfIds())
        target.CopyData(source, rows)
