"""The best version of each cluster that has been found, as exact tests judge it."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.progress import Progress
from wrapbench.geometry.vectors import Flags, Ints
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.intersections.detection import Pairs, find_pairs
from wrapbench.intersections.reworking import Mesh, together

# What can be wrong with a cluster, the worst first.
FAULTS, UNSAFE, IS_PINCHED, CRACKS, PINCHES, SLIVERS = range(6)


class Findings(NamedTuple):
    pairs: Pairs
    faulty: Ints  # faces that meet another, or have no area
    unsafe: Ints  # reworked faces that rounding to float32 would harm, where that is fine enough


class Candidates:
    def __init__(self, given: Mesh) -> None:
        self.mesh, self._given = given.only(given.origins[:0]), len(given.points)
        self.scores = np.full((SLIVERS + 1, given.parts.count), np.inf)

    def offer(self, mesh: Mesh, clusters: Flags, *flaws: Ints) -> None:
        """Take those of the `clusters` that have fewer flaws: faces of each kind, in order."""
        scores = np.zeros_like(self.scores)
        scores[: len(flaws)] = np.reshape(
            [mesh.tally(faces) for faces in flaws], (-1, len(clusters))
        )
        deciding = (scores != self.scores).argmax(axis=0), np.arange(len(clusters))
        better = clusters & (scores[deciding] < self.scores[deciding])
        if better.any():
            self.scores[:, better] = scores[:, better]
            self.mesh = together(self.mesh.among(~better), mesh.among(better), self._given)


def examine(mesh: Mesh, progress: Progress) -> Findings:
    found = mesh.pairs(progress.part(0, 0.5))
    faulty = np.concatenate([found.faces.ravel(), found.flat])
    chosen = np.flatnonzero(mesh.parts.try_single[mesh.origins])
    mesh = mesh.only(chosen)
    used, faces = compact(len(mesh.points), mesh.faces)
    single = mesh.points[used].astype(np.float32).astype(np.float64)
    if np.array_equal(single, mesh.points[used]):
        return Findings(found, faulty, faulty[:0])
    harmed, first = mesh.own(find_pairs(single, faces, progress.part(0.5, 1))), first_equal(single)
    merged = np.flatnonzero((np.bincount(first)[first] > 1)[faces].any(axis=1))
    alone = np.concatenate([merged, harmed.flat])
    pairs = harmed.faces[mesh.reworked[harmed.faces].any(axis=1)]
    unsafe = np.concatenate([pairs.ravel(), alone[mesh.reworked[alone]]])
    return Findings(found, faulty, chosen[unsafe])
