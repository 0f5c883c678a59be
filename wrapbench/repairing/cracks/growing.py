"""Pushing welded cracks outward, until the solid holds the faces as they were given."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, normals_of, units
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.topology import any_corner, edges_of, first_alike
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import first_equal, weld
from wrapbench.geometry.winding import winding_numbers
from wrapbench.repairing.covering import MORE_SPOTS, SPOTS
from wrapbench.repairing.cracks.welding import overturned
from wrapbench.repairing.pieces import Piece

_PUSHES = 6
_FARTHEST = 2.5  # times the crack: how far a vertex may go
_LONG = 4  # times that: a longer face is tried in more spots
_LEVER = 0.1  # the least squared weight of the vertices that move for a spot
# Of the diagonal: how far outside a given face may be left. The second is for those at faces
# thinner than so many cracks, which would be wrinkled for less. Pushing aims at half of each.
_PLAYS, _THIN = np.array([2.5e-4, 8e-4]), 4
_GENTLE, _STEEP = 0.85, 0.2  # the least cosine between a face before and after


def grown_over(solids: Piece, surface: Piece, crack: float, diagonal: float, play: Floats) -> Piece:
    """Writes the `play` of the sources of those faces that are no longer the solids' own."""
    (changed, movable), plays = _changes(solids, surface), _PLAYS * diagonal
    if movable.any() and len(changed.faces):
        solids = _pushed(solids, changed, movable, plays / 2, _FARTHEST * crack)
        changed = _changes(solids, surface)[0]
    is_held = np.zeros(len(changed.points), np.bool_)
    is_held[surface.faces[surface.heights < _THIN * crack]] = True
    play[changed.sources] = np.minimum(2 * crack, plays[any_corner(is_held, changed.faces) * 1])
    return solids


def _changes(solids: Piece, surface: Piece) -> tuple[Piece, Flags]:
    """The faces that the solids lack; and their points that are new, or were on a boundary."""
    count = len(surface.points)
    numbers = first_equal(np.concatenate([surface.points, solids.points]))
    faces = np.concatenate([numbers[count:][solids.faces], numbers[surface.faces]])
    changed = surface.only(first_alike(faces)[0][len(solids.faces) :] >= len(solids.faces))
    edges, movable = edges_of(surface.faces), np.arange(len(numbers)) >= count
    movable[numbers[edges.tails[edges.valences == 1]]] = True
    is_used = np.bincount(solids.faces.ravel(), minlength=len(solids.points)) > 0
    return changed, movable[numbers[count:]] & is_used


def _spots(points: Floats, faces: Ints, longest: float) -> Floats:
    corners = points[faces]
    is_long = np.ptp(corners, axis=1).max(axis=1) > longest
    spots = (MORE_SPOTS @ corners[is_long], SPOTS @ corners[~is_long])
    flat = np.concatenate([own.reshape(-1, 3) for own in spots])
    return flat[weld(flat)[0]]


def _pushed(solids: Piece, changed: Piece, movable: Flags, slacks: Floats, most: float) -> Piece:
    points, near = solids.points, solids.faces[any_corner(movable, solids.faces)]
    normals, tree = units(normals_of(points, near)), build_tree(*changed[:2], quick=True)
    facing = find_nearest(tree, _spots(points, near, np.inf)).points
    spots = np.concatenate([_spots(changed.points, changed.faces, _LONG * most), facing])
    for slack, least in zip(slacks, (_GENTLE, _STEEP), strict=True):
        for _ in range(_PUSHES):
            tree = build_tree(points, solids.faces, quick=True)
            spots = spots[winding_numbers(tree, spots)[0] == 0]
            nearest = find_nearest(tree, spots)
            own = (nearest.distances > slack) & (nearest.distances < most)
            faces = solids.faces[nearest.faces[own]]
            moved = points + _shifts(points, faces, movable, nearest.points[own], spots[own])
            spots = spots[own]
            harmed: Ints = np.flatnonzero(np.linalg.norm(moved - solids.points, axis=1) > most)
            while True:
                moved[harmed] = points[harmed]
                rows = np.flatnonzero(any_corner((moved != points).any(axis=1), near))
                harmed = near[rows[overturned(moved, near[rows], normals[rows], least)]]
                if not len(harmed):
                    break
            if not len(rows):
                break
            points = moved
    return solids._replace(points=points)


def _shifts(points: Floats, faces: Ints, movable: Flags, starts: Floats, ends: Floats) -> Floats:
    """Of all points, so that a spot on each face goes to its end. The longest one counts."""
    arms = points[faces] - starts[:, None]
    weights = np.linalg.norm(np.cross(arms[:, [1, 2, 0]], arms[:, [2, 0, 1]]), axis=2)
    weights *= movable[faces] / (weights.sum(axis=1, keepdims=True) + 1e-300)
    weights /= np.maximum((weights**2).sum(axis=1, keepdims=True), _LEVER)
    wanted, shifts = (weights[..., None] * (ends - starts)[:, None]).reshape(-1, 3), 0 * points
    order = np.argsort(np.linalg.norm(wanted, axis=1), kind="stable")
    shifts[faces.ravel()[order]] = wanted[order]
    return shifts
