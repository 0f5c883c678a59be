"""Giving the wrap vertices on ridges, creases, corners and hollow walls, a face at a time."""

import numpy as np

from wrapbench.geometry.editing import before
from wrapbench.geometry.jit import inline, routine
from wrapbench.geometry.offset_surface import first_crossing
from wrapbench.geometry.target import Target
from wrapbench.geometry.vectors import (
    Vector,
    add,
    along,
    cross,
    dot,
    norm,
    squared_distance,
    sub,
)
from wrapbench.surface.sharpening.cavities import (
    Cavity,
    across,
    draft_like,
    grow,
    head,
    open_face,
    refill,
    swallow,
    widen,
)
from wrapbench.surface.sharpening.skin import (
    SAME_WALL,
    Skin,
    at,
    fit_of,
    gap_along,
    mark,
    normal_at,
    rank,
    tail,
    unit,
    wall,
    wall_towards,
)
from wrapbench.surface.sharpening.walls import between, onto_corner, onto_line, probe, settle

# The cavities that are tried in turn: within how many sizes lesser vertices go, and the growth.
_CAVITIES = ((0.55, 12), (0.2, 4), (0.9, 2), (0.0, 0))


@routine
def _gives_way(skin: Skin, vertex: int, draft: int) -> bool:
    """Whether the vertex has fewer walls than the draft, and none but the draft's."""
    own, new = mark(skin, vertex), mark(skin, draft)
    if rank(skin, vertex) >= rank(skin, draft) or (own["border"] and own["walls"] > 1):
        return False
    way = sub(at(skin, vertex), at(skin, draft))
    limit, planes, lying = skin.offset + 0.2 * norm(way), 0, 0
    for number in range(new["walls"]):
        if abs(dot(wall(skin, draft, number), way)) < limit + own["distance"] - skin.offset:
            planes += 1
            normal = wall(skin, draft, number)
            lying += dot(wall_towards(skin, vertex, normal), normal) > SAME_WALL
    if lying >= own["walls"]:
        return True
    if new["walls"] == 2:  # it may be where the offset surface is round
        axis = unit(cross(wall(skin, draft, 0), wall(skin, draft, 1)))
        return planes == 2 and abs(dot(axis, wall(skin, vertex, 0))) < 0.45
    return planes >= 2 and own["walls"] == 1


@routine
def _clear_round(skin: Skin, cavity: Cavity, draft: int, reach: float) -> bool:
    """Swallow the lesser vertices that are near, or that the fan would turn a face over at."""
    k, before_ = 0, cavity.count[0]
    while k < cavity.count[1]:
        vertex, previous = (
            tail(skin, cavity.rim[k]),
            tail(skin, cavity.rim[(k or cavity.count[1]) - 1]),
        )
        goes = squared_distance(at(skin, vertex), at(skin, draft)) < reach * reach
        if not goes and across(skin, cavity.rim[k]) == previous:
            turned = (
                fit_of(skin, draft, vertex, head(skin, cavity.rim[k])),
                fit_of(skin, draft, previous, vertex),
            )
            goes = min(turned[0].facing, turned[1].facing) < 0.1
        k = 0 if goes and _gives_way(skin, vertex, draft) and swallow(skin, cavity, k) else k + 1
    return cavity.count[0] > before_


@routine
def insert(skin: Skin, target: Target, cavity: Cavity, half: int, split: bool) -> bool:
    """Put the draft in place of a face, or of both on an edge, and of lesser vertices near it."""
    draft, tried = skin.spare[0], -1
    point, new = at(skin, draft), mark(skin, draft)
    for clearing, growth in _CAVITIES:
        open_face(cavity, half)
        if split and not widen(skin, cavity, 0):
            return False
        _clear_round(skin, cavity, draft, clearing * new["size"])
        grow(skin, cavity, draft, growth)
        if growth and _clear_round(skin, cavity, draft, clearing * new["size"]):
            grow(skin, cavity, draft, growth)
        if cavity.count[0] == tried:
            continue
        tried = cavity.count[0]
        for k in range(cavity.count[1]):
            vertex = tail(skin, cavity.rim[k])
            opposed = mark(skin, vertex)["turn"] * new["turn"] < 0
            room = new["slack"] * (
                2 if rank(skin, vertex) >= rank(skin, draft) and not opposed else 0.2
            )
            if squared_distance(at(skin, vertex), point) < room * room:
                return refill(skin, target, cavity, vertex, 0.1)
        if refill(skin, target, cavity, draft, -np.inf):
            return True
    return False


