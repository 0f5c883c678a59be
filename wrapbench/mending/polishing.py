"""Rounding a union and ridding it of slivers. Exact tests undo what does harm."""

import numpy as np

from wrapbench.geometry.progress import Progress
from wrapbench.geometry.vectors import Flags, Floats, Ints
from wrapbench.intersections.parts import Parts
from wrapbench.intersections.reworking import Mesh, welded
from wrapbench.intersections.tidying import tidied
from wrapbench.mending.flaws import Flaws, flaws_of
from wrapbench.mending.pieces import Lengths, Piece

# The share of its reach that a vertex keeps, each time that tidying has done harm there. After the
# last it is not rounded either.
_REACHES = np.array([1, 3, 0.25, 0, 0])
_TIDYINGS = 8


def as_mesh(piece: Piece, fresh: Flags) -> Mesh:
    one_cluster = Parts._make([np.zeros(len(fresh), np.int32)] * len(Parts._fields))
    return Mesh(piece.points, piece.faces, np.arange(len(fresh)), fresh, one_cluster)


def as_piece(mesh: Mesh, given: Piece) -> Piece:
    return given.only(mesh.origins)._replace(points=mesh.points, faces=mesh.faces)


def polished(
    mesh: Mesh, lengths: Lengths, progress: Progress, hairs: Floats | float = 1.0
) -> tuple[Mesh, Flaws]:
    """Rounded and rid of slivers so many `hairs` thin, except where that does harm."""
    levels, before = np.zeros(len(mesh.points), np.int64), None
    for done in range(_TIDYINGS):
        progress(done / _TIDYINGS)
        tidy = mesh
        if lengths.single:
            exact = (levels == len(_REACHES) - 1)[:, None]
            points = np.where(exact, mesh.points, mesh.points.astype(np.float32))
            tidy = welded(mesh._replace(points=points), len(points))
        tidy = tidied(tidy, _REACHES[levels] * hairs * lengths.hair)[0]
        flaws = flaws_of(tidy.points, tidy.faces, tidy.reworked)
        if not flaws.faulty.any() and not len(flaws.folds):
            return tidy, flaws
        before = before or flaws_of(mesh.points, mesh.faces, mesh.reworked)
        harmed = np.setdiff1d(_vertices_at(tidy, flaws), _vertices_at(mesh, before))
        harmed = harmed[levels[harmed] < len(_REACHES) - 1]
        if not len(harmed):
            break
        levels[harmed] += 1 + (done > 2)
        levels = np.minimum(levels, len(_REACHES) - 1)
    assert before is not None
    crossed, was_crossed = (len(own.pairs.faces) + len(own.pairs.flat) for own in (flaws, before))
    return (mesh, before) if crossed and not was_crossed else (tidy, flaws)


def _vertices_at(mesh: Mesh, flaws: Flaws) -> Ints:
    crossed = mesh.faces[np.append(flaws.pairs.faces, flaws.pairs.flat)]
    return np.concatenate([crossed, flaws.pinches[:, :2], mesh.faces[flaws.folds]], axis=None)
