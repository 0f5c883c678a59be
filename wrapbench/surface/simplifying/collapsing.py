"""Collapsing edges, each only if the surface keeps all its guarantees."""

from typing import NamedTuple

import numpy as np

from wrapbench.editing.cavities import is_in_zone, open_ends
from wrapbench.editing.edits import join_ends
from wrapbench.editing.guard import fan_triangle, is_safe, roundness
from wrapbench.editing.surface import EDGES, FACES, Surface, at, head, tail, triangle_at, twin
from wrapbench.geometry.arrays import Flags, Ints
from wrapbench.geometry.target import rounded
from wrapbench.geometry.vectors import Vector, add, along, dot, norm, normal_of, scaled, sub
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.surface.simplifying.nearness import fan_shift, point_near, stays_near
from wrapbench.surface.simplifying.plans import Notes, cost_at, plan
from wrapbench.surface.simplifying.quadrics import merge

_SLIVER = 0.15  # the `roundness` below which a collapse must not make things worse
_LIFTS = (0.0, 0.1, 0.3, 0.6, 1.05)  # shares of the way to above every old face
_STEEPEST = 0.1  # the cosine to the mean normal below which no lift could clear a face


class Reference(NamedTuple):
    """What the result must stay near."""

    surface: Surface  # the mesh as it was; its `absent` serves for marks
    queue: Ints  # room for all its faces
    tolerance: float


@inline
def _way_out(surface: Surface, point: Vector) -> Vector:
    """The shift along the mean normal that takes `point` above all the cavity's faces."""
    (halves, _, sizes), up, height = surface.cavity, (0.0, 0.0, 0.0), 0.0
    for k in range(sizes[FACES]):
        normal = normal_of(triangle_at(surface, halves[k]))
        up = add(up, scaled(normal, surface.away / norm(normal)))
    for k in range(sizes[FACES]):
        triangle = triangle_at(surface, halves[k])
        normal = scaled(normal_of(triangle), surface.away)
        rate = dot(normal, up)
        if rate > _STEEPEST * norm(normal) * norm(up):
            height = max(height, dot(normal, sub(triangle[0], point)) / rate)
    return scaled(up, height)


@inline
def _is_shapely(surface: Surface, point: Vector) -> bool:
    """No face is turned over, and none is made a worse sliver than there is."""
    (halves, _, sizes), thinnest, allowed = surface.cavity, 1.0, _SLIVER
    for k in range(sizes[FACES]):
        old = triangle_at(surface, halves[k])
        allowed = min(allowed, roundness(old))
        if k < sizes[EDGES]:
            new = fan_triangle(surface, point, k)
            thinnest = min(thinnest, roundness(new))
            if dot(normal_of(old), normal_of(new)) <= 0:
                return False
    return thinnest >= allowed


@inline
def _stray(surface: Surface[Notes], reference: Reference, apex: Vector) -> float:
    """A bound on the distance from the new faces to the first mesh; inf if over the tolerance."""
    (halves, boundary, sizes), (first, queue, tolerance), stray = surface.cavity, reference, 0.0
    if tolerance == np.inf:
        return np.inf
    for k in range(sizes[FACES]):
        stray = max(stray, surface.notes.strays[halves[k] // 3])
    stray += 1.001 * fan_shift(surface, apex)  # the excess covers rounding
    if stray <= tolerance:
        return stray
    guess = int(halves[0]) // 3  # faces keep their numbers
    for k in range(-1, sizes[EDGES]):  # where most fans fail, and soonest
        spot = apex if k < 0 else scaled(add(apex, at(surface, tail(surface, boundary[k]))), 0.5)
        _, distance, face = point_near(first, spot, guess, tolerance)
        if distance > tolerance:
            return np.inf
        guess = face if k < 0 else guess
    for k in range(sizes[EDGES]):
        if not stays_near(first, fan_triangle(surface, apex, k), guess, tolerance, queue):
            return np.inf
    return tolerance


@routine
def _set_floor(surface: Surface[Notes], half: int, cost: float) -> None:
    surface.notes.floors[half] = surface.notes.floors[twin(surface, half)] = cost


@inline
def _collapse(surface: Surface[Notes], half: int, point: Vector, stray: float) -> None:
    notes, kept, gone = surface.notes, tail(surface, half), head(surface, half)
    from_kept, from_gone = sub(point, at(surface, kept)), sub(point, at(surface, gone))
    merge(notes.quadrics[kept], notes.quadrics[gone], from_kept, from_gone)
    notes.bordering[kept] |= notes.bordering[gone]
    for face in (half // 3, twin(surface, half) // 3):
        for corner in range(3):
            notes.floors[3 * face + corner] = np.inf
    join_ends(surface, point)
    for k in range(surface.cavity.sizes[FACES]):
        _set_floor(surface, surface.cavity.halves[k], 0.0)
        notes.strays[surface.cavity.halves[k] // 3] = stray


@kernel
def collapse_edges(
    surface: Surface[Notes],
    reference: Reference,
    candidates: Ints,
    changed: Flags,
    wanted: int,
    ceiling: float,
) -> int:
    """Try the `candidates` whose vertices have not `changed`, until `wanted` have collapsed.

    Their faces are within the zone. One whose neighbours or new point are not is left untried.
    """
    (axis, low, high), done = surface.zone, 0
    for half in candidates:
        u, v = tail(surface, half), head(surface, half)
        if done == wanted or surface.absent[half // 3] or changed[u] or changed[v]:
            continue
        is_open = open_ends(surface, half)
        if is_open and not is_in_zone(surface):
            continue
        _set_floor(surface, half, np.inf)
        best, cost, drift = plan(surface, half)
        if not is_open or cost == np.inf or drift > reference.tolerance:
            continue
        way, point, safe = _way_out(surface, best), best, False
        for lift in _LIFTS:
            if safe or (lift > 0 and dot(way, way) == 0):
                break
            point = rounded(surface.target, along(best, way, lift))
            cost = cost_at(surface, u, v, point)
            if lift > 0 and cost > ceiling:  # it waits until the cheaper edges are gone
                _set_floor(surface, half, cost)
                break
            if abs(point[axis]) < np.inf and not low < point[axis] < high:
                _set_floor(surface, half, 0.0)
                break
            safe = _is_shapely(surface, point) and is_safe(surface, point, False)
        stray = _stray(surface, reference, point) if safe else np.nan
        if stray <= reference.tolerance:
            _collapse(surface, half, point, stray)
            changed[u], surface.notes.drifts[u] = True, drift
            done += 1
    return done
