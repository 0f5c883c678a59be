"""Choosing the cavity for a new vertex."""

import numpy as np

from wrapbench.editing.cavities import open_edge, open_face, swallow, widen
from wrapbench.editing.surface import EDGES, FACES, across, at, opposite
from wrapbench.geometry.vectors import cross, dot, norm, squared_distance, sub, unit
from wrapbench.runtime.jit import routine
from wrapbench.surface.sharpening.cavities import grow, improve
from wrapbench.surface.sharpening.skin import (
    SAME_PLANE,
    Skin,
    boundary_vertex,
    candidate_of,
    fit_of,
    mark,
    plane,
    plane_towards,
    rank,
)

# Where a vertex goes: in a face, on an edge, or on an edge at a low step, whose faces must be thin.
FACE, SPLIT, LOW_SPLIT = range(3)
# The cavities that are tried in turn: within how many sizes lesser vertices go, and the growth.
# Every other one is healed too.
_CAVITIES = ((0.55, 12), (0.2, 4), (0.9, 2), (0.0, 0))
_ABOUT_AS_NEAR = 0.6  # sizes; a vertex this near on a line spares a new one, and a short edge


@routine
def _gives_way(skin: Skin, vertex: int, candidate: int) -> bool:
    """Whether the vertex has fewer tangent planes than the candidate, and none but those."""
    own, new = mark(skin, vertex), mark(skin, candidate)
    if rank(skin, vertex) >= rank(skin, candidate) or (own["border"] and own["planes"] > 1):
        return False
    way = sub(at(skin, vertex), at(skin, candidate))
    limit, planes, lying = skin.target.offset + 0.2 * norm(way), 0, 0
    for number in range(new["planes"]):
        normal = plane(skin, candidate, number)
        if abs(dot(normal, way)) < limit + own["distance"] - skin.target.offset:
            planes += 1
            lying += dot(plane_towards(skin, vertex, normal), normal) > SAME_PLANE
    if lying >= own["planes"]:
        return True
    if new["planes"] == 2:  # it may be where the offset surface is round
        axis = unit(cross(plane(skin, candidate, 0), plane(skin, candidate, 1)))
        return planes == 2 and abs(dot(axis, plane(skin, vertex, 0))) < 0.45
    return planes >= 2 and own["planes"] == 1


@routine
def _clear_round(skin: Skin, candidate: int, reach: float) -> bool:
    """Swallow the lesser vertices that are near."""
    k, faces = 0, skin.cavity.sizes[FACES]
    while k < skin.cavity.sizes[EDGES]:
        vertex = boundary_vertex(skin, k)
        near = squared_distance(at(skin, vertex), at(skin, candidate)) < reach * reach
        k = 0 if near and _gives_way(skin, vertex, candidate) and swallow(skin, k) else k + 1
    return skin.cavity.sizes[FACES] > faces


@routine
def heal(skin: Skin, apex: int) -> None:
    """Swallow or widen at a few places where the fan would have a face turned over, or a needle."""
    k, left, point = 0, 4, at(skin, apex)
    while k < skin.cavity.sizes[EDGES] and left > 0:
        near, far = k, (k + 1) % skin.cavity.sizes[EDGES]
        a, b = boundary_vertex(skin, near), boundary_vertex(skin, far)
        k += 1
        fit = fit_of(skin, apex, a, b)
        if a == apex or b == apex or (fit.facing > 0.1 and fit.shape > 0.05):
            continue
        if squared_distance(at(skin, b), point) < squared_distance(at(skin, a), point):
            near, far = far, near
        changed = False
        for end in (near, far):
            if not changed and _gives_way(skin, boundary_vertex(skin, end), apex):
                changed = swallow(skin, end)
        if changed or widen(skin, k - 1):
            k, left = 0, left - 1


@routine
def insert(skin: Skin, half: int, where: int) -> bool:
    """Put the candidate in place of a face, or of both on an edge, and of lesser vertices."""
    candidate, tried = candidate_of(skin), -1
    point, new = at(skin, candidate), mark(skin, candidate)
    for attempt in range(len(_CAVITIES)):
        clearing, growth = _CAVITIES[attempt - (where == LOW_SPLIT)]
        clearing = 0.15 if where == LOW_SPLIT else clearing
        if not open_face(skin, half) or (where != FACE and not widen(skin, 0)):
            return False
        _clear_round(skin, candidate, clearing * new["size"])
        grow(skin, candidate, growth)
        if growth and _clear_round(skin, candidate, clearing * new["size"]):
            grow(skin, candidate, growth)
        if attempt % 2:
            heal(skin, candidate)
        if skin.cavity.sizes[FACES] == tried:
            continue
        tried, apex = skin.cavity.sizes[FACES], candidate
        for k in range(skin.cavity.sizes[EDGES]):
            vertex = boundary_vertex(skin, k)
            opposed = mark(skin, vertex)["turn"] * new["turn"] < 0
            is_peer = rank(skin, vertex) >= rank(skin, candidate) and not opposed
            room = new["slack"] * (0.2 if not is_peer else 4 if new["turn"] > 0 else 2)
            if squared_distance(at(skin, vertex), point) < room * room:
                apex = vertex
        if improve(skin, apex, -np.inf if apex == candidate else 0.1):
            return True
    return False


@routine
def reach_from_line(skin: Skin, half: int) -> bool:
    """Flip the edge, if a vertex opposite is on the candidate's line, and about as near."""
    candidate = candidate_of(skin)
    reach = _ABOUT_AS_NEAR * mark(skin, candidate)["size"]
    for apex in (opposite(skin, half), across(skin, half)):
        near = squared_distance(at(skin, apex), at(skin, candidate)) < reach**2
        if near and mark(skin, apex)["planes"] > 1 and open_edge(skin, half):
            grow(skin, apex, 4)
            if improve(skin, apex, 0.1):
                return True
    return False
