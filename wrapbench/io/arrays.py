"""Named arrays on a dataset."""

from enum import IntEnum
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkStringArray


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


def add_fields(mesh: Any, **values: Any) -> None:
    for name, value in values.items():
        add_array(mesh.GetFieldData(), name, value)


def field(mesh: Any, name: str, default: Any = None) -> Any:
    """The first value of a field array, as a Python number or string."""
    array = mesh.GetFieldData().GetAbstractArray(name)
    return array.GetValue(0) if array is not None and array.GetNumberOfValues() else default
