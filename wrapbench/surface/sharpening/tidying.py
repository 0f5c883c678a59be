"""Flipping, collapsing and moving, where that gives faces a better fit or shape."""

import numpy as np

from wrapbench.editing.surface import before
from wrapbench.geometry.nearest import nearest
from wrapbench.geometry.target import Target
from wrapbench.geometry.vectors import add, along, cross, dot, norm, sub
from wrapbench.runtime.jit import routine
from wrapbench.surface.sharpening.cavities import (
    Cavity,
    across,
    draft_like,
    grow,
    head,
    is_on_line,
    open_face,
    refill,
    swallow,
    widen,
)
from wrapbench.surface.sharpening.insertion import heal
from wrapbench.surface.sharpening.planes import onto_line, settle
from wrapbench.surface.sharpening.skin import (
    Skin,
    at,
    is_held_up,
    mark,
    rank,
    tail,
    twin,
    unit,
    wall,
)


@routine
def flip(skin: Skin, target: Target, cavity: Cavity, half: int, growth: int) -> bool:
    """Flip the edge, and up to `growth` more beyond it."""
    apex = tail(skin, before(half))
    if is_on_line(skin, half) or not open_face(skin, cavity, half) or not widen(skin, cavity, 0):
        return False
    ends = max(mark(skin, tail(skin, half))["walls"], mark(skin, head(skin, half))["walls"])
    if growth and ends < min(mark(skin, apex)["walls"], mark(skin, across(skin, half))["walls"]):
        joins = mark(skin, apex)["turn"] * mark(skin, across(skin, half))["turn"] > 0
        if joins and refill(skin, target, cavity, apex, -np.inf):  # however short the new edge is
            return True
    if growth:
        heal(skin, cavity, apex)
        grow(skin, cavity, apex, growth)
    return refill(skin, target, cavity, apex, 0.5)


@routine
def collapse(skin: Skin, target: Target, cavity: Cavity, half: int, stuck: bool) -> bool:
    """The tail goes, and the head stays. Where a web is `stuck`, more may go."""
    gone, kept = tail(skin, half), head(skin, half)
    if (
        rank(skin, gone) > rank(skin, kept)
        or mark(skin, gone)["turn"] * mark(skin, kept)["turn"] < 0
    ):
        return False
    if not open_face(skin, cavity, half) or not swallow(skin, cavity, 0):
        return False
    for k in range(cavity.sizes[1]):
        far = at(skin, tail(skin, cavity.rim[k]))
        longest = max(2.2 * mark(skin, kept)["size"], 1.1 * norm(sub(far, at(skin, gone))))
        if norm(sub(far, at(skin, kept))) > longest * (1 + is_held_up(skin, gone)):
            return False
    if is_held_up(skin, gone) or (stuck and rank(skin, gone) < rank(skin, kept)):
        heal(skin, cavity, kept)
    return refill(skin, target, cavity, kept, -np.inf if is_held_up(skin, gone) else 0.5)


@routine
def relax(skin: Skin, target: Target, cavity: Cavity, half: int) -> bool:
    """Move the tail towards its neighbours' middle, along its wall or its line."""
    vertex = tail(skin, half)
    own, point = mark(skin, vertex), at(skin, vertex)
    if own["walls"] > 2 or not open_face(skin, cavity, half) or not swallow(skin, cavity, 0):
        return False
    way = (0.0, 0.0, 0.0)
    for k in range(cavity.sizes[1]):
        way = along(way, sub(at(skin, tail(skin, cavity.rim[k])), point), 1 / cavity.sizes[1])
    draft, normal = draft_like(skin, vertex), wall(skin, vertex, 0)
    if own["walls"] == 1:
        way = along(way, normal, -dot(way, normal))
        found = settle(skin, target, add(point, way), own["size"])
    else:
        second = wall(skin, vertex, 1)
        axis = unit(cross(normal, second))
        near = along(point, axis, dot(way, axis))
        planes = (point, normal), (point, second)
        found = onto_line(skin, target, planes[0], planes[1], own["turn"], near, own["size"])
    if not found:
        return False
    grow(skin, cavity, draft, 4)
    return refill(skin, target, cavity, draft, -np.inf if is_held_up(skin, vertex) else 0.5)


@routine
def lift(skin: Skin, target: Target, cavity: Cavity, half: int) -> bool:
    """Collapse the tail if it is off the offset surface, or hangs in a hole too narrow to enter."""
    vertex = tail(skin, half)
    own = mark(skin, vertex)
    if own["walls"] > 1 or own["roomy"]:
        return False
    radius = skin.ball * own["size"]
    centre = along(at(skin, vertex), wall(skin, vertex, 0), radius)
    for _ in range(0 if is_held_up(skin, vertex) else 3):  # in a crease, the ball soon rolls clear
        foot, distance, _ = nearest(target.tree, centre, own["foot"])
        own["roomy"] |= distance > 0.95 * radius + skin.offset
        if own["roomy"]:
            return False
        centre = along(foot, unit(sub(centre, foot)), radius + skin.offset)
    start = half
    while not collapse(skin, target, cavity, half, False):
        half = twin(skin, before(half))
        if half == start:
            return False
    return True
