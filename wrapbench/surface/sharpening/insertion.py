"""Choosing the cavity for a new vertex."""

import numpy as np

from wrapbench.editing.surface import before
from wrapbench.geometry.target import Target
from wrapbench.geometry.vectors import cross, dot, norm, squared_distance, sub
from wrapbench.runtime.jit import routine
from wrapbench.surface.sharpening.cavities import (
    Cavity,
    across,
    grow,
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
# Every other one is healed too.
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
    """Swallow the lesser vertices that are near."""
    k, faces = 0, cavity.sizes[0]
    while k < cavity.sizes[1]:
        vertex = tail(skin, cavity.rim[k])
        near = squared_distance(at(skin, vertex), at(skin, draft)) < reach * reach
        k = 0 if near and _gives_way(skin, vertex, draft) and swallow(skin, cavity, k) else k + 1
    return cavity.sizes[0] > faces


@routine
def heal(skin: Skin, cavity: Cavity, apex: int) -> None:
    """Swallow or widen at a few places where the fan would have a face turned over, or a needle."""
    k, left = 0, 4
    while k < cavity.sizes[1] and left > 0:
        near, far = k, (k + 1) % cavity.sizes[1]
        a, b, k = tail(skin, cavity.rim[near]), tail(skin, cavity.rim[far]), k + 1
        fit = fit_of(skin, apex, a, b)
        if a == apex or b == apex or (fit.facing > 0.1 and fit.shape > 0.05):
            continue
        if squared_distance(at(skin, b), at(skin, apex)) < squared_distance(
            at(skin, a), at(skin, apex)
        ):
            near, far = far, near
        changed = False
        for end in (near, far):
            changed = changed or (
                _gives_way(skin, tail(skin, cavity.rim[end]), apex) and swallow(skin, cavity, end)
            )
        if changed or widen(skin, cavity, k - 1):
            k, left = 0, left - 1


@routine
def insert(skin: Skin, target: Target, cavity: Cavity, half: int, where: int) -> bool:
    """Put the draft in place of a face, or of both on an edge, and of lesser vertices near it."""
    draft, tried = skin.spare[0], -1
    point, new = at(skin, draft), mark(skin, draft)
    for attempt in range(len(_CAVITIES)):
        clearing, growth = _CAVITIES[attempt - (where == LOW_SPLIT)]
        clearing = 0.15 if where == LOW_SPLIT else clearing
        if not open_face(skin, cavity, half) or (where != FACE and not widen(skin, cavity, 0)):
            return False
        _clear_round(skin, cavity, draft, clearing * new["size"])
        grow(skin, cavity, draft, growth)
        if growth and _clear_round(skin, cavity, draft, clearing * new["size"]):
            grow(skin, cavity, draft, growth)
        if attempt % 2:
            heal(skin, cavity, draft)
        if cavity.sizes[0] == tried:
            continue
        tried, apex = cavity.sizes[0], draft
        for k in range(cavity.sizes[1]):
            vertex = tail(skin, cavity.rim[k])
            opposed = mark(skin, vertex)["turn"] * new["turn"] < 0
            is_peer = rank(skin, vertex) >= rank(skin, draft) and not opposed
            room = new["slack"] * (0.2 if not is_peer else 4 if new["turn"] > 0 else 2)
            if squared_distance(at(skin, vertex), point) < room * room:
                apex = vertex
        if refill(skin, target, cavity, apex, -np.inf if apex == draft else 0.1):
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
        near &= mark(skin, apex)["walls"] > 1
        if near and open_face(skin, cavity, half) and widen(skin, cavity, 0):
            grow(skin, cavity, apex, 4)
            if refill(skin, target, cavity, apex, 0.1):
                return True
    return False
