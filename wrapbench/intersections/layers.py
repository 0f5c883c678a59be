"""Faces that lie on each other but for rounding, which cutting would shred into wedges."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.measures import unit_normals
from wrapbench.geometry.topology import edges_of, face_components
from wrapbench.intersections.reworking import Mesh

_PARALLEL = 1 - 1e-6  # a cosine
_ROUNDING = 16  # grids
_THIN = 2.0**27  # finest grids, which is 16 steps of float32
_CANCELLED = 1e-3  # radians; a flat surface with one side has 2 pi at each vertex


def parallel(points: Floats, faces: Ints, pairs: Ints) -> Ints:
    """The pairs whose faces are, to about a thousandth of a radian, whichever way they face."""
    one, other = (unit_normals(points, faces.take(own, axis=0)) for own in pairs.T)
    return pairs[np.abs(np.einsum("ij,ij->i", one, other)) > _PARALLEL]


def grazing(given: Mesh, pairs: Ints) -> Ints:
    """The pairs in which one face is in the other's plane but for rounding."""
    close = np.zeros(len(pairs), np.bool_)
    for own, other in (pairs.T, pairs.T[::-1]):
        plane = given.faces[other]
        arms = given.points[given.faces[own]] - given.points[plane[:, :1]]
        heights = np.einsum("ijk,ik->ji", arms, unit_normals(given.points, plane))
        close |= (np.abs(heights) < _ROUNDING * given.parts.grids[own]).all(axis=0)
    return pairs[close]


def without_copies(faces: Ints, pairs: Ints) -> Ints:
    one, other = (np.sort(faces.take(own, axis=0)) for own in pairs.T)
    return pairs[(one != other).any(axis=1)]


def two_sided(given: Mesh) -> Flags:
    """The faces of the closed parts that are sheets with two sides.

    The sides may be split into other triangles. They share their vertices, as a foil's do not, so
    the normals at each vertex cancel when weighted by angle.
    """
    thin = given.parts.thickness < _THIN * given.parts.finest
    if not thin.any():
        return thin
    faces = given.faces[thin]
    count, parts = face_components(edges_of(faces))
    corners = given.points[faces]
    ahead, back = (np.roll(corners, step, axis=1) - corners for step in (-1, 1))
    angles = np.arctan2(np.linalg.norm(np.cross(ahead, back), axis=2), (ahead * back).sum(axis=2))
    keys, tips = np.unique(
        parts[:, None] * np.int64(len(given.points)) + faces, return_inverse=True
    )
    sums = np.zeros((len(keys), 3))
    np.add.at(sums, tips, angles[:, :, None] * unit_normals(given.points, faces)[:, None])
    is_sheet = np.ones(count, np.bool_)
    is_sheet[keys[np.linalg.norm(sums, axis=1) > _CANCELLED] // len(given.points)] = False
    thin[thin] = is_sheet[parts]
    return thin
