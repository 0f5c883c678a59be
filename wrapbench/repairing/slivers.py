"""Ridding a valid solid of what stops a volume mesher: edges that leave a vertex all but as one.

They are the sides of a sharp face, or lie where two solids touch but for rounding.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Ints, units
from wrapbench.geometry.measures import folds
from wrapbench.geometry.topology import edges_of, following
from wrapbench.geometry.weld import first_equal
from wrapbench.repairing.fusing import BAR, fused
from wrapbench.repairing.pieces import ASKEW, Lengths, Origin, Piece, joined
from wrapbench.repairing.thickening import bars
from wrapbench.repairing.voids import Voids
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.progress import Progress
from wrapbench.surface.slivers import without_slivers

_SHARP = 6e-5  # radians; TetGen takes two edges at a sixth of this angle for one
_SEVERE = 4  # times as sharp
_FARTHEST = 8  # in tolerances: the height up to which a sharp face is tidied away
_JUNK = 2.0**-10  # in tolerances: a given face that is thinner has area only by rounding
_HEAVY = 20  # the weight of a graze or a fold, which is about that of a face without area
_ROUNDS = 4
_FEW, _RIDDLED = 50, 0.01  # a count and a share of the faces: with more snags, bars are in vain


class _Snags(NamedTuple):
    sharp: Ints  # faces
    weight: float  # of them all; a sharper face has more
    severe: Ints  # half-edges that TetGen cannot tell from another edge


def without_snags(
    solid: Piece, given: Piece, voids: Voids, lengths: Lengths, progress: Progress
) -> Piece:
    """Thin faces are edited away, and a bar is laid over each severe snag that is left."""

    def edited(piece: Piece) -> tuple[Piece, _Snags]:
        snags = _snags(piece, given, tolerance)
        if not len(sharp := snags.sharp):
            return piece, snags
        reaches = np.zeros(len(piece.faces))
        reaches[sharp] = np.minimum(
            2 * piece.only(sharp).heights + tolerance, _FARTHEST * tolerance
        )
        piece = piece.remade(*without_slivers(piece.points, piece.faces, reaches))
        return piece, _snags(piece, given, tolerance)

    tolerance = lengths.tolerance
    solid, snags = edited(solid)
    for done in range(_ROUNDS):
        if not 0 < len(snags.severe) <= max(_FEW, _RIDDLED * len(solid.faces)):
            break
        share = progress.part(done / _ROUNDS, (done + 1) / _ROUNDS)
        barred, faulty = fused(joined(solid, _bars(solid, snags, lengths)), voids, lengths, share)
        if faulty.any():
            break
        barred, left = edited(barred)
        if left.weight >= snags.weight:
            break
        solid, snags = barred, left
    return solid


def _bars(solid: Piece, snags: _Snags, lengths: Lengths) -> Piece:
    ends = solid.faces.ravel()[np.column_stack([snags.severe, following(snags.severe)])]
    ends, own = np.unique(np.sort(ends), axis=0, return_index=True)
    sources = solid.sources[snags.severe[own] // 3]
    return bars(solid.points[ends], sources, BAR * lengths.tolerance, Origin.WRAPPED, sides=3)


def _snags(solid: Piece, given: Piece, tolerance: float) -> _Snags:
    numbers = first_equal(np.concatenate([given.points, solid.points]))
    own, heights = np.sort(numbers[len(given.points) :][solid.faces]), solid.heights
    loose = (own != np.sort(numbers[given.faces[solid.sources]])).any(axis=1)
    loose |= heights < _JUNK * tolerance
    check_cancelled()
    sharp = np.flatnonzero(loose & (heights < _FARTHEST * tolerance))
    angles = heights[sharp] ** 2 / (2 * solid.only(sharp).areas + 1e-300)
    sharp, excess = sharp[angles < _SHARP], _SHARP / (angles[angles < _SHARP] + 1e-12)
    grazes = _grazes(solid, tolerance)
    folded = folds(solid.points, solid.faces, edges_of(solid.faces), loose)
    weight = np.log1p(excess).sum() + _HEAVY * (len(grazes) + len(folded))
    corners = solid.points[solid.faces[worst := sharp[excess > _SEVERE]]]
    longest = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2).argmax(axis=1)
    return _Snags(sharp, weight, np.append(grazes, 3 * worst + longest))


def _grazes(solid: Piece, tolerance: float) -> Ints:
    """Half-edges that run along a longer edge, with no face between them.

    Sorted by their slope along one direction, such edges of a vertex are neighbours.
    """
    tails, heads = solid.faces.ravel(), solid.faces[:, [1, 2, 0]].ravel()
    spans = solid.points[heads] - solid.points[tails]
    check_cancelled()
    keys = 4.0 * tails + units(spans) @ units(ASKEW)
    check_cancelled()
    order = np.argsort(keys)
    check_cancelled()
    close = np.flatnonzero(np.diff(keys[order]) < _SHARP)
    a, b = order[close], order[close + 1]
    apart = np.linalg.norm(units(spans[a]) - units(spans[b]), axis=1)
    sizes = np.linalg.norm([spans[a], spans[b]], axis=2)
    grazing = (apart < _SHARP) & (apart * sizes.min(axis=0) < tolerance / 4)
    grazing &= (heads[following(a)] != heads[b]) & (heads[following(b)] != heads[a])
    return np.where(sizes[0] < sizes[1], a, b)[grazing]
