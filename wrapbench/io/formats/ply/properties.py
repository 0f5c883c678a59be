"""Point and cell arrays as the properties of PLY elements, and back."""

import re
from itertools import count, takewhile
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import vtk_to_numpy

from wrapbench.geometry.arrays import Ints
from wrapbench.io.arrays import array_names
from wrapbench.io.colours import as_colours, colour_name
from wrapbench.io.formats.ply.header import AXES, INDEX_NAMES
from wrapbench.io.text.decoding import Warn
from wrapbench.io.text.names import escape, restored

Columns = dict[str, np.ndarray]

TYPE_NAMES = dict(
    i1="char", u1="uchar", i2="short", u2="ushort", i4="int", u4="uint", f4="float", f8="double"
)
_VECTORS = {
    "Normals": ("nx", "ny", "nz"),
    "RGBA": ("red", "green", "blue", "alpha"),
    "RGB": ("red", "green", "blue"),
}
# The last two would be read as a component, or in lower case.
_UNSAFE = re.compile(
    r"[^!-~]|#|%(?=u)|/(?=/)|(?i:(?<=end)_(?=header))|:(?=\d+$)"
    r"|^(?=.*[A-Z])(?=(?i:n[xyz]|red|green|blue|alpha)$)."
)


def attach(scalars: Columns, attributes: pv.DataSetAttributes) -> None:
    vectors: dict[str, tuple[str, ...]] = dict(_VECTORS)
    for stem in [name[:-2] for name in scalars if name.endswith(":0")]:
        if stem and stem not in scalars:
            vectors[stem] = tuple(takewhile(scalars.__contains__, (f"{stem}:{i}" for i in count())))
    for name, components in vectors.items():
        if all(component in scalars for component in components):
            scalars[name] = np.stack([scalars.pop(component) for component in components], axis=1)
    for name, values in scalars.items():
        typed = values.astype(np.float32) if values.dtype == np.float16 else values
        attributes.set_array(typed, restored(name).replace("\0", "?") or name)


def columns_of(attributes: Any, rows: Ints, warn: Warn) -> Columns:
    """These rows of each array, by the name of the property and in a type that PLY has."""
    columns: Columns = {}
    colours = colour_name(attributes)
    for name in array_names(attributes) if len(rows) else ():
        array = attributes.GetArray(name)
        name = name.decode("latin-1") if isinstance(name, bytes) else name  # if it is not UTF-8
        values = None
        if array is not None and array.GetDataTypeSize():
            values = _narrowed(vtk_to_numpy(array)[rows].reshape(len(rows), -1))
        if values is None:
            warn(f"PLY has no type for the array {name!r}, so it is lost. VTP keeps it.")
            continue
        width, word = values.shape[1], escape(name, _UNSAFE).decode()
        words = (word,) if width == 1 else tuple(f"{word}:{i}" for i in range(width))
        if name == colours:
            values, words = as_colours(values)[:, :width], _VECTORS["RGBA"][:width]
        elif name == "Normals" and width == 3:
            words = _VECTORS[name]
        if any(w.lower() in (*AXES, *INDEX_NAMES) or w in columns for w in words):
            warn(f"PLY uses the name of the array {name!r} itself, so it is lost. Rename it.")
        else:
            columns |= zip(words, values.T, strict=True)
    return columns


def _narrowed(values: np.ndarray) -> np.ndarray | None:
    """64-bit integers as the first type that holds them exactly."""
    if values.dtype.str[1:] in TYPE_NAMES:
        return values
    largest = max(int(values.max()), -int(values.min()))
    return None if largest > 2**53 else values.astype(np.int32 if largest < 2**31 else np.float64)
