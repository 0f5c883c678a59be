"""The steps by which a mesh is reworked: cutting, snapping and rounding."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.progress import Progress
from wrapbench.geometry.topology import collapsed, components, edges_of
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import Flags, Floats, Ints
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.intersections.arrangement import ALL, Pieces, split_faces
from wrapbench.intersections.detection import Pairs


class Mesh(NamedTuple):
    points: Floats  # the given ones come first, and keep their numbers
    faces: Ints  # equal coordinates have one number
    origins: Ints  # per face, the given face that it is a part of
    reworked: Flags  # per face: it has been cut, or met another

    def only(self, faces: Flags) -> "Mesh":
        return Mesh(self.points, self.faces[faces], self.origins[faces], self.reworked[faces])


def cut(mesh: Mesh, found: Pairs, keep: int, progress: Progress) -> Mesh:
    """Split exactly along the `found` pairs, and round to doubles. Faces without area go."""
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
    corners, owners, piece_ways = Pieces._make(array[met[pieces.faces]] for array in pieces)
    return _reassembled(mesh, whole, corners, owners, np.concatenate([ways[whole], piece_ways]) < 0)


def snapped(mesh: Mesh, faulty: Ints, grid: float) -> Mesh:
    """With the vertices of the faulty faces on the grid, and any others in the same cells too."""
    on_grid = np.round(mesh.points / grid) * grid
    cells = first_equal(on_grid)
    wanted = np.zeros(len(cells), np.bool_)
    wanted[cells[mesh.faces[faulty]]] = True
    moved = wanted[cells]
    reworked = mesh.reworked | moved[mesh.faces].any(axis=1)
    points = np.where(moved[:, None], on_grid, mesh.points)
    return _welded(mesh._replace(points=points, reworked=reworked), len(points))


def in_single(mesh: Mesh, first: int) -> Mesh:
    """With the points from `first` on rounded to float32."""
    with np.errstate(over="ignore"):  # only unused points can be too large
        points = np.concatenate([mesh.points[:first], mesh.points[first:].astype(np.float32)])
    return _welded(mesh._replace(points=points), len(points))


def _reassembled(mesh: Mesh, whole: Ints, corners: Floats, owners: Ints, flipped: Flags) -> Mesh:
    """The `whole` faces and the pieces of the `owners`, in the order of the faces."""
    points = np.concatenate([mesh.points, corners.reshape(-1, 3)])
    faces = np.concatenate(
        [mesh.faces[whole], np.arange(len(mesh.points), len(points)).reshape(-1, 3)]
    )
    faces[flipped] = faces[flipped, ::-1]
    reworked = np.concatenate([mesh.reworked[whole], np.ones(len(owners), np.bool_)])
    owners = np.concatenate([whole, owners])
    order = np.argsort(owners, kind="stable")
    return _welded(
        Mesh(points, faces[order], mesh.origins[owners[order]], reworked[order]), len(mesh.points)
    )


def _welded(mesh: Mesh, lasting: int) -> Mesh:
    """Merge equal points, and drop collapsed faces and the unused points from `lasting` on."""
    faces = first_equal(mesh.points)[mesh.faces]
    used, numbers = compact(len(mesh.points), np.concatenate([np.arange(lasting), faces.ravel()]))
    faces = numbers[lasting:].reshape(-1, 3)
    return mesh._replace(points=mesh.points[used], faces=faces).only(~collapsed(faces))
