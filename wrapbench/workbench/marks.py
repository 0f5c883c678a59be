"""What is drawn over every pane: the point, the seeds, the leak, and boxes of local sizes."""

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import vtkIdList, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkGenericCell, vtkStaticCellLocator

from wrapbench.geometry.vectors import Floats
from wrapbench.plotting import colours
from wrapbench.plotting.layers import Layer, Layers, Look, Section, loose_cells
from wrapbench.workbench.session import Session


def mark(corners: Floats, colour: str, width: float = 3) -> Layer:
    """Points or segments that nothing hides."""
    look = Look(colour, width=width, lit=False, on_top=True, clipped=False)
    return Layer(loose_cells(np.asarray(corners, np.float64)), look)


def marks_of(session: Session) -> Layers:
    layers, settings = {}, session.settings
    if session.leak is not None:
        path = np.asarray(session.leak.points)
        layers["leak"] = mark(np.stack([path[:-1], path[1:]], axis=1), "#ff4fa3")
        neck = np.reshape(session.leak.field_data["NarrowestPoint"], (1, 1, 3))
        layers["neck"] = mark(neck, colours.YELLOW)
    if session.point is not None:
        layers["point"] = mark(np.array([[session.point]]), colours.WHITE)
    if settings.seeds:
        layers["seeds"] = mark(np.array(settings.seeds)[:, None], colours.GREEN, 4)
    if settings.inside:
        layers["inside"] = mark(np.array(settings.inside)[:, None], colours.YELLOW, 4)
    if session.model is not None:
        soup = session.model.soup
        ends = soup.low - soup.diagonal, soup.high + soup.diagonal
        for number, size in enumerate(settings.active_sizes):
            if size.bounds is not None:
                bounds = np.clip(np.reshape(size.bounds, (3, 2)).T, *ends).T.ravel()
                look = Look(colours.WHITE, lit=False, clipped=False)
                layers[f"size {number}"] = Layer(pv.Box(bounds).outline(), look)
    return layers


def point_on_section(near: Floats, far: Floats, section: Section) -> Floats | None:
    first, last = section.heights(near), section.heights(far)
    if first * last >= 0:
        return None
    point = near + (far - near) * first / (first - last)
    point[section.axis] = section.position
    return point


def point_behind_surface(near: Floats, far: Floats, faces: pv.PolyData) -> Floats | None:
    """Halfway between the first two walls on a line of sight: on a wall, a point is of no use."""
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
    behind = np.flatnonzero(depths > depths.min() + 1e-4 * faces.length)
    if not len(behind):
        return None
    return (points[depths.argmin()] + points[behind[depths[behind].argmin()]]) / 2
