"""Checks that a dataset is safe to hand to VTK's filters and writers, which trust their input."""

import math
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import (
    VTK_POLYHEDRON,
    vtkExplicitStructuredGrid,
    vtkGenericCell,
    vtkPointSet,
    vtkPolyData,
    vtkRectilinearGrid,
    vtkStructuredGrid,
    vtkUnstructuredGrid,
)

from wrapbench.errors import InputError
from wrapbench.io.cells import Cells, checked_cells

# By VTK cell type. Poly-vertices, polylines, strips, polygons, convex sets, polyhedra, and the
# Lagrange and Bezier cells have no fixed size.
_FEWEST_POINTS = {
    **{0: 0, 2: 1, 4: 1, 6: 3, 7: 1, 36: 6, 41: 4, 42: 4},
    **{first + i: size for first in (68, 75) for i, size in enumerate((2, 3, 4, 4, 8, 6))},
}
_FIXED_SIZE_TYPES = {1, 3, 5, *range(8, 17), *range(21, 36), 37}


def check_dataset(dataset: Any) -> None:
    """Raise InputError for indices out of range, and for cells or arrays of the wrong size."""
    n_points = dataset.GetNumberOfPoints()
    has_points = isinstance(dataset, vtkPointSet) and n_points
    if has_points and dataset.GetPoints().GetData().GetNumberOfComponents() != 3:
        raise InputError("Points must have three coordinates.")
    if isinstance(dataset, vtkPolyData):
        checked_cells(dataset)
    elif isinstance(dataset, vtkUnstructuredGrid):
        _check_unstructured(dataset)
    elif isinstance(dataset, vtkExplicitStructuredGrid):
        Cells.of_vtk(dataset.GetCells()).check(n_points)
    elif isinstance(dataset, vtkStructuredGrid | vtkRectilinearGrid):
        _check_structured(dataset)
    _check_arrays(dataset.GetPointData(), n_points, "point")
    _check_arrays(dataset.GetCellData(), dataset.GetNumberOfCells(), "cell")


def _check_arrays(attributes: Any, count: int, noun: str) -> None:
    for index in range(attributes.GetNumberOfArrays()):
        array = attributes.GetAbstractArray(index)
        if array.GetNumberOfTuples() < count:
            raise InputError(
                f"The {noun} array {array.GetName()!r} has {array.GetNumberOfTuples()} values for "
                f"{count} {noun}s. Correct or remove it."
            )


def _check_structured(grid: Any) -> None:
    extent = grid.GetExtent()
    shape = [max(high - low + 1, 0) for low, high in zip(extent[::2], extent[1::2], strict=True)]
    if isinstance(grid, vtkStructuredGrid):
        points = grid.GetPoints()
        fits = math.prod(shape) == (0 if points is None else points.GetNumberOfPoints())
    else:
        axes = grid.GetXCoordinates(), grid.GetYCoordinates(), grid.GetZCoordinates()
        fits = 0 in shape or shape == [0 if a is None else a.GetNumberOfTuples() for a in axes]
    if not fits:
        raise InputError(f"The grid's points do not match its dimensions {tuple(shape)}.")


def _check_unstructured(grid: Any) -> None:
    cells = Cells.of_vtk(grid.GetCells())
    cells.check(grid.GetNumberOfPoints())
    if not cells.n_cells:
        return
    try:
        type_array = grid.GetCellTypes()
    except TypeError:  # VTK before 9.6
        type_array = grid.GetCellTypesArray()
    if type_array is None or type_array.GetNumberOfTuples() != cells.n_cells:
        raise InputError(f"The grid does not have a type for each of its {cells.n_cells} cells.")
    types, sizes = vtk_to_numpy(type_array), cells.sizes
    for kind in np.flatnonzero(np.bincount(types)).tolist():
        if kind in _FIXED_SIZE_TYPES:
            sample = vtkGenericCell()
            sample.SetCellType(kind)
            wrong = sizes != sample.GetNumberOfPoints()
        elif kind in _FEWEST_POINTS:
            wrong = sizes < _FEWEST_POINTS[kind]
        else:
            raise InputError(f"Cell {np.argmax(types == kind)} has the unknown type {kind}.")
        if (wrong := wrong & (types == kind)).any():
            cell = wrong.argmax()
            raise InputError(f"Cell {cell} cannot have the type {kind} with {sizes[cell]} points.")
    if (types == VTK_POLYHEDRON).any():
        faces = Cells.of_vtk(grid.GetPolyhedronFaces())
        faces.check(grid.GetNumberOfPoints(), noun="Polyhedron face")
        owned = Cells.of_vtk(grid.GetPolyhedronFaceLocations())
        if owned.n_cells != cells.n_cells:
            raise InputError("The grid's polyhedra have no faces.")
        owned.check(faces.n_cells, noun="The face list of cell")
