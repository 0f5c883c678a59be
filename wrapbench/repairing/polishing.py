"""Rounding a union and ridding it of slivers. Exact tests undo what does harm."""

from functools import cache

import numpy as np

from wrapbench.geometry.vectors import Flags, Floats, Ints
from wrapbench.intersections.parts import Parts
from wrapbench.intersections.reworking import Mesh, welded
from wrapbench.intersections.tidying import tidied
from wrapbench.repairing.flaws import Flaws, flaws_at_edges, with_crossings
from wrapbench.repairing.pieces import Lengths, Piece
from wrapbench.runtime.progress import Progress

# The share of its reach that a vertex keeps, each time that tidying has done harm there. After the
# last it is not rounded either.
_REACHES = np.array([1, 3, 0.25, 0, 0])
_TIDYINGS = 8
_ROUNDS = 12  # of one tidying. The few slivers that need more are left for blunting.


def as_mesh(piece: Piece, fresh: Flags) -> Mesh:
    one_cluster = Parts._make([np.zeros(len(fresh), np.int32)] * len(Parts._fields))
    return Mesh(piece.points, piece.faces, np.arange(len(fresh)), fresh, one_cluster)


def as_piece(mesh: Mesh, given: Piece) -> Piece:
    return given.only(mesh.origins)._replace(points=mesh.points, faces=mesh.faces)


def polished(
    mesh: Mesh, lengths: Lengths, progress: Progress, hairs: Floats | float = 1.0
) -> tuple[Mesh, Flaws]:
    """Rounded and rid of slivers so many `hairs` thin, except where that does harm."""
    levels, crossed = np.zeros(len(mesh.points), np.int64), False
    last = len(_REACHES) - (1 if lengths.single else 2)
    at_edges = cache(lambda: flaws_at_edges(mesh.points, mesh.faces, mesh.reworked))
    in_full = cache(lambda: with_crossings(mesh.points, mesh.faces, at_edges()))

    def harm(tidy: Mesh, flaws: Flaws) -> Ints:
        if len(spots := _vertices_at(tidy, flaws)):
            before = in_full() if crossed or _has_crossings(flaws) else at_edges()
            spots = np.setdiff1d(spots, _vertices_at(mesh, before))
        return spots[levels[spots] < last]

    for done in range(_TIDYINGS):
        progress(done / _TIDYINGS)
        tidy = mesh
        if lengths.single:
            exact = (levels == last)[:, None]
            points = np.where(exact, mesh.points, mesh.points.astype(np.float32))
            tidy = welded(mesh._replace(points=points), len(points))
        tidy = tidied(tidy, _REACHES[levels] * hairs * lengths.hair, _ROUNDS)[0]
        harmed = harm(tidy, flaws := flaws_at_edges(tidy.points, tidy.faces, tidy.reworked))
        # A mesh that is tidied again anyway is searched only if the last one had crossings.
        if not len(harmed) or crossed or done in (1, _TIDYINGS - 1):
            flaws = with_crossings(tidy.points, tidy.faces, flaws)
            harmed, crossed = harm(tidy, flaws), _has_crossings(flaws)
        if not len(harmed):
            break
        levels[harmed] += min(1 + done, 3)
        levels = np.minimum(levels, last)
    return (mesh, in_full()) if crossed and not _has_crossings(in_full()) else (tidy, flaws)


def _has_crossings(flaws: Flaws) -> bool:
    return bool(len(flaws.pairs.faces) or len(flaws.pairs.flat))


def _vertices_at(mesh: Mesh, flaws: Flaws) -> Ints:
    crossed = mesh.faces[np.append(flaws.pairs.faces, flaws.pairs.flat)]
    return np.concatenate([crossed, flaws.pinches[:, :2], mesh.faces[flaws.folds]], axis=None)
