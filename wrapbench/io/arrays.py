"""Named arrays on a dataset."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkStringArray

from wrapbench.geometry.vectors import Ints

# Other roles promise what picked rows do not keep: global ids, for one, are unique.
_ROLES = ("Scalars", "Vectors", "Normals", "TCoords", "Tensors", "Tangents", "PedigreeIds")


class Label(IntEnum):
    """The values of the cell array `Label`. Tetrahedra are never BOUNDARY."""

    OUTSIDE = 0
    BOUNDARY = 1
    INSIDE = 2


def add_array(attributes: Any, name: str, values: Any) -> None:
    """Add or replace an array without making it the active scalars."""
    if isinstance(values, str):
        array = vtkStringArray()
        array.InsertNextValue(values)
    else:
        array = numpy_to_vtk(np.atleast_1d(values), deep=True)
    array.SetName(name)
    attributes.AddArray(array)


def take_array(attributes: Any, name: str) -> Ints:
    """Remove an array, and give its values."""
    values = vtk_to_numpy(attributes.GetArray(name)).copy()
    attributes.RemoveArray(name)
    return values


def array_names(attributes: Any, among: frozenset[str] | None = None) -> Iterator[str]:
    for index in range(attributes.GetNumberOfArrays()):
        name = attributes.GetAbstractArray(index).GetName()
        if name and (among is None or name in among):
            yield name


def copy_rows(source: Any, target: Any, rows: Ints, names: frozenset[str] | None = None) -> None:
    for name in array_names(source, names):
        array = source.GetAbstractArray(name)
        if array.IsNumeric() and array.GetDataTypeSize():
            _add_like(source, target, name, vtk_to_numpy(array)[rows])
        else:
            picked = array.NewInstance()
            picked.SetName(name)
            picked.SetNumberOfComponents(array.GetNumberOfComponents())
            for index in rows.tolist():
                picked.InsertNextTuple(index, array)
            target.AddArray(picked)


def _add_like(source: Any, target: Any, name: str, values: np.ndarray) -> None:
    """Add an array with the role, such as texture coordinates, that its namesake has."""
    add_array(target, name, values)
    for role in _ROLES:
        holder = getattr(source, f"Get{role}")()
        if holder is not None and holder.GetName() == name:
            getattr(target, f"SetActive{role}")(name)


def add_fields(mesh: Any, **values: Any) -> None:
    for name, value in values.items():
        add_array(mesh.GetFieldData(), name, value)


def field(mesh: Any, name: str, default: Any = None) -> Any:
    """The first value of a field array, as a Python number or string."""
    array = mesh.GetFieldData().GetAbstractArray(name)
    return array.GetValue(0) if array is not None and array.GetNumberOfValues() else default
