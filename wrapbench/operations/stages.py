"""What `wrap_stages` returns, and the input as the panes draw it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvista as pv

from wrapbench.geometry.arrays import Floats
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.patches import patch_ids
from wrapbench.operations.base.sources import Soup, as_soup
from wrapbench.operations.check import CheckReport, Verdict, check
from wrapbench.operations.detect import find_self_intersections
from wrapbench.plotting import colours
from wrapbench.plotting.defects import Defect, defect_of
from wrapbench.plotting.figure import plot_stages
from wrapbench.plotting.layers import coloured, loose_cells
from wrapbench.plotting.panes import InputMeshes
from wrapbench.runtime.progress import SILENT, Progress


@dataclass(frozen=True, eq=False)
class WrapStages:
    """A wrap, and the steps that led to it."""

    input: pv.PolyData
    cells: pv.UnstructuredGrid  # octree leaves or tetrahedra, with the cell array `Label`
    boundary: pv.PolyData  # the blocky surface; for the Delaunay method, a copy of the wrap
    wrap: pv.PolyData

    def plot(self, **options: Any) -> Any:
        """Draw input, cells, classification and wrap in four linked panes of a PyVista plotter."""
        soup = as_soup(self.input)
        stages = self.cells, self.boundary, self.wrap
        return plot_stages(drawn_input(soup), defects_of(soup), *stages, **options)


def drawn_input(soup: Soup) -> InputMeshes:
    corners, first = soup.points, soup.first_face
    faces, loose = triangle_mesh(corners, soup.primitives[first:]), soup.primitives[:first]
    if (patches := patch_ids(soup.mesh)) is not None:
        patches = patches[soup.cells[first:]]
        faces = coloured(faces, colours.of_patches(patches))
    is_point = loose[:, 0] == loose[:, 1]
    lines, points = corners[loose[~is_point, :2]], corners[loose[is_point, :1]]
    box = soup.low, soup.high
    return InputMeshes(faces, patches, loose_cells(lines), loose_cells(points), box)


def defects_of(
    soup: Soup, progress: Progress = SILENT, report: CheckReport | None = None
) -> list[Defect]:
    """Kinds without a fault are left out. `report` is that of `check`, if it is at hand."""
    if soup.first_face == len(soup.primitives):
        return []
    if report is None:
        report = check(soup, progress=progress.part(0, 0.5).as_callback)
    points = soup.points

    def outlines(verdict: Verdict) -> Floats:
        at_fault = np.isin(soup.cell_ids(np.arange(len(soup.primitives))), verdict.ids)
        return points[soup.primitives[at_fault][:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)]

    def edges(verdict: Verdict) -> Floats:
        return points[verdict.edges]

    def corners(verdict: Verdict) -> Floats:
        return points[verdict.ids, None]

    def crossings(_: Verdict) -> Floats:
        return find_self_intersections(soup, progress=progress.part(0.5, 1).as_callback).segments

    kinds = {
        "closed": edges,
        "manifold_edges": edges,
        "intersection_free": crossings,
        "consistent": edges,
        "outward": outlines,
        "manifold_vertices": corners,
        "nondegenerate": outlines,
        "no_duplicates": outlines,
    }
    return [
        defect_of(name, verdict.count, marks, soup.low, soup.diagonal)
        for name, marks_of in kinds.items()
        if not (verdict := report.verdicts[name]) and len(marks := marks_of(verdict))
    ]
