"""The union of closed parts: exact where that is sound, and free of cracks and slivers.

Each way to it only proposes a mesh. Exact tests count its flaws, and each cluster keeps its best.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.measures import folds
from wrapbench.geometry.topology import any_corner, at_pinches
from wrapbench.intersections.arrangement import NONZERO, POSITIVE
from wrapbench.intersections.candidates import (
    CRACKS,
    FAULTS,
    PINCHES,
    UNSAFE,
    Candidates,
    faulty_faces,
    pairs_with,
    unsafe_faces,
)
from wrapbench.intersections.detection import Pairs
from wrapbench.intersections.layers import parallel, without_copies
from wrapbench.intersections.parts import Parts
from wrapbench.intersections.reworking import Mesh, cut, in_single
from wrapbench.intersections.rounding import snap_until_clean
from wrapbench.intersections.swelling import facing_solid, in_cracks, near_pairs, swollen_union
from wrapbench.intersections.tidying import slivers, tidied
from wrapbench.runtime.progress import Progress

# In each part's grids: the thinnest feature that stays, and by how much the solids swell.
_WAYS = ((128, 0), (128, 8), (16, 8), (64, 32), (4, 2), (256, 64))
_GENERAL_WAYS = ((16, 0),)  # about a millionth of the whole; coarser spares no volume mesher
# How hard to try. The last two are for a caller that mends what is left. In general position no
# walls are flush, so nothing need swell.
THOROUGH, ROUGH, GENERAL = range(3)
_CRACK = 16  # grids
_RECUTS = 3
_RETREATS = 4


class _Findings(NamedTuple):
    pairs: Pairs
    harmed: Ints  # faces that meet another or have no area, or would in float32
    pinched: Ints  # faces at pinches
    thin: Ints  # faces that are slivers, or line a crack


def hairline_pairs(given: Mesh) -> tuple[Ints, Ints]:
    """Faces of different solids that meet, or are apart by no more than rounding would explain.

    First those that are more than mere neighbours, then all.
    """
    pairs = near_pairs(given, _length(given.parts, _WAYS[1][1], 0.5))
    if not len(pairs):
        return pairs, pairs
    first, second = (given.faces.take(own, axis=0).T for own in pairs.T)
    joined = (first[:, None] == second).any(axis=(0, 1))
    if not joined.any():
        return pairs, pairs
    near = np.zeros(len(given.faces), np.bool_)
    near[pairs[joined]] = True
    cracked = np.zeros_like(near)
    cracked[facing_solid(given, near, _length(given.parts, _CRACK))] = True
    return pairs[~joined | cracked[pairs[:, 0]] | cracked[pairs[:, 1]]], pairs


def unite(
    given: Mesh, found: Pairs, close: Ints, progress: Progress, effort: int
) -> tuple[Mesh, Flags]:
    """The union, and the clusters in which exact tests have found no fault.

    `found` has the pairs within each cluster, and `close` all the `hairline_pairs`. Faces that
    nearly meet are marked as reworked.
    """
    parts, best, rough = given.parts, Candidates(given, found), effort == ROUGH
    ways = _GENERAL_WAYS if effort == GENERAL else _WAYS
    # Where flush walls cross, `found` has them. Across a gap, swelling takes the sides of one solid
    # through the other's wall. Without either, a narrow place is the tip of a wedge.
    walls = without_copies(given.faces, parallel(given.points, given.faces, found.faces))
    misses = close[~found.has(close)]
    best.flush = given.tally(np.append(walls[:, 0], misses[:, 0])) > 0
    best.flush &= effort != GENERAL
    exact = cut(given, found, NONZERO, progress.part(0, 0.5))
    todo = doubted = busy = exact.tally(exact.reworked) > 0
    hopeless, union, swollen_by = np.zeros_like(busy), exact, 0
    best.offer(exact, ~busy)
    for done, (thinnest, swelling) in enumerate(ways):
        if not todo.any():
            break
        share = progress.part(0.9 - 0.4 * 0.4**done, 0.9 - 0.4 * 0.4 ** (done + 1))
        if swelling != swollen_by:
            amounts = np.minimum(_length(parts, swelling, 0.5), parts.thinnest_in_cluster() / 8)
            union = swollen_union(given.among(todo), given.faces, amounts, share.part(0, 0.5))
        mesh, swollen_by = union.among(todo), swelling
        before = best.scores.copy()
        settled, own = _settle(mesh, todo, _length(parts, thinnest), best, share.part(0.5, 1))
        todo = todo & ~settled
        if not done:
            hopeless = own & (not rough)
            doubted = todo & ~hopeless
        # Where swelling does not help a cluster that is clean, its flaws are the model's own.
        improved = (best.scores != before).any(axis=0)
        todo &= improved | (best.scores[[FAULTS, UNSAFE, CRACKS]] > 0).any(axis=0)
        # No way makes a manifold of a cluster with pinches of its own, so those do not count.
        sound = (best.scores[[FAULTS, UNSAFE]] == 0).all(axis=0)
        cracks = best.scores[CRACKS]
        todo &= ~(hopeless & sound & ((cracks == 0) | (2 * cracks > before[CRACKS])))
        if rough and done:
            todo &= (best.scores[FAULTS] > 0) | (best.scores[CRACKS] > 0) & improved
    pinched = doubted & (best.scores[PINCHES] > 0)
    if effort == GENERAL:
        pinched |= busy & (best.scores[[FAULTS, CRACKS]] > 0).any(axis=0)
    if pinched.any() and not rough:  # tidying may have closed a true gap
        mesh = in_single(exact.among(pinched), 0, parts.try_single & parts.is_single)
        _tidy_what_is_safe(mesh, pinched, _length(parts, ways[0][0]), best, progress.part(0.9, 0.9))
    if (
        todo := todo & (best.scores[[FAULTS, UNSAFE]] > 0).any(axis=0)
    ).any() and effort == THOROUGH:
        mesh = snap_until_clean(given, found, exact, NONZERO, todo, progress.part(0.9, 1)).mesh
        _tidy_what_is_safe(mesh, todo, _length(parts, _WAYS[0][0]), best, progress.part(1, 1))

    # A small shell can turn over without crossing anything.
    clean = busy & (best.scores[FAULTS] == 0)
    upright = cut(mesh := best.mesh.among(clean), Pairs.none(), POSITIVE, progress.part(1, 1))
    if upright is not mesh:
        best.scores[:, clean] = np.inf
        best.offer(upright, clean)
    return best.mesh, best.scores[FAULTS] == 0


def _length(parts: Parts, grids: float, most: float = 1) -> Floats:
    """Never so long that a thin part would be lost."""
    own = np.minimum(grids * parts.grids, most / 2 * parts.leeways)
    return np.minimum(own, np.maximum(parts.thickness / 8, parts.finest))


def _settle(
    mesh: Mesh, todo: Flags, reach: Floats, best: Candidates, progress: Progress
) -> tuple[Flags, Flags]:
    """Round, tidy and offer, and cut again what then crosses.

    Gives the clusters that are done, and those with pinches of their own that got no more of them.
    """
    parts, done, own, exact = mesh.parts, np.zeros_like(todo), np.zeros_like(todo), mesh
    touched = np.zeros(0, np.bool_)
    for recut in range(_RECUTS):
        share = progress.part(1 - 0.5**recut, 1 - 0.5 ** (recut + 1))
        mesh = in_single(mesh, 0, parts.try_single & parts.is_single)
        mesh, now = tidied(mesh, mesh.at_points(reach))
        now[: len(touched)] |= touched
        found, harmed, pinched, thin = _offer(mesh, todo, reach, best, share.part(0, 0.5), True)
        # A pinch that the exact union has, with no sliver near it, is the model's own.
        doubtful = pinched[any_corner(touched := now, mesh.faces[pinched])]
        if not recut and len(pinched):
            own = mesh.tally(pinched) > mesh.tally(doubtful)
            own &= _no_more_pinched(mesh, exact) if len(doubtful) else own
        done |= todo & (mesh.tally(np.concatenate([harmed, doubtful, thin])) == 0)
        todo = mesh.tally(faulty_faces(found)) > 0
        if recut == _RECUTS - 1 or not todo.any():
            break
        kept = todo[mesh.clusters]
        mesh = cut(mesh.only(kept), found.among(kept), POSITIVE, share.part(0.5, 1))
    return done, own


def _count_pinches(mesh: Mesh, among: Flags) -> Ints:
    """How many vertices at pinches each cluster has `among` these."""
    mesh = mesh.only(any_corner(among, mesh.faces))
    halves = np.flatnonzero((at_pinches(mesh.edges, len(mesh.points)) & among).take(mesh.faces))
    return mesh.tally(halves[np.unique(mesh.faces.ravel()[halves], return_index=True)[1]] // 3)


def _no_more_pinched(mesh: Mesh, exact: Mesh) -> Flags:
    """For each cluster. The two have the same points, and differ only in reworked faces."""
    among = np.zeros(len(mesh.points), np.bool_)
    among[mesh.faces[mesh.reworked]] = among[exact.faces[exact.reworked]] = True
    return _count_pinches(mesh, among) <= _count_pinches(exact, among)


def _tidy_what_is_safe(
    mesh: Mesh, todo: Flags, reach: Floats, best: Candidates, progress: Progress
) -> None:
    """Offer the mesh, then tidy it but for the places where that turns out to do harm."""
    own = np.zeros(len(mesh.points), np.bool_)
    own[mesh.faces[_offer(mesh, todo, reach, best, progress).pinched]] = True
    allowed = mesh.at_points(reach)
    for _ in range(_RETREATS):
        tidy = tidied(mesh, allowed)[0]
        _, harmed, pinched, _ = _offer(tidy, todo, reach, best, progress)
        harmed = np.concatenate([harmed, pinched[~own[tidy.faces[pinched]].all(axis=1)]])
        if not allowed[tidy.faces[harmed]].any():
            return
        allowed[tidy.faces[harmed]] = 0


def _offer(
    mesh: Mesh,
    todo: Flags,
    reach: Floats,
    best: Candidates,
    progress: Progress,
    brief: bool = False,
) -> _Findings:
    """If it is to be `brief`, no more is found out about a mesh whose crossings rule it out."""
    widths = np.minimum(reach, _length(mesh.parts, _CRACK))
    fresh, near = best.changes(mesh, 2 * widths.max())
    found = mesh.own(pairs_with(mesh, fresh, near, progress.part(0, 0.5)))
    faulty = faulty_faces(found)
    if brief and (mesh.tally(faulty) > best.scores[FAULTS])[todo].all():
        return _Findings(found, faulty, faulty[:0], faulty[:0])
    unsafe, edges = unsafe_faces(mesh, near, progress.part(0.5, 1)), mesh.edges
    mesh = mesh._replace(paired=edges)
    opened = np.flatnonzero(edges.balances()) // 3
    at_pinch = at_pinches(edges, len(mesh.points))
    pinched = np.flatnonzero(any_corner(at_pinch, mesh.faces)) if at_pinch.any() else near[:0]
    local = mesh.only(near)
    thin = near[slivers(local, local.at_points(np.minimum(reach, _length(mesh.parts, 4))))]
    folded = folds(mesh.points, mesh.faces, edges, mesh.reworked)
    cracks = folded[mesh.reworked[folded].all(axis=1), 0]
    if best.flush.any():
        lined = in_cracks(mesh, near, widths)
        cracks = np.append(lined[best.flush[mesh.clusters[lined]]], cracks)
    one_each = pinched[np.unique(mesh.clusters[pinched], return_index=True)[1]]
    best.offer(mesh, todo, np.append(faulty, opened), unsafe, one_each, cracks, pinched, thin)
    return _Findings(
        found, np.append(faulty, unsafe), pinched, np.concatenate([thin, cracks, opened])
    )
