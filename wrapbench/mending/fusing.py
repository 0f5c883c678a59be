"""Uniting closed shells into a manifold solid.

Each round cuts exactly, rounds, tidies, and tests exactly. Where the surface is pinched, or keeps
crossing itself, a thin bar is laid round the spot, and the next round unites that with the rest.
"""

import numpy as np

from wrapbench.geometry.progress import Progress
from wrapbench.geometry.topology import edges_of, face_components, pinched_vertices
from wrapbench.geometry.vectors import Flags, Floats, Ints, normals_of
from wrapbench.intersections.arrangement import POSITIVE
from wrapbench.intersections.detection import Pairs, find_pairs
from wrapbench.intersections.outer import without_cavities
from wrapbench.intersections.parts import Parts
from wrapbench.intersections.reworking import Mesh, cut, welded
from wrapbench.intersections.segments import contact_segments
from wrapbench.intersections.tidying import tidied
from wrapbench.mending.pieces import Lengths, Origin, Piece, joined
from wrapbench.mending.thickening import bars, units

_ROUNDS = 14
_RECUTS = 2  # rounds in which crossings are only cut again
_BAR = 24  # in hairs: the width of the first bars
_GROWTH = 1.3
_FOLDED = 4e-3  # radians between two faces on an edge; volume meshers refuse half of this
_UNFOLDING = 8  # rounds in which folds are mended


def fused(shells: Piece, voids: Flags, lengths: Lengths, progress: Progress) -> tuple[Piece, Flags]:
    """The union, and which of its faces are still at fault.

    `voids` flags the sources that line a void. Any other void is filled.
    """
    piece = _rounded(shells, lengths)
    fresh = piece.origins != Origin.ORIGINAL
    found = find_pairs(piece.points, piece.faces, progress.part(0, 0.1))
    most, best = 4 * len(found.faces) + 20_000, None
    for done in range(_ROUNDS):
        share = progress.part(1 - 0.9 * 0.6**done, 1 - 0.9 * 0.6 ** (done + 1))
        piece, fresh = _united(piece, fresh, found, voids, lengths, share)
        found = find_pairs(piece.points, piece.faces)
        faulty, spots, homes = _faults(piece, found, done >= _RECUTS)
        if not len(piece.faces):
            break
        if not faulty.any():
            best = piece, faulty
        if done < _UNFOLDING:
            folds, beside = _folds(piece, fresh, found)
            spots, homes = np.concatenate([spots, folds]), np.append(homes, beside)
        if not (faulty.any() or len(spots)) or len(found.faces) > most or done == _ROUNDS - 1:
            break
        if len(spots):
            width = _BAR * lengths.hair * _GROWTH**done
            patches = bars(spots, piece.sources[homes], width, Origin.WRAPPED)
            patches = _rounded(patches, lengths)
            piece, fresh = joined(piece, patches), np.append(fresh, patches.origins > 0)
            found = find_pairs(piece.points, piece.faces)
    return best or (piece, faulty)


def _rounded(piece: Piece, lengths: Lengths) -> Piece:
    if not lengths.single:
        return piece
    return piece._replace(points=piece.points.astype(np.float32).astype(np.float64)).welded()


def _united(
    piece: Piece, fresh: Flags, found: Pairs, voids: Flags, lengths: Lengths, progress: Progress
) -> tuple[Piece, Flags]:
    """Also gives which faces are of our making, or have been cut."""
    zeros = np.zeros(len(fresh), np.int32)
    one_cluster = Parts._make([zeros] * len(Parts._fields))
    mesh = Mesh(piece.points, piece.faces, np.arange(len(fresh)), fresh, one_cluster)
    mesh = cut(mesh, found, POSITIVE, progress)
    if lengths.single:
        mesh = welded(mesh._replace(points=mesh.points.astype(np.float32).astype(np.float64)), 0)
    mesh = tidied(mesh, np.full(len(mesh.points), lengths.hair))[0]
    piece = piece.only(mesh.origins)._replace(points=mesh.points, faces=mesh.faces)
    if not len(piece.faces):
        return piece, mesh.reworked
    kept = without_cavities(piece.points, piece.faces)[0]
    if not kept.all():
        count, shells = face_components(edges_of(piece.faces))
        areas = piece.areas
        lining = voids[piece.sources] & (piece.origins == Origin.ORIGINAL)
        given = np.bincount(shells, areas * lining, count) > np.bincount(shells, areas) / 2
        outer = np.bincount(shells, kept) > 0
        kept |= (given & ~outer)[shells]
        if given.any():  # what stands in a void that stays, stays too
            kept |= (np.bincount(shells, piece.volumes(shells)) > 0)[shells] & ~outer[shells]
    return piece.only(kept), mesh.reworked[kept]


def _faults(piece: Piece, found: Pairs, with_crossings: bool) -> tuple[Flags, Floats, Ints]:
    """The faces at fault; and segments to lay bars round, with a face at each."""
    points, edges = piece.points, edges_of(piece.faces)
    faulty, crossed = np.zeros((2, len(piece.faces)), np.bool_)
    crossed[found.faces] = crossed[found.flat] = True
    crowded = np.flatnonzero(edges.is_leader & (edges.valences > 2))
    pinches = np.setdiff1d(pinched_vertices(edges), [edges.tails[crowded], edges.heads[crowded]])
    at_pinch = np.flatnonzero(np.isin(edges.tails, pinches))
    at_pinch = at_pinch[np.unique(edges.tails[at_pinch], return_index=True)[1]]
    halves = np.append(crowded, at_pinch)
    ends = np.column_stack([edges.tails[halves], np.append(edges.heads[crowded], pinches)])
    spots, homes = points[ends], halves // 3
    faulty[homes] = faulty[np.flatnonzero(edges.balances()) // 3] = True
    if with_crossings and len(found.faces):
        pairs = found.faces[np.unique(found.faces[:, 0], return_index=True)[1]]
        spots = np.concatenate([spots, contact_segments(points, piece.faces, pairs)])
        homes = np.append(homes, pairs[:, 0])
    return faulty | crossed, spots, homes


def _folds(piece: Piece, fresh: Flags, found: Pairs) -> tuple[Floats, Ints]:
    """The edges at which a face of our making nearly lies on its neighbour."""
    edges = edges_of(piece.faces)
    first, second = edges.pairs()
    own = fresh[first // 3] | fresh[second // 3]
    first, second = first[own], second[own]
    a, b = (units(normals_of(piece.points, piece.faces[half // 3])) for half in (first, second))
    first = first[np.linalg.norm(a + b, axis=1) < _FOLDED]
    first = first[~np.isin(first // 3, found.faces)]
    return piece.points[np.column_stack([edges.tails[first], edges.heads[first]])], first // 3
