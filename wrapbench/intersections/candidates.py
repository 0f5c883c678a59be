"""The best version of each cluster that has been found, as exact tests judge it."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Ints
from wrapbench.geometry.topology import any_corner
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.intersections.detection import NO_GROUP, Pairs, find_pairs
from wrapbench.intersections.reworking import Mesh, together
from wrapbench.intersections.surroundings import surroundings
from wrapbench.runtime.progress import Progress

# What can be wrong with a cluster, the worst first.
FAULTS, UNSAFE, IS_PINCHED, CRACKS, PINCHES, SLIVERS = range(6)


class Candidates:
    def __init__(self, given: Mesh, found: Pairs) -> None:
        self.mesh, self._given, self._found = given.only(given.origins[:0]), given, found
        self.scores = np.full((SLIVERS + 1, given.parts.count), np.inf)
        self.flush = np.ones(given.parts.count, np.bool_)  # the clusters that can have cracks

    def changes(self, mesh: Mesh, reach: float = 0.0) -> tuple[Flags, Ints]:
        """The faces that need to be tested, and those round them."""
        fresh = changed(mesh, self._given, self._found)
        return fresh, round_changes(mesh, fresh, reach)

    def offer(self, mesh: Mesh, clusters: Flags, *flaws: Ints) -> None:
        """Take those of the `clusters` that have fewer flaws: faces of each kind, in order."""
        if not clusters.any():
            return
        scores = np.zeros(self.scores.shape)
        for kind, faces in enumerate(flaws):
            scores[kind] = mesh.tally(faces) if len(faces) else 0
        deciding = (scores != self.scores).argmax(axis=0), np.arange(len(clusters))
        better = clusters & (scores[deciding] < self.scores[deciding])
        if better.any():
            self.scores[:, better] = scores[:, better]
            self.mesh = together(
                self.mesh.among(~better), mesh.among(better), len(self._given.points)
            )


def changed(mesh: Mesh, given: Mesh, found: Pairs) -> Flags:
    """All but the faces that are just as given, and were not `found` at fault there.

    No two of those can meet. This compares the meshes, so it does not rest on any step's marks.
    """
    doubted = np.bincount(mesh.origins, minlength=len(given.faces)) > 1
    doubted[found.faces] = doubted[found.flat] = True
    (a, b, c), (p, q, r) = mesh.faces.T, given.faces.take(mesh.origins, axis=0).T
    alike = (b == q) & ((a == p) & (c == r) | (a == r) & (c == p))
    moved = np.flatnonzero(mesh.points[: len(given.points)] != given.points) // 3
    if len(moved):
        alike &= ~any_corner(np.bincount(moved, minlength=len(mesh.points)) > 0, mesh.faces)
    return mesh.reworked | doubted.take(mesh.origins) | ~alike


def round_changes(mesh: Mesh, fresh: Flags, reach: float = 0.0) -> Ints:
    """The faces that come within `reach` of the `fresh` ones, also once rounded to float32."""
    rounding = 2.0**-22 * np.abs(mesh.points).max()
    return surroundings(mesh.points, mesh.faces, fresh, float(reach + rounding))


def pairs_with(
    mesh: Mesh, fresh: Flags, near: Ints, progress: Progress, apart: bool = False
) -> Pairs:
    """Those that have a `fresh` face; or if `apart`, those whose faces are of different clusters.

    `near` is from `round_changes`.
    """
    groups = mesh.clusters[near] if apart else np.where(fresh[near], NO_GROUP, 0)
    if apart and (groups == groups[:1]).all():
        return Pairs.none()
    points, faces = mesh.points, mesh.faces.take(near, axis=0)
    if 2 * len(near) < len(mesh.faces):
        used, faces = compact(len(points), faces)
        points = points.take(used, axis=0)
    found = find_pairs(points, faces, progress, groups)
    return Pairs(near[found.faces], found.kinds, near[found.flat])


def faulty_faces(found: Pairs) -> Ints:
    return np.concatenate([found.faces.ravel(), found.flat])


def unsafe_faces(mesh: Mesh, near: Ints, progress: Progress) -> Ints:
    """The reworked faces that rounding to float32 would harm, where that is fine enough.

    `near` is from `round_changes`. Faces that meet as they are may be left out.
    """
    if mesh.parts.is_single.all() and (mesh.points.astype(np.float32) == mesh.points).all():
        return near[:0]
    chosen = near[mesh.parts.try_single[mesh.origins[near]]]
    mesh = mesh.only(chosen)
    used, faces = compact(len(mesh.points), mesh.faces)
    double = mesh.points.take(used, axis=0)
    single, shifted = double.astype(np.float32).astype(np.float64), np.zeros(len(used), np.bool_)
    shifted[np.flatnonzero(single != double) // 3] = True
    if not shifted.any():
        return chosen[:0]
    # A pair that is harmed has a face that moves, and one that is reworked.
    needed, first = min(any_corner(shifted, faces), mesh.reworked, key=np.sum), first_equal(single)
    harmed = mesh.own(find_pairs(single, faces, progress, np.where(needed, NO_GROUP, 0)))
    merged = np.flatnonzero(any_corner(np.bincount(first)[first] > 1, faces))
    alone = np.concatenate([merged, harmed.flat])
    pairs = harmed.faces[mesh.reworked[harmed.faces].any(axis=1)]
    return chosen[np.concatenate([pairs.ravel(), alone[mesh.reworked[alone]]])]
