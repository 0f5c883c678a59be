"""Measures of each face, which NumPy is slow at for having rows of three."""

import math

import numpy as np

from wrapbench.geometry.vectors import (
    Flags,
    Floats,
    Ints,
    as_floats,
    as_indices,
    corners,
    cross,
    norm,
    scaled,
    set_row,
    squared_distance,
    sub,
)
from wrapbench.runtime.jit import kernel


def any_corner(flags: Flags, faces: Ints) -> Flags:
    """Which faces have a flagged vertex."""
    at = flags.take(faces)
    return at[:, 0] | at[:, 1] | at[:, 2]


def least_at_points(count: int, faces: Ints, values: Floats) -> Floats:
    """For each of `count` points, the least of its faces' values; inf if it has none."""
    least = np.full(count, np.inf)
    _spread_least(as_indices(faces), as_floats(values), least)
    return least


def unit_normals(points: Floats, faces: Ints) -> Floats:
    """Zero for a face without area."""
    normals = np.empty((len(faces), 3))
    _measure(as_floats(points), as_indices(faces), normals, np.empty(0))
    return normals


def heights_of(points: Floats, faces: Ints) -> Floats:
    """Of each face over its longest edge."""
    heights = np.empty(len(faces))
    _measure(as_floats(points), as_indices(faces), np.empty((0, 3)), heights)
    return heights


@kernel
def _spread_least(faces: Ints, values: Floats, least: Floats) -> None:
    for face in range(len(faces)):
        for corner in range(3):
            at = np.uint64(faces[face, corner])
            least[at] = min(least[at], values[face])


@kernel
def _measure(points: Floats, faces: Ints, normals: Floats, heights: Floats) -> None:
    for face in range(len(faces)):
        a, b, c = corners(points, faces, face)
        normal = cross(sub(b, a), sub(c, a))
        if len(normals):
            set_row(normals, face, scaled(normal, 1 / (norm(normal) + 1e-300)))
        else:
            longest = max(squared_distance(a, b), squared_distance(b, c), squared_distance(c, a))
            heights[face] = norm(normal) / (math.sqrt(longest) + 1e-300)
