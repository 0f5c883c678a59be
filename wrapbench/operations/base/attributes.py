"""Carrying patches and arrays from an input onto a mesh made from it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import vtk_to_numpy

from wrapbench.errors import refusal
from wrapbench.geometry.arrays import Floats, Ints, normals_of, unit_for
from wrapbench.io.arrays import add_array, array_names, copy_rows
from wrapbench.io.cells import points_of
from wrapbench.io.patches import patch_ids, patch_names, set_patches
from wrapbench.io.units import in_frame_of
from wrapbench.operations.base.sources import Soup

SOURCE_CELL = "SourceCellId"


def names_to_carry(soup: Soup, carry: bool | str | Sequence[str]) -> frozenset[str]:
    present = [*array_names(soup.mesh.GetPointData()), *array_names(soup.mesh.GetCellData())]
    if isinstance(carry, bool):
        return frozenset(present if carry else ())
    wanted = [carry] if isinstance(carry, str) else list(carry)
    for name in wanted:
        if name not in present:
            have = ", ".join(map(repr, present)) or "none"
            raise refusal("carry", f"finds no array {name!r} in the input. It has: {have}.")
    return frozenset(wanted)


def carry_cells(
    soup: Soup, mesh: Any, primitives: Ints, names: frozenset[str] | None = None
) -> None:
    """Give each cell of `mesh` the id, the patch and the named (or all) arrays of its primitive.

    The mesh also gets the input's unit and up axis.
    """
    in_frame_of(soup.mesh, mesh)
    cells = soup.cells[primitives]
    copy_rows(soup.mesh.GetCellData(), mesh.GetCellData(), cells, names)
    if (ids := patch_ids(soup.mesh)) is not None:
        set_patches(mesh, ids[cells], patch_names(soup.mesh))
    add_array(mesh.GetCellData(), SOURCE_CELL, soup.cell_ids(primitives))


def carry_points(
    soup: Soup, mesh: Any, corners: Ints, at: Floats, names: frozenset[str] | None = None
) -> None:
    """Give each point of `mesh` the values at position `at` in the input triangle `corners`.

    Floats and colours are interpolated. Other integers, being labels, come from the nearest corner.
    """
    source, target = soup.mesh.GetPointData(), mesh.GetPointData()
    if not (wanted := list(array_names(source, names))):
        return
    weights = _weights(soup.points[corners], at)
    nearest = corners[np.arange(len(corners)), weights.argmax(axis=1)]
    copy_rows(source, target, nearest, names)
    between = np.flatnonzero(weights.max(axis=1) < 1)
    for name in wanted:
        array = source.GetArray(name)
        if array is None or not array.GetDataTypeSize():
            continue
        values = vtk_to_numpy(array)
        is_colour = values.dtype == np.uint8 and values.shape[1:] in ((3,), (4,))
        if values.dtype.kind == "f" or is_colour:
            mixed = np.einsum("ij,ij...->i...", weights[between], values[corners[between]])
            vtk_to_numpy(target.GetArray(name))[between] = mixed.round() if is_colour else mixed


def align_normals(mesh: pv.PolyData, faces: Ints) -> None:
    """Reverse the stored normals that point against `faces`, the last cells of `mesh`."""
    of_cells, of_points = mesh.GetCellData().GetNormals(), mesh.GetPointData().GetNormals()
    if of_cells is None and of_points is None:
        return
    points = points_of(mesh).astype(np.float64)
    actual = normals_of(points / unit_for(np.abs(points).max()), faces)
    if of_cells is not None:
        stored = vtk_to_numpy(of_cells)[mesh.n_cells - len(faces) :]
        stored[np.einsum("ij,ij->i", stored, actual) < 0] *= -1
    if of_points is not None:
        stored = vtk_to_numpy(of_points)
        agreement = np.einsum("ijk,ik->ij", stored[faces], actual)
        stored[np.bincount(faces.ravel(), agreement.ravel(), len(stored)) < 0] *= -1


def _weights(triangles: Floats, at: Floats) -> Floats:
    """Barycentric weights; along the longest edge where a triangle has no area to speak of."""
    arms = triangles - at[:, None]
    arms /= unit_for(np.abs(arms).max())
    edges = np.roll(arms, -1, axis=1) - arms
    lengths = np.einsum("ijk,ijk->ij", edges, edges)
    weights = np.linalg.norm(np.cross(np.roll(arms, -1, axis=1), np.roll(arms, -2, axis=1)), axis=2)
    flat = np.flatnonzero(weights.sum(axis=1) <= 1e-9 * lengths.max(axis=1))
    tail = lengths[flat].argmax(axis=1)
    distances = np.linalg.norm(arms[flat], axis=2)
    weights[flat] = 0
    weights[flat, tail] = distances[np.arange(len(flat)), (tail + 1) % 3] + 1e-300
    weights[flat, (tail + 1) % 3] = distances[np.arange(len(flat)), tail]
    return weights / weights.sum(axis=1, keepdims=True)
