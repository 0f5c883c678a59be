"""Uniting closed shells into a manifold solid.

Each round cuts exactly, tidies, and tests exactly. Where the surface is pinched, or keeps crossing
itself, a thin bar or slab is laid round the spot, and the next round unites that with the rest.
"""

import numpy as np

from wrapbench.geometry.topology import edges_of, face_components
from wrapbench.geometry.vectors import Flags, Ints
from wrapbench.geometry.weld import first_equal
from wrapbench.intersections.arrangement import POSITIVE
from wrapbench.intersections.detection import Pairs, find_pairs
from wrapbench.intersections.outer import without_cavities
from wrapbench.intersections.reworking import Mesh, cut
from wrapbench.repairing.pieces import Lengths, Origin, Piece, joined, sums
from wrapbench.repairing.polishing import as_mesh, as_piece, polished
from wrapbench.repairing.thickening import bars, longest_sides, slabs
from wrapbench.runtime.progress import Progress

_ROUNDS = 8
_RECUTS = 2  # rounds in which crossings are only cut again
_UNFOLDING = 3  # rounds in which folds are mended
BAR = 128  # in hairs: the width of the first bars. TetGen often fails beside narrower ones.
_GROWTH = 1.4
_MOST_SLABS = 1000  # with more, the part is beyond local help
_FEW_PAIRS = 300
_PILED = 16  # how many faces the typical face of a crossing pair meets


def fused(shells: Piece, voids: Flags, lengths: Lengths, progress: Progress) -> tuple[Piece, Flags]:
    """The union, and which of its faces are still at fault.

    `voids` flags the sources that line a void. Any other void is filled.
    """
    piece, fresh = _rounded(shells, lengths), shells.origins != Origin.ORIGINAL
    found, best = find_pairs(piece.points, piece.faces, progress.part(0, 0.05)), None
    most, fewest_folds = 2 * len(found.faces) + 2000, 0
    if _is_piled(piece, found):
        piece = _halves_united(piece, progress.part(0.05, 0.1))
        fresh, found = piece.origins != Origin.ORIGINAL, find_pairs(piece.points, piece.faces)
    for done in range(_ROUNDS):
        share = progress.part(1 - 0.9 * 0.6**done, 1 - 0.9 * 0.6 ** (done + 1))
        mesh = _union(piece, fresh, found, share.part(0, 0.6))
        if not len(mesh.faces):
            return best or (piece, np.ones(len(piece.faces), np.bool_))
        mesh = mesh.only(_outside(as_piece(mesh, piece), voids))
        mesh, flaws = polished(mesh, lengths, share.part(0.6, 1))
        piece, found = as_piece(mesh, piece), flaws.pairs
        if not flaws.faulty.any():
            if best and len(flaws.folds) >= fewest_folds:
                break
            best, fewest_folds = (piece, flaws.faulty), len(flaws.folds)
        spoilt = flaws.folds[: len(flaws.folds) * (done < _UNFOLDING)]
        if done >= _RECUTS:
            smaller = piece.areas[found.faces].argmin(axis=1)
            spoilt = np.union1d(spoilt, found.faces[np.arange(len(smaller)), smaller])
        if done > _RECUTS:  # a pinch that outlives its bar creeps along a crack
            at_pinch = np.isin(piece.faces, flaws.pinches[:, :2]).any(axis=1)
            spoilt = np.union1d(spoilt, np.flatnonzero(at_pinch))
        hopeless = len(found.faces) > most or len(spoilt) > _MOST_SLABS or done == _ROUNDS - 1
        if hopeless or not (flaws.faulty.any() or len(spoilt)):
            break
        if len(spoilt) or len(flaws.pinches):
            width = BAR * lengths.hair * _GROWTH**done
            covers = _rounded(_covers(piece, flaws.pinches, spoilt, width), lengths)
            piece = joined(piece, covers)
            found = find_pairs(piece.points, piece.faces)
        fresh = np.arange(len(piece.faces)) >= len(mesh.faces)
    return best or (piece, flaws.faulty)


def _rounded(piece: Piece, lengths: Lengths) -> Piece:
    points = piece.points.astype(np.float32).astype(np.float64) if lengths.single else piece.points
    return piece._replace(points=points, faces=first_equal(points)[piece.faces])


def _union(piece: Piece, fresh: Flags, found: Pairs, progress: Progress) -> Mesh:
    return cut(as_mesh(piece, fresh), found, POSITIVE, progress)


def _is_piled(piece: Piece, found: Pairs) -> bool:
    """Whether shells of our making lie so deep that most of their pieces would be buried."""
    made = found.faces[(piece.origins[found.faces] >= Origin.THICKENED).all(axis=1)]
    counts = np.bincount(made.ravel())
    return bool(len(made) > _FEW_PAIRS and counts @ counts > _PILED * counts.sum())


def _halves_united(piece: Piece, progress: Progress) -> Piece:
    """With the shells of our making in two halves, each rid of what it buries by itself."""
    count, shells = face_components(edges_of(piece.faces))
    given = np.bincount(shells, piece.origins < Origin.THICKENED) > 0
    if (~given).sum() < 2:
        return piece
    centres = sums(shells, piece.points[piece.faces[:, 0]], count) / np.bincount(shells)[:, None]
    own = np.flatnonzero(~given)
    own = own[np.argsort(centres[own, np.ptp(centres[own], axis=0).argmax()], kind="stable")]
    united = [piece.only(given[shells])]
    for done, members in enumerate(np.array_split(own, 2)):
        half, share = piece.only(np.isin(shells, members)), progress.part(done / 2, (done + 1) / 2)
        half = half.compacted()
        if _is_piled(half, found := find_pairs(half.points, half.faces)):
            half = _halves_united(half, share.part(0, 0.5))
            found = find_pairs(half.points, half.faces)
        fresh = np.ones(len(half.faces), np.bool_)
        united.append(as_piece(_union(half, fresh, found, share.part(0.5, 1)), half))
    return joined(*united)


def _outside(piece: Piece, voids: Flags) -> Flags:
    """The faces that stay: all but those in and round a void of our making."""
    kept = without_cavities(piece.points, piece.faces)[0]
    lining = voids[piece.sources] & (piece.origins == Origin.ORIGINAL)
    if kept.all() or not lining.any():
        return kept
    shells, areas = face_components(edges_of(piece.faces))[1], piece.areas
    given = np.bincount(shells, areas * lining) > np.bincount(shells, areas) / 2
    islands = np.bincount(shells, piece.volumes(shells)) > 0  # the next round drops buried ones
    return kept | ((given | islands) & (np.bincount(shells, kept) == 0))[shells]


def _covers(piece: Piece, pinches: Ints, spoilt: Ints, width: float) -> Piece:
    """A slab round each spoilt face that is wide, and a bar round the others and the pinches."""
    faces = piece.only(spoilt)
    ends = longest_sides(faces)
    wide = faces.heights > width / 4
    ends = np.concatenate([piece.points[pinches[:, :2]], ends[~wide]])
    sources = piece.sources[np.append(pinches[:, 2], spoilt[~wide])]
    cells = first_equal(np.round(ends.reshape(-1, 3) / (width / 8))).reshape(-1, 2)
    own = np.unique(np.sort(cells), axis=0, return_index=True)[1]  # one bar serves its near copies
    round_lines = bars(ends[own], sources[own], width, Origin.WRAPPED, sides=3)
    return joined(round_lines, slabs(faces.only(wide), width, Origin.WRAPPED))
