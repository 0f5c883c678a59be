"""The labelled cells of either method, as an UnstructuredGrid."""

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonDataModel import VTK_HEXAHEDRON, VTK_TETRA

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.arrays import Label, add_array
from wrapbench.io.cells import Cells, vtk_points
from wrapbench.wrapping.delaunay.wrap import DelaunayWrap
from wrapbench.wrapping.octree.wrap import Flood

_HEXAHEDRON_ORDER = [0, 1, 3, 2, 4, 5, 7, 6]


def tetrahedra_grid(wrap: DelaunayWrap, unit: float) -> pv.UnstructuredGrid:
    points, corners, inside = wrap.tetrahedra()
    return _grid(points * unit, corners, VTK_TETRA, np.where(inside, Label.INSIDE, Label.OUTSIDE))


def leaves_grid(flood: Flood, unit: float, from_inside: bool) -> pv.UnstructuredGrid:
    points, boxes = flood.boxes()
    labels = np.where(flood.reached == from_inside, Label.INSIDE, Label.OUTSIDE)
    labels[flood.cut] = Label.BOUNDARY
    grid = _grid(points * unit, boxes[:, _HEXAHEDRON_ORDER], VTK_HEXAHEDRON, labels)
    depths = flood.grid.depth - np.log2(flood.leaves.widths).astype(np.int32)
    add_array(grid.GetCellData(), "Depth", depths)
    add_array(grid.GetCellData(), "Filled", (flood.reached & ~flood.flooded).astype(np.uint8))
    return grid


def _grid(points: Floats, cells: Ints, kind: int, labels: Ints) -> pv.UnstructuredGrid:
    grid = pv.UnstructuredGrid()
    grid.SetPoints(vtk_points(points))
    grid.SetCells(kind, Cells.of_rows(cells).to_vtk())
    add_array(grid.GetCellData(), "Label", labels.astype(np.int32))
    grid.GetCellData().SetActiveScalars("Label")
    return grid