@routine
def _reach_from_line(skin: Skin, target: Target, cavity: Cavity, half: int) -> bool:
    """Flip the edge, if a vertex opposite is on the draft's line and about as near as the draft."""
    draft = skin.spare[0]
    for apex in (tail(skin, before(half)), across(skin, half)):
        near = (
            squared_distance(at(skin, apex), at(skin, draft))
            < (0.6 * mark(skin, draft)["size"]) ** 2
        )
        if near and mark(skin, apex)["walls"] > 1:
            open_face(cavity, half)
            if widen(skin, cavity, 0):
                grow(skin, cavity, apex, 4)
                if refill(skin, target, cavity, apex, 0.1):
                    return True
    return False


@routine
def split_at_line(skin: Skin, target: Target, cavity: Cavity, half: int, wanted: int) -> bool:
    """If the edge's ends share no wall, put a vertex where their walls meet in that turn."""
    u, v = tail(skin, half), head(skin, half)
    start, end = at(skin, u), at(skin, v)
    edge, slack = sub(end, start), mark(skin, u)["slack"]
    for i in range(mark(skin, u)["walls"]):
        other = wall_towards(skin, v, wall(skin, u, i))
        if dot(wall(skin, u, i), other) > SAME_WALL and abs(
            dot(add(wall(skin, u, i), other), edge)
        ) < 4 * slack + 0.3 * norm(edge):
            return False
    for i in range(mark(skin, u)["walls"]):
        for j in range(mark(skin, v)["walls"]):
            first, second = wall(skin, u, i), wall(skin, v, j)
            rise, fall = dot(first, edge), -dot(second, edge)
            turn = 1 if rise + fall > 0 else -1
            if min(turn * rise, turn * fall) < -slack or turn != wanted:
                continue
            draft_like(skin, u)
            near = along(start, edge, min(max(fall / (rise + fall), 0.0), 1.0))
            reach = 1.5 * norm(edge) + 4 * skin.offset
            for beside in (tail(skin, before(half)), across(skin, half), -1):
                if not onto_line(skin, target, (start, first), (end, second), turn, near, reach):
                    break
                if _reach_from_line(skin, target, cavity, half) or insert(
                    skin, target, cavity, half, True
                ):
                    return True
                if beside >= 0:
                    near = along(
                        along(start, edge, 0.5), sub(at(skin, beside), along(start, edge, 0.5)), 0.4
                    )
    return False


@routine
def split_at_corner(skin: Skin, target: Target, cavity: Cavity, half: int) -> bool:
    draft_like(skin, tail(skin, half))
    return onto_corner(skin, target, half) and insert(skin, target, cavity, half, False)


