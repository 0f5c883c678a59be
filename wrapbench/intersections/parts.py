"""What keeps the fate of one part from depending on the others.

A part is a set of faces that hang together by edges, and sets how far its own vertices may move.
A cluster is a set of parts that touch. Each is resolved as if it were alone, but for its depth.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, as_indices
from wrapbench.geometry.topology import Edges, components, edges_of, face_components
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import (
    bounds_of,
    corners,
    cross,
    dot,
    lower,
    norm,
    row,
    set_row,
    sub,
    upper,
)
from wrapbench.geometry.winding import winding_numbers
from wrapbench.runtime.jit import kernel

_LEEWAY = 2.0**-16  # of a part's diagonal, at most; all the steps together move a vertex by under 4
_SINGLE = 2.0**-24
_SOLID = 16  # in finest grids: a closed part that is thinner is a sheet with two sides


class Parts(NamedTuple):
    """Each field has an entry for each given face."""

    leeways: Floats  # a power of two; no grid, and no feature that is tidied away, is larger
    grids: Floats  # the unit of snapping: the spacing of float32, where that is fine enough
    finest: Floats  # the least grid that is well above the spacing of doubles
    thickness: Floats  # volume over area, which means something for a closed part
    try_single: Flags  # float32 is fine enough, so the result should bear being rounded to it
    is_single: Flags  # the given points are float32 values
    clusters: Ints
    depths: Ints  # the winding number that the other clusters give it

    @property
    def count(self) -> int:  # type: ignore[override]
        return int(self.clusters.max()) + 1

    def thinnest_in_cluster(self) -> Floats:
        """The least thickness of the solids in each face's cluster."""
        least, solid = np.full(self.count, np.inf), self.thickness > _SOLID * self.finest
        np.minimum.at(least, self.clusters[solid], self.thickness[solid])
        return least[self.clusters]

    def nested(self, points: Floats, faces: Ints) -> "Parts":
        """With the depths of the clusters, which are closed."""
        if self.count == 1:
            return self._replace(depths=np.zeros_like(self.depths))
        probes = np.empty(self.count, np.int64)
        probes[self.clusters] = faces[:, 0]
        own = self.clusters, np.arange(self.count)
        tree = build_tree(points, faces, quick=True, queries=len(probes))
        depths = winding_numbers(tree, points[probes], own)[0]
        return self._replace(depths=depths[self.clusters])


def clusters_of(faces: Ints, links: Ints) -> Ints:
    """For each welded face its cluster, by shared vertices and by these pairs of faces."""
    (a, b, c), (one, other) = faces.T, faces[links, 0].T
    ends = np.concatenate([a, b, one]), np.concatenate([b, c, other])
    groups = components(int(faces.max()) + 1, *ends)[1].take(a)
    return (np.cumsum(np.bincount(groups) > 0) - 1)[groups]


def parts_of(
    points: Floats,
    faces: Ints,
    unit: float,
    closed: bool = False,
    edges: Edges | None = None,
    as_one: bool = False,
) -> Parts:
    """Of welded `faces`, all in one cluster. `points` are the model's, divided by `unit`."""
    count, numbers = face_components(edges or edges_of(faces))
    bounds, sums = np.full((2, count, 3), np.inf), np.zeros((3, count))
    bounds[1] = -np.inf
    _sum_up(as_floats(points), as_indices(faces), numbers, bounds[0], bounds[1], sums)
    (low, high), (volumes, areas, doubles) = bounds.transpose(0, 2, 1), sums
    if as_one:
        low[:], high[:] = low.min(axis=1, keepdims=True), high.max(axis=1, keepdims=True)
    magnitudes = _power_above(np.maximum(-low, high).max(axis=0))
    finest = magnitudes * 2.0**-47
    thickness = np.abs(volumes) / (areas + 1e-300)
    leeways = np.maximum(_power_above(np.hypot.reduce(high - low)) * _LEEWAY / 2, finest)
    foils = closed & (thickness > _SOLID * finest)
    leeways[foils] = np.minimum(leeways, _power_above(thickness) / 4)[foils]
    in_range = (magnitudes * unit > 1e-25) & (magnitudes * unit < 1e37)
    try_single = in_range & (magnitudes * _SINGLE <= leeways / 2)
    grids = np.where(try_single, magnitudes * _SINGLE, np.maximum(finest, leeways / 256))
    is_single = in_range & (doubles == 0)
    facts = (of.take(numbers) for of in (leeways, grids, finest, thickness, try_single, is_single))
    zeros = np.zeros(len(faces), np.int32)
    return Parts._make([*facts, zeros, zeros])


@kernel
def _sum_up(
    points: Floats, faces: Ints, parts: Ints, lows: Floats, highs: Floats, sums: Floats
) -> None:
    """Each part's bounds, twice its volume and area, and its coordinates that are no float32."""
    for face in range(len(faces)):
        part, (low, high) = parts[face], bounds_of(corners(points, faces, face))
        set_row(lows, part, lower(row(lows, part), low))
        set_row(highs, part, upper(row(highs, part), high))
    for face in range(len(faces)):
        part, (a, b, c) = parts[face], corners(points, faces, face)
        normal, doubles = cross(sub(b, a), sub(c, a)), 0
        for x, y, z in (a, b, c):
            doubles += (np.float32(x) != x) | (np.float32(y) != y) | (np.float32(z) != z)
        sums[0, part] += dot(normal, sub(a, row(lows, part))) / 3
        sums[1, part] += norm(normal)
        sums[2, part] += doubles


def _power_above(values: Floats) -> Floats:
    return np.where(values > 0, np.ldexp(1.0, np.frexp(values)[1]), 1e-300)
