"""Drawing the two sides of a crack together, where a strip between them would be folded.

That is so where panels overlap. Vertices that face each other become one, and the others split the
edge that they face. The surface is not valid yet, so only the faces' normals guard these edits.
"""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, normals_of, units
from wrapbench.geometry.topology import (
    any_corner,
    collapsed,
    components,
    edges_of,
)
from wrapbench.repairing.pieces import CRACK, Piece, scatter

_FOLDED = 0.0  # the cosine between a strip and a face beside it below which it is folded
_UPRIGHT = 0.2  # the least cosine between a face before and after
_RUNG = 2.5  # times the crack: vertices that are farther apart stay two
_ROUNDS = 60


def welded(piece: Piece, crack: float) -> Piece:
    strips = piece.caps == CRACK
    if not crack or not strips.any():
        return piece
    at_strip = np.zeros(len(piece.points), np.bool_)
    at_strip[piece.faces[strips]] = True
    near = any_corner(at_strip, piece.faces)
    given = piece.only(near)
    thin = _in_folded_strips(given, strips[near])
    if not thin.any():
        return piece
    points, faces, parents = piece.points.copy(), given.faces, np.arange(len(thin))
    normals = units(given.normals) * ~thin[:, None]
    for done in range(_ROUNDS):
        step = _collapsed(points, faces, normals[parents], thin[parents], _RUNG * crack)
        step = step or _split(points, faces, normals[parents], thin[parents], done)
        if step is None:
            break
        faces, parents = step[0], parents[step[1]]
    rest = np.flatnonzero(~near)
    parents = np.append(rest, np.flatnonzero(near)[parents])
    return piece.remade(points, np.concatenate([piece.faces[rest], faces]), parents)


def _in_folded_strips(piece: Piece, strips: Flags) -> Flags:
    a, b = (half // 3 for half in edges_of(piece.faces).pairs())
    normals, inner = units(piece.normals), strips[a] & strips[b]
    groups = components(len(strips), a[inner], b[inner])[1]
    folded = np.einsum("ij,ij->i", normals[a], normals[b]) < _FOLDED
    return strips & np.isin(groups, groups[np.append(a[folded], b[folded])])


def _lengths(points: Floats, faces: Ints) -> Floats:
    return np.linalg.norm(points[faces[:, [1, 2, 0]]] - points[faces], axis=2)


def overturned(points: Floats, faces: Ints, normals: Floats, least: float = _UPRIGHT) -> Flags:
    cosines = np.einsum("ij,ij->i", units(normals_of(points, faces)), normals)
    return (cosines < least) & normals.any(axis=1)


def _collapsed(
    points: Floats, faces: Ints, normals: Floats, thin: Flags, longest: float
) -> tuple[Ints, Ints] | None:
    """The faces and their parents, once the short rungs are gone. Moves the `points`."""
    edges, lengths = edges_of(faces), _lengths(points, faces)
    one, two = edges.pairs()
    rungs = one[thin[one // 3] & thin[two // 3] & (lengths.ravel()[one] <= longest)]
    rungs = rungs[np.argsort(-lengths.ravel()[rungs], kind="stable")]
    ends, shortest = (
        np.column_stack([edges.tails[rungs], edges.heads[rungs]]),
        np.full(len(points), -1),
    )
    np.maximum.at(shortest, ends, np.arange(len(ends))[:, None])
    ends = ends[(shortest[ends] == np.arange(len(ends))[:, None]).all(axis=1)]
    pinched = np.zeros(len(points), np.bool_)
    pinched[edges.tails[edges.valences > 2]] = True
    while len(ends):
        moved, targets = points.copy(), np.arange(len(points))
        moved[ends[:, 0]], targets[ends[:, 1]] = points[ends].mean(axis=1), ends[:, 0]
        kept = np.flatnonzero(~collapsed(after := targets[faces]))
        after, harmed = after[kept], np.zeros(len(points), np.bool_)
        harmed[after[overturned(moved, after, normals[kept])]] = True
        edges = edges_of(after)
        harmed[edges.tails[(edges.valences > 2) & ~pinched[edges.tails]]] = True
        if not harmed[ends[:, 0]].any():
            points[:] = moved
            return after, kept
        ends = ends[~harmed[ends[:, 0]]]
    return None


def _split(
    points: Floats, faces: Ints, normals: Floats, thin: Flags, salt: int
) -> tuple[Ints, Ints] | None:
    """Flip the longest edge of thin faces. Both new faces are parts of the one beyond it."""
    edges, lengths, apexes = edges_of(faces), _lengths(points, faces), faces[:, [2, 0, 1]].ravel()
    one, two = edges.pairs()
    own, beyond = np.append(one, two), np.append(two, one)
    is_longest = (lengths == lengths.max(axis=1, keepdims=True)).ravel()
    wanted = thin[own // 3] & is_longest[own]
    own, beyond = own[wanted], beyond[wanted]
    middles, across = apexes[own], apexes[beyond]
    first = np.column_stack([edges.tails[beyond], middles, across])
    second = np.column_stack([middles, edges.heads[beyond], across])
    keys = edges.tails.astype(np.int64) * len(points) + edges.heads
    fit = ~np.isin(middles.astype(np.int64) * len(points) + across, keys) & (middles != across)
    fit &= ~overturned(points, first, normals[beyond // 3])
    fit &= ~overturned(points, second, normals[beyond // 3])
    is_shorter = np.linalg.norm(points[middles] - points[across], axis=1) < lengths.ravel()[own]
    fit &= ~thin[beyond // 3] | is_shorter
    pairs = np.column_stack([own, beyond]) // 3
    ranks, highest = np.where(fit, scatter(len(fit) + salt)[salt:], -1), np.zeros(len(faces))
    np.maximum.at(highest, pairs, ranks[:, None])
    if not (taken := (highest[pairs] == ranks[:, None]).all(axis=1)).any():
        return None
    faces, parents, (a, b) = faces.copy(), np.arange(len(faces)), pairs[taken].T
    faces[a], faces[b], parents[a] = first[taken], second[taken], b
    return faces, parents
