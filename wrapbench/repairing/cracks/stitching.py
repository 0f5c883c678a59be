"""Closing cracks: welding the vertices of boundaries, and splitting edges at T-junctions."""

import numpy as np
from scipy.spatial import KDTree

from wrapbench.geometry.arrays import Floats, Ints, as_indices
from wrapbench.geometry.contact import without_area
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.topology import any_corner, collapsed, components, edges_of, first_alike
from wrapbench.geometry.tree_building import build_tree
from wrapbench.repairing.pieces import Lengths, Piece
from wrapbench.repairing.thickening import longest_sides

_WIDEST = 1e-4  # of the diagonal: a wider crack is a hole
_NARROW = 0.02  # of the edges beside it: so is a crack that is wider than this
_NEIGHBOURS = 12
_MOST_ROUNDS = 40
_ALONG = np.linspace((1, 0), (0, 1), 33)  # spots on a segment, by the weights of its ends


def stitched(piece: Piece, lengths: Lengths) -> Piece:
    """Without faces that have no area, and with the cracks closed. Only boundary vertices move."""
    piece = _with_area(piece)
    if not len(boundary := _boundary(piece.faces)):
        return piece
    widest = _widest(lengths)
    piece = _with_area(_boundaries_welded(piece, boundary, widest, lengths.tolerance))
    for _ in range(_MOST_ROUNDS):
        if (split := _split_at_junctions(piece, widest, lengths.tolerance)) is None:
            break
        piece = split
    return _with_area(piece)


def needles(given: Piece, kept: Piece, lengths: Lengths) -> Ints:
    """The sources of the faces with area that stitching has collapsed, and left nothing near."""
    gone = _with_area(given.only(~np.isin(given.sources, kept.sources, kind="table")))
    if not len(gone.faces):
        return gone.sources
    spots = (_ALONG @ longest_sides(gone)).reshape(-1, 3)
    distances = find_nearest(build_tree(kept.points, kept.faces, quick=True), spots).distances
    return gone.sources[distances.reshape(-1, len(_ALONG)).max(axis=1) > 2 * _widest(lengths)]


def _widest(lengths: Lengths) -> float:
    return max(min(_WIDEST * lengths.diagonal, lengths.thickness / 4), lengths.tolerance)


def _with_area(piece: Piece) -> Piece:
    return piece.only(~without_area(piece.points, as_indices(piece.faces)))


def _boundary(faces: Ints) -> Ints:
    """Rows of tail, head and apex, for the edges that have one face, its copies aside."""
    faces = faces[first_alike(faces)[0] == np.arange(len(faces))]
    edges = edges_of(faces)
    rows = np.column_stack([edges.tails, edges.heads, faces[:, [2, 0, 1]].ravel()])
    return rows[edges.valences == 1]


def _sizes(points: Floats, boundary: Ints) -> Floats:
    return np.linalg.norm(points[boundary[:, 0]] - points[boundary[:, 1]], axis=1)


def _boundaries_welded(piece: Piece, boundary: Ints, widest: float, tolerance: float) -> Piece:
    points, ends = piece.points, np.unique(boundary[:, :2])
    longest = np.zeros(len(points))
    np.maximum.at(longest, boundary[:, :2], _sizes(points, boundary)[:, None])
    reach = np.clip(_NARROW * longest[ends], tolerance, widest)
    apart, others = KDTree(points[ends]).query(
        points[ends], _NEIGHBOURS, distance_upper_bound=widest
    )
    own, place = np.nonzero(apart <= np.minimum(reach[:, None], np.append(reach, 0)[others]))
    others, apart = others[own, place], apart[own, place]
    # What short edges join is no crack, and may lie on two sides of a box; but for a tiny hole.
    near = piece.faces[any_corner(longest > 0, piece.faces)][:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    count, knots = components(len(points), *near[_sizes(points, near) <= widest].T)
    tails, heads = knots[boundary[:, :2].T]
    is_hole = np.bincount(np.append(tails, heads)[np.tile(tails != heads, 2)], minlength=count) == 0
    is_link = (knots[ends[own]] != knots[ends[others]]) | is_hole[knots[ends[own]]]
    is_link |= apart <= tolerance
    groups = components(len(ends), own[is_link], others[is_link])[1]
    firsts = ends[np.unique(groups, return_index=True)[1]][groups]
    near = np.linalg.norm(points[firsts] - points[ends], axis=1) <= 2 * reach
    targets = np.arange(len(points))
    targets[ends[near]] = firsts[near]
    faces = targets[piece.faces]
    return piece._replace(faces=faces).only(~collapsed(faces))


def _split_at_junctions(piece: Piece, widest: float, tolerance: float) -> Piece | None:
    """Split boundary edges, at most one of each face, at a boundary vertex that lies on them."""
    points, faces, boundary = piece.points, piece.faces, _boundary(piece.faces)
    if not len(boundary):
        return None
    ends, sizes = np.unique(boundary[:, :2]), _sizes(points, boundary)[:, None]
    tails, heads = points[boundary[:, 0]], points[boundary[:, 1]]
    near = ends[KDTree(points[ends]).query((tails + heads) / 2, min(_NEIGHBOURS, len(ends)))[1]]
    ways, arms = (heads - tails) / sizes, points[near] - tails[:, None]
    along = np.einsum("ijk,ik->ij", arms, ways)
    off = np.linalg.norm(arms - along[..., None] * ways[:, None], axis=2)
    room = np.minimum(along, sizes - along)
    heights = np.linalg.norm(np.cross(points[boundary[:, 2]] - tails, ways), axis=1, keepdims=True)
    reach = np.minimum(np.clip(_NARROW * room, tolerance, widest), heights / 4)
    on_edge = (room > tolerance) & (off < reach)
    if not len(hit := np.flatnonzero(on_edge.any(axis=1))):
        return None

    def keys(a: Ints, b: Ints) -> Ints:
        return np.minimum(a, b).astype(np.int64) * len(points) + np.maximum(a, b)

    hit = hit[np.argsort(keys(boundary[hit, 0], boundary[hit, 1]))]
    wanted, own = keys(boundary[hit, 0], boundary[hit, 1]), keys(faces, faces[:, [1, 2, 0]])
    own[~np.isin(own, wanted)] = -1
    split = np.flatnonzero(own.max(axis=1) >= 0)  # by the highest key, so that copies split alike
    edge = hit[np.searchsorted(wanted, own[split].max(axis=1))]
    middles = near[edge, on_edge[edge].argmax(axis=1)]
    a, b, c = faces[split[:, None], (own[split].argmax(axis=1)[:, None] + np.arange(3)) % 3].T
    piece = piece.only(np.concatenate([np.arange(len(faces)), split]))
    piece.faces[split] = np.column_stack([a, middles, c])
    piece.faces[len(faces) :] = np.column_stack([middles, b, c])
    return piece
