"""Ridding a valid solid of faces that are too thin for a volume mesher, by guarded edits."""

import numpy as np

from wrapbench.editing.cavities import open_ends
from wrapbench.editing.edits import collapse, flip
from wrapbench.editing.guard import fan_triangle, roundness
from wrapbench.editing.surface import (
    EDGES,
    FACES,
    Surface,
    across,
    after,
    at,
    before,
    editable,
    head,
    opposite,
    tail,
    triangle_at,
    twin,
)
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.vectors import Vector, dot, norm, normal_of, sub, unit
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.jit import kernel, routine

_SWEEPS = 8  # an edit can leave a sliver that is less thin, which the next sweep takes


def without_slivers(points: Floats, faces: Ints, reaches: Floats) -> tuple[Floats, Ints, Ints]:
    """The points, the faces, and the old face that each grew from. No point is new or moved.

    A face goes if it is thinner than its reach, and the surface moves by under twice that.
    """
    surface, reaches = editable(points, faces, thinnest=0.0), reaches.copy()
    parents = np.arange(len(faces))
    for _ in range(_SWEEPS):
        check_cancelled()
        if not _sweep(surface, np.flatnonzero(reaches), reaches, parents):
            break
    present = np.flatnonzero(~surface.absent)
    return points, surface.tree.faces[present], parents[present]


@kernel
def _sweep(surface: Surface, faces: Ints, reaches: Floats, parents: Ints) -> int:
    """A needle loses its short edge, and a cap its long one or its blunt corner. Gives how many."""
    done = 0
    for face in faces:
        if surface.absent[face]:
            continue
        shortest = longest = 3 * face
        for half in range(3 * face + 1, 3 * face + 3):
            shortest = half if _length(surface, half) < _length(surface, shortest) else shortest
            longest = half if _length(surface, half) > _length(surface, longest) else longest
        doubled, reach = norm(normal_of(triangle_at(surface, longest))), reaches[face]
        if not doubled < reach * _length(surface, longest):
            continue
        other = twin(surface, longest) // 3
        if _length(surface, shortest) < 2 * reach and _shrink(surface, shortest, reach):
            done += 1
        elif _gains(surface, longest) and flip(surface, longest):
            parents[face], reaches[other] = parents[other], max(reach, reaches[other])
            done += 1
        else:
            done += _shrink(surface, after(longest), reach) or _shrink(
                surface, before(longest), reach
            )
    return done


@routine
def _length(surface: Surface, half: int) -> float:
    return norm(sub(at(surface, head(surface, half)), at(surface, tail(surface, half))))


@routine
def _shrink(surface: Surface, half: int, reach: float) -> bool:
    """Onto the earlier end if that can be, which is a given point if either is."""
    half = half if tail(surface, half) < head(surface, half) else twin(surface, half)
    for side in (half, twin(surface, half)):
        end = at(surface, tail(surface, side))
        if open_ends(surface, side) and _fits(surface, end, reach) and collapse(surface, side, end):
            return True
    return False


@routine
def _fits(surface: Surface, apex: Vector, reach: float) -> bool:
    """Whether the fan stays near the cavity's planes, turns no wide face, and is no thinner."""
    (halves, _, sizes), thinnest_old, thinnest_new = surface.cavity, 1.0, 1.0
    for k in range(sizes[FACES]):
        old = triangle_at(surface, halves[k])
        normal, thinnest_old = unit(normal_of(old)), min(thinnest_old, roundness(old))
        if k < sizes[EDGES]:
            new = fan_triangle(surface, apex, k)
            thinnest_new = min(thinnest_new, roundness(new))
            shift = norm(sub(apex, at(surface, tail(surface, halves[k]))))
            strays = abs(dot(normal, sub(apex, old[0]))) > reach or dot(normal, normal_of(new)) <= 0
            if shift > 2 * reach and strays:
                return False
    return thinnest_new >= thinnest_old


@routine
def _gains(surface: Surface, half: int) -> bool:
    """Whether a flip makes two faces that are rounder than this one, and face as its neighbour."""
    a, b = at(surface, tail(surface, half)), at(surface, head(surface, half))
    c, d = at(surface, opposite(surface, half)), at(surface, across(surface, half))
    up, least = normal_of((b, a, d)), roundness((a, b, c))
    for new in ((c, a, d), (c, d, b)):
        if not (roundness(new) > least and dot(normal_of(new), up) > 0):
            return False
    return True
