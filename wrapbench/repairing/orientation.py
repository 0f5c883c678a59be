"""Turning the faces of each part to agree with each other and to face outward."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, normals_of, unit_for
from wrapbench.geometry.topology import consistent_flips, edges_of
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.winding import winding_numbers
from wrapbench.runtime.cancellation import check_cancelled

_BULGE = 0.02  # volume / area^1.5 from which an open part has an inside; a sphere has 0.094


def outward_flips(points: Floats, faces: Ints) -> Flags:
    """Which of the welded `faces` to flip.

    A closed part that lies within another and mostly faces the opposite way stays a void. A part
    with no inside to speak of keeps the side that most of its area has.
    """
    if not len(faces):
        return np.zeros(0, np.bool_)
    points = points / unit_for(np.abs(points).max())
    edges = edges_of(faces)
    check_cancelled()
    parts, flips, one_sided = consistent_flips(edges)
    check_cancelled()
    normals = normals_of(points, faces)
    check_cancelled()
    areas = np.linalg.norm(normals, axis=1) / 2 + 1e-300
    part_areas = np.bincount(parts, areas)
    flips ^= (np.bincount(parts, areas * flips) > part_areas / 2)[parts]
    ways = np.where(flips, -1, 1)
    check_cancelled()

    middles = points[faces].mean(axis=1)
    check_cancelled()
    centres = np.column_stack([np.bincount(parts, areas * axis) for axis in middles.T])
    arms = middles - (centres / part_areas[:, None])[parts]
    volumes = np.bincount(parts, ways * np.einsum("ij,ij->i", arms, normals)) / 6
    check_cancelled()
    apart = edges_of(_numbered_apart(faces, parts)) if edges.valences.max() > 2 else edges
    closed = np.bincount(parts, apart.balances(np.repeat(ways, 3)).reshape(-1, 3).any(axis=1)) == 0
    check_cancelled()
    # Pieces that meet at non-manifold edges and agree there already have no inside of their own.
    joined = (edges.valences > 2) & (edges.balances(np.repeat(ways, 3)) == 0)
    settled = np.bincount(parts, joined.reshape(-1, 3).any(axis=1)) > 0
    check_cancelled()
    inward = volumes < np.where(closed, 0, -_BULGE * part_areas**1.5)
    inward &= closed | ~settled
    if closed.sum() > 1 and (volumes[closed] < 0).any():
        turned = np.where(flips[:, None], faces[:, ::-1], faces)
        inward ^= _voids(points, turned[closed[parts]], parts[closed[parts]], volumes)
    return (flips ^ inward[parts]) & ~one_sided


def _numbered_apart(faces: Ints, parts: Ints) -> Ints:
    """The faces, with no vertex number shared between parts."""
    return np.unique(parts[:, None] * (int(faces.max()) + 1) + faces, return_inverse=True)[1]


def _voids(points: Floats, faces: Ints, parts: Ints, volumes: Floats) -> Flags:
    """The parts all of whose vertices lie in an opposed part, but for those that lie on one."""
    owners = np.empty(len(points), np.int64)
    owners[faces] = parts[:, None]
    is_own = np.zeros(len(points), np.bool_)
    is_own[faces] = True
    is_own[faces[owners[faces] != parts[:, None]]] = False
    vertices = np.flatnonzero(is_own)
    check_cancelled()
    owners = owners[vertices]
    windings, on_face = winding_numbers(
        build_tree(points, faces), points[vertices], (parts, owners)
    )
    opposed = windings * np.sign(volumes[owners]) < 0
    within, beyond = (
        np.bincount(owners, side & ~on_face, len(volumes)) for side in (opposed, ~opposed)
    )
    return (within > 0) & (beyond == 0)
