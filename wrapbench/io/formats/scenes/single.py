"""A mesh made ready for GLB and 3MF, which have a transform, and whose readers hold float32."""

import numpy as np
import pyvista as pv

from wrapbench.checks.float32 import survives_float32
from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.weld import compact
from wrapbench.io.cells import points_of, vtk_points
from wrapbench.io.colours import cell_colours_of, colours_of
from wrapbench.io.formats.printing import triangles_of
from wrapbench.io.formats.stl import shift_of_float32
from wrapbench.io.patches import patch_ids, patch_names
from wrapbench.io.placing import Shape, coloured_by_corner
from wrapbench.io.rounding import in_float32, is_valid
from wrapbench.io.surfaces import as_polydata
from wrapbench.io.text.decoding import Warn
from wrapbench.runtime.cancellation import check_cancelled

_FAR = 2.0**7  # in sizes of the model: from this far out, float32 is too coarse for its shape
_RANGE = 1e-30, 1e38  # of sizes in which float32 has all its digits
_DOUBLES = "Use .ply, .obj or .vtp, which keep doubles."


def single_precision(mesh: pv.PolyData, form: str, warn: Warn) -> tuple[Shape, Floats]:
    """A shape that bears rounding to float32, and the translation that puts it in its place.

    Its sections are the patches. A point is repeated for each colour that its faces give it.
    A 3MF keeps the doubles, so only a GLB is refused if a valid solid cannot be rounded.
    """
    points, triangles, cell_ids = triangles_of(mesh, form, warn)
    if not len(triangles):
        raise InputError(f"{form} is saved with faces only, and there are none. Use .vtp or .obj.")
    used = points[compact(len(points), triangles)[0]]
    origin: Floats = np.zeros(3)
    size, is_wrap = np.ptp(used, axis=0).max(), mesh.GetFieldData().HasArray("Offset")
    is_harmed = not survives_float32(points, triangles)
    if is_harmed or (is_wrap and shift_of_float32(points, triangles)):
        middle = _origin_among(used)
        if form == "GLB" and size and not _RANGE[0] < size < _RANGE[1]:
            raise InputError(f"the float32 of GLB cannot hold a size of {size:.3g}. {_DOUBLES}")
        is_harmed = not survives_float32(points - middle, triangles)
        # Some slicers apply the transform in float32, so it is left out where it does not help.
        if not is_harmed or np.abs(middle).max() > _FAR * size:
            origin, points = middle, points - middle
    if is_harmed:
        (mesh := as_polydata(mesh)).SetPoints(vtk_points(points))
        mesh = _mended(mesh, origin, form, warn)
        points, triangles, cell_ids = triangles_of(mesh, form, lambda _: None)
    if is_wrap and form == "GLB" and (shift := shift_of_float32(points, triangles)):
        warn(
            f"the float32 of GLB moves the wrap's vertices by up to {shift:.2g}, so it is no "
            "longer certain to be clear of its input. 3MF and VTP keep every digit."
        )
    return _shape(mesh, points, triangles, cell_ids), origin


def _origin_among(points: Floats) -> Floats:
    """A round place near their middle. Taking it off is exact, as no coordinate grows."""
    low, high = points.min(axis=0), points.max(axis=0)
    step = np.ldexp(1.0, np.frexp((high - low).max())[1] - 4)
    middle = np.clip(low / 2 + high / 2, 2 * np.minimum(high, 0), 2 * np.maximum(low, 0))
    return middle - np.fmod(middle, step)


def _mended(mesh: pv.PolyData, origin: Floats, form: str, warn: Warn) -> pv.PolyData:
    if not is_valid(mesh):
        warn(f"in float32, as {form} is read, some of its points merge or faces meet. {_DOUBLES}")
        return mesh
    said: list[str] = []
    if not isinstance(rounded := in_float32(mesh, said.append), str):
        (placed := as_polydata(rounded)).SetPoints(vtk_points(points_of(rounded) + origin))
        if not origin.any() or is_valid(placed):
            warn(*said)
            return rounded
        rounded = "It is too far from the origin for its thinnest faces."
    if form == "GLB":
        raise InputError(f"the float32 of GLB would spoil the solid. {rounded} {_DOUBLES}")
    warn(f"the file has every digit, but a slicer's float32 will spoil the solid. {rounded}")
    return mesh


def _shape(mesh: pv.PolyData, points: Floats, triangles: Ints, cell_ids: Ints) -> Shape:
    used, triangles = compact(len(points), triangles)
    check_cancelled()
    ids = patch_ids(mesh)
    sections = None if ids is None else (ids[cell_ids], patch_names(mesh))
    shape = Shape(points[used], triangles)
    if (colours := colours_of(mesh)) is not None:
        shape = shape._replace(colours=colours[used])
    elif (colours := cell_colours_of(mesh)) is not None:
        corners = colours[cell_ids].repeat(3, axis=0)
        shape = coloured_by_corner(shape.points, triangles, corners)
    return shape._replace(sections=sections)
