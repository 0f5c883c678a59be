"""Choosing the cavity for a new vertex."""

import numpy as np

from wrapbench.geometry.editing import before
from wrapbench.geometry.jit import routine
from wrapbench.geometry.target import Target
from wrapbench.geometry.vectors import (
    cross,
    dot,
    norm,
    squared_distance,
    sub,
)
from wrapbench.surface.sharpening.cavities import (
    Cavity,
    across,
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
    mark,
    rank,
    tail,
    unit,
    wall,
    wall_towards,
)

# Where a vertex goes: in a face, on an edge, or on an edge at a low step, whose faces must be thin.
FACE, SPLIT, LOW_SPLIT = range(3)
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
def insert(skin: Skin, target: Target, cavity: Cavity, half: int, where: int) -> bool:
    """Put the draft in place of a face, or of both on an edge, and of lesser vertices near it."""
    draft, tried = skin.spare[0], -1
    point, new = at(skin, draft), mark(skin, draft)
    for attempt in range(len(_CAVITIES)):
        clearing, growth = _CAVITIES[attempt - (where == LOW_SPLIT)]
        clearing = 0.15 if where == LOW_SPLIT else clearing
        open_face(cavity, half)
        if where != FACE and not widen(skin, cavity, 0):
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
def reach_from_line(skin: Skin, target: Target, cavity: Cavity, half: int) -> bool:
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
