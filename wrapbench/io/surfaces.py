"""One dataset of any kind as a PolyData, without its ghost and hidden cells."""

from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import (
    vtkDataObject,
    vtkExplicitStructuredGrid,
    vtkHyperTreeGrid,
    vtkImageData,
    vtkPolyData,
    vtkRectilinearGrid,
    vtkStructuredGrid,
)
from vtkmodules.vtkFiltersCore import vtkThreshold
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter, vtkGeometryFilter
from vtkmodules.vtkFiltersHyperTree import vtkHyperTreeGridGeometry

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.io import ghosts
from wrapbench.io.arrays import add_array, take_array
from wrapbench.io.cells import one_vertex_each, points_of, vtk_points
from wrapbench.io.validation import check_dataset

CELL_IDS = "wrapbench cell ids"
_POINT_IDS = "wrapbench point ids"
_HIDDEN = "wrapbench hidden"


def own_surface(dataset: Any, same_points: bool = False) -> tuple[pv.PolyData, Ints | None]:
    """A new PolyData, and for each of its cells the id in `dataset`, or None if that is its own."""
    if isinstance(dataset, vtkHyperTreeGrid):
        return _tree_boundary(dataset)
    check_dataset(dataset)
    copy = _as_vertices(dataset) if not dataset.GetNumberOfCells() else shallow_copy(dataset)
    hidden, borrowed = ghosts.take_marks(copy)
    if isinstance(copy, vtkPolyData):
        mesh, ids, dropped = as_polydata(copy), None, hidden | borrowed
    else:
        # A borrowed cell covers the faces of its neighbours, and a hidden one lays them bare.
        mesh, ids = _boundary(copy, hidden)
        dropped = borrowed[ids]
    if not dropped.any():
        return mesh, ids
    # Hidden points are often NaN, and those cannot stay.
    rest = ghosts.without(mesh, dropped, same_points and bool(np.isfinite(points_of(mesh)).all()))
    return rest, np.flatnonzero(~dropped) if ids is None else ids[~dropped]


def as_polydata(source: Any) -> pv.PolyData:
    mesh = pv.PolyData()
    vtkPolyData.ShallowCopy(mesh, source)
    return mesh


def shallow_copy(dataset: Any) -> Any:
    copy = dataset.NewInstance()
    copy.ShallowCopy(dataset)
    return copy


def _as_vertices(dataset: Any) -> pv.PolyData:
    mesh = pv.PolyData()
    if count := dataset.GetNumberOfPoints():
        mesh.SetPoints(dataset.GetPoints())
        mesh.SetVerts(one_vertex_each(count).to_vtk())
        mesh.GetPointData().ShallowCopy(dataset.GetPointData())
        if (marks := ghosts.marks_of(dataset.GetPointData())) is not None:
            add_array(mesh.GetCellData(), ghosts.MARKS, marks & np.uint8(ghosts.BORROWED))
    mesh.GetFieldData().ShallowCopy(dataset.GetFieldData())
    return mesh


def _boundary(grid: Any, hidden: Flags) -> tuple[pv.PolyData, Ints]:
    """Adds arrays to `grid`."""
    # The first filter leaves the sides of a grid unjoined; the second rounds its points to float32.
    implicit = isinstance(grid, vtkImageData | vtkRectilinearGrid)
    structured = implicit or isinstance(grid, vtkStructuredGrid)
    extractor = vtkGeometryFilter() if structured else vtkDataSetSurfaceFilter()
    add_array(grid.GetCellData(), CELL_IDS, np.arange(grid.GetNumberOfCells()))
    if implicit:
        add_array(grid.GetPointData(), _POINT_IDS, np.arange(grid.GetNumberOfPoints()))
    if structured and hidden.any():
        add_array(grid.GetCellData(), ghosts.MARKS, hidden * np.uint8(ghosts.HIDDEN))
    # The surface filter garbles the cell arrays of an explicit grid, and misses what it hides.
    recast = isinstance(grid, vtkExplicitStructuredGrid) or (hidden.any() and not structured)
    extractor.SetInputData(_shown(grid, hidden) if recast else grid)
    extractor.Update()
    mesh = as_polydata(extractor.GetOutput())
    if not mesh.n_cells:
        return pv.PolyData(), np.zeros(0, np.int64)
    mesh.GetFieldData().ShallowCopy(grid.GetFieldData())
    mesh.GetCellData().RemoveArray(ghosts.MARKS)
    mesh.GetCellData().RemoveArray(_HIDDEN)
    if implicit:
        mesh.SetPoints(vtk_points(_grid_points(grid, take_array(mesh.GetPointData(), _POINT_IDS))))
    return mesh, take_array(mesh.GetCellData(), CELL_IDS)


def _shown(grid: Any, hidden: Flags) -> Any:
    """The cells that are not hidden, as an unstructured grid."""
    add_array(grid.GetCellData(), _HIDDEN, hidden.astype(np.uint8))
    picker = vtkThreshold()
    picker.SetInputData(grid)
    picker.SetInputArrayToProcess(0, 0, 0, vtkDataObject.FIELD_ASSOCIATION_CELLS, _HIDDEN)
    picker.SetUpperThreshold(0.5)
    picker.Update()
    return picker.GetOutput()


def _tree_boundary(trees: Any) -> tuple[pv.PolyData, Ints | None]:
    if not trees.GetNumberOfCells():
        return pv.PolyData(), None
    extractor = vtkHyperTreeGridGeometry()
    extractor.SetInputData(trees)
    extractor.PassThroughCellIdsOn()
    extractor.SetOriginalCellIdArrayName(CELL_IDS)
    extractor.Update()
    mesh = own_surface(extractor.GetOutput())[0]
    return mesh, take_array(mesh.GetCellData(), CELL_IDS) if mesh.n_cells else None


def _grid_points(grid: Any, ids: Ints) -> Floats:
    steps = np.unravel_index(ids, grid.GetDimensions(), order="F")
    if isinstance(grid, vtkRectilinearGrid):
        axes = grid.GetXCoordinates(), grid.GetYCoordinates(), grid.GetZCoordinates()
        columns = [vtk_to_numpy(axis)[step] for axis, step in zip(axes, steps, strict=True)]
        return np.stack(columns, axis=1, dtype=np.float64)
    matrix = pv.array_from_vtkmatrix(grid.GetIndexToPhysicalMatrix())
    return (np.stack(steps, axis=1) + grid.GetExtent()[::2]) @ matrix[:3, :3].T + matrix[:3, 3]
