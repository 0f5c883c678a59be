"""Collapsing edges, each only if the surface keeps all its guarantees."""

from typing import NamedTuple

import numpy as np

from wrapbench.editing.surface import (
    MAX_RING,
    Surface,
    after,
    before,
    join,
    may_replace,
    refit,
    ring,
    roundness,
)
from wrapbench.geometry.predicates import orient3d
from wrapbench.geometry.target import Target, rounded
from wrapbench.geometry.tree import STACK_LENGTH, next_in_box, start_walk
from wrapbench.geometry.vectors import (
    Flags,
    Ints,
    Vector,
    add,
    along,
    corners,
    dot,
    lower,
    norm,
    normal_of,
    row,
    scaled,
    set_row,
    sub,
    upper,
)
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.surface.simplifying.nearness import fan_shift, foot_near, stays_near
from wrapbench.surface.simplifying.plans import Notes, cost_at, plan
from wrapbench.surface.simplifying.quadrics import merge

_BOTH_RINGS = 2 * MAX_RING
_SLIVER = 0.15  # the `roundness` below which a collapse must not make things worse
_LIFTS = (0.0, 0.1, 0.3, 0.6, 1.05)  # shares of the way to above every old face


class Limits(NamedTuple):
    first: Surface  # the mesh as it was
    queue: Ints  # room for all its faces
    tolerance: float
    away: int  # 1 if the faces point away from the input, -1 if at it
    several_shells: bool
    slab: tuple[int, float, float]  # an axis, and the span on it within which collapses must stay


@inline
def _gather(surface: Surface, half: int, halves: Ints, rim: Ints) -> int:
    """List the faces that stay, each by its half-edge from the edge, then the two that go.

    Returns how many stay, or 0 if the collapse would pinch the surface.
    """
    twin = surface.twins[half]
    own = ring(surface.twins, surface.twins[before(half)], halves[:MAX_RING]) - 2
    if own < 0:
        return 0
    other = ring(surface.twins, surface.twins[before(twin)], halves[own : own + MAX_RING]) - 2
    count = own + other
    if other < 0 or count < 3:
        return 0
    halves[count], halves[count + 1] = half, twin
    for k in range(count):
        rim[k] = surface.tails[after(halves[k])]
        for earlier in range(k):
            if rim[earlier] == rim[k]:
                return 0
    return count


