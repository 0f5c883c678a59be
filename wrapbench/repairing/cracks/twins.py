"""Welding panels that were once one mesh, so that each boundary edge has a twin, end for end."""

import numpy as np
from scipy.spatial import KDTree

from wrapbench.geometry.arrays import Flags, Floats, Ints, units
from wrapbench.geometry.topology import components, edges_of, face_components
from wrapbench.geometry.weld import first_equal
from wrapbench.repairing.cracks.seams import RIM
from wrapbench.repairing.cracks.welding import overturned
from wrapbench.repairing.pieces import NARROW, Lengths, Piece, sums
from wrapbench.runtime.cancellation import aside

_NEAR = 0.25  # of an edge's length, and twice that of its face's height: how far off its twin is
_MATCHED = 0.8  # the share of their boundary edges with twins, from which on panels are welded
_CANDIDATES = 12
_EQUAL = 1e-3  # of the widest crack: edges that differ less are copies, and shifts are one
_BINS = 100  # across the widest crack, in which shifts are counted
_VOTES = 6  # edges, from which on a shift is that of a whole panel
_DRAGS = 30


def twins_welded(piece: Piece, lengths: Lengths) -> tuple[Piece, float]:
    """And the widest crack. The faces stay the same in number and order."""
    points, edges = piece.points, edges_of(piece.faces)
    widest = NARROW * lengths.diagonal if lengths.crack is None else lengths.crack
    if len(halves := np.flatnonzero(edges.valences == 1)) < 2 or not widest:
        return piece, 0.0
    count, ends = len(halves), np.column_stack([edges.tails[halves], edges.heads[halves]])
    ends = np.concatenate([ends, ends[:, ::-1]])  # either of two panels may be reversed
    twins, is_sure = _twins(points[ends], piece.only(halves // 3).normals, widest)
    others = twins % count
    is_sure &= is_sure[others] & (others[others] == np.arange(count))
    widths = np.linalg.norm(points[ends[:count]] - points[ends[twins]], axis=2).max(axis=1)
    panel_count, panels = face_components(edges)
    owners = panels[halves // 3]
    groups = components(panel_count, owners[is_sure], owners[others[is_sure]])[1]
    own = groups[owners]
    is_sure &= widths <= (lengths.crack or NARROW * piece.diagonals(groups[panels])[own])
    is_sure &= np.bincount(own, is_sure)[own] >= _MATCHED * np.bincount(own)[own]
    if not is_sure.any():
        return piece, 0.0
    links = np.array([ends[:count][is_sure].ravel(), ends[twins[is_sure]].ravel()])
    clusters = components(len(points), *links)[1]
    collapsing = edges.tails[clusters[edges.tails] == clusters[edges.heads]]
    links = links[:, ~np.isin(clusters[links[0]], clusters[collapsing])]
    return _merged(piece, components(len(points), *links)[1]), float(widths[is_sure].max())


def _twins(ends: Floats, normals: Floats, widest: float) -> tuple[Ints, Flags]:
    """For each of n edges, one of the (2n, 2, 3) `ends`, which has them both ways round.

    It is the nearest, unless the edge has a copy that is shifted as many others are.
    """
    count = len(normals)
    middles, spans = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    outs, sizes = units(np.cross(spans[:count], normals)), np.linalg.norm(spans[:count], axis=1)

    def candidates(weight: float, many: int) -> tuple[Ints, Flags]:
        rows = np.column_stack([middles, weight * spans])
        found = aside(lambda: KDTree(rows).query(rows[:count], min(many, len(rows)))[1])
        return found, np.einsum("ik,ijk->ij", outs, outs[found % count]) < RIM

    own, (found, faces_it) = np.arange(count), candidates(0.5, 2)
    best = (found[:, 0] == own) * 1
    twins, reach = found[own, best], np.minimum(sizes, 2 * np.linalg.norm(normals, axis=1) / sizes)
    widths = np.linalg.norm(ends[:count] - ends[twins], axis=2).max(axis=1)
    is_sure = faces_it[own, best] & (widths < _NEAR * reach)

    found, is_copy = candidates(1 / _EQUAL, _CANDIDATES)
    shifts = middles[found] - middles[:count, None]
    is_copy &= np.linalg.norm(spans[found] - spans[:count, None], axis=2) < _EQUAL * widest
    is_copy &= np.linalg.norm(shifts, axis=2) < widest
    bins, votes = first_equal(np.round(shifts[is_copy] * _BINS / widest) + 0.0), 0 * found
    votes[is_copy] = np.bincount(bins)[bins]
    is_shifted = votes.max(axis=1) >= _VOTES
    return np.where(is_shifted, found[own, votes.argmax(axis=1)], twins), is_sure | is_shifted


def _merged(piece: Piece, clusters: Ints) -> Piece:
    """Each cluster at its middle. Faces that this would overturn take their other corners along."""
    sizes, faces = np.bincount(clusters), piece.faces
    points = (sums(clusters, piece.points, len(sizes)) / sizes[:, None])[clusters]
    is_moved, normals = sizes[clusters] > 1, units(piece.normals)
    for _ in range(_DRAGS):
        partly = np.flatnonzero(is_moved[faces].sum(axis=1) % 3)
        own = faces[partly[overturned(points, faces[partly], normals[partly])]]
        if not len(own):
            break
        shifts = (points[own] - piece.points[own]).sum(axis=1) / is_moved[own].sum(axis=1)[:, None]
        rows, dragged = np.nonzero(~is_moved[own])[0], own[~is_moved[own]]
        points[dragged], is_moved[dragged] = piece.points[dragged] + shifts[rows], True
    return piece._replace(
        points=points, faces=np.unique(clusters, return_index=True)[1][clusters][faces]
    )
