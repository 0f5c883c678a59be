"""Choosing the faces that an edit replaces. They always make a disc, and nothing is changed yet."""

import numpy as np

from wrapbench.editing.surface import (
    EDGES,
    FACES,
    MAX_RING,
    Surface,
    across,
    after,
    before,
    head,
    in_zone,
    tail,
    twin,
)
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, routine


@routine
def open_face(surface: Surface, half: int) -> bool:
    """Start a cavity, if the face is within the zone."""
    for corner in range(3):
        if not in_zone(surface, tail(surface, half // 3 * 3 + corner), 0.0):
            return False
    halves, boundary, sizes = surface.cavity
    halves[0], sizes[FACES], sizes[EDGES] = half, 1, 3
    boundary[0], boundary[1], boundary[2] = half, after(half), before(half)
    return True


@routine
def place_of(surface: Surface, vertex: int) -> int:
    """The edge of the boundary that starts at the vertex, or -1."""
    for k in range(surface.cavity.sizes[EDGES]):
        if tail(surface, surface.cavity.boundary[k]) == vertex:
            return k
    return -1


@routine
def widen(surface: Surface, k: int) -> bool:
    """Take in the face beyond edge `k` of the boundary, if that brings a new vertex onto it."""
    halves, boundary, sizes = surface.cavity
    faces, edges = sizes[FACES], sizes[EDGES]
    far = across(surface, boundary[k])
    if (
        max(faces, edges) == MAX_RING
        or not in_zone(surface, far, 0.0)
        or place_of(surface, far) >= 0
    ):
        return False
    other = twin(surface, boundary[k])
    for later in range(edges, k + 1, -1):
        boundary[later] = boundary[later - 1]
    boundary[k], boundary[k + 1], halves[faces] = after(other), before(other), other
    sizes[FACES], sizes[EDGES] = faces + 1, edges + 1
    return True


@routine
def swallow(surface: Surface, k: int) -> bool:
    """Take in all faces at the start of edge `k`, if the cavity stays a disc; else do nothing."""
    halves, boundary, sizes = surface.cavity
    faces, edges = sizes[FACES], sizes[EDGES]
    previous = k - 1 if k else edges - 1
    spokes, added, half = stack_array(MAX_RING, np.int32), 0, int(boundary[k])
    while True:
        half = after(twin(surface, half))
        if max(faces, edges) + added == MAX_RING:
            return False
        spokes[added] = half
        added += 1
        if twin(surface, half) == boundary[previous]:
            break
        if (
            not in_zone(surface, head(surface, half), 0.0)
            or place_of(surface, head(surface, half)) >= 0
        ):
            return False
    if edges - 2 + added < 3:
        return False
    kept = stack_array(MAX_RING, np.int32)
    for step in range(edges - 2):
        kept[step] = boundary[(k + 1 + step) % edges]
    for step in range(edges - 2):
        boundary[step] = kept[step]
    for step in range(added):
        boundary[edges - 2 + step] = after(spokes[added - 1 - step])
        halves[faces + step] = spokes[step]
    sizes[FACES], sizes[EDGES] = faces + added, edges - 2 + added
    return True


@routine
def start_at(surface: Surface, apex: int) -> bool:
    """Turn the boundary to start at `apex`. False if an edge of the fan exists outside already."""
    boundary, edges, first = (
        surface.cavity.boundary,
        surface.cavity.sizes[EDGES],
        place_of(surface, apex),
    )
    if first < 0:
        return False
    turned = stack_array(MAX_RING, np.int32)
    for k in range(edges):
        turned[k] = boundary[(first + k) % edges]
    for k in range(edges):
        boundary[k] = turned[k]
    half = after(twin(surface, boundary[0]))
    while twin(surface, half) != boundary[edges - 1]:
        if place_of(surface, head(surface, half)) >= 0:
            return False
        half = after(twin(surface, half))
    return True


@inline
def _list_round(surface: Surface, start: int, first: int) -> int:
    """List the faces at the tail of `start`, anticlockwise, from place `first` of the cavity on.

    Gives how many there are, or 0 if that is too many.
    """
    half = start
    for count in range(MAX_RING):
        surface.cavity.halves[first + count] = half
        surface.cavity.boundary[first + count] = after(half)
        half = twin(surface, before(half))
        if half == start:
            return count + 1
    return 0


@routine
def open_vertex(surface: Surface, half: int) -> bool:
    """All faces at the tail, each by its half-edge from there."""
    surface.cavity.sizes[FACES] = surface.cavity.sizes[EDGES] = count = _list_round(
        surface, half, 0
    )
    return count > 0


@routine
def open_edge(surface: Surface, half: int) -> bool:
    """The two faces on it."""
    return open_face(surface, half) and widen(surface, 0)


@routine
def open_ends(surface: Surface, half: int) -> bool:
    """All faces at both ends: first one for each edge of the boundary, then the two on the edge.

    False if the ends have another neighbour in common, so that joining them would pinch.
    """
    (halves, boundary, sizes), other = surface.cavity, twin(surface, half)
    own = _list_round(surface, twin(surface, before(half)), 0) - 2
    if own < 0:
        return False
    count = own + _list_round(surface, twin(surface, before(other)), own) - 2
    if count < max(own, 3):
        return False
    halves[count], halves[count + 1], sizes[FACES], sizes[EDGES] = half, other, count + 2, count
    for k in range(own, count):
        for earlier in range(own):
            if tail(surface, boundary[earlier]) == tail(surface, boundary[k]):
                return False
    return True


@routine
def is_in_zone(surface: Surface) -> bool:
    """Whether the cavity's boundary is."""
    inside = True
    for k in range(surface.cavity.sizes[EDGES]):
        inside &= in_zone(surface, tail(surface, surface.cavity.boundary[k]), 0.0)
    return inside
