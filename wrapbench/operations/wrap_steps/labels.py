"""A wrap as a mesh that knows its nearest input."""

import numpy as np
import pyvista as pv

from wrapbench.geometry.arrays import Floats, Ints, normals_of, unit_for
from wrapbench.geometry.nearest import find_nearest
from wrapbench.io.arrays import CARRIED, add_array, add_fields
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.patches import patch_ids, patch_names, set_patches
from wrapbench.operations.base.attributes import SOURCE_CELL, carry_cells, carry_points
from wrapbench.operations.base.sources import Soup
from wrapbench.runtime.progress import Progress
from wrapbench.surface.ownership import find_owners
from wrapbench.surface.sharpening.sharpen import Placed
from wrapbench.wrapping.gaps import Caps
from wrapbench.wrapping.scene import Scene

CAP = "CapId"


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
        cap_ids, facts = _ranked(caps, caps.numbers[nearest], points * scene.unit, faces)
        off = caps.numbers[nearest] > 0
        nearest[off] = find_nearest(scene.tree, centres[off]).faces
        guesses = np.where(caps.numbers[guesses] > 0, 0, guesses)
    ids, names = patch_ids(soup.mesh), patch_names(soup.mesh)
    ids = None if ids is None else ids[soup.cells[nearest]]
    if for_fluid and cap_ids.any():
        names = names or ["walls"]
        ids = np.where(cap_ids > 0, len(names) - 1 + cap_ids, 0 if ids is None else ids)
        names += _cap_names(names, cap_ids.max())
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


def _ranked(
    caps: Caps, numbers: Ints, points: Floats, faces: Ints
) -> tuple[Ints, dict[str, Floats]]:
    """Each face's cap, counted from the largest, and the fields that describe the caps."""
    own, count = np.flatnonzero(numbers), len(caps.diameters) + 1
    if not len(own):
        return numbers.astype(np.int32), {}
    unit = unit_for(np.abs(points).max())
    weights = np.linalg.norm(normals_of(points / unit, faces[own]), axis=1) / 2
    areas = np.bincount(numbers[own], weights, count)
    sums = [
        np.bincount(numbers[own], weights * axis, count)
        for axis in points[faces[own]].mean(axis=1).T
    ]
    order = np.argsort(-areas, kind="stable")[: np.count_nonzero(areas)]
    ranks = np.zeros(count, np.int32)
    ranks[order] = np.arange(1, len(order) + 1)
    return ranks[numbers], {
        "CapCentres": np.column_stack(sums)[order] / areas[order, None],
        "CapDiameters": caps.diameters[order - 1],
        "CapAreas": areas[order] * unit * unit,
    }


def _cap_names(taken: list[str], count: int) -> list[str]:
    stem = "cap_"
    while any(f"{stem}{number + 1}" in taken for number in range(count)):
        stem += "_"
    return [f"{stem}{number + 1}" for number in range(count)]
