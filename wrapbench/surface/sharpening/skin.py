"""A wrap whose vertices know their tangent planes, and how well a face fits those.

A vertex has one tangent plane of the offset surface on a smooth wall, two on a crease or a ridge,
and three at a corner. Faces and normals point away from the input.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from wrapbench.editing.surface import NEXT_VERTEX, Surface, across, at, head, opposite, tail
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.vectors import Vector, add, cross, dot, norm, row, set_row, sub, unit
from wrapbench.runtime.jit import inline, routine

MAX_PLANES = 3
SMOOTH = 3  # a rough surface has none: its tangent planes mean little, and it has no creases
SAME_PLANE = math.cos(math.radians(27))  # normals that are nearer than this make no crease
_GROOVE = math.cos(math.radians(132))

VERTEX = np.dtype(
    [
        ("size", "f8"),  # the local alpha
        ("slack", "f8"),  # how far a face may be from the offset surface and still fit
        ("distance", "f8"),  # to the input
        ("nearest", "i4"),  # the nearest face of the input
        ("origin", "i4"),  # the vertex of the first wrap, or -1
        ("planes", "i1"),
        ("turn", "i1"),  # with two planes: 1 in a concave crease, -1 on a convex ridge
        # SMOOTH on a wide, smooth wall, and 1 less for each edit away; 1 if faceted
        ("smooth", "i1"),
        ("roomy", "?"),  # it is known not to hang in a hole that is too narrow for the wrap
        ("border", "?"),  # it is on the border of a patch
    ],
    align=True,
)


class Marks(NamedTuple):
    vertices: Any  # of VERTEX
    normals: Floats  # MAX_PLANES rows for each vertex
    pending: Ints  # per face, a bit for each step that has not seen it since it changed
    ages: Ints  # per face, how many edits in a row have had only faces that were made by others
    fits: Floats  # per face, its `Fit`, or a shape of 0 if that is not known yet
    tried: Ints  # per half-edge, a bit for each step that has found nothing to do there
    patches: Ints  # per primitive of the input; empty if it has just one
    ball: float  # in sizes, the radius of a ball that fits wherever the wrap may enter


Skin = Surface[Marks]


class Fit(NamedTuple):
    cost: float  # of all the following together; 0 is perfect
    gap: float  # to the offset surface as the tangent planes foretell it, in slacks
    facing: float  # the cosine between the face and its tangent planes
    shape: float  # 1 if equilateral, about 0.3 with an angle of 10 degrees


@inline
def mark(skin: Skin, vertex: int) -> Any:
    return skin.notes.vertices[np.uint64(vertex)]


@inline
def plane(skin: Skin, vertex: int, number: int) -> Vector:
    """The normal of one of its tangent planes."""
    return row(skin.notes.normals, MAX_PLANES * vertex + number)


@inline
def set_plane(skin: Skin, vertex: int, number: int, normal: Vector) -> None:
    set_row(skin.notes.normals, MAX_PLANES * vertex + number, normal)


@inline
def boundary_vertex(skin: Skin, k: int) -> int:
    """Where edge `k` of the cavity's boundary starts."""
    return tail(skin, skin.cavity.boundary[k])


@inline
def candidate_of(skin: Skin) -> int:
    """The vertex that is to be inserted next."""
    return skin.spare[NEXT_VERTEX]


@inline
def is_held_up(skin: Skin, vertex: int) -> bool:
    """Whether it is short of the offset surface, as a few of an octree's vertices are."""
    return mark(skin, vertex)["distance"] > skin.target.offset + mark(skin, vertex)["slack"] / 2


@inline
def rank(skin: Skin, vertex: int) -> int:
    return 2 * mark(skin, vertex)["planes"] + mark(skin, vertex)["border"]


@inline
def plane_towards(skin: Skin, vertex: int, normal: Vector) -> Vector:
    best = plane(skin, vertex, 0)
    for number in range(1, mark(skin, vertex)["planes"]):
        if dot(plane(skin, vertex, number), normal) > dot(best, normal):
            best = plane(skin, vertex, number)
    return best


@routine
def normal_at(skin: Skin, a: int, b: int, c: int) -> Vector:
    return unit(cross(sub(at(skin, b), at(skin, a)), sub(at(skin, c), at(skin, a))))


@inline
def normals_beside(skin: Skin, half: int) -> tuple[Vector, Vector]:
    """Of the half-edge's own face, and of the one across."""
    a, b = tail(skin, half), head(skin, half)
    return normal_at(skin, a, b, opposite(skin, half)), normal_at(skin, b, a, across(skin, half))


@inline
def gap_along(edge: Vector, first: Vector, second: Vector) -> float:
    """About how far an edge strays from a surface with these normals at its ends.

    That is the height of an arc, more for a kink, and more again if no arc has those normals.
    """
    start, end = dot(first, edge), dot(second, edge)
    return abs(start - end) * (0.625 - 0.5 * dot(first, second)) + abs(start + end) / 4


@routine
def fit_of(skin: Skin, a: int, b: int, c: int) -> Fit:
    ab, bc = sub(at(skin, b), at(skin, a)), sub(at(skin, c), at(skin, b))
    ca, normal = sub(at(skin, a), at(skin, c)), cross(ab, bc)
    u, v = plane_towards(skin, a, normal), plane_towards(skin, b, normal)
    w = plane_towards(skin, c, normal)
    gap = max(max(gap_along(ab, u, v), gap_along(bc, v, w)), gap_along(ca, w, u))
    farthest = max(mark(skin, a)["distance"], mark(skin, b)["distance"])
    gap += max(max(farthest, mark(skin, c)["distance"]) - skin.target.offset, 0.0)
    gap /= mark(skin, a)["slack"]
    doubled = norm(normal) + 1e-300
    facing = dot(normal, add(add(u, v), w)) / (3 * doubled)
    shape = 2 * math.sqrt(3) * doubled / (dot(ab, ab) + dot(bc, bc) + dot(ca, ca))
    thin = 1 / max(shape, 0.02) - 1
    cost = thin * thin / 2 + 6 * (1 - facing) + (3 * math.log(gap) if gap > 1 else 0.0)
    return Fit(cost + (100 if facing < -0.2 else 0), gap, facing, shape)


@inline
def is_groove(edge: Vector, own: Vector, other: Vector) -> bool:
    """Whether the faces on an edge close like a book. The edge runs as its `own` face has it."""
    bend = dot(own, other)
    return bend < _GROOVE and (dot(cross(own, other), edge) < 0 or bend < -0.9999)
