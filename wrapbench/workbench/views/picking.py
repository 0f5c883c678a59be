"""The point that a click means."""

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import vtkIdList, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkGenericCell, vtkStaticCellLocator

from wrapbench.geometry.arrays import Floats
from wrapbench.plotting.layers import Section

_WALLS_PER_SPACE = 4


def point_on_section(near: Floats, far: Floats, section: Section) -> Floats | None:
    passes_through = section.heights(near) * section.heights(far) < 0
    return section.crossings(near, far) if passes_through else None


def point_behind_surface(near: Floats, far: Floats, faces: pv.PolyData) -> Floats | None:
    """Halfway between the first two walls on a line of sight: on a wall, a point is of no use.

    Two surfaces with a much wider space behind them are the sides of one wall.
    """
    if not faces.n_cells:
        return None
    locator, hits = vtkStaticCellLocator(), vtkPoints()
    hits.SetDataTypeToDouble()
    locator.SetDataSet(faces)
    locator.BuildLocator()
    locator.IntersectWithLine(near, far, 0.0, hits, vtkIdList(), vtkGenericCell())
    points = np.array([hits.GetPoint(index) for index in range(hits.GetNumberOfPoints())])
    if not len(points):
        return None
    depths = np.linalg.norm(points - near, axis=1)
    points, widths = points[depths.argsort()], np.diff(np.sort(depths))
    spaces = np.flatnonzero(widths > 1e-4 * faces.length)
    if not len(spaces):
        return None
    is_wall = _WALLS_PER_SPACE * widths[spaces] < np.append(widths[spaces[1:]], 0)
    first = spaces[is_wall.argmin()]
    return (points[first] + points[first + 1]) / 2
