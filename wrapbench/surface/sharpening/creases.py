"""Giving the wrap vertices on ridges, creases, corners and hollow walls, a face at a time."""

from wrapbench.editing.surface import across, after, at, before, head, opposite, tail, twin
from wrapbench.geometry.offset_surface import first_crossing
from wrapbench.geometry.vectors import (
    Vector,
    add,
    along,
    centroid,
    dot,
    norm,
    scaled,
    sub,
    tangential,
    unit,
)
from wrapbench.runtime.jit import routine
from wrapbench.surface.sharpening.cavities import candidate_like, would_cut
from wrapbench.surface.sharpening.insertion import FACE, LOW_SPLIT, SPLIT, insert, reach_from_line
from wrapbench.surface.sharpening.planes import (
    Plane,
    between,
    onto_corner,
    onto_line,
    onto_wall,
    probe,
)
from wrapbench.surface.sharpening.skin import (
    SAME_PLANE,
    Skin,
    candidate_of,
    mark,
    normal_at,
    plane,
    plane_towards,
)

_LOW = 3.0  # slacks; a lower step has no room for probes, so it is taken as a ray meets it
_PIECE = 16.0  # slacks; longer faces on such a riser would be needles


@routine
def _place_on_line(skin: Skin, half: int, planes: tuple[Plane, Plane], reach: float) -> bool:
    """Put the candidate on the edge. If walls bulge in the way, find it shorter edges."""
    if reach_from_line(skin, half) or insert(skin, half, SPLIT):
        return True
    candidate = candidate_of(skin)
    point, turn = at(skin, candidate), mark(skin, candidate)["turn"]
    own, other = at(skin, opposite(skin, half)), at(skin, across(skin, half))
    first = half if norm(sub(own, point)) >= norm(sub(other, point)) else twin(skin, half)
    for side in (first, twin(skin, first)):  # the longer way along the line is the one that cuts
        vertex = tail(skin, side)
        normal = planes[0][1] if side == half else planes[1][1]
        if turn > 0 and would_cut(skin, candidate, vertex):
            halfway = probe(skin, scaled(add(point, at(skin, vertex)), 0.5), normal)[0]
            if onto_wall(skin, halfway, skin.target.offset) and insert(skin, half, SPLIT):
                return True
        near = centroid((planes[0][0], planes[1][0], at(skin, opposite(skin, side))))
        found = onto_line(skin, planes[0], planes[1], turn, near, reach)
        if found and insert(skin, side, FACE):
            return True
    return False


@routine
def split_at_line(skin: Skin, half: int, wanted: int) -> bool:
    """If the edge's ends share no tangent plane, put a vertex where theirs meet in that turn."""
    u, v = tail(skin, half), head(skin, half)
    start, end = at(skin, u), at(skin, v)
    edge, slack = sub(end, start), mark(skin, u)["slack"]
    for i in range(mark(skin, u)["planes"]):
        other = plane_towards(skin, v, plane(skin, u, i))
        if dot(plane(skin, u, i), other) > SAME_PLANE and abs(
            dot(add(plane(skin, u, i), other), edge)
        ) < 4 * slack + 0.3 * norm(edge):
            return False
    for i in range(mark(skin, u)["planes"]):
        for j in range(mark(skin, v)["planes"]):
            first, second = plane(skin, u, i), plane(skin, v, j)
            rise, fall = dot(first, edge), -dot(second, edge)
            turn = 1 if rise + fall > 0 else -1
            if min(turn * rise, turn * fall) < -slack or turn != wanted:
                continue
            candidate_like(skin, u)
            near = along(start, edge, min(max(fall / (rise + fall), 0.0), 1.0))
            reach = 1.5 * norm(edge) + 4 * skin.target.offset
            if not onto_line(skin, (start, first), (end, second), turn, near, reach):
                continue
            if _place_on_line(skin, half, ((start, first), (end, second)), reach):
                return True
    return False


@routine
def split_at_corner(skin: Skin, half: int) -> bool:
    candidate_like(skin, tail(skin, half))
    return onto_corner(skin, half) and insert(skin, half, FACE)


@routine
def _riser_towards(skin: Skin, vertex: int, floor: Vector, aim: Vector) -> Plane:
    """The steep wall that a look along the floor meets first; else one with no normal."""
    start, way = at(skin, vertex), sub(aim, at(skin, vertex))
    way, eye = tangential(way, floor), along(start, floor, skin.target.offset / 20)
    span = 0.0, 1.1 * norm(way) + 3 * skin.target.offset
    step, face = first_crossing(skin.target.tree, eye, unit(way), span, skin.target.offset)
    candidate = mark(skin, candidate_like(skin, vertex))
    if face >= 0 and step > candidate["slack"]:
        candidate["nearest"] = face
        riser = probe(skin, along(eye, unit(way), step), floor)
        if dot(riser[1], floor) < 0.75:
            return riser
    return start, (0.0, 0.0, 0.0)


@routine
def _top_low_riser(skin: Skin, half: int, riser: Plane, floor: Vector) -> bool:
    """Put a vertex on the ridge above it."""
    behind = unit(tangential(riser[1], floor))
    above = along(riser[0], floor, _LOW * mark(skin, candidate_of(skin))["slack"])
    top = probe(skin, along(above, behind, -3 * skin.target.offset), floor)
    return between(skin, riser, top, -1, riser[0]) and insert(skin, half, LOW_SPLIT)


@routine
def split_at_step(skin: Skin, half: int) -> bool:
    """If the head is above a flat wall of the tail, look along that for the riser between them."""
    u, v, third = tail(skin, half), head(skin, half), opposite(skin, half)
    start, edge, slack = at(skin, u), sub(at(skin, v), at(skin, u)), mark(skin, u)["slack"]
    floor = plane_towards(skin, u, normal_at(skin, u, v, third))
    top, height = plane_towards(skin, v, floor), dot(floor, edge)
    sunk = (
        0.7 * skin.target.offset
        if mark(skin, u)["planes"] > 1 and mark(skin, u)["turn"] <= 0
        else 0.0
    )
    if height < 0.3 * slack + sunk or dot(top, edge) < -slack - 0.3 * norm(edge) * (
        height < _LOW * slack
    ):
        return False
    low, flat = height < _LOW * slack, 0.0
    for other in (third, across(skin, half)):
        flat = max(flat, dot(plane_towards(skin, other, floor), floor))
    if flat < (0.99999 if low else 0.99):
        return False
    for side in (after(half), before(twin(skin, half))):
        ends = at(skin, tail(skin, side)), at(skin, head(skin, side))
        if low and norm(sub(ends[0], ends[1])) > _PIECE * slack:
            riser = _riser_towards(skin, u, floor, scaled(add(ends[0], ends[1]), 0.5))
            if norm(riser[1]) > 0 and _top_low_riser(skin, side, riser, floor):
                return True
    riser = _riser_towards(skin, u, floor, at(skin, v))
    if norm(riser[1]) == 0:
        return False
    on_riser = mark(skin, v)["planes"] > 1 and dot(plane_towards(skin, v, riser[1]), riser[1]) > 0.7
    if low:
        if not on_riser and _top_low_riser(skin, half, riser, floor):
            return True
        found = between(skin, (start, floor), riser, 1, riser[0])
        return found and insert(skin, half, LOW_SPLIT)
    found = not on_riser and onto_line(skin, riser, (at(skin, v), top), -1, riser[0], norm(edge))
    if found and insert(skin, half, SPLIT):
        return True
    return onto_line(skin, (start, floor), riser, 1, riser[0], norm(edge)) and (
        reach_from_line(skin, half) or insert(skin, half, SPLIT)
    )
