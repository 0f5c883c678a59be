"""A polygon with holes as one loop, which goes to each hole and back along a bridge."""

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.runtime.cancellation import check_cancelled


def keyhole(points: Floats, outer: Ints, holes: list[Ints]) -> Ints:
    """The loops index `points`, and a hole may run either way round."""
    around = points[outer] - points[outer[0]]
    normal = np.cross(around, np.roll(around, -1, axis=0)).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    flat = points[:, [(axis + 1) % 3, (axis + 2) % 3]] * [1, np.sign(normal[axis])]
    holes = [hole[::-1] if _area(flat[hole]) > 0 else hole for hole in holes]
    # From right to left, and from the top where they tie. Bridges lead the other way, so that the
    # holes which are still apart are never in their way.
    holes = [np.roll(hole, -np.lexsort(flat[hole].T[::-1])[-1]) for hole in holes]
    holes.sort(key=lambda hole: tuple(flat[hole[0]]))
    while holes:
        hole = holes.pop()
        at = _bridgehead(flat, outer, hole)
        outer = np.concatenate([outer[: at + 1], hole, hole[:1], outer[at:]])
    return outer


def _turn(a: Floats, b: Floats, c: Floats) -> Floats:
    first, second = b - a, c - a
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _area(loop: Floats) -> float:
    return float(_turn(loop[0], loop, np.roll(loop, -1, axis=0)).sum())


def _bridgehead(flat: Floats, outer: Ints, hole: Ints) -> int:
    """The place of the nearest corner of `outer` that sees the hole's rightmost, its first."""
    start, corners = flat[hole[0]], flat[outer]
    before, after = np.roll(corners, 1, axis=0), np.roll(corners, -1, axis=0)
    sides = _turn(before, corners, start) > 0, _turn(corners, after, start) > 0
    is_convex = _turn(before, corners, after) > 0
    faces_it: Flags = np.where(is_convex, sides[0] & sides[1], sides[0] | sides[1])
    distances = np.linalg.norm(corners - start, axis=1)
    x, y = (corners - start).T
    usable = np.flatnonzero((faces_it & ((x > 0) | ((x == 0) & (y > 0)))) | (distances == 0))
    for place in usable[distances[usable].argsort(kind="stable")]:
        end = corners[place]
        straddles = _turn(start, end, corners) * _turn(start, end, after) <= 0
        separates = _turn(corners, after, start) * _turn(corners, after, end) < 0
        if not (straddles & separates).any():
            return int(place)
        check_cancelled()
    raise InputError("a hole does not lie within its polygon. Export it as triangles.")
