"""Resolving self-intersections: the whole arrangement, or only its outer surface."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.progress import Progress
from wrapbench.geometry.topology import edges_of
from wrapbench.geometry.vectors import Floats, Ints, unit_for
from wrapbench.intersections.arrangement import ALL, NONZERO
from wrapbench.intersections.detection import find_pairs
from wrapbench.intersections.outer import exposed_ways, without_cavities
from wrapbench.intersections.reworking import Mesh
from wrapbench.intersections.rounding import cut_until_clean, precision_for


class Resolved(NamedTuple):
    mesh: Mesh
    pairs: int  # that were found
    pairs_left: int


def is_closed(faces: Ints) -> bool:
    """Whether as many half-edges run each way along every edge."""
    edges = edges_of(faces)
    return not (edges.balances() * (edges.tails != edges.heads)).any()


def resolve(
    points: Floats, faces: Ints, solid: bool, keep_cavities: bool, progress: Progress
) -> Resolved:
    """`faces` are welded. For a `solid`, those of each part agree about its outside."""
    used = points[np.flatnonzero(np.bincount(faces.ravel()))]
    unit = unit_for(np.abs(used).max())
    points, precision = points / unit, precision_for(used / unit, unit)
    found = find_pairs(points, faces, progress.part(0, 0.1, "finding intersections"))
    given = Mesh(points, faces, np.arange(len(faces)), np.zeros(len(faces), np.bool_))
    cutting, sorting = (
        progress.part(0.1, 0.8, "cutting"),
        progress.part(0.8, 1, "finding the outside"),
    )

    mesh = given.only(given.reworked)
    if solid and is_closed(faces):
        mesh, left, _ = cut_until_clean(given, found, NONZERO, precision, cutting)
    if not len(mesh.faces):  # open, or closed round no volume
        mesh, left, grid = cut_until_clean(given, found, ALL, precision, cutting)
        if solid and len(mesh.faces):
            ways = exposed_ways(mesh.points, mesh.faces, (points, faces), 4 * grid, sorting)
            mesh = mesh._replace(faces=np.where(ways[:, None] < 0, mesh.faces[:, ::-1], mesh.faces))
            mesh = mesh.only(ways != 0) if ways.any() else mesh
    if solid and not keep_cavities and len(mesh.faces):
        outer = without_cavities(mesh.points, mesh.faces)
        mesh = mesh.only(outer) if outer.any() else mesh
    if left:  # some may have gone with the inner faces
        rest = find_pairs(mesh.points, mesh.faces)
        left = len(rest.faces) + len(rest.flat)
    return Resolved(mesh._replace(points=mesh.points * unit), len(found.faces), left)
