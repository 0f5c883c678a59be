"""A wrap as a mesh that knows its nearest input."""

import numpy as np
import pyvista as pv

from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.progress import Progress
from wrapbench.geometry.vectors import Ints
from wrapbench.io.arrays import CARRIED, add_array
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.patches import patch_ids
from wrapbench.pipeline.attributes import SOURCE_CELL, carry_cells, carry_points
from wrapbench.pipeline.wrap_steps.scene import Scene
from wrapbench.surface.ownership import find_owners
from wrapbench.surface.sharpening.sharpen import Placed


def labelled_surface(
    scene: Scene,
    skin: Placed,
    patches: Ints,
    carried: frozenset[str],
    progress: Progress,
) -> pv.PolyData:
    """A mesh whose faces know their nearest input cell and patch, and come patch by patch.

    `patches` has that of each primitive, or is empty if the nearest cell alone is to decide.
    """
    soup, points, faces, guesses = scene.soup, skin.points, skin.faces, skin.nearest_faces
    centres = (points[faces[:, 0]] + points[faces[:, 1]] + points[faces[:, 2]]) / 3
    if len(patches):
        nearest = find_owners(scene.tree, patches, centres, guesses[faces[:, 0]], progress)
    else:
        nearest = find_nearest(scene.tree, centres, guesses[faces[:, 0]], progress).faces
    if (ids := patch_ids(soup.mesh)) is not None:
        order = np.argsort(ids[soup.cells[nearest]], kind="stable")
        faces, nearest = faces[order], nearest[order]
    mesh = triangle_mesh(points * scene.unit, faces)
    carry_cells(soup, mesh, nearest, carried)
    if carried:
        feet = find_nearest(scene.tree, points, guesses)
        carry_points(soup, mesh, soup.primitives[feet.faces], feet.points * scene.unit, carried)
    if theirs := carried - {"Distance", "Rule", SOURCE_CELL, "PatchId"}:
        add_array(mesh.GetFieldData(), CARRIED, theirs)
    return mesh
