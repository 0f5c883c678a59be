"""Where a closed surface is no manifold, crosses itself, or is folded flat."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.topology import Edges, edges_of, pinched_vertices
from wrapbench.geometry.vectors import Flags, Floats, Ints, normals_of
from wrapbench.intersections.detection import Pairs, find_pairs
from wrapbench.repairing.pieces import units

_FOLDED = 4e-3  # radians between two faces on an edge; volume meshers refuse half of this


class Flaws(NamedTuple):
    pairs: Pairs
    pinches: Ints  # rows of the two ends of an edge, or a vertex twice, and a face there
    folds: Ints  # the smaller face of each; a solid is valid with these
    faulty: Flags  # per face


def flaws_at_edges(points: Floats, faces: Ints, fresh: Flags) -> Flaws:
    """All but the crossings, which cost far more to find. Only folds at a `fresh` face count."""
    edges = edges_of(faces)
    crowded = np.flatnonzero(edges.is_leader & (edges.valences > 2))
    hubs = np.setdiff1d(pinched_vertices(edges), [edges.tails[crowded], edges.heads[crowded]])
    at_hub = np.flatnonzero(np.isin(edges.tails, hubs))
    at_hub = at_hub[np.unique(edges.tails[at_hub], return_index=True)[1]]
    pinches = np.concatenate([_rows(edges, crowded), np.column_stack([hubs, hubs, at_hub // 3])])
    faulty = np.zeros(len(faces), np.bool_)
    faulty[pinches[:, 2]] = True
    faulty[np.flatnonzero(edges.balances()) // 3] = True
    return Flaws(Pairs.none(), pinches, folds_of(points, faces, edges, fresh), faulty)


def with_crossings(points: Floats, faces: Ints, flaws: Flaws) -> Flaws:
    pairs, faulty = find_pairs(points, faces), flaws.faulty.copy()
    faulty[pairs.faces] = faulty[pairs.flat] = True
    return flaws._replace(pairs=pairs, faulty=faulty)


def folds_of(points: Floats, faces: Ints, edges: Edges, fresh: Flags) -> Ints:
    first, second = edges.pairs()
    own = fresh[first // 3] | fresh[second // 3]
    first, second = first[own], second[own]
    a, b = (normals_of(points, faces[half // 3]) for half in (first, second))
    flat = np.linalg.norm(units(a) + units(b), axis=1) < _FOLDED
    smaller = np.where((a * a).sum(axis=1) < (b * b).sum(axis=1), first, second)
    return np.unique(smaller[flat] // 3)


def _rows(edges: Edges, halves: Ints) -> Ints:
    return np.column_stack([edges.tails[halves], edges.heads[halves], halves // 3])