@inline
def _way_out(surface: Surface, halves: Ints, old: int, point: Vector, away: int) -> Vector:
    """The shift along the mean normal that takes `point` above all the old faces."""
    points, faces, up, height = surface.tree.points, surface.tree.faces, (0.0, 0.0, 0.0), 0.0
    for k in range(old):
        normal = normal_of(corners(points, faces, halves[k] // 3))
        up = add(up, scaled(normal, away / norm(normal)))
    for k in range(old):
        triangle = corners(points, faces, halves[k] // 3)
        normal = scaled(normal_of(triangle), away)
        rate = dot(normal, up)
        if rate > 0.1 * norm(normal) * norm(up):
            height = max(height, dot(normal, sub(triangle[0], point)) / rate)
    return scaled(up, height)


@inline
def _is_shapely(surface: Surface, halves: Ints, rim: Ints, count: int, point: Vector) -> bool:
    """No face is turned over, and none is made a worse sliver than there is."""
    points, faces, thinnest, allowed = surface.tree.points, surface.tree.faces, 1.0, _SLIVER
    for k in range(count + 2):
        old = corners(points, faces, halves[k] // 3)
        allowed = min(allowed, roundness(old))
        if k < count:
            new = point, row(points, rim[k]), row(points, rim[k + 1 if k + 1 < count else 0])
            thinnest = min(thinnest, roundness(new))
            if dot(normal_of(old), normal_of(new)) <= 0:
                return False
    return thinnest >= allowed


@routine
def _swallows_shell(surface: Surface, shells: Ints, halves: Ints, old: int, point: Vector) -> bool:
    """Whether the change would sweep over a vertex of another part of the surface."""
    tree, stack = surface.tree, stack_array(STACK_LENGTH, np.int32)
    low = high = point
    for k in range(old):
        for corner in corners(tree.points, tree.faces, halves[k] // 3):
            low, high = lower(low, corner), upper(high, corner)
    top = start_walk(stack)
    while True:
        face, top = next_in_box(tree, low, high, stack, top)
        if face < 0:
            return False
        if surface.absent[face] or shells[face] == shells[halves[0] // 3]:
            continue
        probe = row(tree.points, tree.faces[face, 0])
        for k in range(old):
            a, b, c = corners(tree.points, tree.faces, halves[k] // 3)
            turns = orient3d(a, b, c, probe), orient3d(b, a, point, probe)
            more = orient3d(c, b, point, probe), orient3d(a, c, point, probe)
            if min(min(turns), min(more)) * max(max(turns), max(more)) >= 0:
                return True


@inline
def _stray(
    surface: Surface,
    notes: Notes,
    limits: Limits,
    halves: Ints,
    rim: Ints,
    count: int,
    apex: Vector,
) -> float:
    """A bound on the distance from the new faces to the first mesh; inf if over the tolerance."""
    if limits.tolerance == np.inf:
        return np.inf
    stray, points = 0.0, surface.tree.points
    for k in range(count + 2):
        stray = max(stray, notes.strays[halves[k] // 3])
    stray += 1.001 * fan_shift(surface, halves, rim, count, apex)  # the excess covers rounding
    if stray <= limits.tolerance:
        return stray
    first, tolerance = limits.first, limits.tolerance
    guess = int(halves[0]) // 3  # faces keep their numbers
    for k in range(-1, count):  # where most fans fail, and soonest
        spot = apex if k < 0 else scaled(add(apex, row(points, rim[k])), 0.5)
        _, distance, face = foot_near(first, spot, guess, tolerance)
        if distance > tolerance:
            return np.inf
        guess = face if k < 0 else guess
    for k in range(count):
        blade = apex, row(points, rim[k]), row(points, rim[k + 1 if k + 1 < count else 0])
        if not stays_near(first, blade, guess, tolerance, limits.queue):
            return np.inf
    return limits.tolerance


@routine
def _set_floor(surface: Surface, notes: Notes, half: int, cost: float) -> None:
    notes.floors[half] = notes.floors[surface.twins[half]] = cost


@inline
def _collapse(surface: Surface, notes: Notes, halves: Ints, count: int, point: Vector) -> None:
    tails, twins, points = surface.tails, surface.twins, surface.tree.points
    kept, gone = tails[halves[count]], tails[halves[count + 1]]
    from_kept, from_gone = sub(point, row(points, kept)), sub(point, row(points, gone))
    merge(notes.quadrics[kept], notes.quadrics[gone], from_kept, from_gone)
    set_row(points, kept, point)
    notes.bordering[kept] |= notes.bordering[gone]
    for k in range(count, count + 2):
        join(twins, twins[after(halves[k])], twins[before(halves[k])])
        surface.absent[halves[k] // 3] = True
        for corner in range(3):
            notes.floors[halves[k] // 3 * 3 + corner] = np.inf
    for k in range(count):
        tails[halves[k]] = kept
        refit(surface, halves[k] // 3)
        _set_floor(surface, notes, halves[k], 0.0)


@kernel
def collapse_edges(
    surface: Surface,
    notes: Notes,
    target: Target,
    limits: Limits,
    candidates: Ints,
    changed: Flags,
    wanted: int,
    ceiling: float,
) -> int:
    """Try the `candidates` whose vertices have not `changed`, until `wanted` have collapsed.

    Their faces are within the slab. One whose neighbours or new point are not is left untried.
    """
    halves, rim = stack_array(_BOTH_RINGS, np.int32), stack_array(_BOTH_RINGS, np.int32)
    points, (axis, low, high), done = surface.tree.points, limits.slab, 0
    for half in candidates:
        u, v = surface.tails[half], surface.tails[after(half)]
        if done == wanted or surface.absent[half // 3] or changed[u] or changed[v]:
            continue
        count, inside = _gather(surface, half, halves, rim), True
        for k in range(count):
            inside &= low < points[rim[k], axis] < high
        if not inside:
            continue
        _set_floor(surface, notes, half, np.inf)
        best, cost, drift = plan(surface, notes, half)
        if count == 0 or cost == np.inf or drift > limits.tolerance:
            continue
        way = _way_out(surface, halves, count + 2, best, limits.away)
        point, safe = best, False
        for lift in _LIFTS:
            if safe or (lift > 0 and dot(way, way) == 0):
                break
            point = rounded(target, along(best, way, lift))
            cost = cost_at(points, notes.quadrics, u, v, point)
            if lift > 0 and cost > ceiling:  # it waits until the cheaper edges are gone
                _set_floor(surface, notes, half, cost)
                break
            if abs(point[axis]) < np.inf and not low < point[axis] < high:
                _set_floor(surface, notes, half, 0.0)
                break
            safe = _is_shapely(surface, halves, rim, count, point) and may_replace(
                surface, target, halves[: count + 2], rim[:count], point, 0, limits.away
            )
        if safe and limits.several_shells:
            safe = not _swallows_shell(surface, notes.shells, halves, count + 2, point)
        stray = _stray(surface, notes, limits, halves, rim, count, point) if safe else np.nan
        if stray <= limits.tolerance:
            _collapse(surface, notes, halves, count, point)
            for k in range(count):
                notes.strays[halves[k] // 3] = stray
            changed[u], notes.drifts[u] = True, drift
            done += 1
    return done
