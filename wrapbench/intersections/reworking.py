"""The steps by which a mesh is reworked: cutting, snapping and rounding."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.contact import DUPLICATE
from wrapbench.geometry.measures import least_at_points, volume_signs
from wrapbench.geometry.topology import (
    Edges,
    any_corner,
    collapsed,
    edges_of,
    face_components,
    first_alike,
)
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.intersections.arrangement import ALL, POSITIVE, Pieces, split_faces
from wrapbench.intersections.detection import Pairs, find_pairs
from wrapbench.intersections.parts import Parts
from wrapbench.runtime.progress import SILENT, Progress

_MIXER = 0x2545F4914F6CDD1D


class Mesh(NamedTuple):
    points: Floats  # the given ones come first, and keep their numbers
    faces: Ints  # equal coordinates have one number
    origins: Ints  # per face, the given face that it is a part of
    reworked: Flags  # per face: it has been cut, or met another
    parts: Parts
    paired: Edges | None = None  # of these faces, or of those that they were made from

    @property
    def edges(self) -> Edges:
        return edges_of(self.faces, self.paired)

    @property
    def clusters(self) -> Ints:
        return self.parts.clusters.take(self.origins)

    def only(self, faces: Flags | Ints) -> "Mesh":
        if faces.dtype == np.bool_:
            if faces.all():
                return self
            faces = np.flatnonzero(faces)
        own = self.faces.take(faces, axis=0), self.origins[faces], self.reworked[faces]
        return Mesh(self.points, *own, self.parts)

    def among(self, clusters: Flags) -> "Mesh":
        if not clusters.any():
            return self.only(self.origins[:0])
        return self if clusters.all() else self.only(clusters.take(self.clusters))

    def tally(self, faces: Flags | Ints) -> Ints:
        """How many of these faces each cluster has."""
        clusters = self.parts.clusters.take(self.origins[faces])
        return np.bincount(clusters, minlength=self.parts.count)

    def at_points(self, of_given: np.ndarray) -> Floats:
        """For each point, the least of its faces' values; 0 if it has none."""
        least = least_at_points(len(self.points), self.faces, of_given.take(self.origins))
        return np.where(least < np.inf, least, 0)

    def pairs(self, progress: Progress = SILENT) -> Pairs:
        """Those within a cluster."""
        return self.own(find_pairs(self.points, self.faces, progress))

    def own(self, found: Pairs) -> Pairs:
        if not len(found.faces) or self.parts.count == 1:
            return found
        within = np.equal(*self.parts.clusters[self.origins[found.faces.T]])
        return Pairs(found.faces[within], found.kinds[within], found.flat)


def cut(mesh: Mesh, found: Pairs, keep: int, progress: Progress) -> Mesh:
    """Split exactly along the `found` pairs, and round to doubles. Faces without area go."""
    pairs = found.faces
    if len(found.flat):
        has_area = np.ones(len(mesh.faces), np.bool_)
        has_area[found.flat] = False
        mesh, pairs = mesh.only(has_area), (np.cumsum(has_area) - 1)[pairs]
    if not len(mesh.faces):
        return mesh
    met = np.zeros(len(mesh.faces), np.bool_)
    met[pairs] = True
    whole, chosen = np.flatnonzero(~met), np.flatnonzero(met)
    ways = np.ones(len(mesh.faces), np.int64)
    if keep != ALL:
        # Whole faces that hang together are all in or all out, so one is asked for the rest.
        count, groups = face_components(mesh.edges, manifold_only=True, alone=met)
        is_alone = count == 1 and mesh.parts.depths[mesh.origins[0]] == 0
        if is_alone and volume_signs(mesh.points, mesh.faces, groups, 1)[0] > 0:
            return mesh
        chosen = np.searchsorted(np.maximum.accumulate(groups), np.arange(count, dtype=np.int32))
    if not len(chosen):
        return mesh
    asked, weights = chosen, None
    if (are_copies := found.kinds == DUPLICATE).any():
        copies = np.unique(pairs[are_copies])
        # Only the first of some copies is cut, or cuts others. It lies over all their pieces.
        first, same_way = first_alike(mesh.faces[copies])
        weights, is_spare = np.ones(len(met), np.int32), np.zeros_like(met)
        weights[copies] = np.bincount(first, same_way, len(copies))
        is_spare[copies] = first != np.arange(len(copies))
        asked, pairs = chosen[~is_spare[chosen]], pairs[~is_spare[pairs].any(axis=1)]
    depths = mesh.parts.depths[mesh.origins]
    nesting = mesh.clusters, depths != 0 if keep == POSITIVE else depths
    pieces = split_faces(
        found.tree_of(mesh.points, mesh.faces, len(asked) + len(pairs)),
        pairs,
        asked,
        keep,
        nesting,
        progress,
        weights,
    )
    if keep != ALL:
        ways[:] = 0
        ways[pieces.faces] = pieces.ways
        ways = ways[chosen].take(groups)
        whole = whole[ways[whole] != 0]
    if not met.any() and (ways > 0).all():
        return mesh
    corners, owners, piece_ways = Pieces._make(array[met[pieces.faces]] for array in pieces)
    return _reassembled(mesh, whole, corners, owners, np.concatenate([ways[whole], piece_ways]) < 0)


