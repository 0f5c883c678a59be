"""Drawing the two sides of a crack together, where a strip between them would be folded.

That is so where panels overlap. Vertices that face each other become one, and the others split the
edge that they face. The surface is not valid yet, so only the faces' normals guard these edits.
"""

import numpy as np
from scipy.spatial import KDTree

from wrapbench.geometry.arrays import Flags, Floats, Ints, normals_of, units
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.topology import (
    any_corner,
    collapsed,
    components,
    edges_of,
    face_components,
    first_alike,
)
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import first_equal, weld
from wrapbench.geometry.winding import winding_numbers
from wrapbench.repairing.covering import SPOTS
from wrapbench.repairing.pieces import CRACK, Lengths, Piece, scatter, sums
from wrapbench.repairing.seams import RIM
from wrapbench.repairing.zipping import NARROW
from wrapbench.runtime.cancellation import aside

_FOLDED = 0.0  # the cosine between a strip and a face beside it below which it is folded
_UPRIGHT = 0.2  # the least cosine between a face before and after
_RUNG = 2.5  # times the crack: vertices that are farther apart stay two
_LEVER = 0.1  # the least squared weight of the vertices that move for a spot
_MATCH = 0.25  # of an edge's length, and twice that of its face's height: how far off its twin is
_MATCHED = 0.8  # the share of their boundary edges with twins, from which on panels are welded
_ROUNDS = 60
_PUSHES = 10


def twins_welded(piece: Piece, lengths: Lengths) -> tuple[Piece, float]:
    """For panels that were once one mesh, so that each boundary edge has a twin end for end.

    Also gives the widest crack. The faces stay the same in number and order.
    """
    points, edges = piece.points, edges_of(piece.faces)
    if len(halves := np.flatnonzero(edges.valences == 1)) < 2:
        return piece, 0.0
    count, ends = len(halves), np.column_stack([edges.tails[halves], edges.heads[halves]])
    ends = np.concatenate([ends, ends[:, ::-1]])  # either of two panels may be reversed
    rows, own = points[ends].reshape(-1, 6), np.arange(count)
    found = aside(lambda: KDTree(rows).query(rows[:count], 2)[1])
    twins = np.where(found[:, 0] == own, found[:, 1], found[:, 0])
    widths = np.linalg.norm(points[ends[:count]] - points[ends[twins]], axis=2).max(axis=1)
    spans, others = rows[:count, 3:] - rows[:count, :3], twins % count
    normals, sizes = piece.only(halves // 3).normals, np.linalg.norm(spans, axis=1)
    outs = units(np.cross(spans, normals))
    is_near = widths < _MATCH * np.minimum(sizes, 2 * np.linalg.norm(normals, axis=1) / sizes)
    is_near &= (others[others] == own) & ((outs * outs[others]).sum(axis=1) < RIM)
    is_near &= is_near[others]
    panel_count, panels = face_components(edges)
    owners = panels[halves // 3]
    groups = components(panel_count, owners[is_near], owners[others[is_near]])[1]
    narrow = NARROW * piece.diagonals(groups[panels])[groups[owners]]
    is_near &= widths <= (narrow if lengths.crack is None else lengths.crack)
    shares = np.bincount(groups[owners], is_near) / np.maximum(np.bincount(groups[owners]), 1)
    is_near &= (shares >= _MATCHED)[groups[owners]]
    if not is_near.any():
        return piece, 0.0
    links = ends[:count][is_near].ravel(), ends[twins[is_near]].ravel()
    clusters = components(len(points), *links)[1]
    joins = clusters[edges.tails] == clusters[edges.heads]
    is_kept = ~np.isin(clusters[links[0]], clusters[edges.tails[joins]])
    count, clusters = components(len(points), links[0][is_kept], links[1][is_kept])
    middles = sums(clusters, points, count) / np.bincount(clusters)[:, None]
    return piece._replace(points=middles, faces=clusters[piece.faces]), float(widths[is_near].max())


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


def _overturned(points: Floats, faces: Ints, normals: Floats) -> Flags:
    cosines = np.einsum("ij,ij->i", units(normals_of(points, faces)), normals)
    return (cosines < _UPRIGHT) & normals.any(axis=1)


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
        harmed[after[_overturned(moved, after, normals[kept])]] = True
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
    fit &= ~_overturned(points, first, normals[beyond // 3])
    fit &= ~_overturned(points, second, normals[beyond // 3])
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


def _spots(points: Floats, faces: Ints) -> Floats:
    spots = (SPOTS @ points[faces]).reshape(-1, 3)
    return spots[weld(spots)[0]]


def grown_over(solids: Piece, surface: Piece, slack: float, crack: float) -> tuple[Piece, Ints]:
    """With the welds pushed out until the `surface` is outside by no more than `slack`.

    Also gives the sources of the faces that welding has changed.
    """
    count, most = len(surface.points), _RUNG * crack
    numbers = first_equal(np.concatenate([surface.points, solids.points]))
    faces = np.concatenate([numbers[count:][solids.faces], numbers[surface.faces]])
    changed = surface.only(first_alike(faces)[0][len(solids.faces) :] >= len(solids.faces))
    edges, movable = edges_of(surface.faces), np.arange(len(numbers)) >= count
    movable[numbers[edges.tails[edges.valences == 1]]] = True
    movable = movable[numbers[count:]]
    near = solids.faces[any_corner(movable, solids.faces)]
    if not len(near) or not len(changed.faces):
        return solids, changed.sources
    points, normals = solids.points, units(normals_of(solids.points, near))
    tree = build_tree(changed.points, changed.faces, quick=True)
    spots = np.concatenate([_spots(*changed[:2]), find_nearest(tree, _spots(points, near)).points])
    for _ in range(_PUSHES):
        out = spots[winding_numbers(build_tree(points, solids.faces, quick=True), spots)[0] == 0]
        nearest = find_nearest(build_tree(points, near, quick=True), out)
        own = np.flatnonzero((nearest.distances > slack) & (nearest.distances < most))
        if not len(own):
            break
        faces, closest = near[nearest.faces[own]], nearest.points[own]
        arms = points[faces] - closest[:, None]
        weights = np.linalg.norm(np.cross(arms[:, [1, 2, 0]], arms[:, [2, 0, 1]]), axis=2)
        weights *= movable[faces] / (weights.sum(axis=1, keepdims=True) + 1e-300)
        weights /= np.maximum((weights**2).sum(axis=1, keepdims=True), _LEVER)
        shifts = weights[..., None] * (out[own] - closest)[:, None]
        order = np.argsort(np.linalg.norm(shifts, axis=2).ravel(), kind="stable")
        moved = points.copy()
        moved[faces.ravel()[order]] += shifts.reshape(-1, 3)[order]  # the longest is written last
        harmed = np.linalg.norm(moved - solids.points, axis=1) > most
        while True:
            moved[harmed] = points[harmed]
            turned = _overturned(moved, near, normals)
            harmed = near[turned & any_corner((moved != points).any(axis=1), near)]
            if not len(harmed):
                break
        points = moved
    return solids._replace(points=points), changed.sources
