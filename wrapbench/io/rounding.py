"""A valid solid in other numbers, with its arrays: in a file's float32, or scaled."""

from collections.abc import Callable

import numpy as np
import pyvista as pv
from scipy.spatial import KDTree

from wrapbench.checks.validity import is_solid
from wrapbench.geometry.arrays import Floats, Ints, as_floats
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.io.arrays import copy_rows
from wrapbench.io.cells import points_of, primitives, triangle_mesh
from wrapbench.io.text.decoding import Warn
from wrapbench.surface.precision import rounded_solid

_COARSEST = 1e-4  # of the bounding box's longest side: the most that plain rounding may move
_EXACT = "OBJ and VTP keep every digit."


def is_valid(mesh: pv.PolyData) -> bool:
    """Whether its faces are a valid solid."""
    return is_solid(*_faces(mesh)[:2])


def validly_placed(
    mesh: pv.PolyData, place: Callable[[Floats], Floats], kind: type
) -> pv.PolyData | None:
    """The faces of a valid solid, as triangles at their new place. See `rounded_solid`."""
    given, triangles, cell_ids = _faces(mesh)
    if (rounded := rounded_solid(given, triangles, place, kind)) is None:
        return None
    points, faces, parents = rounded
    points, same = points.copy(), first_equal(given)
    points[: len(given)] = points[same]
    # Corners that have stayed get their own points back, which may differ in colour.
    corners = triangles[parents]
    used, faces = compact(len(points), np.where(same[corners] == faces, corners, faces))
    homes, is_new = used.copy(), used >= len(given)
    if is_new.any():
        homes[is_new] = KDTree(place(given)).query(points[used[is_new]])[1]
    result = triangle_mesh(points[used], faces)
    copy_rows(mesh.GetPointData(), result.GetPointData(), homes)
    copy_rows(mesh.GetCellData(), result.GetCellData(), cell_ids[parents])
    result.GetFieldData().ShallowCopy(mesh.GetFieldData())
    return result


def in_float32(mesh: pv.PolyData, warn: Warn) -> pv.PolyData | str:
    """For a valid solid that plain rounding spoils: one that is valid in float32, or why not."""
    points, triangles, _ = _faces(mesh)
    points = points[compact(len(points), triangles)[0]]
    with np.errstate(over="ignore"):
        shift, size = np.abs(points.astype(np.float32) - points).max(), np.ptp(points, axis=0).max()
    if not shift <= _COARSEST * size:
        return f"It is {size:.3g} across, with coordinates of up to {np.abs(points).max():.3g}."
    if (rounded := validly_placed(mesh, np.asarray, np.float32)) is None:
        return f"It has walls or parts that are thinner than float32's steps of {2 * shift:.2g}."
    moved = KDTree(points).query(points_of(rounded))[0].max()
    change = f"Its vertices have moved by up to {moved:.2g}."
    if rounded.n_cells != len(triangles):
        change = (
            f"What was thinner than its steps of {2 * shift:.2g} has been closed, which leaves "
            f"{rounded.n_cells:,} faces of {len(triangles):,}."
        )
    warn(f"the solid was rounded to stay valid in float32, as readers hold it. {change} {_EXACT}")
    return rounded


def _faces(mesh: pv.PolyData) -> tuple[Floats, Ints, Ints]:
    """The points, the triangles and their cells. The caller sees to vertices and lines."""
    rows, cells = primitives(mesh)
    are_faces = cells >= mesh.n_verts + mesh.n_lines
    return as_floats(points_of(mesh)), rows[are_faces], cells[are_faces]
