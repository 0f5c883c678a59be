"""Making one layer of faces that are coplanar but for rounding, as a turned assembly's are.

Cut exactly, such layers cross in ever thinner wedges, and each rounding makes them cross anew.
Here each stack is pressed exactly flat, overlaid, and lifted back.
"""

import numpy as np

from wrapbench.geometry.progress import Progress
from wrapbench.geometry.topology import components
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import Floats, Ints, normals_of
from wrapbench.geometry.weld import first_equal
from wrapbench.intersections.arrangement import ALL, split_faces
from wrapbench.intersections.detection import find_pairs


def merged_layers(
    points: Floats, faces: Ints, pairs: Ints, tolerance: float, progress: Progress
) -> tuple[Ints, Floats, Ints]:
    """The faces to remove; the (n, 3, 3) pieces that replace them; and the face each is from."""
    involved, pairs = np.unique(pairs, return_inverse=True)
    triangles, normals = points[faces[involved]], normals_of(points, faces[involved])
    sizes = np.linalg.norm(normals, axis=1) + 1e-300
    normals /= sizes[:, None]

    def heights(of: Ints, over: Ints) -> Floats:
        arms = triangles[of] - triangles[over, :1]
        return np.abs(np.einsum("ijk,ik->ij", arms, normals[over])).max(axis=1, initial=0)

    small, large = np.take_along_axis(pairs, np.argsort(sizes[pairs], axis=1), axis=1).T
    parallel = np.abs(np.einsum("ij,ij->i", normals[small], normals[large])) > 0.99
    near = parallel & (heights(small, large) <= tolerance)
    count, stacks = components(len(involved), small[near], large[near])
    leaders, by_size = np.empty(count, np.int64), np.argsort(sizes, kind="stable")
    leaders[stacks[by_size]] = by_size
    flat = heights(np.arange(len(involved)), leaders[stacks]) <= 4 * tolerance
    members = np.flatnonzero(flat & (np.bincount(stacks, flat)[stacks] > 1))

    axes = (np.abs(normals[leaders[stacks]]).argmax(axis=1)[:, None] + [1, 2, 0]) % 3
    turned = np.take_along_axis(triangles, axes[:, None], axis=2)
    pressed = turned[members]
    pressed[..., 2] = stacks[members, None]
    pressed, own = pressed.reshape(-1, 3), np.arange(3 * len(members)).reshape(-1, 3)
    found = find_pairs(pressed, own, progress.part(0, 0.2))
    if not len(found.faces) or len(found.flat):
        return involved[:0], triangles[:0], involved[:0]
    pieces = split_faces(
        build_tree(pressed, own), found.faces, np.arange(len(own)), ALL, progress.part(0.2, 1)
    )

    owners = members[pieces.faces]
    slopes = np.take_along_axis(normals, axes, axis=1)[owners]
    arms = pieces.corners[..., :2] - turned[owners, :1, :2]
    lifted = turned[owners, :1, 2] - np.einsum("ijk,ik->ij", arms, slopes[:, :2] / slopes[:, 2:])
    # Each place is lifted once, and a given vertex to where it was.
    levels = np.concatenate([turned[members, :, 2].ravel(), lifted.ravel()])
    first = first_equal(np.concatenate([pressed, pieces.corners.reshape(-1, 3)]))
    pieces.corners[..., 2] = levels[first[len(pressed) :]].reshape(-1, 3)
    corners = np.take_along_axis(pieces.corners, np.argsort(axes)[owners, None], axis=2)
    return involved[members], corners, involved[owners]
