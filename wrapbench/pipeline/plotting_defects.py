"""The defects of an input as lines and points to draw, and the places where they are."""

from dataclasses import dataclass

import numpy as np
import pyvista as pv
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.pipeline import plotting_colours as colours
from wrapbench.pipeline.plotting_layers import Layer, Look, loose_cells
from wrapbench.pipeline.report import CheckReport, Verdict
from wrapbench.pipeline.sources import Soup

_MOST_PLACES = 50
_MOST_MARKS = 30_000


@dataclass(frozen=True, eq=False)
class Defect:
    """All the faults of one kind."""

    title: str
    count: int
    layer: Layer
    places: list[Floats]  # the largest connected groups, each (n, 1 or 2, 3)
    n_places: int

    @property
    def is_dense(self) -> bool:
        """Whether drawing it would hide the model."""
        return self.layer.mesh.n_cells > _MOST_MARKS


def defects_of(soup: Soup, report: CheckReport, curves: pv.PolyData) -> list[Defect]:
    """From the soup's `check` and its intersection curves. Kinds without a fault are left out."""
    points = soup.points

    def outlines(verdict: Verdict) -> Floats:
        at_fault = np.isin(soup.cell_ids(np.arange(len(soup.primitives))), verdict.ids)
        return points[soup.primitives[at_fault][:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)]

    def edges(verdict: Verdict) -> Floats:
        return points[verdict.edges]

    def corners(verdict: Verdict) -> Floats:
        return points[verdict.ids, None]

    def crossings(_: Verdict) -> Floats:
        return np.asarray(curves.points).reshape(-1, 2, 3)

    kinds = (
        ("Open edges", colours.YELLOW, report.closed, edges),
        ("Non-manifold edges", colours.GREEN, report.manifold_edges, edges),
        ("Intersections", colours.VERMILION, report.intersection_free, crossings),
        ("Misoriented edges", colours.PURPLE, report.consistent, edges),
        ("Inside-out parts", colours.BLUE, report.outward, outlines),
        ("Pinched vertices", colours.SKY, report.manifold_vertices, corners),
        ("Faces without area", colours.WHITE, report.nondegenerate, outlines),
        ("Duplicate faces", colours.ORANGE, report.no_duplicates, outlines),
    )
    defects = []
    for title, colour, verdict, marks_of in kinds:
        if not verdict and len(marks := marks_of(verdict)):
            groups = _groups(marks, soup)
            sizes = np.bincount(groups)
            largest = np.argsort(-sizes, kind="stable")[:_MOST_PLACES]
            layer = Layer(loose_cells(marks), Look(colour, width=2, lit=False))
            places = [marks[groups == group] for group in largest]
            defects.append(Defect(title, verdict.count, layer, places, len(sizes)))
    return defects


def _groups(marks: Floats, soup: Soup) -> Ints:
    """For each mark, the number of the group of marks that it is joined to, end to end."""
    steps = np.rint((marks - soup.low) / (soup.diagonal or 1) * 1e6).astype(np.int64)
    keys, ends = np.unique(steps @ (1, 1 << 20, 1 << 40), return_inverse=True)
    ends = ends.reshape(len(marks), -1)
    links = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, -1])), (len(keys), len(keys)))
    return connected_components(links, directed=False)[1][ends[:, 0]]
