"""A wrap as a mesh that knows its nearest input."""

import numpy as np
import pyvista as pv

from wrapbench.geometry.arrays import Ints
from wrapbench.geometry.nearest import find_nearest
from wrapbench.io.arrays import CARRIED, add_array, add_fields
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.patches import patch_ids, patch_names, set_patches
from wrapbench.operations.base.attributes import SOURCE_CELL, carry_cells, carry_points
from wrapbench.operations.base.caps import CAP, as_patches, ranked
from wrapbench.operations.base.sources import Soup
from wrapbench.runtime.progress import Progress
from wrapbench.surface.ownership import find_owners
from wrapbench.surface.sharpening.sharpen import Placed
from wrapbench.wrapping.gaps import Caps
from wrapbench.wrapping.scene import Scene


def labelled_surface(
    soup: Soup,
    scene: Scene,
    skin: Placed,
    patches: Ints,
    carried: frozenset[str],
    caps: Caps | None,
    for_fluid: bool,
    progress: Progress,
) -> pv.PolyData:
    """A mesh whose faces know their nearest input cell and patch, and come patch by patch.

    `patches` has a number for each primitive and cap triangle. If it is empty, the nearest decides.
    """
    points, faces, guesses = skin.points, skin.faces, skin.nearest_faces
    a, b, c = (points.take(corner, axis=0) for corner in faces.T)
    centres = (a + b + c) / 3
    tree, nearest = (caps.scene if caps else scene).tree, guesses[faces[:, 0]]
    if len(patches):
        nearest = find_owners(tree, patches, centres, nearest, progress)
    else:
        nearest = find_nearest(tree, centres, nearest, progress).faces
    cap_ids: Ints = np.zeros(len(faces), np.int32)
    if caps is not None:
        cap_ids, facts = ranked(caps.numbers[nearest], caps.diameters, points * scene.unit, faces)
        off = caps.numbers[nearest] > 0
        nearest[off] = find_nearest(scene.tree, centres[off]).faces
        guesses = np.where(caps.numbers[guesses] > 0, 0, guesses)
    ids, names = patch_ids(soup.mesh), patch_names(soup.mesh)
    ids = None if ids is None else ids[soup.cells[nearest]]
    if for_fluid and cap_ids.any():
        ids, names = as_patches(cap_ids, ids, names)
    order = np.s_[:] if ids is None else np.argsort(ids, kind="stable")
    mesh = triangle_mesh(points * scene.unit, faces[order])
    carry_cells(soup, mesh, nearest[order], carried)
    if ids is not None:
        set_patches(mesh, ids[order], names)
    if caps is not None:
        add_array(mesh.GetCellData(), CAP, cap_ids[order])
        add_fields(mesh, **facts)
    if carried:
        closest = find_nearest(scene.tree, points, guesses)
        carry_points(
            soup, mesh, soup.primitives[closest.faces], closest.points * scene.unit, carried
        )
    if theirs := carried - {"Distance", "Rule", SOURCE_CELL, "PatchId"}:
        add_array(mesh.GetFieldData(), CARRIED, theirs)
    return mesh
