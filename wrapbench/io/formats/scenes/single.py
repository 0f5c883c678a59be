"""A mesh made ready for the formats that hold nothing but triangles in float32."""

from typing import NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.polygons import triangulate
from wrapbench.geometry.weld import compact
from wrapbench.io.cells import points_of
from wrapbench.io.colours import Colours, cell_colours_of, colours_of
from wrapbench.io.formats.printing import faces_of, warn_of_lost_cells
from wrapbench.io.formats.stl import harm_of_float32
from wrapbench.io.patches import patch_ids
from wrapbench.io.placing import Shape, coloured_by_corner
from wrapbench.io.text.decoding import Warn
from wrapbench.runtime.cancellation import check_cancelled


class Single(NamedTuple):
    points: Floats  # (n, 3) float32
    triangles: Ints  # (m, 3)
    colours: Colours | None  # (n, 4); a point is repeated for each colour that its faces give it
    patches: Ints | None  # (m,)


def single_precision(mesh: pv.PolyData, form: str, warn: Warn) -> Single:
    """Raises InputError where rounding would do harm."""
    faces, cell_ids = faces_of(mesh)
    if not faces.n_cells:
        raise InputError(f"{form} is saved with faces only, and there are none. Use .vtp or .obj.")
    warn_of_lost_cells(form, warn, vertex=mesh.GetNumberOfVerts(), line=mesh.GetNumberOfLines())
    points = points_of(mesh).astype(np.float64, copy=False)
    triangles, face_ids = triangulate(points, *faces)
    check_cancelled()
    if harm := harm_of_float32(mesh, points, triangles):
        raise InputError(
            f"the float32 of {form} {harm}. Use .ply, .obj or .vtp, which keep doubles, or move "
            "the model to the origin."
        )
    used, triangles = compact(len(points), triangles)
    check_cancelled()
    ids = patch_ids(mesh)
    patches = None if ids is None else ids[cell_ids[face_ids]]
    shape = Shape(points[used].astype(np.float32), triangles, None)
    if (colours := colours_of(mesh)) is not None:
        shape = shape._replace(colours=colours[used])
    elif (colours := cell_colours_of(mesh)) is not None:
        corners = colours[cell_ids[face_ids]].repeat(3, axis=0)
        shape = coloured_by_corner(shape.points, triangles, corners)
    return Single(shape.points, shape.rows, shape.colours, patches)
