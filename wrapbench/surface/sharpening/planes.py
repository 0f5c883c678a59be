"""Finding where tangent planes of the offset surface meet, by asking the input for closest points.

Two tangent planes meet in a line. A probe just beside that line on each gives a better plane. At a
crease the two stay apart as the probes close in; on a curved wall they become one. No topology of
the input is used, so cracks and parts that cross make no difference.

Each function here places the candidate vertex, and says whether it could.
"""

import math

import numpy as np

from wrapbench.editing.surface import at, tail
from wrapbench.geometry.nearest import nearest
from wrapbench.geometry.target import rounded
from wrapbench.geometry.vectors import (
    Vector,
    add,
    along,
    cross,
    dot,
    norm,
    scaled,
    set_row,
    squared_distance,
    sub,
    tangential,
    unit,
)
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, routine
from wrapbench.surface.sharpening.skin import (
    SAME_PLANE,
    Skin,
    candidate_of,
    mark,
    plane,
    plane_towards,
    set_plane,
)

Plane = tuple[Vector, Vector]  # a point and the normal

_TOLERANCE = 0.004  # the share of the offset by which a vertex may miss the offset surface
_GRID = 4096  # steps to an offset
_ROUND = 1 / 7  # in sizes, the offset from which the wrap's faces follow a convex edge round
_CLEAR = 1.5  # slacks from a line to a probe, which then finds its own side of that line
# The sharpest turns from plane to plane. A narrower groove keeps its web.
_CONCAVE, _CONVEX = math.cos(math.radians(130)), math.cos(math.radians(155))


@routine
def probe(skin: Skin, point: Vector, side: Vector) -> Plane:
    """The tangent plane nearest to a point, which may be behind it: its normal is on `side`."""
    candidate = mark(skin, candidate_of(skin))
    closest, _, candidate["nearest"] = nearest(skin.target.tree, point, candidate["nearest"])
    normal = unit(sub(point, closest))
    if dot(normal, side) < -0.5:
        normal = scaled(normal, -1.0)
    return along(closest, normal, skin.target.offset), normal


@inline
def _on_grid(point: Vector, step: float) -> Vector:
    """Two vertices that make for one corner must become equal, so that the guard refuses one.

    Near zero even float32 would keep them slightly apart, and other programs would weld them.
    """
    x, y, z = np.rint(point[0] / step), np.rint(point[1] / step), np.rint(point[2] / step)
    return scaled((x + 0.0, y + 0.0, z + 0.0), step)


@routine
def _settle(skin: Skin, point: Vector, reach: float) -> bool:
    """On the offset surface, within `reach` of the point."""
    candidate, target, start = mark(skin, candidate_of(skin)), skin.target, point
    step = min(target.offset, target.alpha) / _GRID
    for _ in range(5):
        point = rounded(target, _on_grid(point, step))
        closest, distance, candidate["nearest"] = nearest(target.tree, point, candidate["nearest"])
        if abs(distance / target.offset - 1) <= _TOLERANCE:
            set_row(skin.tree.points, candidate_of(skin), point)
            if candidate["planes"] == 1:
                set_plane(skin, candidate_of(skin), 0, unit(sub(point, closest)))
            candidate["distance"] = distance
            return True
        point = along(closest, sub(point, closest), target.offset / distance)
        if not squared_distance(point, start) <= reach * reach:
            break
    return False


@inline
def onto_wall(skin: Skin, point: Vector, reach: float) -> bool:
    """With a single tangent plane, within `reach` of the point."""
    candidate = mark(skin, candidate_of(skin))
    candidate["planes"], candidate["turn"] = 1, 0
    return _settle(skin, point, reach)


@inline
def _onto_line(first: Plane, second: Plane, near: Vector) -> Vector:
    cosine = dot(first[1], second[1])
    a, b = dot(first[1], sub(first[0], near)), dot(second[1], sub(second[0], near))
    way = along(scaled(first[1], a - cosine * b), second[1], b - cosine * a)
    return along(near, way, 1 / (1 - cosine * cosine))


@inline
def _lead(own: Vector, other: Vector, turn: int) -> Vector:
    """The way along a tangent plane from its line with another."""
    return scaled(unit(tangential(other, own)), turn)


@inline
def _overhang(skin: Skin, cosine: float, turn: int) -> float:
    """How far two planes of the offset surface run on past a convex edge until they meet."""
    return skin.target.offset * math.sqrt((1 - cosine) / (1 + cosine)) if turn < 0 else 0.0


@routine
def between(skin: Skin, first: Plane, second: Plane, turn: int, near: Vector) -> bool:
    """Where two tangent planes meet that are known to be right there."""
    candidate, cosine = mark(skin, candidate_of(skin)), dot(first[1], second[1])
    if not (_CONCAVE if turn > 0 else _CONVEX) < cosine < SAME_PLANE:
        return False
    if turn < 0 and skin.target.offset > _ROUND * candidate["size"]:
        return False
    candidate["planes"], candidate["turn"] = 2, turn
    set_plane(skin, candidate_of(skin), 0, first[1])
    set_plane(skin, candidate_of(skin), 1, second[1])
    reach = candidate["slack"] / 2 + _overhang(skin, cosine, turn)
    return _settle(skin, _onto_line(first, second, near), reach)


