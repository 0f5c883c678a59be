"""Which faces a solid holds, inside it or on its surface."""

import numpy as np

from wrapbench.checks.enclosure import misplaced
from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.measures import unit_normals
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.topology import first_alike
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import first_equal, weld
from wrapbench.geometry.winding import winding_numbers
from wrapbench.intersections.arrangement import ALL, split_faces
from wrapbench.intersections.detection import find_pairs
from wrapbench.repairing.pieces import Piece
from wrapbench.runtime.progress import Progress

SPOTS = np.vstack([np.full(3, 1 / 3), np.eye(3), 0.5 - np.eye(3) / 2])  # by the corners' weights
_ALONG = np.array([(1 - share, share, 0) for share in (0.04, 0.12, 0.3, 0.7, 0.88, 0.96)])
# For a face whose corners have moved, so that it may stick out anywhere along its sides.
MORE_SPOTS = np.vstack([SPOTS, *(np.roll(_ALONG, side, axis=1) for side in range(3))])
_SLIVER = 64  # in tolerances


def sticks_out(
    solid: Piece, triangles: Floats, margins: Floats | float, spots: Floats = SPOTS
) -> Flags:
    """Which of the (n, 3, 3) triangles have one of the `spots` outside by over their margin."""
    if not len(solid.faces) or not len(triangles):
        return np.ones(len(triangles), np.bool_)
    tree, out = build_tree(solid.points, solid.faces), np.zeros(len(triangles), np.bool_)
    for weights in spots:
        rest = np.flatnonzero(~out)
        own = triangles[rest, 0] + weights[1:] @ (triangles[rest, 1:] - triangles[rest, :1])
        out[rest] = _outside_by(tree, own) > np.broadcast_to(margins, len(out))[rest]
    return out


def missing(solid: Piece, content: Piece, spared: Piece, margin: float, play: Floats) -> Flags:
    """As `sticks_out`, without asking about copies, the solid's own faces or the `spared` ones.

    A face that was welded has its own margin in `play`.
    """
    pieces = solid, spared, content
    firsts = np.cumsum([0, *(len(piece.points) for piece in pieces[:-1])])
    numbers = first_equal(np.concatenate([piece.points for piece in pieces]))
    faces = np.concatenate([own.faces + first for own, first in zip(pieces, firsts, strict=True)])
    out = first_alike(numbers[faces])[0] == np.arange(len(faces))
    out = out[len(faces) - len(content.faces) :]
    for own, spots in ((out & (play == 0), SPOTS), (out & (play > 0), MORE_SPOTS)):
        corners = content.points[content.faces[own]]
        out[own] = sticks_out(solid, corners, np.maximum(play[own], margin), spots)
    return out


def unheld(solid: Piece, sheets: Piece) -> Flags:
    """Which faces are not strictly inside, by exact tests."""
    if not len(sheets.faces):
        return np.zeros(0, np.bool_)
    return misplaced(build_tree(*solid[:2]), build_tree(*sheets[:2]), inside=True)


def in_films(solid: Piece, tolerance: float) -> Flags:
    """Which faces, slivers aside, have no more of the solid behind them than rounding leaves."""
    films = solid.heights > _SLIVER * tolerance
    if films.any():
        behind = solid.only(films).per_face(
            lambda some: (
                solid.points[some].mean(axis=1) - tolerance / 2 * unit_normals(solid.points, some)
            )
        )
        films[films] = winding_numbers(build_tree(*solid[:2]), behind)[0] == 0
    return films


def exposed(solid: Piece, sheets: Piece, margin: float, progress: Progress) -> Flags:
    """Which faces stick out, or have a stretch with no solid on either side.

    A face that is flush with the solid may pass over a notch and touch nothing. So it is cut a
    little before its place, and what is outside there is cut again a little behind it.
    """
    corners = sheets.points[sheets.faces]
    out = sticks_out(solid, corners, margin)
    lifts = margin / 2 * unit_normals(sheets.points, sheets.faces)[:, None]
    owners = np.flatnonzero(~out)
    corners = corners[owners]
    for steps, share in ((1, progress.part(0, 0.5)), (-2, progress.part(0.5, 1))):
        if len(owners):
            corners, own = _pieces_outside(solid, corners + steps * lifts[owners], margin, share)
            owners = owners[own]
    out[owners] = True
    return out


def _pieces_outside(
    solid: Piece, triangles: Floats, width: float, progress: Progress
) -> tuple[Floats, Ints]:
    """The corners of those that are wider than `width`, and the triangle that each is a part of."""
    count, points = len(solid.faces), np.concatenate([solid.points, triangles.reshape(-1, 3)])
    faces = np.concatenate([solid.faces, np.arange(len(solid.points), len(points)).reshape(-1, 3)])
    pairs = find_pairs(points, faces, progress.part(0, 0.3)).faces
    pairs = pairs[(pairs[:, 0] < count) & (pairs[:, 1] >= count)]
    owners = np.delete(np.arange(len(triangles)), pairs[:, 1] - count)
    corners = triangles[owners]
    if len(pairs):
        apart = np.arange(len(faces)), np.zeros(len(faces), np.int32)
        tree, cut = build_tree(points, faces), np.unique(pairs[:, 1])
        pieces = split_faces(tree, pairs, cut, ALL, apart, progress.part(0.3, 1))
        corners = np.concatenate([corners, pieces.corners])
        owners = np.append(owners, pieces.faces - count)
    sides = np.roll(corners, -1, axis=1) - corners
    doubled = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    kept = doubled > width * np.linalg.norm(sides, axis=2).max(axis=1)
    kept &= winding_numbers(build_tree(*solid[:2]), corners.mean(axis=1))[0] == 0
    return corners[kept], owners[kept]


def _outside_by(solid: Tree, points: Floats) -> Floats:
    if not len(points):
        return np.zeros(0)
    distinct, places = weld(points)
    points, distances = points[distinct], np.zeros(len(distinct))
    if (out := winding_numbers(solid, points)[0] == 0).any():
        distances[out] = find_nearest(solid, points[out]).distances
    return distances[places]
