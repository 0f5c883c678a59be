"""Exactly whether, and how, two triangles meet. Corners with equal coordinates count as shared."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, as_indices
from wrapbench.geometry.predicates import (
    ABSOLUTE_ERROR,
    RELATIVE_ERROR,
    absolute_cross,
    facing_axis,
    orient2d,
    orient3d,
    sure_side,
    turns_left,
)
from wrapbench.geometry.vectors import (
    Triangle,
    Vector,
    corners,
    cross,
    longest_axis,
    same,
    sub,
    taxicab_norm,
)
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.runtime.progress import in_chunks

# In rising order of how much the two have in common. APART includes neighbours that share a
# corner or an edge and nothing more.
APART, TOUCHING, CROSSING, OVERLAP, DUPLICATE = range(5)
KIND_NAMES = ("apart", "touching", "crossing", "coplanar overlap", "duplicate")

Signs = tuple[int, int, int]


@inline
def is_corner(point: Vector, triangle: Triangle) -> bool:
    return same(point, triangle[0]) | same(point, triangle[1]) | same(point, triangle[2])


@inline
def _sure_sides(triangle: Triangle, plane: Triangle) -> Signs:
    """As `sides`, but 0 wherever floats leave it open. One normal serves all three corners."""
    u, v = sub(plane[1], plane[0]), sub(plane[2], plane[0])
    normal, terms = cross(u, v), absolute_cross(u, v)
    return (
        sure_side(normal, terms, sub(triangle[0], plane[0])),
        sure_side(normal, terms, sub(triangle[1], plane[0])),
        sure_side(normal, terms, sub(triangle[2], plane[0])),
    )


@routine
def sides(triangle: Triangle, plane: Triangle) -> Signs:
    """The side of `plane` that each corner is on."""
    (a, b, c), (p, q, r) = plane, triangle
    signs = _sure_sides(triangle, plane)
    return (
        signs[0] if signs[0] != 0 or is_corner(p, plane) else orient3d(a, b, c, p),
        signs[1] if signs[1] != 0 or is_corner(q, plane) else orient3d(a, b, c, q),
        signs[2] if signs[2] != 0 or is_corner(r, plane) else orient3d(a, b, c, r),
    )


@routine
def edge_through(signs: Signs, rising: bool) -> tuple[int, int]:
    """The higher and the lower corner of the edge that rises, or falls, to or through the plane."""
    for tail in range(3):
        head = (tail + 1) % 3
        high, low = (head, tail) if rising else (tail, head)
        if signs[high] > signs[low]:
            return high, low
    return 0, 0


@routine
def _order_on_line(
    first: Triangle, first_edge: tuple[int, int], second: Triangle, second_edge: tuple[int, int]
) -> int:
    """1 if the first `edge_through` meets the planes' common line later than the second, -1 sooner.

    Along that line the first triangle spans from its falling edge to its rising one, and the second
    from its rising edge to its falling one.
    """
    a, b = first[first_edge[0]], first[first_edge[1]]
    return orient3d(a, b, second[second_edge[0]], second[second_edge[1]])


@routine
def first_ends_contact(
    first: Triangle, own: Signs, second: Triangle, other: Signs, rising: bool
) -> bool:
    """Whether the common segment ends on this `edge_through` of the first triangle.

    If not, it ends on the second's other one. `own` and `other` are the two triangles' `sides`.
    """
    first_edge, second_edge = edge_through(own, rising), edge_through(other, not rising)
    order = _order_on_line(first, first_edge, second, second_edge)
    return order <= 0 if rising else order >= 0


@routine
def _reach_into(triangle: Triangle, others: Triangle, axis: int) -> int:
    """-1 if an edge has all `others` strictly outside it, 0 if outside or on it, else 1."""
    a, b, c = triangle
    turn, reach = orient2d(a, b, c, axis), 1
    for _ in range(3):
        deepest = -1
        for other in others:
            if deepest < 1:
                deepest = max(deepest, turn * orient2d(a, b, other, axis))
        reach = min(reach, deepest)
        a, b, c = b, c, a
    return reach


@inline
def _same_way(origin: Vector, a: Vector, b: Vector, axis: int) -> bool:
    for k in range(3):
        if (a[k] > origin[k]) != (b[k] > origin[k]) or (a[k] < origin[k]) != (b[k] < origin[k]):
            return False
    return orient2d(origin, a, b, axis) == 0


@routine
def _coplanar_contact(first: Triangle, second: Triangle, shared: int) -> int:
    axis = facing_axis(first)
    reach = _reach_into(first, second, axis)
    if reach > 0 or (reach == 0 and shared == 0):
        reach = min(reach, _reach_into(second, first, axis))
    if reach > 0:
        return OVERLAP
    if reach < 0 or shared == 2:
        return APART
    if shared == 0:
        return TOUCHING
    hub = first[0] if is_corner(first[0], second) else first[1]
    if is_corner(first[2], second):
        hub = first[2]
    for a in first:
        for b in second:
            if not same(a, hub) and _same_way(hub, a, b, axis):
                return TOUCHING
    return APART


@inline
def _seen_along(point: Vector, origin: Vector, axis: int) -> tuple[float, float]:
    x, y, z = sub(point, origin)
    return (y, z) if axis == 0 else (z, x) if axis == 1 else (x, y)


@routine
def _beyond_an_edge(first: Triangle, second: Triangle) -> bool:
    """Whether floats show that `second` is beyond an edge of `first`, but for that edge's ends.

    This settles most neighbours on a flat wall, where `sides` would need exact arithmetic.
    """
    a, b, c = first
    normal = cross(sub(b, a), sub(c, a))
    axis = longest_axis(normal)
    if normal[axis] < 0:
        b, c = c, b
    if not turns_left(_seen_along(b, a, axis), _seen_along(c, a, axis)):
        return False
    for _ in range(3):
        edge, beyond = _seen_along(b, a, axis), True
        for other in second:
            beyond &= (
                turns_left(_seen_along(other, a, axis), edge) | same(other, a) | same(other, b)
            )
        if beyond:
            return True
        a, b, c = b, c, a
    return False


@routine
def contact(first: Triangle, second: Triangle) -> int:
    """Both triangles must have area."""
    own, other = _sure_sides(first, second), _sure_sides(second, first)
    shared = is_corner(first[0], second) + is_corner(first[1], second) + is_corner(first[2], second)
    if shared == 3:
        return DUPLICATE
    if max(abs(own[0] + own[1] + own[2]), abs(other[0] + other[1] + other[2])) + shared == 3:
        return APART
    if own[0] * own[1] * own[2] * other[0] * other[1] * other[2] == 0:
        if _beyond_an_edge(first, second) or _beyond_an_edge(second, first):
            return APART
        own = sides(first, second)
        if own[0] == 0 and own[1] == 0 and own[2] == 0:
            return _coplanar_contact(first, second, shared)
        other = sides(second, first)
    own_lean, other_lean = abs(own[0] + own[1] + own[2]), abs(other[0] + other[1] + other[2])
    if max(own_lean, other_lean) + shared == 3:
        return APART
    ends = _order_on_line(first, edge_through(own, True), second, edge_through(other, True))
    if ends < 0:
        return APART
    starts = _order_on_line(first, edge_through(own, False), second, edge_through(other, False))
    if starts > 0:
        return APART
    if ends == 0 or starts == 0 or own_lean == 2 or other_lean == 2:  # a single point
        return APART if shared else TOUCHING
    own_spread = abs(own[0]) + abs(own[1]) + abs(own[2])
    other_spread = abs(other[0]) + abs(other[1]) + abs(other[2])
    return CROSSING if own_lean < own_spread and other_lean < other_spread else TOUCHING


@routine
def _segment_meets(p: Vector, q: Vector, triangle: Triangle) -> bool:
    a, b, c = triangle
    start, end = orient3d(a, b, c, p), orient3d(a, b, c, q)
    if start == 0 and end == 0:
        axis = facing_axis(triangle)
        turns = orient2d(p, q, a, axis) + orient2d(p, q, b, axis) + orient2d(p, q, c, axis)
        return abs(turns) < 3 and _reach_into(triangle, (p, q, q), axis) >= 0
    if start == end:
        return False
    u, v, w = orient3d(p, q, a, b), orient3d(p, q, b, c), orient3d(p, q, c, a)
    return abs(u + v + w) == abs(u) + abs(v) + abs(w)


@routine
def meets(triangle: Triangle, primitive: Triangle) -> bool:
    """Whether a triangle with area has any point in common with a triangle, segment or point."""
    signs = sides(primitive, triangle)
    if abs(signs[0] + signs[1] + signs[2]) == 3:
        return False
    a, b, c = primitive
    if is_corner(a, triangle) or is_corner(b, triangle) or is_corner(c, triangle):
        return True
    if facing_axis(primitive) >= 0:
        return contact(primitive, triangle) != APART
    return _segment_meets(a, b, triangle) or _segment_meets(b, c, triangle)


def without_area(points: Floats, faces: Ints) -> Flags:
    """Which of the (m, 3) faces have exactly no area."""
    points, faces = as_floats(points), as_indices(faces)
    flat = np.empty(len(faces), np.bool_)
    in_chunks(lambda a, b: _mark_flat(points, faces[a:b], flat[a:b]), len(faces), 1 << 17)
    return flat


@kernel
def _mark_flat(points: Floats, faces: Ints, flat: Flags) -> None:
    for face in range(len(faces)):
        a, b, c = triangle = corners(points, faces, face)
        u, v = sub(b, a), sub(c, a)
        error = RELATIVE_ERROR * taxicab_norm(absolute_cross(u, v)) + ABSOLUTE_ERROR
        flat[face] = not taxicab_norm(cross(u, v)) > error and facing_axis(triangle) < 0
