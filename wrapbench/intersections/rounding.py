"""Cutting, rounding and cutting again, until the mesh in floats has no intersections.

Rounding the exact points moves the pieces a little, which can make them cross. The vertices of the
faces at fault are then snapped to a grid, so that slivers collapse. That only settles if the grid
is well above the rounding error, or each round makes more than it mends.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Ints
from wrapbench.geometry.contact import OVERLAP
from wrapbench.intersections.arrangement import POSITIVE
from wrapbench.intersections.candidates import (
    FAULTS,
    UNSAFE,
    Candidates,
    faulty_faces,
    pairs_with,
    unsafe_faces,
)
from wrapbench.intersections.detection import Pairs
from wrapbench.intersections.layers import grazing
from wrapbench.intersections.reworking import Mesh, cut, in_single, snapped
from wrapbench.runtime.progress import Progress


class _Attempt(NamedTuple):
    grids: tuple[float, ...]  # for each round, in units of each part's
    single: bool
    beforehand: float = 0  # a grid for the given faces that meet, before they are cut at all
    draws: int = 0  # if that grid is to be uneven: how often it may be drawn


# In float32 the grid must stay above the rounding error. In doubles there is room to make it far
# finer than the features that the first snap has made. Layers that are coplanar but for rounding
# cross in wedges too thin even for doubles. Snapping them beforehand parts them or makes them one.
_FINE = (2.0**-12,) * 8
_ATTEMPTS = (
    _Attempt((8, 16, 32, 64, 128, 128, 128, 128), single=True),
    _Attempt((32, 64, 128, 256, 256, 256, 256, 256), single=True),
    _Attempt((1, *_FINE), single=False),
    _Attempt((), single=False, beforehand=64, draws=8),
    *(_Attempt(_FINE, single=False, beforehand=grid) for grid in (16, 64, 256)),
)
_LAYERED = 1000  # grazing pairs from which on snapping after the cut only multiplies the pieces


def snap_until_clean(
    given: Mesh, found: Pairs, exact: Mesh, keep: int, clusters: Flags, progress: Progress
) -> Candidates:
    """The `clusters` of the `exact` cut: clean in float32 if that can be had, else in doubles."""
    best, parts = Candidates(given, found), given.parts
    keep_again = keep and POSITIVE  # a sliver that rounding turns inside out is no solid
    most_faults = 2 * given.tally(found.faces.ravel()) + 4000
    layered = given.tally(grazing(given, found.faces[found.kinds < OVERLAP])[:, 0]) > _LAYERED
    for done, attempt in enumerate(_ATTEMPTS):
        todo = clusters & (best.scores[FAULTS] > 0)
        if attempt.single:
            todo |= clusters & (best.scores[UNSAFE] > 0)
            todo &= given.tally(parts.try_single) > 0
        if not attempt.beforehand:
            todo &= ~layered
        if not todo.any():
            continue
        share = progress.part(1 - 0.6**done, 1 - 0.6 ** (done + 1))
        if attempt.draws:
            _redraw(given, found, todo, keep, attempt, best, share)
            continue
        start = exact.among(todo)
        if attempt.beforehand:
            start = _cut_on_grid(given.among(todo), found, keep, attempt, None, share.part(0, 0))
        if attempt.single:
            start = in_single(start, 0, parts.try_single & parts.is_single)
        _iterate(start, todo, keep_again, attempt, most_faults, best, share)
    return best


def _cut_on_grid(
    mesh: Mesh, found: Pairs, keep: int, attempt: _Attempt, draws: Ints | None, progress: Progress
) -> Mesh:
    met = np.flatnonzero(np.isin(mesh.origins, found.faces))
    mesh = snapped(mesh, met, attempt.beforehand, draws)
    return cut(mesh, mesh.pairs(progress.part(0, 0.3)), keep, progress.part(0.3, 1))


def _redraw(
    given: Mesh,
    found: Pairs,
    todo: Flags,
    keep: int,
    attempt: _Attempt,
    best: Candidates,
    progress: Progress,
) -> None:
    """Cut the given faces on an uneven grid, and draw that anew where the pieces are at fault.

    Such a grid leaves no ties, so a piece is too thin for doubles only by bad luck. Each round
    starts from the given faces, so the pieces cannot multiply.
    """
    draws = np.zeros(len(given.points), np.int64)
    for done in range(attempt.draws):
        share = progress.part(1 - 0.5**done, 1 - 0.5 ** (done + 1))
        mesh = _cut_on_grid(given.among(todo), found, keep, attempt, draws, share.part(0, 0.5))
        faulty = faulty_faces(mesh.own(pairs_with(mesh, *best.changes(mesh), share.part(0.5, 1))))
        best.offer(mesh, todo, faulty)
        if not (todo := mesh.tally(faulty) > 0).any():
            return
        draws[given.faces[mesh.origins[faulty]]] = done + 1


def _iterate(
    mesh: Mesh,
    todo: Flags,
    keep: int,
    attempt: _Attempt,
    most_faults: Ints,
    best: Candidates,
    progress: Progress,
) -> None:
    """Offer each round's mesh. A cluster is given up once its faults multiply."""
    limits = most_faults
    for done, factor in enumerate([*attempt.grids, 0]):
        share = progress.part(1 - 0.6**done, 1 - 0.6 ** (done + 1))
        fresh, near = best.changes(mesh)
        faulty = faulty_faces(mesh.own(pairs_with(mesh, fresh, near, share.part(0, 0.2))))
        unsafe = unsafe_faces(mesh, near, share.part(0.2, 0.4)) if attempt.single else faulty[:0]
        best.offer(mesh, todo, faulty, unsafe)
        faults = np.maximum(mesh.tally(faulty), mesh.tally(unsafe))
        if done == 0 or not attempt.single:
            limits = np.minimum(2 * faults + (200 if attempt.single else 50), limits)
        todo = todo & (faults > 0) & (faults <= limits)
        if not factor or not todo.any():
            return
        faulty = np.concatenate([faulty, unsafe])
        mesh = snapped(mesh, faulty, factor).among(todo)
        found, lasting = mesh.pairs(share.part(0.4, 0.6)), len(mesh.points)
        # Snapping layers that are coplanar but for rounding leaves them crossing in more places.
        contacts = mesh.tally(found.faces.ravel())
        if done == 0 and attempt.single:
            most_faults = np.minimum(most_faults, 2 * contacts + 1000)
        if (crowded := contacts > most_faults).any():
            todo, mesh = todo & ~crowded, mesh.among(~crowded)
            found = mesh.pairs()
        mesh = cut(mesh, found, keep, share.part(0.6, 1))
        mesh = in_single(mesh, lasting, mesh.parts.try_single) if attempt.single else mesh