def snapped(mesh: Mesh, faulty: Ints, factor: float, draws: Ints | None = None) -> Mesh:
    """With the vertices of the faulty faces on a grid, and any others in the same cells too.

    With `draws`, each plane of the grid is off its place by up to a quarter of a step. How far
    depends only on the plane and on the highest draw among the points of the cell.
    """
    parts = mesh.parts
    grids = mesh.at_points(np.clip(factor * parts.grids, parts.finest, parts.leeways))[:, None]
    steps = np.round(np.divide(mesh.points, grids, out=np.zeros_like(mesh.points), where=grids > 0))
    on_grid = np.where(grids > 0, steps * grids, mesh.points)
    cells = first_equal(on_grid)
    if draws is not None:
        highest = np.zeros(len(cells), np.int64)
        np.maximum.at(highest, cells, draws)
        mixed = (steps.astype(np.int64) + (highest[cells, None] << 50)) * _MIXER
        on_grid += ((mixed ^ mixed >> 29) * _MIXER >> 44) * 2.0**-21 * grids
    wanted = np.zeros(len(cells), np.bool_)
    wanted[cells[mesh.faces[faulty]]] = True
    moved = wanted[cells]
    reworked = mesh.reworked | any_corner(moved, mesh.faces)
    points = np.where(moved[:, None], on_grid, mesh.points)
    return welded(mesh._replace(points=points, reworked=reworked), len(points))


def in_single(mesh: Mesh, first: int, of_given: Flags) -> Mesh:
    """With the points from `first` on rounded to float32, where all their faces are flagged."""
    if not of_given.any():
        return mesh
    chosen, points = first + np.flatnonzero(mesh.at_points(of_given)[first:]), mesh.points.copy()
    points[chosen] = points[chosen].astype(np.float32)
    return welded(mesh._replace(points=points), len(points))


def together(first: Mesh, second: Mesh, given: int) -> Mesh:
    """Two meshes that were made of different faces on the same `given` points."""
    if not len(second.faces):
        return first
    if not len(first.faces):
        return second
    used, numbers = compact(len(second.points), second.faces)
    is_new = used >= given
    old = used[~is_new]
    moved = old[:0]
    if first.points is not second.points:
        moved = np.flatnonzero(first.points[:given] != second.points[:given]) // 3
    if len(moved):
        # Welding can give both meshes one point, which either may have moved since.
        is_shared = np.zeros(len(first.points), np.bool_)
        is_shared[first.faces] = True
        is_new |= np.isin(used, moved[is_shared[moved]])
        old = used[~is_new]
    points = np.concatenate([first.points, second.points.take(used[is_new], axis=0)])
    if len(moved):
        points[old] = second.points[old]
    used[is_new] = np.arange(len(first.points), len(points))
    faces = used.astype(np.int32).take(numbers)
    both = map(np.concatenate, zip(first[1:4], (faces, *second[2:4]), strict=True))
    return Mesh._make([points, *both, first.parts, None])


def _reassembled(mesh: Mesh, whole: Ints, corners: Floats, owners: Ints, flipped: Flags) -> Mesh:
    """The `whole` faces and the pieces of the `owners`, in the order of the faces."""
    points = np.concatenate([mesh.points, corners.reshape(-1, 3)])
    faces = np.concatenate(
        [mesh.faces.take(whole, axis=0), np.arange(len(mesh.points), len(points)).reshape(-1, 3)],
        dtype=np.int32,
    )
    turned = np.flatnonzero(flipped)
    faces[turned] = faces[turned, ::-1]
    reworked = np.concatenate([mesh.reworked[whole], np.ones(len(owners), np.bool_)])
    owners = np.concatenate([whole, owners])
    order = np.argsort(owners, kind="stable")
    whole_mesh = Mesh(points, faces, mesh.origins[owners], reworked, mesh.parts)
    return welded(whole_mesh.only(order), len(mesh.points))


def welded(mesh: Mesh, lasting: int) -> Mesh:
    """Merge equal points, and drop collapsed faces and the unused points from `lasting` on."""
    points, faces = mesh.points, first_equal(mesh.points).take(mesh.faces)
    if lasting < len(points):
        used = np.arange(len(points)) < lasting
        used[faces] = True
        points = points.compress(used, axis=0)
        faces = (np.cumsum(used, dtype=np.int32) - 1).take(faces)
    return mesh._replace(points=points, faces=faces).only(~collapsed(faces))
