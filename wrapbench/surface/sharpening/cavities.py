"""The one edit of sharpening: the faces of a cavity give way to a fan from one vertex.

That vertex is either the draft of a new one, or on the cavity's rim. Splits, moves, flips and
collapses differ only in their cavity.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.editing.surface import after, before, file_beside, join, may_replace, refit
from wrapbench.geometry.target import Target
from wrapbench.geometry.vectors import Ints, dot, set_row, squared_distance, sub
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, routine
from wrapbench.surface.sharpening.skin import (
    MAX_WALLS,
    SAME_WALL,
    Fit,
    Skin,
    at,
    fit_of,
    in_slab,
    is_fold,
    mark,
    normal_at,
    tail,
    twin,
    wall,
    wall_towards,
)

ROOM = 64  # for faces, and for edges of the rim
_LONGEST = 2.0  # in sizes: a cavity does not grow to make an edge longer than this
_OLDEST = 5  # edits that need gain nothing could go on for ever, so they end at this age
_THINNEST = 0.04  # of a `Fit.shape`


class Cavity(NamedTuple):
    halves: Ints  # one of each face
    rim: Ints  # the faces' outer half-edges, anticlockwise
    sizes: Ints  # how many of each


@inline
def head(skin: Skin, half: int) -> int:
    return tail(skin, after(half))


@inline
def across(skin: Skin, half: int) -> int:
    """The third vertex of the face beyond a half-edge."""
    return tail(skin, before(twin(skin, half)))


@routine
def fit_at(skin: Skin, half: int) -> Fit:
    """Of the half-edge's face, which has an edge within the slab, so that no other thread asks."""
    first, known = half - half % 3, skin.fits[np.uint64(half // 3)]
    if known[3] == 0:
        fit = fit_of(skin, tail(skin, first), tail(skin, first + 1), tail(skin, first + 2))
        known[0], known[1], known[2], known[3] = fit
    return Fit(known[0], known[1], known[2], known[3])


@routine
def is_on_line(skin: Skin, half: int) -> bool:
    """Whether the edge is a part of a crease or a ridge, with a wall on either side."""
    a, b = tail(skin, half), head(skin, half)
    if min(mark(skin, a)["walls"], mark(skin, b)["walls"]) < 2:
        return False
    own, other = (
        normal_at(skin, a, b, tail(skin, before(half))),
        normal_at(skin, b, a, across(skin, half)),
    )
    for end in (a, b):
        first, second = wall_towards(skin, end, own), wall_towards(skin, end, other)
        if dot(first, second) > SAME_WALL or min(dot(first, own), dot(second, other)) < 0.85:
            return False
    return True


@routine
def open_face(skin: Skin, cavity: Cavity, half: int) -> bool:
    """Start a cavity, if the face is within the slab."""
    for corner in range(3):
        if not in_slab(skin, tail(skin, half // 3 * 3 + corner), 0.0):
            return False
    cavity.halves[0], cavity.sizes[0], cavity.sizes[1] = half, 1, 3
    cavity.rim[0], cavity.rim[1], cavity.rim[2] = half, after(half), before(half)
    return True


@routine
def place_of(skin: Skin, cavity: Cavity, vertex: int) -> int:
    """The edge of the rim that starts at the vertex, or -1."""
    for k in range(cavity.sizes[1]):
        if tail(skin, cavity.rim[k]) == vertex:
            return k
    return -1


@routine
def widen(skin: Skin, cavity: Cavity, k: int) -> bool:
    """Take in the face beyond edge `k` of the rim, if that brings a new vertex onto the rim."""
    rim, (faces, edges) = cavity.rim, (cavity.sizes[0], cavity.sizes[1])
    far = across(skin, rim[k])
    if max(faces, edges) == ROOM or not in_slab(skin, far, 0.0) or place_of(skin, cavity, far) >= 0:
        return False
    other = twin(skin, rim[k])
    for later in range(edges, k + 1, -1):
        rim[later] = rim[later - 1]
    rim[k], rim[k + 1], cavity.halves[faces] = after(other), before(other), other
    cavity.sizes[0], cavity.sizes[1] = faces + 1, edges + 1
    return True


@routine
def swallow(skin: Skin, cavity: Cavity, k: int) -> bool:
    """Take in all faces at the start of edge `k`, if the cavity stays a disc; else do nothing."""
    rim, (faces, edges) = cavity.rim, (cavity.sizes[0], cavity.sizes[1])
    previous = k - 1 if k else edges - 1
    spokes, added, half = stack_array(ROOM, np.int32), 0, int(rim[k])
    while True:
        half = after(twin(skin, half))
        if max(faces, edges) + added == ROOM:
            return False
        spokes[added] = half
        added += 1
        if twin(skin, half) == rim[previous]:
            break
        if (
            not in_slab(skin, head(skin, half), 0.0)
            or place_of(skin, cavity, head(skin, half)) >= 0
        ):
            return False
    if edges - 2 + added < 3:
        return False
    kept = stack_array(ROOM, np.int32)
    for step in range(edges - 2):
        kept[step] = rim[(k + 1 + step) % edges]
    for step in range(edges - 2):
        rim[step] = kept[step]
    for step in range(added):
        rim[edges - 2 + step] = after(spokes[added - 1 - step])
        cavity.halves[faces + step] = spokes[step]
    cavity.sizes[0], cavity.sizes[1] = faces + added, edges - 2 + added
    return True


@routine
def would_cut(skin: Skin, a: int, b: int) -> bool:
    """Whether a wall that two vertices share bulges through an edge between them."""
    edge = sub(at(skin, b), at(skin, a))
    for number in range(mark(skin, a)["walls"]):
        own = wall(skin, a, number)
        other = wall_towards(skin, b, own)
        if dot(own, other) > SAME_WALL and dot(sub(other, own), edge) > 5 * skin.offset:
            return True
    return False


@routine
def grow(skin: Skin, cavity: Cavity, apex: int, most: int) -> None:
    """Widen wherever that makes a better fan from `apex`, as flips afterwards would."""
    k, longest = 0, (_LONGEST * mark(skin, apex)["size"]) ** 2
    most = cavity.sizes[0] + most
    while k < cavity.sizes[1] and cavity.sizes[0] < most:
        half = cavity.rim[k]
        a, b, far = tail(skin, half), head(skin, half), across(skin, half)
        better = False
        if a != apex and b != apex and not (mark(skin, a)["border"] and mark(skin, b)["border"]):
            own = fit_of(skin, apex, a, b)
            near = squared_distance(at(skin, apex), at(skin, far)) < longest * (
                2 if own.shape < 0.3 else 1
            )
            if near and not would_cut(skin, apex, far):
                other = fit_at(skin, twin(skin, half))
                spare = own.cost + other.cost - 0.3
                spare -= fit_of(skin, apex, a, far).cost if spare > 0.2 else spare
                better = spare > 0 and fit_of(skin, apex, far, b).cost < spare
            if own.facing < 0.5 and not better:  # the apex may lie over the wall beyond
                turned = dot(normal_at(skin, apex, a, b), normal_at(skin, b, a, far)) < -0.8
                better = turned and fit_at(skin, twin(skin, half)).facing > 0.9
        if not (better and not is_on_line(skin, half) and widen(skin, cavity, k)):
            k += 1


@inline
def _worst(total: Fit, one: Fit) -> Fit:
    gap, facing = max(total.gap, one.gap), min(total.facing, one.facing)
    return Fit(total.cost + one.cost, gap, facing, min(total.shape, one.shape))


@routine
def folds_at(skin: Skin, half: int) -> bool:
    a, b = tail(skin, half), head(skin, half)
    own, other = normal_at(skin, a, b, tail(skin, before(half))), across(skin, half)
    return is_fold(sub(at(skin, b), at(skin, a)), own, normal_at(skin, b, a, other))


@routine
def _added_folds(skin: Skin, cavity: Cavity, apex: int, skip: int) -> int:
    """Twice the number by which the fan has more folds than the cavity, if it has any."""
    rim, edges, added = cavity.rim, cavity.sizes[1], 0
    last = rim[edges - 1]
    previous = normal_at(skin, apex, tail(skin, last), head(skin, last))
    if skip:
        previous = normal_at(skin, head(skin, rim[0]), apex, across(skin, rim[0]))
    for k in range(skip, edges):
        a, b = tail(skin, rim[k]), head(skin, rim[k])
        own = outer = normal_at(skin, b, a, across(skin, rim[k]))
        if b != apex:
            own = normal_at(skin, apex, a, b)
            added += 2 * is_fold(sub(at(skin, b), at(skin, a)), own, outer)
        added += 2 * is_fold(sub(at(skin, a), at(skin, apex)), own, previous)
        previous = own
    if added:
        for k in range(cavity.sizes[0]):
            for corner in range(3):
                added -= folds_at(skin, cavity.halves[k] // 3 * 3 + corner)
        for k in range(edges):
            added -= folds_at(skin, rim[k])
    return added


@routine
def _start_at(skin: Skin, cavity: Cavity, apex: int) -> bool:
    """Turn the rim to start at `apex`. False if an edge of the fan exists outside already."""
    rim, edges, first = cavity.rim, cavity.sizes[1], place_of(skin, cavity, apex)
    if first < 0:
        return False
    turned = stack_array(ROOM, np.int32)
    for k in range(edges):
        turned[k] = rim[(first + k) % edges]
    for k in range(edges):
        rim[k] = turned[k]
    half = after(twin(skin, rim[0]))
    while twin(skin, half) != rim[edges - 1]:
        if place_of(skin, cavity, head(skin, half)) >= 0:
            return False
        half = after(twin(skin, half))
    return True


@routine
def refill(skin: Skin, target: Target, cavity: Cavity, apex: int, gain: float) -> bool:
    """Make the edit if it is safe and shapely.

    With a finite `gain`, the cost must also fall by that, and the fit may not get worse.
    """
    surface, rim, faces, edges = skin.surface, cavity.rim, cavity.sizes[0], cavity.sizes[1]
    skip = int(apex != skin.spare[0])
    if not (_start_at(skin, cavity, apex) if skip else in_slab(skin, apex, 0.0)):
        return False
    ring, age = stack_array(ROOM, np.int32), 255
    for k in range(faces):
        age = min(age, skin.ages[cavity.halves[k] // 3])
    if gain < 0 and age >= _OLDEST * (1 + mark(skin, apex)["border"]):
        return False
    old = new = Fit(0.0, 0.0, 1.0, 1.0)
    for k in range(edges):
        ring[k] = tail(skin, rim[k])
        if skip <= k < edges - skip:
            new = _worst(new, fit_of(skin, apex, ring[k], head(skin, rim[k])))
    for k in range(faces if gain >= 0 or new.facing < 0.1 or new.shape < _THINNEST else 0):
        old = _worst(old, fit_at(skin, cavity.halves[k]))
    if not (new.facing >= min(old.facing, 0.1) and new.shape >= min(old.shape, _THINNEST)):
        return False
    ends_web = old.gap > 8 and new.gap < 1 and new.facing > 0.95  # worth a thin face or two
    gains = new.cost < old.cost - gain and new.gap <= max(old.gap, 1.5)
    if gain >= 0 and not (gains or ends_web):
        return False
    full = skin.spare[0] + 2 > skin.spare[2] or skin.spare[1] + 2 > skin.spare[3]
    if full or _added_folds(skin, cavity, apex, skip) > 0:
        return False
    if not may_replace(
        surface, target, cavity.halves[:faces], ring[:edges], at(skin, apex), skip, 0
    ):
        return False
    _commit(skin, cavity, apex, ring, skip, min(age + 1, 255))
    return True


@inline
def _commit(skin: Skin, cavity: Cavity, apex: int, ring: Ints, skip: int, age: int) -> None:
    surface, faces, edges = skin.surface, cavity.sizes[0], cavity.sizes[1]
    outer, own = stack_array(ROOM, np.int32), mark(skin, apex)
    for k in range(edges):
        outer[k] = twin(skin, cavity.rim[k])
        own["calm"] = max(own["calm"], mark(skin, ring[k])["calm"] - 1)
    for k in range(faces):
        surface.absent[cavity.halves[k] // 3] = True
    first = last = int(outer[0])
    for k in range(skip, edges - skip):
        face = cavity.halves[min(k - skip, faces - 1)] // 3
        if k - skip >= faces:
            file_beside(surface, skin.spare[1], face)
            face = skin.spare[1]
            skin.spare[1] += 1
        half = 3 * face
        surface.tails[half], surface.tails[half + 1] = apex, ring[k]
        surface.tails[half + 2] = ring[(k + 1) % edges]
        join(surface.twins, half + 1, outer[k])
        if k:
            join(surface.twins, half, last)
        else:
            first = half
        last = half + 2
        surface.absent[face], skin.pending[face] = False, 255
        skin.ages[face], skin.fits[face, 3] = age, 0.0
        skin.tried[half] = skin.tried[half + 1] = skin.tried[half + 2] = 0
        refit(surface, face)
    join(surface.twins, last, outer[edges - 1] if skip else first)
    skin.spare[0] += 1 - skip


@routine
def draft_like(skin: Skin, vertex: int) -> int:
    """Start the draft as a copy of a vertex, and give its number."""
    draft = skin.spare[0]
    skin.vertices[draft] = skin.vertices[vertex]
    mark(skin, draft)["origin"], mark(skin, draft)["calm"] = -1, 0
    set_row(skin.surface.tree.points, draft, at(skin, vertex))
    for number in range(MAX_WALLS):
        set_row(skin.normals, MAX_WALLS * draft + number, wall(skin, vertex, number))
    return draft
