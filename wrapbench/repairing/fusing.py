"""Making a manifold solid of closed shells.

Where their union is pinched or folded, or keeps crossing itself, a thin bar or pad is laid round
the spot, and the next round unites that with the rest.
"""

import numpy as np

from wrapbench.checks.validity import Defects, find_defects
from wrapbench.geometry.arrays import Flags, Ints
from wrapbench.geometry.measures import folds
from wrapbench.geometry.topology import edges_of, face_components
from wrapbench.geometry.weld import first_equal
from wrapbench.intersections.detection import Pairs, find_pairs
from wrapbench.intersections.resolution import exact_union, union_of
from wrapbench.intersections.uniting import GENERAL
from wrapbench.repairing.pieces import Lengths, Origin, Piece, joined, sums
from wrapbench.repairing.thickening import bars, longest_sides, pads
from wrapbench.repairing.voids import Voids
from wrapbench.runtime.progress import Progress

_ROUNDS = 8
_CREEPING = 2  # rounds after which a pinch that outlives its bar is taken to creep along a crack
_UNFOLDING = 3  # rounds in which folds are mended
BAR = 128  # in tolerances: the width of the first bars. TetGen often fails beside narrower ones.
_GROWTH = 1.4
_MOST_PADS = 1000  # with more, the part is beyond local help
_FEW_PAIRS = 300
_PILED = 16  # how many faces the typical face of a crossing pair meets


def fused(shells: Piece, voids: Voids, lengths: Lengths, progress: Progress) -> tuple[Piece, Flags]:
    """The union, and which of its faces are still at fault."""
    piece, best, fewest_folds = shells, None, 0
    for done in range(_ROUNDS):
        piece, found = _united(
            piece, voids, lengths, progress.part(1 - 0.5**done, 1 - 0.5 ** (done + 1))
        )
        if not len(piece.faces):
            return best or (shells, np.ones(len(shells.faces), np.bool_))
        pinches, faulty = _pinches(piece, found), np.zeros(len(piece.faces), np.bool_)
        for faces in (
            pinches[:, 2],
            found.pairs.faces,
            found.pairs.flat,
            found.open_edges[1],
            found.clashing_edges[1],
        ):
            faulty[faces] = True
        folded = _smaller(
            piece,
            folds(
                piece.points, piece.faces, edges_of(piece.faces), piece.origins != Origin.ORIGINAL
            ),
        )
        if not faulty.any():
            if best and len(folded) >= fewest_folds:
                break
            best, fewest_folds = (piece, faulty), len(folded)
        spoilt = np.union1d(
            folded[: len(folded) * (done < _UNFOLDING)], _smaller(piece, found.pairs.faces)
        )
        if done > _CREEPING:
            at_pinch = np.isin(piece.faces, pinches[:, :2]).any(axis=1)
            spoilt = np.union1d(spoilt, np.flatnonzero(at_pinch))
        if len(spoilt) > _MOST_PADS or done == _ROUNDS - 1 or not (faulty.any() or len(spoilt)):
            break
        covers = _covers(piece, pinches, spoilt, BAR * lengths.tolerance * _GROWTH**done)
        piece = joined(piece, covers)
    return best or (piece, faulty)


def _pinches(piece: Piece, found: Defects) -> Ints:
    """Rows of the two ends of a non-manifold edge, or a pinched vertex twice, and a face there."""
    ends = found.non_manifold_edges[0]
    ends = np.concatenate(
        [ends, np.setdiff1d(found.pinched_vertices, ends).repeat(2).reshape(-1, 2)]
    )
    faces = np.empty(len(piece.points), np.int64)
    faces[piece.faces[::-1]] = np.arange(len(piece.faces))[::-1, None]
    return np.column_stack([ends, faces[ends[:, 0]]])


def _smaller(piece: Piece, pairs: Ints) -> Ints:
    areas = piece.only(pairs.ravel()).areas.reshape(-1, 2)
    return np.unique(pairs[np.arange(len(pairs)), areas.argmin(axis=1)])


def _rounded(piece: Piece, lengths: Lengths) -> Piece:
    points = piece.points.astype(np.float32).astype(np.float64) if lengths.single else piece.points
    return piece._replace(points=points, faces=first_equal(points)[piece.faces])


def _united(
    piece: Piece, voids: Voids, lengths: Lengths, progress: Progress
) -> tuple[Piece, Defects]:
    piece, found = _thinned(_rounded(piece, lengths), progress.part(0, 0.3))
    union, left = union_of(piece.points, piece.faces, GENERAL, progress.part(0.3, 0.9), found)
    piece = piece.remade(union.points, union.faces, union.origins)
    kept = voids.staying(piece) if len(piece.faces) else np.zeros(0, np.bool_)
    piece = piece.only(kept)
    return piece, find_defects(piece.points, piece.faces, progress.part(0.9, 1), left.among(kept))


def _thinned(piece: Piece, progress: Progress) -> tuple[Piece, Pairs]:
    """With each half of a pile rid of what it buries by itself; and the faces that meet."""
    found = find_pairs(piece.points, piece.faces)
    if not (_is_piled(piece, found) and (groups := _halves(piece))):
        return piece, found
    for number in (1, 2):
        share = progress.part((number - 1) / 2, number / 2)
        half, found = _thinned(groups[number], share.part(0, 0.5))
        union = exact_union(half.points, half.faces, found, share.part(0.5, 1))
        groups[number] = half.remade(union.points, union.faces, union.origins)
    piece = joined(*groups)
    return piece, find_pairs(piece.points, piece.faces)


def _is_piled(piece: Piece, found: Pairs) -> bool:
    """Whether shells of our making lie so deep that most of their pieces would be buried."""
    made = found.faces[(piece.origins[found.faces] >= Origin.THICKENED).all(axis=1)]
    counts = np.bincount(made.ravel())
    return bool(len(made) > _FEW_PAIRS and counts @ counts > _PILED * counts.sum())


def _halves(piece: Piece) -> list[Piece]:
    """The given shells, and those of our making in two halves; none if those are too few."""
    count, shells = face_components(edges_of(piece.faces))
    given = np.bincount(shells, piece.origins < Origin.THICKENED) > 0
    if len(own := np.flatnonzero(~given)) < 2:
        return []
    centres = sums(shells, piece.points[piece.faces[:, 0]], count) / np.bincount(shells)[:, None]
    own = own[np.argsort(centres[own, np.ptp(centres[own], axis=0).argmax()], kind="stable")]
    groups = np.flatnonzero(given), *np.array_split(own, 2)
    return [piece.only(np.isin(shells, members)).compacted() for members in groups]


def _covers(piece: Piece, pinches: Ints, spoilt: Ints, width: float) -> Piece:
    """A pad round each spoilt face that is wide, and a bar round the others and the pinches."""
    faces = piece.only(spoilt)
    ends = longest_sides(faces)
    wide = faces.heights > width / 4
    ends = np.concatenate([piece.points[pinches[:, :2]], ends[~wide]])
    sources = piece.sources[np.append(pinches[:, 2], spoilt[~wide])]
    cells = first_equal(np.round(ends.reshape(-1, 3) / (width / 8))).reshape(-1, 2)
    own = np.unique(np.sort(cells), axis=0, return_index=True)[1]  # one bar serves its near copies
    round_lines = bars(ends[own], sources[own], width, Origin.WRAPPED, sides=3)
    return joined(round_lines, pads(faces.only(wide), width, Origin.WRAPPED))
