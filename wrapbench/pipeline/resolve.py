"""`resolve_self_intersections`."""

import warnings

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError, WrapbenchWarning
from wrapbench.geometry.progress import Callback
from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.intersections.detection import find_pairs
from wrapbench.intersections.resolution import is_closed, resolve
from wrapbench.io.arrays import add_fields
from wrapbench.io.cells import triangle_mesh
from wrapbench.pipeline.attributes import align_normals, carry_cells, carry_points
from wrapbench.pipeline.progress import reporting
from wrapbench.pipeline.settings import ResolveSettings
from wrapbench.pipeline.sources import Source, as_soup
from wrapbench.surface.orientation import outward_flips
from wrapbench.surface.sanitizing import sanitize_faces


def resolve_self_intersections(
    mesh: Source,
    *,
    mode: str = "solid",
    keep_cavities: bool = False,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> pv.PolyData:
    """The same surface as triangles that meet only in shared vertices and edges.

    Mode "cut" splits the faces where they meet, and keeps a coplanar overlap once. Mode "solid"
    then keeps only the outer surface, facing outward, and with `keep_cavities` the walls of voids.
    Faces have their `SourceCellId` and cell data; point data is interpolated. Vertex and line
    cells are dropped. If intersections are left, `Status` is NOT_CONVERGED, with a warning.
    """
    ResolveSettings(mode, keep_cavities)
    with reporting(progress, progress_bar, "preparing") as tell:
        soup = as_soup(mesh).faces_only("resolve")
        faces = given = first_equal(soup.points)[soup.primitives]
        origins: Ints = np.arange(len(faces))
        if mode == "solid":
            faces, origins = _oriented(soup.points, faces, keep_cavities)
        done = resolve(soup.points, faces, mode == "solid", keep_cavities, tell.part(0.05, 0.95))
        if not len(done.mesh.faces):
            raise InputError("No face of the mesh has area. `alpha_wrap` can enclose such input.")
        # Sanitizing has dropped some of the faces that met, if it has changed their number.
        same = len(faces) == len(given)
        pairs = done.pairs if same else len(find_pairs(soup.points, given).faces)

        used, faces = compact(len(done.mesh.points), done.mesh.faces)
        points, origins = done.mesh.points[used], origins[done.mesh.origins]
        result = triangle_mesh(points, faces)
        carry_cells(soup, result, origins)
        if soup.mesh.GetPointData().GetNumberOfArrays():
            homes = np.empty(len(used), np.int64)
            homes[faces] = origins[:, None]
            corners = soup.primitives[homes]
            is_given = used < len(soup.points)
            corners[is_given] = used[is_given, None]
            carry_points(soup, result, corners, points)
        if mode == "solid":
            align_normals(result, faces)
        status = "NOT_CONVERGED" if done.pairs_left else "OK"
        add_fields(result, Status=status, IntersectingPairs=pairs, RemainingPairs=done.pairs_left)
    if done.pairs_left:
        _warn(
            f"{done.pairs_left:,} self-intersections are left, as rounding kept making new ones. "
            "`alpha_wrap` gives a surface without any."
        )
    if mode == "solid" and not is_closed(faces):
        _warn(
            "The input is open, so inside and outside were estimated by winding numbers, and the "
            "result is still open. `alpha_wrap` gives a closed surface."
        )
    return result


def _oriented(points: Floats, faces: Ints, with_voids: bool) -> tuple[Ints, Ints]:
    """Faces whose winding number tells what is solid, and the given face that each comes from."""
    everyone = np.arange(len(faces))
    if not is_closed(faces):
        mended = sanitize_faces(points, faces)
        return (mended.faces, mended.origins) if len(mended.faces) else (faces, everyone)
    # Where a part that is inside out crosses another, the two would cancel and leave a false void.
    if with_voids and len(find_pairs(points, faces).faces):
        turned = np.where(outward_flips(points, faces)[:, None], faces[:, ::-1], faces)
        faces = turned if is_closed(turned) else faces
    return faces, everyone


def _warn(message: str) -> None:
    warnings.warn(message, WrapbenchWarning, stacklevel=3)
