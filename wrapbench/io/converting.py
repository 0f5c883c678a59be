"""Scaling a dataset to another unit, and turning it to another up axis."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import vtk_to_numpy

from wrapbench.errors import refusal, warn
from wrapbench.geometry.arrays import Floats
from wrapbench.io.arrays import add_array, array_names
from wrapbench.io.cells import points_of, vtk_points
from wrapbench.io.surfaces import shallow_copy
from wrapbench.io.units import Frame, frame_of, metres_in, set_frame, sides_of

# The fields of our own results that are measures, each with its power of a length; and places.
_MEASURES = {
    **dict.fromkeys(("Alpha", "Offset", "Gap", "SamplingError", "Thickness", "Crack"), 1),
    **dict.fromkeys(("SealingGap", "SealingAlphaDelaunay", "SealingAlphaOctree"), 1),
    **{"NarrowestWidth": 1, "CapDiameters": 1, "CapAreas": 2},
    **{"KeptVoidVolumes": 3, "FilledVoidVolumes": 3},
}
_PLACES = "Seeds", "NarrowestPoint", "CapCentres", "KeptVoidCentres", "FilledVoidCentres"
_POINT_LENGTHS = {"Distance": "Offset", "Clearance": "NarrowestWidth"}  # ours, beside that field

Change = Callable[[Floats], Floats]


def converted(dataset: Any, wanted: Frame) -> Any:
    """A copy of a PolyData or an unstructured grid. What it does not declare is taken as wanted."""
    given, result = frame_of(dataset), pv.wrap(shallow_copy(dataset))
    factor, turn = scale_between(given.unit, wanted.unit), partial(_turned, given.up, wanted.up)
    set_frame(result, Frame(wanted.unit or given.unit, wanted.up or given.up))
    if given.up and wanted.up not in (None, given.up):
        result.SetPoints(vtk_points(turn(points_of(result))))
        _change(result.GetFieldData(), _PLACES, turn)
        for data in result.GetPointData(), result.GetCellData():
            _change(data, _directions(data), turn)
    if factor == 1 or not result.n_points:
        return result
    scale, fields = partial(_scaled, factor), result.GetFieldData()
    _change(fields, _PLACES, scale)
    for name, power in _MEASURES.items():
        _change(fields, [name], partial(_scaled, factor**power))
    ours = [name for name, sign in _POINT_LENGTHS.items() if fields.HasArray(sign)]
    _change(result.GetPointData(), ours, scale)
    return _at_scale(result, scale)


def aligned(parts: Sequence[Any], wanted: Frame) -> list[Any]:
    """Where the parts of a scene disagree, each is converted as wanted, so that they fit."""
    declared = zip(*map(frame_of, parts), strict=True)
    differ = (len({*words} - {None}) > 1 for words in declared)
    frame = Frame._make(word if own else None for word, own in zip(wanted, differ, strict=True))
    return [converted(part, frame) if any(frame) else part for part in parts]


def scale_between(unit: str | None, wanted: str | None) -> Fraction:
    if unit is None or wanted in (None, unit):
        return Fraction(1)
    old, new = metres_in(unit), metres_in(wanted)
    if old is None or new is None:
        raise refusal(
            "unit",
            f"cannot be reached from {unit!r}, whose length is not known. Correct the input's "
            "field array Units.",
        )
    return old / new


def _scaled(factor: Fraction, values: Floats) -> Floats:
    """It divides by 1000 or 25.4, whose inverses are further from a double."""
    values = np.asarray(values, np.float64)
    with np.errstate(over="ignore"):
        return values * float(factor) if factor > 1 else values / float(1 / factor)


def _turned(up: str | None, wanted: str | None, vectors: Floats) -> Floats:
    """Exactly, as quarter turns only swap coordinates and their signs."""
    if vectors.shape[1:] != (3,):
        return vectors
    matrix = sides_of(wanted).T @ sides_of(up)
    signs = matrix.sum(axis=1).astype(np.int8)
    return vectors[:, np.abs(matrix).argmax(axis=1)] * signs + 0  # the sum leaves no -0.0


def _directions(data: Any) -> set[str]:
    roles = filter(None, (data.GetNormals(), data.GetVectors(), data.GetTangents()))
    return {"Normals", *(array.GetName() for array in roles)} & {*array_names(data)}


def _change(data: Any, names: Any, change: Change) -> None:
    """An array that takes the place of its namesake also takes its role."""
    for name in names:
        if (array := data.GetArray(name)) is not None and array.GetDataTypeSize():
            add_array(data, name, change(vtk_to_numpy(array)))


def _at_scale(mesh: Any, scale: Change) -> Any:
    from wrapbench.io.rounding import is_valid, validly_placed

    points, result = scale(points_of(mesh)), pv.wrap(shallow_copy(mesh))
    if not np.isfinite(points).all():
        raise refusal("unit", "is too small for these coordinates, which would be infinite.")
    result.SetPoints(vtk_points(points))
    has_faces_only = isinstance(mesh, pv.PolyData) and not mesh.n_verts + mesh.n_lines
    if not has_faces_only or is_valid(result) or not is_valid(mesh):
        return result
    if (mended := validly_placed(mesh, scale, np.float64)) is None:
        warn("Rounding after scaling has spoilt the solid. `repair` makes it valid again.")
    return result if mended is None else mended
