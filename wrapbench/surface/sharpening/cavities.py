"""Sharpening's use of the cavity edit: how far a cavity grows, and whether its fan is better."""

import numpy as np

from wrapbench.editing.cavities import start_at, widen
from wrapbench.editing.edits import refill
from wrapbench.editing.surface import EDGES, FACES, across, at, head, in_zone, tail, twin
from wrapbench.geometry.vectors import dot, set_row, squared_distance, sub
from wrapbench.runtime.jit import inline, routine
from wrapbench.surface.sharpening.skin import (
    MAX_PLANES,
    SAME_PLANE,
    Fit,
    Skin,
    candidate_of,
    fit_of,
    is_groove,
    mark,
    normal_at,
    normals_beside,
    plane,
    plane_towards,
    set_plane,
)

_LONGEST = 2.0  # in sizes: a cavity does not grow to make an edge longer than this
_OLDEST = 5  # edits that need gain nothing could go on for ever, so they end at this age
_THINNEST = 0.04  # of a `Fit.shape`: about 1.3 degrees, which no edit goes below
_POOR_SHAPE = 0.3  # about 10 degrees; mending that is worth a longer edge
_EDGE_ON = 0.1  # a `Fit.facing` below which a face is about to turn over
_WIDENING = 0.3  # the fall in cost that pays for another face, so that ties do not grow a cavity
_WEB = 8.0  # a `Fit.gap` from which a face spans a crease, and is worth a thin face or two to end


