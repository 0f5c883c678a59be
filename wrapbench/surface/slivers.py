"""Ridding a valid solid of faces that are too thin for a volume mesher, by guarded edits."""

import numpy as np

from wrapbench.editing.edits import collapse, flip
from wrapbench.editing.guard import roundness
from wrapbench.editing.surface import (
    Surface,
    across,
    at,
    editable,
    head,
    opposite,
    tail,
    triangle_at,
    twin,
)
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.vectors import dot, norm, normal_of, sub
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
    """A needle loses its short edge, and a cap its long one. Gives the number of edits."""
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
        if _length(surface, shortest) < 2 * reach and _shrink(surface, shortest):
            done += 1
        elif _gains(surface, longest):
            other = twin(surface, longest) // 3
            if flip(surface, longest):
                parents[face], reaches[other] = parents[other], max(reach, reaches[other])
                done += 1
    return done


@routine
def _length(surface: Surface, half: int) -> float:
    return norm(sub(at(surface, head(surface, half)), at(surface, tail(surface, half))))


@routine
def _shrink(surface: Surface, half: int) -> bool:
    """Onto the earlier end if that can be, which is a given point if either is."""
    half = half if tail(surface, half) < head(surface, half) else twin(surface, half)
    for side in (half, twin(surface, half)):
        if collapse(surface, side, at(surface, tail(surface, side))):
            return True
    return False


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
