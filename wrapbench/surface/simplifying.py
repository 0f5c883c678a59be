"""Simplifying a valid solid in rounds, each of which collapses the cheapest share of its edges."""

import math
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.editing import editable
from wrapbench.geometry.progress import Progress
from wrapbench.geometry.target import Target
from wrapbench.geometry.topology import edges_of, face_components
from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.geometry.weld import compact
from wrapbench.surface.collapse_plans import Notes, price
from wrapbench.surface.collapsing import Limits, collapse_edges
from wrapbench.surface.quadrics import vertex_quadrics

_SHARE = 0.25  # of all edges, tried in one round
_PRICES_PER_CALL = 1 << 17
_COLLAPSES_PER_CALL = 512


class Goals(NamedTuple):
    tolerance: float  # inf for none
    n_faces: int  # 0 for none


def simplify_faces(
    points: Floats,
    faces: Ints,
    patches: Ints,
    target: Target,
    away: int,
    goals: Goals,
    progress: Progress,
) -> tuple[Floats, Ints, Ints]:
    """The new points and faces, and the old face that each grew from.

    `away` is 1 if the faces point away from the target's input, and -1 if at it.
    """
    count, shells = face_components(edges_of(faces))
    queue = np.empty(len(faces), np.int32)
    limits = Limits(editable(points, faces), queue, goals.tolerance, float(away), count > 1)
    notes = Notes(
        vertex_quadrics(points, faces),
        np.zeros(len(points)),
        patches.astype(np.int32),
        shells,
        np.arange(len(faces), dtype=np.int32),
        np.zeros(len(faces)),
        np.zeros(faces.shape),
    )
    at_last_retry = len(faces)
    while len(faces) > goals.n_faces:
        if np.isinf(notes.floors).all():
            # Changes nearby may have cleared the way. That is worth a try if a count is to be met.
            if not goals.n_faces or len(faces) == at_last_retry:
                break
            at_last_retry, notes.floors[:] = len(faces), 0
        done = (len(queue) - len(faces)) / (len(queue) - min(goals.n_faces, len(faces)))
        points, faces, notes = _round(
            points, faces, notes, target, limits, goals, progress.part(done, done)
        )
    return points, faces, notes.origins


def _round(
    points: Floats,
    faces: Ints,
    notes: Notes,
    target: Target,
    limits: Limits,
    goals: Goals,
    progress: Progress,
) -> tuple[Floats, Ints, Notes]:
    surface, floors = editable(points, faces), notes.floors.reshape(-1)
    halves = np.flatnonzero((floors < np.inf) & (np.arange(len(floors)) < surface.twins))
    costs = np.empty(len(halves))
    for start in range(0, len(halves), _PRICES_PER_CALL):
        span = slice(start, start + _PRICES_PER_CALL)
        price(surface, notes, halves[span], costs[span])
        progress(0)
    costs = np.maximum(costs, floors[halves])
    cheapest = np.argsort(costs, kind="stable")[: math.ceil(_SHARE * len(floors) / 2)]
    halves, ceiling = halves[cheapest], 2 * abs(costs[cheapest[-1]])
    changed, wanted = np.zeros(len(points), np.bool_), (len(faces) - goals.n_faces + 1) // 2
    for start in range(0, len(halves), _COLLAPSES_PER_CALL):
        some = halves[start : start + _COLLAPSES_PER_CALL]
        wanted -= collapse_edges(surface, notes, target, limits, some, changed, wanted, ceiling)
        progress(0)
    left = ~surface.absent
    used, faces = compact(len(points), surface.tree.faces[left])
    notes = notes.only(used, left)
    return surface.tree.points[used], faces, notes