@routine
def within_plane(skin: Skin, vertex: int, normal: Vector) -> Vector:
    """A point by the vertex that is clear of its other planes, on the one nearest to `normal`."""
    point, own, found = at(skin, vertex), plane_towards(skin, vertex, normal), mark(skin, vertex)
    if found["planes"] == 2:
        other = sub(add(plane(skin, vertex, 0), plane(skin, vertex, 1)), own)
        step = found["slack"] / 2 + (skin.target.offset if found["turn"] < 0 else 0.0)
        point = along(point, _lead(own, other, found["turn"]), step)
    return point


@routine
def onto_line(
    skin: Skin, first: Plane, second: Plane, turn: int, near: Vector, reach: float
) -> bool:
    """On the crease or ridge between two planes, level with `near` and within `reach` of it."""
    candidate, point = mark(skin, candidate_of(skin)), near
    slack = candidate["slack"]
    for done in range(5):
        cosine = dot(first[1], second[1])
        if not (_CONCAVE if turn > 0 else _CONVEX) < cosine < SAME_PLANE:
            return False
        point, last = _onto_line(first, second, point), point
        if not squared_distance(point, near) < reach * reach:
            return False
        if done and norm(sub(point, last)) < slack / 2:
            return between(skin, first, second, turn, point)
        step = _overhang(skin, cosine, turn) + _CLEAR * slack
        leads = _lead(first[1], second[1], turn), _lead(second[1], first[1], turn)
        # On a curved wall the line is off by a share of the way, and a probe must clear that.
        first_step = max(step, dot(sub(first[0], point), leads[0]) / 4)
        second_step = max(step, dot(sub(second[0], point), leads[1]) / 4)
        first = probe(skin, along(point, leads[0], first_step), first[1])
        second = probe(skin, along(point, leads[1], second_step), second[1])
    return False


@inline
def onto_line_of(skin: Skin, vertex: int, near: Vector, reach: float) -> bool:
    """As `onto_line`, for the line that a vertex is on."""
    point, turn = at(skin, vertex), mark(skin, vertex)["turn"]
    first, second = (point, plane(skin, vertex, 0)), (point, plane(skin, vertex, 1))
    return onto_line(skin, first, second, turn, near, reach)


@routine
def onto_corner(skin: Skin, half: int) -> bool:
    """Where three planes of a face's vertices meet. One vertex is on a line that ends there."""
    candidate = mark(skin, candidate_of(skin))
    owners, numbers, count = stack_array(3, np.int64), stack_array(3, np.int64), 0
    for planes in (2, 1):
        for corner in range(3):
            vertex = tail(skin, half - half % 3 + corner)
            for number in range(planes if mark(skin, vertex)["planes"] == planes else 0):
                is_new = count < 3
                for k in range(count):
                    known = plane(skin, owners[k], numbers[k])
                    is_new &= dot(known, plane(skin, vertex, number)) < SAME_PLANE
                if is_new:
                    owners[count], numbers[count] = vertex, number
                    count += 1
        if count == 0:
            return False
    if count < 3:
        return False
    a = at(skin, owners[0]), plane(skin, owners[0], numbers[0])
    b = at(skin, owners[1]), plane(skin, owners[1], numbers[1])
    c = at(skin, owners[2]), plane(skin, owners[2], numbers[2])
    point, slack = a[0], candidate["slack"]
    for done in range(4):
        volume = dot(cross(a[1], b[1]), c[1])
        if (
            not abs(volume) > 0.25
            or max(dot(a[1], b[1]), dot(a[1], c[1]), dot(b[1], c[1])) > SAME_PLANE
        ):
            return False
        way = scaled(cross(b[1], c[1]), dot(a[1], sub(a[0], point)))
        way = along(way, cross(c[1], a[1]), dot(b[1], sub(b[0], point)))
        way = scaled(along(way, cross(a[1], b[1]), dot(c[1], sub(c[0], point))), 1 / volume)
        point = add(point, way)
        if not norm(way) < (0.5 if done else 3) * candidate["size"]:
            return False
        if done and norm(way) < slack / 2:
            candidate["planes"], candidate["turn"] = 3, 0
            for number, side in enumerate((a, b, c)):
                set_plane(skin, candidate_of(skin), number, side[1])
            return _settle(skin, point, slack + 2 * skin.target.offset)
        a = _beside_corner(skin, point, a[1], owners[0], numbers[0])
        b = _beside_corner(skin, point, b[1], owners[1], numbers[1])
        c = _beside_corner(skin, point, c[1], owners[2], numbers[2])
    return False


@routine
def _beside_corner(skin: Skin, corner: Vector, normal: Vector, owner: int, number: int) -> Plane:
    """Probe a vertex's tangent plane, on the way from the corner to that vertex."""
    step = skin.target.offset + _CLEAR * mark(skin, owner)["slack"]
    way = sub(at(skin, owner), corner)
    way = unit(tangential(way, normal))
    if mark(skin, owner)["planes"] == 2:
        lead = _lead(normal, plane(skin, owner, 1 - number), mark(skin, owner)["turn"])
        way = along(lead, way, 2.0)
    else:
        way = scaled(way, 2.0)
    return probe(skin, along(corner, way, step), normal)
