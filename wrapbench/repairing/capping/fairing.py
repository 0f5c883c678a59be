"""Giving the caps of holes inner vertices, placed so that they carry the surface on smoothly."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wrapbench.geometry.arrays import Floats, Ints, normals_of
from wrapbench.geometry.topology import Edges, edges_of
from wrapbench.repairing.pieces import Piece

_SPLITS = 7
_FLIP_ROUNDS = 12
_WORTH = 1e-6  # the least gain of a flip


def faired(caps: Piece, spacings: Floats, around: Ints) -> Piece:
    """Refined to each face's spacing, and bent as little as may be against the faces `around`."""
    given = len(caps.points)
    for _ in range(_SPLITS):
        if not len(large := np.flatnonzero(caps.areas > spacings**2)):
            break
        count, (a, b, c) = len(caps.faces), caps.faces[large].T
        middles = len(caps.points) + np.arange(len(large))
        points = np.concatenate([caps.points, caps.points[caps.faces[large]].mean(axis=1)])
        rows = np.concatenate([np.arange(count), large, large])
        caps, spacings = caps.only(rows)._replace(points=points), spacings[rows]
        caps.faces[np.concatenate([large, np.arange(count, len(rows))])] = np.column_stack(
            [np.concatenate([a, b, c]), np.concatenate([b, c, a]), np.tile(middles, 3)]
        )
        for _ in range(_FLIP_ROUNDS):
            if not flip_towards_delaunay(points, caps.faces, given):
                break
    if len(caps.points) > given:
        near = np.isin(around, caps.faces).any(axis=1)
        caps.points[given:] = _least_bent(
            caps.points, np.concatenate([caps.faces, around[near]]), given
        )
    return caps


def _cotangents(points: Floats, faces: Ints) -> Floats:
    """Of the angle across from each half-edge."""
    apexes = points[faces[:, [2, 0, 1]]]
    u, v = points[faces] - apexes, points[faces[:, [1, 2, 0]]] - apexes
    sines = np.linalg.norm(np.cross(u, v), axis=2)
    cosines = (u * v).sum(axis=2)
    return (cosines / np.maximum(sines, 1e-6 * np.abs(cosines) + 1e-300)).ravel()


def flip_towards_delaunay(points: Floats, faces: Ints, given: int) -> bool:
    """Each new edge has a vertex from `given` on, so the mesh round the faces has no such."""
    edges, apexes = edges_of(faces), faces[:, [2, 0, 1]].ravel()
    first, second = edges.pairs()
    cotangents = _cotangents(points, faces)
    is_inner = np.maximum(apexes[first], apexes[second]) >= given
    return _flip(faces, edges, (-cotangents[first] - cotangents[second]) * is_inner)


def unfold(points: Floats, faces: Ints, caps: Ints) -> bool:
    """Flip the edges within a cap at which it is folded, where that makes it smaller."""
    edges, apexes = edges_of(faces), faces[:, [2, 0, 1]].ravel()
    first, second = edges.pairs()
    a, b, c, d = edges.tails[first], edges.heads[first], apexes[first], apexes[second]
    triples = (a, b, c), (b, a, d), (c, a, d), (d, b, c)
    normals = np.array([normals_of(points, np.column_stack(own)) for own in triples])
    before, after = np.linalg.norm(normals, axis=2).reshape(2, 2, -1).sum(axis=1)
    is_folded = ((normals[0] * normals[1]).sum(axis=1) < 0) & (a != edges.tails[second])
    is_within = (caps[first // 3] > 0) & (caps[first // 3] == caps[second // 3])
    return _flip(faces, edges, (1 - after / (before + 1e-300)) * (is_folded & is_within))


def _flip(faces: Ints, edges: Edges, gains: Floats) -> bool:
    """Those of the edges' pairs that gain most, and no two of one face."""
    (first, second), apexes = edges.pairs(), faces[:, [2, 0, 1]].ravel()
    low, high = np.sort([apexes[first], apexes[second]], axis=0).astype(np.int64)
    keys, present = low << 32 | high, edges.tails.astype(np.int64) << 32 | edges.heads
    wanted = np.flatnonzero((gains > _WORTH) & (low != high))
    wanted = wanted[~np.isin(keys[wanted], present)]
    wanted = wanted[np.unique(keys[wanted], return_index=True)[1]]
    wanted = wanted[np.argsort(gains[wanted], kind="stable")]
    first, second, ranks = first[wanted], second[wanted], np.arange(len(wanted))
    best = np.full(len(faces), -1)
    np.maximum.at(best, np.concatenate([first, second]) // 3, np.tile(ranks, 2))
    taken = (best[first // 3] == ranks) & (best[second // 3] == ranks)
    first, second = first[taken], second[taken]
    a, b, c, d = edges.tails[first], edges.heads[first], apexes[first], apexes[second]
    faces[first // 3], faces[second // 3] = np.column_stack([c, a, d]), np.column_stack([d, b, c])
    return bool(taken.any())


def _least_bent(points: Floats, faces: Ints, given: int) -> Floats:
    """The points from `given` on that make the squared Laplacian least."""
    tails, heads = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    weights = np.clip(_cotangents(points, faces), 0.05, 20)
    links = sparse.csr_array((weights, (tails, heads)), shape=(len(points),) * 2)
    links = links + links.T
    laplacian = sparse.eye_array(len(points)) - links / (links.sum(axis=1)[:, None] + 1e-300)
    laplacian = sparse.csc_array(laplacian)
    free = laplacian[:, given:]
    shifts = splu(sparse.csc_matrix(free.T @ free)).solve(free.T @ (laplacian @ points))
    return points[given:] - shifts
