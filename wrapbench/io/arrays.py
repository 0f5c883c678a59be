"""Named arrays on a dataset."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkStringArray

from wrapbench.geometry.arrays import Ints

# Other roles promise what picked rows do not keep: global ids, for one, are unique.
_ROLES = ("Scalars", "Vectors", "Normals", "TCoords", "Tensors", "Tangents", "PedigreeIds")
CARRIED = "CarriedArrays"  # the field that names the arrays which a wrap was asked to carry


class Label(IntEnum):
    """The values of the cell array `Label`. Tetrahedra are never BOUNDARY."""

    OUTSIDE = 0
    BOUNDARY = 1
    INSIDE = 2


def add_array(attributes: Any, name: str, values: Any) -> None:
    """Add or replace an array without making it the active scalars. A frozenset is of strings."""
    if isinstance(values, str | frozenset):
        array = vtkStringArray()
        for value in [values] if isinstance(values, str) else sorted(values):
            array.InsertNextValue(value)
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


def carried_names(mesh: Any) -> list[str]:
    """The point and cell arrays that the mesh was asked to carry, and still has."""
    array = mesh.GetFieldData().GetAbstractArray(CARRIED)
    count = array.GetNumberOfValues() if isinstance(array, vtkStringArray) else 0
    places = mesh.GetPointData(), mesh.GetCellData()
    names = (array.GetValue(index) for index in range(count))
    return [name for name in names if any(place.HasArray(name) for place in places)]
