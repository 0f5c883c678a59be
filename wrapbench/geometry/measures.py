"""Volumes of parts, and measures of each face."""

import math
from fractions import Fraction

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, as_indices, unit_for
from wrapbench.geometry.topology import Edges
from wrapbench.geometry.vectors import (
    corners,
    cross,
    dot,
    norm,
    row,
    scaled,
    set_row,
    squared_distance,
    sub,
    taxicab_norm,
)
from wrapbench.runtime.jit import kernel

_CHUNK = 1 << 15  # faces; keeps NumPy's temporaries in the cache
_FOLDED = 4e-3  # radians between the faces of a fold; volume meshers refuse half of this


def _six_volumes(points: Floats, faces: Ints, parts: Ints, count: int) -> tuple[Floats, Floats]:
    """Six times each part's volume, and a bound on the error of that."""
    anchors, sums = np.zeros(count, np.int64), np.zeros((count, 4))
    anchors[parts] = faces[:, 0]
    _add_cones(as_floats(points), as_indices(faces), as_indices(parts), anchors, sums)
    totals, magnitudes, sizes, counts = sums.T
    return totals, 2.0**-52 * (8 * sizes + counts * magnitudes) + 1e-290


@kernel
def _add_cones(points: Floats, faces: Ints, parts: Ints, anchors: Ints, sums: Floats) -> None:
    for face in range(len(faces)):
        part, (a, b, c) = parts[face], corners(points, faces, face)
        u, v, w = sub(b, a), sub(c, a), sub(a, row(points, anchors[part]))
        term = dot(cross(u, v), w)
        size = taxicab_norm(u) * taxicab_norm(v) * taxicab_norm(w)
        for column, value in enumerate((term, abs(term), size, 1.0)):
            sums[part, column] += value


def volume_of(points: Floats, faces: Ints, parts: Ints, count: int) -> float:
    """The signed volume of `count` closed parts together; `parts` gives each face's."""
    unit = unit_for(np.abs(points).max())
    return float(_six_volumes(points / unit, faces, parts, count)[0].sum()) / 6 * unit * unit * unit


def signed_volumes(points: Floats, faces: Ints, parts: Ints) -> Floats:
    """Of each closed part, in floats."""
    return _six_volumes(points, faces, parts, int(parts.max()) + 1)[0] / 6


def volume_signs(points: Floats, faces: Ints, parts: Ints, count: int) -> Ints:
    """The exact sign of each closed part's volume."""
    totals, errors = _six_volumes(points / unit_for(np.abs(points).max()), faces, parts, count)
    signs = np.sign(totals).astype(np.int64)
    doubtful = ~(np.abs(totals) > errors)
    if not doubtful.any():
        return signs
    exact = dict.fromkeys(np.flatnonzero(doubtful).tolist(), Fraction(0))
    for face in np.flatnonzero(doubtful[parts]):
        a, b, c = ([Fraction(x) for x in corner] for corner in points[faces[face]].tolist())
        exact[parts[face]] += sum(
            a[k] * (b[k - 2] * c[k - 1] - b[k - 1] * c[k - 2]) for k in range(3)
        )
    signs[doubtful] = [(total > 0) - (total < 0) for total in exact.values()]
    return signs


def areas_and_least_angles(points: Floats, faces: Ints) -> tuple[Floats, Floats]:
    """Each face's area, and its smallest angle in degrees."""
    unit = unit_for(np.abs(points).max())
    points = points / unit
    areas, angles = np.empty((2, len(faces)))
    for start in range(0, len(faces), _CHUNK):
        span = slice(start, start + _CHUNK)
        a, b, c = (points[faces[span, k]] for k in range(3))
        u, v, w = b - a, c - b, a - c
        normal = np.cross(u, v)
        doubled = np.sqrt(np.einsum("ij,ij->i", normal, normal))
        dots = [np.einsum("ij,ij->i", *pair) for pair in ((u, v), (v, w), (w, u))]
        areas[span], angles[span] = doubled / 2, np.arctan2(doubled, np.abs(np.min(dots, axis=0)))
    with np.errstate(over="ignore"):
        return areas * unit * unit, np.degrees(angles)


def least_at_points(count: int, faces: Ints, values: Floats) -> Floats:
    """For each of `count` points, the least of its faces' values; inf if it has none."""
    least = np.full(count, np.inf)
    _spread_least(as_indices(faces), as_floats(values), least)
    return least


def unit_normals(points: Floats, faces: Ints) -> Floats:
    """Zero for a face without area."""
    normals = np.empty((len(faces), 3))
    _find_normals(as_floats(points), as_indices(faces), normals)
    return normals


def heights_of(points: Floats, faces: Ints) -> Floats:
    """Of each face over its longest edge."""
    heights = np.empty(len(faces))
    _find_heights(as_floats(points), as_indices(faces), heights)
    return heights


def folds(points: Floats, faces: Ints, edges: Edges, among: Flags) -> Ints:
    """(n, 2) neighbours that lie on each other, of which one at least is `among` these faces.

    A solid is valid with such folds, but no volume mesher takes it.
    """
    first, second = (half // 3 for half in edges.pairs())
    own = np.flatnonzero(among[first] | among[second])
    pairs = np.column_stack([first[own], second[own]])
    a, b = (unit_normals(points, faces.take(side, axis=0)) for side in pairs.T)
    return pairs[np.einsum("ij,ij->i", a + b, a + b) < _FOLDED**2]


@kernel
def _spread_least(faces: Ints, values: Floats, least: Floats) -> None:
    for face in range(len(faces)):
        for corner in range(3):
            at = np.uint64(faces[face, corner])
            least[at] = min(least[at], values[face])


@kernel
def _find_normals(points: Floats, faces: Ints, normals: Floats) -> None:
    for face in range(len(faces)):
        a, b, c = corners(points, faces, face)
        normal = cross(sub(b, a), sub(c, a))
        set_row(normals, face, scaled(normal, 1 / (norm(normal) + 1e-300)))


@kernel
def _find_heights(points: Floats, faces: Ints, heights: Floats) -> None:
    for face in range(len(faces)):
        a, b, c = corners(points, faces, face)
        longest = max(squared_distance(a, b), squared_distance(b, c), squared_distance(c, a))
        heights[face] = norm(cross(sub(b, a), sub(c, a))) / (math.sqrt(longest) + 1e-300)
