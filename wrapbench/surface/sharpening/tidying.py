"""Flipping, collapsing and moving, where that gives faces a better fit or shape."""

import numpy as np

from wrapbench.editing.cavities import open_edge, open_face, swallow
from wrapbench.editing.surface import EDGES, across, at, before, head, opposite, tail, twin
from wrapbench.geometry.nearest import nearest
from wrapbench.geometry.vectors import add, along, cross, dot, norm, sub, tangential, unit
from wrapbench.runtime.jit import routine
from wrapbench.surface.sharpening.cavities import candidate_like, grow, improve, is_on_line
from wrapbench.surface.sharpening.insertion import heal
from wrapbench.surface.sharpening.planes import onto_line_of, onto_wall
from wrapbench.surface.sharpening.skin import Skin, boundary_vertex, is_held_up, mark, plane, rank


@routine
def try_flip(skin: Skin, half: int, growth: int) -> bool:
    """Flip the edge, and up to `growth` more beyond it."""
    apex = opposite(skin, half)
    if is_on_line(skin, half) or not open_edge(skin, half):
        return False
    ends = max(mark(skin, tail(skin, half))["planes"], mark(skin, head(skin, half))["planes"])
    if growth and ends < min(mark(skin, apex)["planes"], mark(skin, across(skin, half))["planes"]):
        joins = mark(skin, apex)["turn"] * mark(skin, across(skin, half))["turn"] > 0
        if joins and improve(skin, apex, -np.inf):  # however short the new edge is
            return True
    if growth:
        heal(skin, apex)
        grow(skin, apex, growth)
    return improve(skin, apex, 0.5)


@routine
def try_collapse(skin: Skin, half: int, stuck: bool) -> bool:
    """The tail goes, and the head stays. Where a web is `stuck`, more may go."""
    gone, kept = tail(skin, half), head(skin, half)
    opposed = mark(skin, gone)["turn"] * mark(skin, kept)["turn"] < 0
    if opposed or rank(skin, gone) > rank(skin, kept):
        return False
    if not open_face(skin, half) or not swallow(skin, 0):
        return False
    for k in range(skin.cavity.sizes[EDGES]):
        far = at(skin, boundary_vertex(skin, k))
        longest = max(2.2 * mark(skin, kept)["size"], 1.1 * norm(sub(far, at(skin, gone))))
        if norm(sub(far, at(skin, kept))) > longest * (1 + is_held_up(skin, gone)):
            return False
    if is_held_up(skin, gone) or (stuck and rank(skin, gone) < rank(skin, kept)):
        heal(skin, kept)
    return improve(skin, kept, -np.inf if is_held_up(skin, gone) else 0.5)


@routine
def relax(skin: Skin, half: int) -> bool:
    """Move the tail towards its neighbours' middle, along its tangent plane or its line."""
    vertex = tail(skin, half)
    own, point = mark(skin, vertex), at(skin, vertex)
    if own["planes"] > 2 or not open_face(skin, half) or not swallow(skin, 0):
        return False
    way, count = (0.0, 0.0, 0.0), skin.cavity.sizes[EDGES]
    for k in range(count):
        way = along(way, sub(at(skin, boundary_vertex(skin, k)), point), 1 / count)
    candidate, normal = candidate_like(skin, vertex), plane(skin, vertex, 0)
    if own["planes"] == 1:
        found = onto_wall(skin, add(point, tangential(way, normal)), own["size"])
    else:
        axis = unit(cross(normal, plane(skin, vertex, 1)))
        found = onto_line_of(skin, vertex, along(point, axis, dot(way, axis)), own["size"])
    if not found:
        return False
    grow(skin, candidate, 4)
    return improve(skin, candidate, -np.inf if is_held_up(skin, vertex) else 0.5)


@routine
def lift(skin: Skin, half: int) -> bool:
    """Collapse the tail if it is off the offset surface, or hangs in a hole too narrow to enter."""
    vertex = tail(skin, half)
    own = mark(skin, vertex)
    if own["planes"] > 1 or own["roomy"]:
        return False
    radius = skin.notes.ball * own["size"]
    centre = along(at(skin, vertex), plane(skin, vertex, 0), radius)
    for _ in range(0 if is_held_up(skin, vertex) else 3):  # in a crease, the ball soon rolls clear
        closest, distance, _ = nearest(skin.target.tree, centre, own["nearest"])
        own["roomy"] |= distance > 0.95 * radius + skin.target.offset
        if own["roomy"]:
            return False
        centre = along(closest, unit(sub(centre, closest)), radius + skin.target.offset)
    start = half
    while not try_collapse(skin, half, False):
        half = twin(skin, before(half))
        if half == start:
            return False
    return True
