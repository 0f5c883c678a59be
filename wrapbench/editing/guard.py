"""Whether a fan of triangles from one point may take the place of the cavity. Every edit is that.

The solid stays valid if the fan meets nothing, and no other face gets another winding number. Those
tests are exact. The tetrahedra between the old faces and the new must also be clear of the target,
a test that errs towards no.
"""

from typing import Any

import numpy as np

from wrapbench.editing.cavities import is_in_zone, place_of
from wrapbench.editing.surface import (
    EDGES,
    FACES,
    MAX_RING,
    Surface,
    across,
    at,
    next_near,
    tail,
    triangle_at,
    twin,
)
from wrapbench.geometry.contact import APART, contact, is_corner
from wrapbench.geometry.predicates import orient3d
from wrapbench.geometry.tetrahedron_contact import touches
from wrapbench.geometry.tree import (
    NODE_FLOATS,
    STACK_LENGTH,
    in_box_units,
    overlapping,
    splat3,
    start_walk,
)
from wrapbench.geometry.vectors import (
    Triangle,
    Vector,
    bounds_of,
    centroid,
    corners,
    dot,
    lower,
    norm,
    normal_of,
    squared_distance,
    sub,
    upper,
)
from wrapbench.geometry.winding import ray_crossing
from wrapbench.runtime.intrinsics import lowest_bit, stack_array
from wrapbench.runtime.jit import inline, routine
from wrapbench.runtime.lanes import WIDTH

_FAN_BOXES = 6 * 2 * MAX_RING  # a fan may be as large as two rings


@routine
def is_safe(surface: Surface, apex: Vector, on_boundary: bool) -> bool:
    """If the apex is `on_boundary`, that starts there, and its two edges there get no triangle."""
    (halves, _, sizes), (axis, low, high) = surface.cavity, surface.zone
    faces, skip = sizes[FACES], int(on_boundary)
    if not (low < apex[axis] < high and is_in_zone(surface)):
        return False
    for k in range(skip, sizes[EDGES] - skip):
        if not roundness(fan_triangle(surface, apex, k)) > surface.thinnest:
            return False
    if not _spares(surface, surface.target, apex, on_boundary):
        return False
    for k in range(faces):
        surface.absent[halves[k] // 3] = True
    safe = _fan_is_clear(surface, apex, skip) and not _swallows_shell(surface, apex)
    for k in range(faces):
        surface.absent[halves[k] // 3] = False
    return safe


@inline
def roundness(triangle: Triangle) -> float:
    """The height over the longest edge: 0.87 for an equilateral triangle, 0 without area."""
    a, b, c = triangle
    longest = max(max(squared_distance(a, b), squared_distance(b, c)), squared_distance(c, a))
    return norm(normal_of(triangle)) / longest


@inline
def fan_triangle(surface: Surface, apex: Vector, k: int) -> Triangle:
    """The one on edge `k` of the boundary."""
    _, boundary, sizes = surface.cavity
    following = boundary[np.uint64(k + 1 if k + 1 < sizes[EDGES] else 0)]
    return (
        apex,
        at(surface, tail(surface, boundary[np.uint64(k)])),
        at(surface, tail(surface, following)),
    )


@inline
def _spares(surface: Surface, target: Any, apex: Vector, on_boundary: bool) -> bool:
    """Whether the target is left alone. That also keeps a shell from turning inside out, which
    needs a test of its own without one."""
    if target is None:
        return not _is_swept(surface, apex, _beyond(surface))
    halves, _, sizes = surface.cavity
    for k in range(sizes[FACES]):
        a, b, c = triangle_at(surface, halves[k])
        if on_boundary and is_corner(apex, (a, b, c)):
            continue
        # From that side, the target could be reached only through the surface.
        if surface.away != 0 and target.clearance == 0 and orient3d(a, b, c, apex) == surface.away:
            continue
        if dot(normal_of((a, b, c)), sub(apex, a)) < 0:
            b, c = c, b
        if touches(target, (a, b, c, apex)):
            return False
    return True


@routine
def _is_swept(surface: Surface, apex: Vector, probe: Vector) -> bool:
    """Whether the winding number changes at a point that is on neither the cavity nor the fan."""
    (halves, _, sizes), change = surface.cavity, 0
    for k in range(sizes[FACES]):
        change -= ray_crossing(probe, triangle_at(surface, halves[k]))[0]
    for k in range(sizes[EDGES]):
        change += ray_crossing(probe, fan_triangle(surface, apex, k))[0]
    return change != 0


@routine
def _beyond(surface: Surface) -> Vector:
    """A point of the cavity's own shell that is off it: a vertex, unless the shell is tiny."""
    _, boundary, sizes = surface.cavity
    for k in range(sizes[EDGES]):
        if place_of(surface, across(surface, boundary[k])) < 0:
            return at(surface, across(surface, boundary[k]))
    return centroid(triangle_at(surface, twin(surface, boundary[0])))


@routine
def _swallows_shell(surface: Surface, apex: Vector) -> bool:
    if not len(surface.shells):
        return False
    halves, stack = surface.cavity.halves, stack_array(STACK_LENGTH, np.int32)
    low = high = apex
    for k in range(surface.cavity.sizes[FACES]):
        below, above = bounds_of(triangle_at(surface, halves[k]))
        low, high = lower(low, below), upper(high, above)
    own, face, top = surface.shells[tail(surface, halves[0])], -1, start_walk(stack)
    while True:
        face, top = next_near(surface, low, high, stack, top, face)
        if face < 0:
            return False
        vertex = tail(surface, 3 * face)
        if surface.shells[vertex] != own and _is_swept(surface, apex, at(surface, vertex)):
            return True


@routine
def _fan_is_clear(surface: Surface, apex: Vector, skip: int) -> bool:
    """Whether its triangles, which all have area, meet neither each other nor a present face."""
    tree, count = surface.tree, surface.cavity.sizes[EDGES]
    boxes, low, high = stack_array(_FAN_BOXES, np.float32), apex, apex  # laid out as a tree's are
    for k in range(count - 2 * skip):
        below, above = bounds_of(fan_triangle(surface, apex, skip + k))
        low, high = lower(low, below), upper(high, above)
        below, above = in_box_units(tree, below), in_box_units(tree, above)
        for axis in range(3):
            at = (k >> 3) * NODE_FLOATS + axis * WIDTH + (k & 7)
            boxes[np.uint64(at)], boxes[np.uint64(at + 3 * WIDTH)] = below[axis], above[axis]
    stack = stack_array(STACK_LENGTH, np.int32)
    top, own, face = start_walk(stack), 1 + skip, -1
    while True:
        if own < count - skip:
            last, other = own, fan_triangle(surface, apex, own)
            own += 1
        else:
            face, top = next_near(surface, low, high, stack, top, face)
            if face < 0:
                return True
            last, other = count - skip, corners(tree.points, tree.faces, face)
            if not skip and is_corner(apex, other):
                return False
        below, above = bounds_of(other)
        floor, ceiling = splat3(in_box_units(tree, below)), splat3(in_box_units(tree, above))
        for first in range(0, last - skip, WIDTH):
            mask = overlapping(boxes, first >> 3, floor, ceiling)
            mask &= (1 << min(last - skip - first, WIDTH)) - 1
            while mask:
                triangle = fan_triangle(surface, apex, skip + first + lowest_bit(mask))
                if contact(triangle, other) != APART:
                    return False
                mask &= mask - 1