@routine
def fit_at(skin: Skin, half: int) -> Fit:
    """Of the half-edge's face, which has an edge within the zone, so that no other thread asks."""
    first, known = half - half % 3, skin.notes.fits[np.uint64(half // 3)]
    if known[3] == 0:
        fit = fit_of(skin, tail(skin, first), tail(skin, first + 1), tail(skin, first + 2))
        known[0], known[1], known[2], known[3] = fit
    return Fit(known[0], known[1], known[2], known[3])


@routine
def is_on_line(skin: Skin, half: int) -> bool:
    """Whether the edge is a part of a crease or a ridge, with a wall on either side."""
    a, b = tail(skin, half), head(skin, half)
    if min(mark(skin, a)["planes"], mark(skin, b)["planes"]) < 2:
        return False
    own, other = normals_beside(skin, half)
    for end in (a, b):
        first, second = plane_towards(skin, end, own), plane_towards(skin, end, other)
        if dot(first, second) > SAME_PLANE or min(dot(first, own), dot(second, other)) < 0.85:
            return False
    return True


@routine
def would_cut(skin: Skin, a: int, b: int) -> bool:
    """Whether the wall bulges through an edge between two vertices that share a tangent plane."""
    edge = sub(at(skin, b), at(skin, a))
    for number in range(mark(skin, a)["planes"]):
        own = plane(skin, a, number)
        other = plane_towards(skin, b, own)
        if dot(own, other) > SAME_PLANE and dot(sub(other, own), edge) > 5 * skin.target.offset:
            return True
    return False


@routine
def grow(skin: Skin, apex: int, most: int) -> None:
    """Widen wherever that makes a better fan from `apex`, as flips afterwards would."""
    k, longest = 0, (_LONGEST * mark(skin, apex)["size"]) ** 2
    most = skin.cavity.sizes[FACES] + most
    while k < skin.cavity.sizes[EDGES] and skin.cavity.sizes[FACES] < most:
        half = skin.cavity.boundary[k]
        a, b, far = tail(skin, half), head(skin, half), across(skin, half)
        better = False
        if a != apex and b != apex and not (mark(skin, a)["border"] and mark(skin, b)["border"]):
            own = fit_of(skin, apex, a, b)
            near = squared_distance(at(skin, apex), at(skin, far)) < longest * (
                2 if own.shape < _POOR_SHAPE else 1
            )
            if near and not would_cut(skin, apex, far):
                other = fit_at(skin, twin(skin, half))
                spare = own.cost + other.cost - _WIDENING
                spare -= fit_of(skin, apex, a, far).cost if spare > 0.2 else spare
                better = spare > 0 and fit_of(skin, apex, far, b).cost < spare
            if own.facing < 0.5 and not better:  # the apex may lie over the wall beyond
                turned = dot(normal_at(skin, apex, a, b), normal_at(skin, b, a, far)) < -0.8
                better = turned and fit_at(skin, twin(skin, half)).facing > 0.9
        if not (better and not is_on_line(skin, half) and widen(skin, k)):
            k += 1


@inline
def _worst(total: Fit, one: Fit) -> Fit:
    gap, facing = max(total.gap, one.gap), min(total.facing, one.facing)
    return Fit(total.cost + one.cost, gap, facing, min(total.shape, one.shape))


@routine
def _grooved_at(skin: Skin, half: int) -> bool:
    own, other = normals_beside(skin, half)
    return is_groove(sub(at(skin, head(skin, half)), at(skin, tail(skin, half))), own, other)


@routine
def _added_grooves(skin: Skin, apex: int, skip: int) -> int:
    """Twice the number by which the fan has more grooves than the cavity, if it has any."""
    boundary, edges, added = skin.cavity.boundary, skin.cavity.sizes[EDGES], 0
    last = boundary[edges - 1]
    previous = normal_at(skin, apex, tail(skin, last), head(skin, last))
    if skip:
        previous = normal_at(skin, head(skin, boundary[0]), apex, across(skin, boundary[0]))
    for k in range(skip, edges):
        a, b = tail(skin, boundary[k]), head(skin, boundary[k])
        own = outer = normal_at(skin, b, a, across(skin, boundary[k]))
        if b != apex:
            own = normal_at(skin, apex, a, b)
            added += 2 * is_groove(sub(at(skin, b), at(skin, a)), own, outer)
        added += 2 * is_groove(sub(at(skin, a), at(skin, apex)), own, previous)
        previous = own
    if added:
        for k in range(skin.cavity.sizes[FACES]):
            for corner in range(3):
                added -= _grooved_at(skin, skin.cavity.halves[k] // 3 * 3 + corner)
        for k in range(edges):
            added -= _grooved_at(skin, boundary[k])
    return added


@routine
def improve(skin: Skin, apex: int, gain: float) -> bool:
    """Refill the cavity from `apex`, if that is safe and shapely.

    With a finite `gain`, the cost must also fall by that, and the fit may not get worse.
    """
    halves, boundary, sizes = skin.cavity
    faces, edges, skip = sizes[FACES], sizes[EDGES], int(apex != candidate_of(skin))
    if not (start_at(skin, apex) if skip else in_zone(skin, apex, 0.0)):
        return False
    age, smooth = 255, mark(skin, apex)["smooth"]
    for k in range(faces):
        age = min(age, skin.notes.ages[halves[k] // 3])
    if gain < 0 and age >= _OLDEST * (1 + mark(skin, apex)["border"]):
        return False
    old = new = Fit(0.0, 0.0, 1.0, 1.0)
    for k in range(edges):
        smooth = max(smooth, mark(skin, tail(skin, boundary[k]))["smooth"] - 1)
        if skip <= k < edges - skip:
            new = _worst(new, fit_of(skin, apex, tail(skin, boundary[k]), head(skin, boundary[k])))
    for k in range(faces if gain >= 0 or new.facing < _EDGE_ON or new.shape < _THINNEST else 0):
        old = _worst(old, fit_at(skin, halves[k]))
    if not (new.facing >= min(old.facing, _EDGE_ON) and new.shape >= min(old.shape, _THINNEST)):
        return False
    ends_web = old.gap > _WEB and new.gap < 1 and new.facing > 0.95
    gains = new.cost < old.cost - gain and new.gap <= max(old.gap, 1.5)
    if gain >= 0 and not (gains or ends_web):
        return False
    if _added_grooves(skin, apex, skip) > 0 or not refill(skin, apex):
        return False
    mark(skin, apex)["smooth"] = smooth
    for k in range(sizes[FACES]):
        half, notes = halves[k], skin.notes
        notes.pending[half // 3], notes.ages[half // 3] = 255, min(age + 1, 255)
        notes.fits[half // 3, 3] = 0
        notes.tried[half] = notes.tried[half + 1] = notes.tried[half + 2] = 0
    return True


@routine
def candidate_like(skin: Skin, vertex: int) -> int:
    """Start the candidate as a copy of a vertex, and give its number."""
    candidate = candidate_of(skin)
    skin.notes.vertices[candidate] = skin.notes.vertices[vertex]
    mark(skin, candidate)["origin"], mark(skin, candidate)["smooth"] = -1, 0
    set_row(skin.tree.points, candidate, at(skin, vertex))
    for number in range(MAX_PLANES):
        set_plane(skin, candidate, number, plane(skin, vertex, number))
    return candidate
