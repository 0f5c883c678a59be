"""Named parts of a mesh: the cell array `PatchId` indexes the field array `PatchNames`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkStringArray

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Ints
from wrapbench.io.arrays import add_array

IDS = "PatchId"
NAMES = "PatchNames"


def patch_names(mesh: Any) -> list[str]:
    """The names of the patches. There are none unless the mesh has both arrays."""
    names = mesh.GetFieldData().GetAbstractArray(NAMES)
    if not isinstance(names, vtkStringArray) or mesh.GetCellData().GetArray(IDS) is None:
        return []
    values = (names.GetValue(index) for index in range(names.GetNumberOfValues()))
    return [name if isinstance(name, str) else name.decode("latin-1") for name in values]


def patch_ids(mesh: Any) -> Ints | None:
    """For each cell, the index (int32) of its name, or None if the mesh has no patches."""
    count = len(patch_names(mesh))
    if not count:
        return None
    ids = vtk_to_numpy(mesh.GetCellData().GetArray(IDS))
    _check(ids, mesh.GetNumberOfCells(), count)
    return ids.astype(np.int32)


def set_patches(mesh: Any, ids: Ints, names: Sequence[str]) -> None:
    """Put cell i of `mesh` in the patch `names[ids[i]]`. The active scalars stay as they are."""
    ids = np.asarray(ids)
    _check(ids, mesh.GetNumberOfCells(), len(names))
    name_array = vtkStringArray()
    name_array.SetName(NAMES)
    for name in names:
        # VTK's strings are UTF-8 and end at a NUL, so those and lone surrogates are spelled out.
        name_array.InsertNextValue(name.replace("\0", "\\0").encode("utf-8", "backslashreplace"))
    add_array(mesh.GetCellData(), IDS, ids.astype(np.int32, copy=False))
    mesh.GetFieldData().AddArray(name_array)


def _check(ids: Ints, n_cells: int, n_names: int) -> None:
    if ids.shape != (n_cells,):
        raise InputError(
            f"{IDS} has the shape {ids.shape}; give one value to each of the {n_cells} cells."
        )
    named = (ids >= 0) & (ids < n_names)
    if ids.dtype.kind == "f":
        named &= ids == np.floor(ids)
    if not named.all():
        cell = np.argmin(named)
        raise InputError(
            f"Cell {cell} has the {IDS} {ids[cell]}, but {NAMES} holds {n_names} names. "
            f"Correct it, or remove {IDS}."
        )
