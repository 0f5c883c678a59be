"""A mesh made ready for the formats that hold nothing but triangles in float32."""

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.weld import compact
from wrapbench.io.colours import cell_colours_of, colours_of
from wrapbench.io.formats.printing import triangles_of
from wrapbench.io.formats.stl import harm_of_float32
from wrapbench.io.patches import patch_ids, patch_names
from wrapbench.io.placing import Shape, coloured_by_corner
from wrapbench.io.text.decoding import Warn
from wrapbench.runtime.cancellation import check_cancelled


def single_precision(mesh: pv.PolyData, form: str, warn: Warn) -> Shape:
    """Its sections are the patches. A point is repeated for each colour that its faces give it.

    Raises InputError where rounding would do harm.
    """
    points, triangles, cell_ids = triangles_of(mesh, form, warn)
    if not len(triangles):
        raise InputError(f"{form} is saved with faces only, and there are none. Use .vtp or .obj.")
    if harm := harm_of_float32(mesh, points, triangles):
        raise InputError(
            f"the float32 of {form} {harm}. Use .ply, .obj or .vtp, which keep doubles, or move "
            "the model to the origin."
        )
    used, triangles = compact(len(points), triangles)
    check_cancelled()
    ids = patch_ids(mesh)
    sections = None if ids is None else (ids[cell_ids], patch_names(mesh))
    shape = Shape(points[used].astype(np.float32), triangles)
    if (colours := colours_of(mesh)) is not None:
        shape = shape._replace(colours=colours[used])
    elif (colours := cell_colours_of(mesh)) is not None:
        corners = colours[cell_ids].repeat(3, axis=0)
        shape = coloured_by_corner(shape.points, triangles, corners)
    return shape._replace(sections=sections)
