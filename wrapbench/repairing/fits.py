"""Filling the clearance of a fit, such as a pin in a bore of its size that is faceted otherwise.

Their faces cross again and again, and leave a hairline tunnel between each two crossings.
"""

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, units
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.topology import edges_of, face_components
from wrapbench.geometry.tree_building import build_tree
from wrapbench.intersections.detection import Pairs
from wrapbench.repairing.pieces import Lengths, Origin, Piece, joined
from wrapbench.repairing.thickening import plates

_OPPOSED = -0.85  # the cosine between two faces of a fit, at most
_FLUSH = 1e-7  # how far that is above -1 at least: walls that lie flat on each other need nothing
_ONE_SIDED = 0.7  # the length of their mean normal from which on walls only lean on each other
_CLEARANCE = 0.02  # of the smaller part's diagonal
_SPARE = 1.25  # times the clearance: how far the filling reaches to each side
_SPOTS = (np.array([(a, b, 3 - a - b) for a in range(4) for b in range(4 - a)]) + 0.02) / 3.06


def fillings(solids: Piece, found: Pairs, lengths: Lengths) -> Piece:
    """Closed shells that lie in the clearances between the `solids`, whose pairs are `found`."""
    shells, normals = (
        face_components(edges_of(solids.faces), manifold_only=True)[1],
        units(solids.normals),
    )
    a, b = found.faces.T
    cosines = np.einsum("ij,ij->i", normals[a], normals[b])
    meeting = found.faces[(shells[a] != shells[b]) & (cosines < _OPPOSED) & (cosines > _FLUSH - 1)]
    boxes, sizes, made = solids.boxes(shells), solids.diagonals(shells), []
    order = np.argsort(shells, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(shells[order])) + 1)
    for pair in np.unique(np.sort(shells[meeting]), axis=0):
        own = meeting[(np.sort(shells[meeting]) == pair).all(axis=1)]
        if np.linalg.norm(normals[own[shells[own] == pair[0]]].mean(axis=0)) > _ONE_SIDED:
            continue
        widest = _CLEARANCE * sizes[pair].min() if lengths.crack is None else lengths.crack
        low, high = boxes[pair, 0].max(axis=0) - widest, boxes[pair, 1].min(axis=0) + widest
        sides = []
        for shell in pair:
            corners = solids.points[solids.faces[members[shell]]]
            within = ((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)
            sides.append(members[shell][within])
        one, two = (
            _clearances(solids, normals, own, other, widest) for own, other in (sides, sides[::-1])
        )
        # Faces that only come near, as beside a tangent, do not widen the fit.
        across = np.concatenate([one[np.isin(sides[0], own)], two[np.isin(sides[1], own)]])
        reach = _SPARE * np.abs(across[np.isfinite(across)]).max(initial=16 * lengths.tolerance)
        walls = [
            solids.only(faces[np.isin(faces, own) | (apart <= reach).any(axis=1)])
            for faces, apart in zip(sides, (one, two), strict=True)
        ]
        made.append(plates(_common_stretch(*walls), 2 * reach))
    filling = joined(solids.only(order[:0]), *made)
    filling.origins[:], filling.caps[:] = Origin.FILLED, 0
    return filling


def _clearances(solids: Piece, normals: Floats, own: Ints, other: Ints, widest: float) -> Floats:
    """For some spots on each `own` face, how far the `other` ones are in front; or infinity."""
    spots = (_SPOTS @ solids.points[solids.faces[own]]).reshape(-1, 3)
    nearest = find_nearest(build_tree(solids.points, solids.faces[other]), spots)
    facing = normals[own].repeat(len(_SPOTS), axis=0)
    across = np.einsum("ij,ij->i", nearest.points - spots, facing)
    against = np.einsum("ij,ij->i", facing, normals[other[nearest.faces]]) < _OPPOSED
    against &= (nearest.distances <= widest) & (np.abs(across) >= -_OPPOSED * nearest.distances)
    return np.where(against, across, np.inf).reshape(len(own), -1)


def _common_stretch(one: Piece, two: Piece) -> Piece:
    """The smaller of two walls, cut off along the axis of the fit where the other ends."""
    one, two = sorted((one, two), key=lambda wall: wall.areas.sum())
    axis = np.linalg.eigh(units(one.normals).T @ one.normals)[1][:, 0]
    heights = two.points[two.faces] @ axis
    return _below(_below(one.compacted(), axis, heights.max()), -axis, -heights.min())


def _below(piece: Piece, axis: Floats, level: float) -> Piece:
    heights = piece.points @ axis - level
    above = heights > 1e-3 * np.ptp(heights)
    counts = above[piece.faces].sum(axis=1)
    cut = np.flatnonzero((counts == 1) | (counts == 2))
    alone = (above[piece.faces[cut]] == (counts[cut, None] == 1)).argmax(axis=1)
    a, b, c = piece.faces[cut[:, None], (alone[:, None] + np.arange(3)) % 3].T
    tails, heads = np.sort([np.tile(a, 2), np.append(b, c)], axis=0)
    shares = np.clip(heights[tails] / (heights[tails] - heights[heads]), 0, 1)[:, None]
    points = (1 - shares) * piece.points[tails] + shares * piece.points[heads]
    ab, ac = len(heights) + np.arange(len(points)).reshape(2, -1)
    tip, whole = counts[cut] == 2, np.flatnonzero(counts == 0)
    faces = [np.column_stack(rows) for rows in ((a, ab, ac), (ab, b, c), (ab, c, ac))]
    faces = [piece.faces[whole], faces[0][tip], faces[1][~tip], faces[2][~tip]]
    parents = np.concatenate([whole, cut[tip], cut[~tip], cut[~tip]])
    return piece.remade(
        np.concatenate([piece.points, points]), np.concatenate(faces), parents
    ).welded()
