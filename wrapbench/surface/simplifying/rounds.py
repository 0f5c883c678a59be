"""Simplifying a valid solid in rounds, each of which collapses the cheapest share of its edges.

The edges beside a cut between zones wait for the next round, which cuts along another axis.
"""

import math
from collections.abc import Iterator
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np

from wrapbench.editing.surface import EVERYWHERE, Surface, editable, edited
from wrapbench.editing.zones import Extents, Zone, in_zones
from wrapbench.geometry.arrays import Floats, Ints, as_indices
from wrapbench.geometry.target import Target
from wrapbench.runtime.progress import Progress, in_chunks
from wrapbench.surface.simplifying.collapsing import Reference, collapse_edges
from wrapbench.surface.simplifying.plans import Notes, price
from wrapbench.surface.simplifying.quadrics import vertex_quadrics

_SHARE = 0.25  # of all edges, tried in one round
_PRICES_PER_CALL = 1 << 13
_COLLAPSES_PER_CALL = 4096
_FACES_FOR_TWO = 30_000  # zones; their number grows with the root of this
_LEAST_SHARED = 48  # edges in a round; fewer do not pay for a second thread
_KEPT = 0.75  # of those edges: if fewer are clear of the cuts, the round is made in one piece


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
    reference = Reference(editable(points, faces, target), as_indices(()), goals.tolerance)
    surface = editable(points, faces, target, away=away, zoned=True)
    bordering = np.zeros(len(points), np.bool_)
    bordering[surface.tails[np.repeat(patches, 3) != patches[surface.twins // 3]]] = True
    notes = Notes(
        quadrics=vertex_quadrics(points, faces),
        drifts=np.zeros(len(points)),
        bordering=bordering,
        patches=patches.astype(np.int32),
        strays=np.zeros(len(faces)),
        floors=np.zeros(faces.size),
    )
    surface = surface._replace(notes=notes)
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
        halves, ceiling = _cheapest(surface, halves, math.ceil(_SHARE * 1.5 * left), share)
        zones = _zones(surface, halves, next(axes)) if helped else []
        zones = zones or [(Zone(EVERYWHERE, np.flatnonzero(~surface.absent)), halves)]
        gone = 2 * _collapse(surface, reference, zones, wanted, ceiling, share)
        left, helped = left - gone, gone > 0  # a round in one piece settles what the cuts hold up
    used, faces, origins = edited(surface)
    return surface.tree.points[used], faces, origins


def _cheapest(
    surface: Surface[Notes], halves: Ints, count: int, progress: Progress
) -> tuple[Ints, float]:
    """The `count` edges to try, and the cost past which one had better wait."""
    costs = np.empty(len(halves))
    in_chunks(
        lambda a, b: price(surface, halves[a:b], costs[a:b]),
        len(halves),
        _PRICES_PER_CALL,
        progress,
    )
    costs = np.maximum(costs, surface.notes.floors[halves])
    last = min(count, len(costs)) - 1
    chosen = np.flatnonzero(~(costs > np.partition(costs, last)[last]))
    chosen = chosen[np.argsort(costs[chosen], kind="stable")[: last + 1]]
    return halves[chosen], 2 * abs(costs[chosen[-1]])


def _zones(surface: Surface, halves: Ints, axis: int) -> list[tuple[Zone, Ints]]:
    """Each with about as many of the edges. None if there are few, or the cuts take too many."""
    if len(halves) < _LEAST_SHARED:
        return []
    extents = Extents.of(surface, axis)
    own = (np.cumsum(~surface.absent, dtype=np.int32) - 1)[halves // 3]
    starts, ends = extents.lows[own], extents.highs[own]
    count = 2 * math.ceil(math.sqrt(len(extents.faces) / _FACES_FOR_TWO))
    cuts = np.sort(starts + ends)[np.arange(1, count) * len(halves) // count] / 2
    zones = [
        (extents.zone(low, high), within)
        for low, high in pairwise([-math.inf, *cuts.tolist(), math.inf])
        if len(within := halves[(starts > low) & (ends < high)])
    ]
    return zones if sum(len(within) for _, within in zones) > _KEPT * len(halves) else []


def _collapse(
    surface: Surface,
    reference: Reference,
    zones: list[tuple[Zone, Ints]],
    wanted: int,
    ceiling: float,
    progress: Progress,
) -> int:
    """Gives the number of collapses."""
    changed, first = np.zeros(len(surface.tree.points), np.bool_), reference.surface
    total = sum(len(halves) for _, halves in zones)

    def calls(part: Surface, number: int) -> Iterator[float]:
        halves, queue = zones[number][1], np.empty(len(first.absent), np.int32)
        own = Reference(first._replace(absent=first.absent.copy()), queue, reference.tolerance)
        quota = wanted * len(halves) // total
        for start in range(0, len(halves), _COLLAPSES_PER_CALL):
            some = halves[start : start + _COLLAPSES_PER_CALL]
            quota -= collapse_edges(part, own, some, changed, quota, ceiling)
            yield (start + len(some)) / len(halves)

    collapse_edges(surface, reference, zones[0][1][:0], changed, 0, ceiling)
    in_zones(surface, [zone for zone, _ in zones], calls, progress)
    return int(np.count_nonzero(changed))
