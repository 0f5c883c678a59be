"""The defects of an input as lines and points to draw, and the places where they are."""

from dataclasses import dataclass

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.topology import components
from wrapbench.plotting import colours
from wrapbench.plotting.layers import Layer, Look, loose_cells

_MOST_PLACES = 50
_MOST_MARKS = 30_000
_KINDS = {
    "closed": ("Open edges", colours.YELLOW),
    "manifold_edges": ("Non-manifold edges", colours.GREEN),
    "intersection_free": ("Intersections", colours.VERMILION),
    "consistent": ("Misoriented edges", colours.PURPLE),
    "outward": ("Inside-out parts", colours.BLUE),
    "manifold_vertices": ("Pinched vertices", colours.SKY),
    "nondegenerate": ("Faces without area", colours.WHITE),
    "no_duplicates": ("Duplicate faces", colours.ORANGE),
}


@dataclass(frozen=True, eq=False)
class Defect:
    """All the faults of one kind."""

    title: str
    count: int
    layer: Layer
    places: list[Floats]  # the widest connected groups, each (n, 1 or 2, 3)
    n_places: int

    @property
    def is_dense(self) -> bool:
        """Whether drawing it would hide the model."""
        return self.layer.mesh.n_cells > _MOST_MARKS


def defect_of(verdict: str, count: int, marks: Floats, low: Floats, diagonal: float) -> Defect:
    """`marks` are the (n, 1 or 2, 3) points or segments at which a verdict of `check` fails."""
    (title, colour), groups = _KINDS[verdict], _groups((marks - low) / (diagonal or 1))
    n_places = int(groups.max()) + 1
    starts, ends = np.full((n_places, 3), np.inf), np.full((n_places, 3), -np.inf)
    np.minimum.at(starts, groups, marks.min(axis=1))
    np.maximum.at(ends, groups, marks.max(axis=1))
    largest = np.argsort(-(ends - starts).max(axis=1), kind="stable")[:_MOST_PLACES]
    places = [marks[groups == group] for group in largest]
    layer = Layer(loose_cells(marks), Look(colour, width=2, lit=False))
    return Defect(title, count, layer, places, n_places)


def _groups(marks: Floats) -> Ints:
    """For each mark in the unit cube, the number of the group that it is joined to, end to end."""
    steps = np.rint(marks * 1e6).astype(np.int64)
    keys, ends = np.unique(steps @ (1, 1 << 20, 1 << 40), return_inverse=True)
    ends = ends.reshape(len(marks), -1)
    return components(len(keys), ends[:, 0], ends[:, -1])[1][ends[:, 0]]
