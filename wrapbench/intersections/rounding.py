"""Cutting, rounding and cutting again, until the mesh in floats has no intersections.

Rounding the exact points moves the pieces a little, which can make them cross. The vertices of the
faces at fault are then snapped to a grid, coarser in each round, so that slivers collapse.
"""

import math
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.progress import Progress
from wrapbench.geometry.topology import collapsed, components, edges_of
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import Flags, Floats, Ints
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.intersections.arrangement import ALL, POSITIVE, split_faces
from wrapbench.intersections.detection import Pairs, find_pairs

_MOST_ROUNDS = 16
_COARSEST = 5  # doublings of the grid
_FINE_ENOUGH = 2e-6  # of the longest side: float32 is used if its spacing is no more than that


class Mesh(NamedTuple):
    points: Floats  # the given ones come first, and keep their numbers
    faces: Ints  # equal coordinates have one number
    origins: Ints  # per face, the given face that it is a part of
    reworked: Flags  # per face: it has been cut, or met another

    def only(self, faces: Flags) -> "Mesh":
        return Mesh(self.points, self.faces[faces], self.origins[faces], self.reworked[faces])


class Precision(NamedTuple):
    grid: float  # the finest that vertices are snapped to
    single: bool  # the given points are float32 values, and so shall the new ones be
    survive_single: bool  # they are not, but the result shall bear being rounded to those


def precision_for(points: Floats, unit: float) -> Precision:
    """`points` are the used ones, divided by `unit`."""
    magnitude, side = np.abs(points).max(), np.ptp(points, axis=0).max()
    spacing = math.ldexp(1.0, math.frexp(magnitude)[1] - 24)
    if spacing > _FINE_ENOUGH * side or not 1e-25 < magnitude * unit < 1e37:
        return Precision(
            max(spacing * 2.0**-27, math.ldexp(1.0, math.frexp(side)[1] - 36)), False, False
        )
    single = np.array_equal(points, points.astype(np.float32))
    return Precision(spacing, single, not single)


def cut_until_clean(
    mesh: Mesh, found: Pairs, keep: int, precision: Precision, progress: Progress
) -> tuple[Mesh, int, float]:
    """Returns the mesh, the number of pairs left in it, and the coarsest grid that was used."""
    best, fewest, grid = mesh, math.inf, precision.grid
    for done in range(_MOST_ROUNDS):
        share = progress.part(1 - 0.6**done, 1 - 0.6 ** (done + 1))
        if done:
            found = find_pairs(mesh.points, mesh.faces, share.part(0, 0.2))
        mesh = _cut(mesh, found, keep, precision.single, share.part(0.2, 0.8))
        keep = keep and POSITIVE  # a sliver that rounding turns inside out is no solid
        if not mesh.reworked.any():
            return mesh, 0, grid
        left = find_pairs(mesh.points, mesh.faces, share.part(0.8, 0.9))
        faulty = np.concatenate([left.faces.ravel(), left.flat])
        if (count := len(left.faces) + len(left.flat)) <= fewest:
            best, fewest = mesh, count
        if precision.survive_single:
            faulty = np.concatenate([faulty, _faulty_as_single(mesh, share.part(0.9, 1))])
        if not len(faulty):
            break
        grid = precision.grid * 2 ** min(done // 2, _COARSEST)
        mesh = _snapped(mesh, faulty, grid)
    return best, int(fewest), grid


def _cut(mesh: Mesh, found: Pairs, keep: int, single: bool, progress: Progress) -> Mesh:
    has_area = np.ones(len(mesh.faces), np.bool_)
    has_area[found.flat] = False
    mesh, pairs = mesh.only(has_area), (np.cumsum(has_area) - 1)[found.faces]
    met = np.zeros(len(mesh.faces), np.bool_)
    met[pairs] = True
    whole, chosen = np.flatnonzero(~met), np.flatnonzero(met)
    ways = np.ones(len(mesh.faces), np.int64)
    if keep != ALL:
        # Whole faces that hang together are all in or all out, so one is asked for the rest.
        a, b = (half // 3 for half in edges_of(mesh.faces).pairs())
        joined = ~met[a] & ~met[b]
        groups = components(len(met), a[joined], b[joined])[1]
        chosen = np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))
    if not len(chosen):
        return mesh
    pieces = split_faces(build_tree(mesh.points, mesh.faces), pairs, chosen, keep, progress)
    if keep != ALL:
        ways[:] = 0
        ways[pieces.faces] = pieces.ways
        ways = ways[chosen[groups]]
        whole = whole[ways[whole] != 0]
    corners, owners, piece_ways = (array[met[pieces.faces]] for array in pieces)
    corners = corners.reshape(-1, 3)
    points = np.concatenate([mesh.points, corners.astype(np.float32) if single else corners])
    faces = np.concatenate(
        [mesh.faces[whole], len(mesh.points) + np.arange(len(corners)).reshape(-1, 3)]
    )
    flipped = np.concatenate([ways[whole], piece_ways]) < 0
    faces[flipped] = faces[flipped, ::-1]
    owners = np.concatenate([whole, owners])
    order = np.argsort(owners, kind="stable")
    reworked = (mesh.reworked | met)[owners[order]]
    return _welded(
        Mesh(points, faces[order], mesh.origins[owners[order]], reworked), len(mesh.points)
    )


def _welded(mesh: Mesh, lasting: int) -> Mesh:
    """Merge equal points, and drop collapsed faces and the unused points from `lasting` on."""
    faces = first_equal(mesh.points)[mesh.faces]
    used, numbers = compact(len(mesh.points), np.concatenate([np.arange(lasting), faces.ravel()]))
    faces = numbers[lasting:].reshape(-1, 3)
    return mesh._replace(points=mesh.points[used], faces=faces).only(~collapsed(faces))


def _faulty_as_single(mesh: Mesh, progress: Progress) -> Ints:
    """The reworked faces that rounding to float32 would harm."""
    used, faces = compact(len(mesh.points), mesh.faces)
    single = mesh.points[used].astype(np.float32).astype(np.float64)
    found, first = find_pairs(single, faces, progress), first_equal(single)
    merged = np.flatnonzero((np.bincount(first)[first] > 1)[faces].any(axis=1))
    alone = np.concatenate([merged, found.flat])
    pairs = found.faces[mesh.reworked[found.faces].any(axis=1)]
    return np.concatenate([pairs.ravel(), alone[mesh.reworked[alone]]])


def _snapped(mesh: Mesh, faulty: Ints, grid: float) -> Mesh:
    """With the vertices of the faulty faces on the grid, and any others in the same cells too."""
    on_grid = np.round(mesh.points / grid) * grid
    cells = first_equal(on_grid)
    wanted = np.zeros(len(cells), np.bool_)
    wanted[cells[mesh.faces[faulty]]] = True
    moved = wanted[cells]
    reworked = mesh.reworked | moved[mesh.faces].any(axis=1)
    points = np.where(moved[:, None], on_grid, mesh.points)
    return _welded(mesh._replace(points=points, reworked=reworked), len(points))