@routine
def split_at_step(skin: Skin, target: Target, cavity: Cavity, half: int) -> bool:
    """If the head is above a flat wall of the tail, look along that for the riser between them."""
    u, v, third = tail(skin, half), head(skin, half), tail(skin, before(half))
    start, edge, slack = at(skin, u), sub(at(skin, v), at(skin, u)), mark(skin, u)["slack"]
    floor = wall_towards(skin, u, normal_at(skin, u, v, third))
    top, height = wall_towards(skin, v, floor), dot(floor, edge)
    flat = max(
        dot(wall_towards(skin, third, floor), floor),
        dot(wall_towards(skin, across(skin, half), floor), floor),
    )
    if (
        height < 0.3 * slack
        or dot(top, edge) < -slack
        or flat < (0.99 if height > 3 * slack else 0.99999)
    ):
        return False
    way, eye = along(edge, floor, -height), along(start, floor, skin.offset / 20)
    span = 0.0, norm(way) + 3 * skin.offset
    step, face = first_crossing(target.tree, eye, unit(way), span, skin.offset)
    if face < 0 or step < slack:
        return False
    draft = draft_like(skin, u)
    mark(skin, draft)["foot"] = face
    hit = along(eye, unit(way), step)
    riser, low = probe(skin, target, hit, floor), height < 3 * slack
    if dot(riser[1], floor) > 0.7:
        return False
    upper, lower = (at(skin, v), top), (start, floor)
    if mark(skin, v)["walls"] == 1 or dot(wall_towards(skin, v, riser[1]), riser[1]) < 0.7:
        found = onto_line(skin, target, riser, upper, -1, hit, norm(edge))
        found = found or (low and between(skin, target, riser, upper, -1, hit))
        if found and insert(skin, target, cavity, half, True):
            return True
    draft_like(skin, u)
    found = onto_line(skin, target, lower, riser, 1, hit, norm(edge))
    found = found or (low and between(skin, target, lower, riser, 1, hit))
    return found and (
        _reach_from_line(skin, target, cavity, half) or insert(skin, target, cavity, half, True)
    )


@inline
def _lifts_lid(skin: Skin, target: Target, cavity: Cavity, half: int, normal: Vector) -> bool:
    """Flip a chord of a bore's rim, if the face with this normal hangs from it into the bore."""
    u, v = tail(skin, half), head(skin, half)
    for apex in (tail(skin, before(half)), across(skin, half)):
        if min(mark(skin, u)["walls"], mark(skin, v)["walls"], mark(skin, apex)["walls"]) > 1:
            first, second = wall_towards(skin, u, normal), wall_towards(skin, v, normal)
            mean, depth = unit(add(first, second)), dot(normal, sub(at(skin, u), at(skin, apex)))
            behind = depth > mark(skin, u)["slack"] and dot(first, second) > -0.9
            if behind and dot(wall_towards(skin, apex, mean), mean) > dot(first, mean) - 0.01:
                open_face(cavity, half)
                return widen(skin, cavity, 0) and refill(skin, target, cavity, apex, -np.inf)
    return False


@routine
def split_hollow(skin: Skin, target: Target, cavity: Cavity, half: int) -> bool:
    """Halve an edge that spans a hollow wall or a curved line, unless it belongs to a cap."""
    u, v = tail(skin, half), head(skin, half)
    edge, slack = sub(at(skin, v), at(skin, u)), mark(skin, u)["slack"]
    middle = along(at(skin, u), edge, 0.5)
    own = normal_at(skin, u, v, tail(skin, before(half)))
    other = normal_at(skin, v, u, across(skin, half))
    for normal in (own, other):
        first, second = wall_towards(skin, u, normal), wall_towards(skin, v, normal)
        mean = unit(add(first, second))
        if dot(sub(first, second), edge) < 8 * slack or dot(mean, normal) < 0.7:
            continue
        if _lifts_lid(skin, target, cavity, half, normal):
            return True
        if dot(first, second) < -0.2 or gap_along(edge, first, second) < 1.3 * slack:
            continue
        draft = draft_like(skin, u if mark(skin, u)["walls"] < mark(skin, v)["walls"] else v)
        rest = own if normal == other else other
        start, end = wall_towards(skin, u, rest), wall_towards(skin, v, rest)
        if max(dot(start, first), dot(end, second)) < SAME_WALL:
            beside = unit(add(start, end))
            turn = -1 if dot(cross(own, other), edge) > 0 else 1
            depth = dot(sub(first, second), edge) / 8
            spot = along(middle, mean, -depth)
            found = onto_line(skin, target, (spot, mean), (spot, beside), turn, middle, norm(edge))
        else:
            mark(skin, draft)["walls"], mark(skin, draft)["turn"] = 1, 0
            found = settle(skin, target, middle, norm(edge) / 2)
            found = found and dot(wall(skin, draft, 0), mean) > 0.95
        return (
            found
            and squared_distance(at(skin, draft), middle) > (1.1 * slack) ** 2
            and insert(skin, target, cavity, half, True)
        )
    return False
