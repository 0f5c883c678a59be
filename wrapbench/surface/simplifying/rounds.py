"""Simplifying a valid solid in rounds, each of which collapses the cheapest share of its edges.

A round works slab by slab on all cores. The edges beside a cut wait for the next round, which cuts
along another axis. The slabs do not depend on the number of threads, so neither does the result.
"""

import math
from collections.abc import Iterator
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np

from wrapbench.editing.surface import Surface, editable, extents, part_of
from wrapbench.geometry.target import Target
from wrapbench.geometry.topology import edges_of, face_components
from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.geometry.weld import compact
from wrapbench.runtime.progress import Progress, in_chunks, in_threads
from wrapbench.surface.simplifying.collapsing import Limits, collapse_edges
from wrapbench.surface.simplifying.plans import Notes, price
from wrapbench.surface.simplifying.quadrics import vertex_quadrics

_SHARE = 0.25  # of all edges, tried in one round
_PRICES_PER_CALL = 1 << 13
_COLLAPSES_PER_CALL = 4096
_FACES_FOR_TWO = 30_000  # slabs; their number grows with the root of this
_LEAST_SHARED = 48  # edges in a round
_EVERYWHERE = (0, -math.inf, math.inf)


class Goals(NamedTuple):
    tolerance: float  # inf for none
    n_faces: int  # 0 for none


class _Slab(NamedTuple):
    span: tuple[int, float, float]  # the axis, and the ends on it
    faces: Ints  # all that reach into it
    halves: Ints  # the edges to try, cheapest first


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
    n_shells, shells = face_components(edges_of(faces))
    queue = np.empty(len(faces), np.int32)
    limits = Limits(
        editable(points, faces), queue, goals.tolerance, away, n_shells > 1, _EVERYWHERE
    )
    surface, bordering = editable(points, faces, in_parts=True), np.zeros(len(points), np.bool_)
    bordering[surface.tails[np.repeat(patches, 3) != patches[surface.twins // 3]]] = True
    notes = Notes(
        vertex_quadrics(points, faces),
        np.zeros(len(points)),
        bordering,
        patches.astype(np.int32),
        shells,
        np.zeros(len(faces)),
        np.zeros(faces.size),
    )
    left, at_last_retry, helped = len(faces), len(faces), True
    axes = cycle(np.argsort(-np.ptp(points, axis=0))[:2].tolist())
    while left > goals.n_faces:
        halves: Ints = np.flatnonzero(notes.floors < np.inf)
        halves = halves[halves < surface.twins[halves]]
        if not len(halves):
            # Changes nearby may have cleared the way. That is worth a try if a count is to be met.
            if not goals.n_faces or left == at_last_retry:
                break
            at_last_retry, notes.floors[np.repeat(~surface.absent, 3)] = left, 0
            continue
        done = (len(faces) - left) / (len(faces) - goals.n_faces)
        share, wanted = progress.part(done, done), (left - goals.n_faces + 1) // 2
        halves, ceiling = _cheapest(surface, notes, halves, math.ceil(_SHARE * 1.5 * left), share)
        slabs = _slabs(surface, halves, next(axes)) if helped else []
        slabs = slabs or [_Slab(_EVERYWHERE, np.flatnonzero(~surface.absent), halves)]
        gone = 2 * _collapse(surface, notes, target, limits, slabs, wanted, ceiling, share)
        left, helped = left - gone, gone > 0  # a round in one piece settles what the cuts hold up
    origins = np.flatnonzero(~surface.absent)
    used, faces = compact(len(points), surface.tree.faces[origins])
    return surface.tree.points[used], faces, origins


def _cheapest(
    surface: Surface, notes: Notes, halves: Ints, count: int, progress: Progress
) -> tuple[Ints, float]:
    """The `count` edges to try, and the cost past which one had better wait."""
    costs = np.empty(len(halves))
    in_chunks(
        lambda a, b: price(surface, notes, halves[a:b], costs[a:b]),
        len(halves),
        _PRICES_PER_CALL,
        progress,
    )
    costs = np.maximum(costs, notes.floors[halves])
    last = min(count, len(costs)) - 1
    chosen = np.flatnonzero(~(costs > np.partition(costs, last)[last]))
    chosen = chosen[np.argsort(costs[chosen], kind="stable")[: last + 1]]
    return halves[chosen], 2 * abs(costs[chosen[-1]])


def _slabs(surface: Surface, halves: Ints, axis: int) -> list[_Slab]:
    """With about as many of the edges each. None if there are few, or the cuts take too many."""
    if len(halves) < _LEAST_SHARED:
        return []
    faces, lows, highs = extents(surface, axis)
    own = (np.cumsum(~surface.absent, dtype=np.int32) - 1)[halves // 3]
    starts, ends = lows[own], highs[own]
    count = 2 * math.ceil(math.sqrt(len(faces) / _FACES_FOR_TWO))
    cuts = np.sort(starts + ends)[np.arange(1, count) * len(halves) // count] / 2
    slabs = [
        _Slab(
            (axis, low, high),
            faces[(highs >= low) & (lows <= high)],
            halves[(starts > low) & (ends < high)],
        )
        for low, high in pairwise([-math.inf, *cuts.tolist(), math.inf])
    ]
    slabs = [slab for slab in slabs if len(slab.halves)]
    return slabs if sum(len(slab.halves) for slab in slabs) > 0.75 * len(halves) else []


def _collapse(
    surface: Surface,
    notes: Notes,
    target: Target,
    limits: Limits,
    slabs: list[_Slab],
    wanted: int,
    ceiling: float,
    progress: Progress,
) -> int:
    """Gives the number of collapses."""
    changed = np.zeros(len(surface.tree.points), np.bool_)
    total = sum(len(slab.halves) for slab in slabs)

    def calls(slab: _Slab) -> Iterator[bool]:
        part, quota = part_of(surface, slab.faces), wanted * len(slab.halves) // total
        first = limits.first._replace(absent=np.zeros(len(limits.queue), np.bool_))  # for its marks
        own = limits._replace(first=first, queue=np.empty_like(limits.queue), slab=slab.span)
        for start in range(0, len(slab.halves), _COLLAPSES_PER_CALL):
            some = slab.halves[start : start + _COLLAPSES_PER_CALL]
            quota -= collapse_edges(part, notes, target, own, some, changed, quota, ceiling)
            yield start + len(some) < len(slab.halves)

    # A call with nothing to do compiles within reach of Ctrl-C.
    collapse_edges(surface, notes, target, limits, slabs[0].halves[:0], changed, 0, ceiling)
    busy = [calls(slab) for slab in slabs]
    while busy:
        waiting, busy = busy, []
        for own, goes_on in zip(waiting, in_threads(next, waiting), strict=True):
            busy += [own] * goes_on
            progress(0)
    return int(np.count_nonzero(changed))
