"""Cells that a dataset holds but that are no geometry: VTK's ghosts, and walls between pieces."""

from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import (
    vtkDataSetAttributes,
    vtkImageData,
    vtkRectilinearGrid,
    vtkStructuredGrid,
)
from vtkmodules.vtkFiltersCore import vtkPointDataToCellData

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.io.arrays import add_array, copy_rows
from wrapbench.io.cells import Cells, checked_cells, points_of, poly_mesh

MARKS = vtkDataSetAttributes.GhostArrayName()
BORROWED = vtkDataSetAttributes.DUPLICATECELL  # the same bit marks a borrowed point
HIDDEN = vtkDataSetAttributes.HIDDENCELL


def marks_of(attributes: Any) -> Ints | None:
    """As in VTK, only single unsigned bytes count."""
    array = attributes.GetArray(MARKS)
    marks = None if array is None else vtk_to_numpy(array)
    return marks if marks is not None and marks.dtype == np.uint8 and marks.ndim == 1 else None


def take_marks(dataset: Any) -> tuple[Flags, Flags]:
    """Remove the marks, and say which cells are hidden and which belong to another piece.

    A cell with a hidden point is hidden. A borrowed point says nothing about its cells.
    """
    of_cells, of_points = marks_of(dataset.GetCellData()), marks_of(dataset.GetPointData())
    dataset.GetCellData().RemoveArray(MARKS)
    dataset.GetPointData().RemoveArray(MARKS)
    count = dataset.GetNumberOfCells()
    of_cells = np.zeros(count, np.uint8) if of_cells is None else of_cells[:count]
    hidden = of_cells & (HIDDEN | vtkDataSetAttributes.REFINEDCELL) != 0
    if of_points is not None and (gone := of_points & vtkDataSetAttributes.HIDDENPOINT != 0).any():
        hidden |= _cells_at(dataset, gone)
    borrowed = of_cells & BORROWED != 0
    if borrowed.any() and isinstance(
        dataset, vtkImageData | vtkRectilinearGrid | vtkStructuredGrid
    ):
        borrowed = _outer_layers(borrowed, dataset.GetExtent())
    return hidden, borrowed


def _outer_layers(borrowed: Flags, extent: tuple[int, ...]) -> Flags:
    """Without the cells that lie between a grid's own.

    A piece's ghosts lie round it. But where VTK's readers join overlapping pieces into one grid,
    the marks of the piece that was read last stay on the only copy of a cell.
    """
    own = ~borrowed.reshape(np.maximum(np.subtract(extent[1::2], extent[::2]), 1)[::-1])
    for axis in (0, 1, 2) * 2:  # where layers cross, one has to go first
        before = np.logical_or.accumulate(own, axis)
        own = before & np.flip(np.logical_or.accumulate(np.flip(own, axis), axis), axis)
    return ~own.ravel()


def _cells_at(dataset: Any, points: Flags) -> Flags:
    bare = dataset.NewInstance()
    bare.CopyStructure(dataset)
    add_array(bare.GetPointData(), "share", points.astype(np.float32))
    averager = vtkPointDataToCellData()
    averager.SetInputData(bare)
    averager.Update()
    return vtk_to_numpy(averager.GetOutput().GetCellData().GetArray("share")) > 0


def without(mesh: pv.PolyData, dropped: Flags, same_points: bool = False) -> pv.PolyData:
    """The other cells in their order, with their arrays. Unused points go, unless `same_points`."""
    kinds = checked_cells(mesh)
    shares = np.split(~dropped, np.cumsum([cells.n_cells for cells in kinds[:-1]]))
    kinds = [cells.pick(np.flatnonzero(kept)) for cells, kept in zip(kinds, shares, strict=True)]
    ids = np.concatenate([cells.connectivity for cells in kinds])
    used, ids = (np.arange(mesh.n_points), ids) if same_points else compact(mesh.n_points, ids)
    ends = np.split(ids, np.cumsum([len(cells.connectivity) for cells in kinds[:-1]]))
    verts, lines, polys, strips = map(Cells, (cells.offsets for cells in kinds), ends)
    rest = poly_mesh(points_of(mesh)[used], verts=verts, lines=lines, polys=polys, strips=strips)
    copy_rows(mesh.GetPointData(), rest.GetPointData(), used)
    copy_rows(mesh.GetCellData(), rest.GetCellData(), np.flatnonzero(~dropped))
    rest.GetFieldData().ShallowCopy(mesh.GetFieldData())
    return rest


def back_to_back(points: Floats, polygons: Cells) -> Ints:
    """The pairs (n, 2) of polygons that have the same corners, in opposite orders."""
    vertices = first_equal(points)
    pairs = [np.zeros((0, 2), np.int64)]
    for size in np.unique(polygons.sizes[polygons.sizes > 2]).tolist():
        ids = np.flatnonzero(polygons.sizes == size)
        rings = vertices[polygons.pick(ids).connectivity].reshape(-1, size)
        rings = np.take_along_axis(rings, (rings.argmin(1)[:, None] + np.arange(size)) % size, 1)
        turned = rings[:, 1] > rings[:, -1]
        rings[turned, 1:] = rings[turned, :0:-1]
        order = np.lexsort([turned, *rings.T])
        rings, turned, ids = rings[order], turned[order], ids[order]
        first = np.flatnonzero((rings[1:] == rings[:-1]).all(axis=1) & (turned[1:] != turned[:-1]))
        pairs.append(np.stack([ids[first], ids[first + 1]], axis=1))
    return np.concatenate(pairs)
