"""Colours: the point or cell array `RGB` or `RGBA`, of bytes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy

from wrapbench.io.arrays import add_array

Colours = NDArray[np.uint8]  # (n, 4)
NAMES = ("RGBA", "RGB")
WHITE = (255, 255, 255, 255)


def as_colours(values: np.ndarray) -> Colours:
    """From rows of three or four. Floats run to 1, or to 255 if any reaches 2. NaN is full."""
    if values.dtype.kind == "f":
        scale = 255 if np.fmax.reduce(values, axis=None, initial=0) < 2 else 1
        values = np.nan_to_num(values * scale, nan=255)
    elif values.dtype == np.uint16 and values.max(initial=0) > 255:
        values = values / 257
    colours = np.full((len(values), 4), 255, np.uint8)
    colours[:, : values.shape[1]] = values.round().clip(0, 255)
    return colours


def colour_name(attributes: Any) -> str | None:
    """The array that holds colours: one of the `NAMES`, or else active scalars of bytes."""
    active = attributes.GetScalars()
    for array in (*map(attributes.GetArray, NAMES), active):
        is_wide = array is not None and array.GetNumberOfComponents() in (3, 4)
        if is_wide and (array.GetName() in NAMES or array.IsA("vtkUnsignedCharArray")):
            return array.GetName()
    return None


def colours_of(mesh: Any) -> Colours | None:
    return _colours_in(mesh.GetPointData(), mesh.GetNumberOfPoints())


def cell_colours_of(mesh: Any) -> Colours | None:
    return _colours_in(mesh.GetCellData(), mesh.GetNumberOfCells())


def _colours_in(attributes: Any, count: int) -> Colours | None:
    name = colour_name(attributes)
    return None if name is None else as_colours(vtk_to_numpy(attributes.GetArray(name))[:count])


def set_colours(mesh: Any, colours: Colours) -> None:
    """As `RGB`, unless some are translucent."""
    name = "RGB" if (colours[:, 3] == 255).all() else "RGBA"
    add_array(mesh.GetPointData(), name, colours[:, : len(name)])


def unify_colours(meshes: list[Any]) -> None:
    """Where some have `RGBA`, give it to those with `RGB`, so that joining them keeps it."""
    if any(mesh.GetPointData().HasArray("RGBA") for mesh in meshes):
        for mesh in meshes:
            if colour_name(mesh.GetPointData()) == "RGB":
                add_array(mesh.GetPointData(), "RGBA", colours_of(mesh))
