"""`simplify`."""

import math
from functools import partial

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError, warn
from wrapbench.geometry.lengths import Length, in_model_units, whole_number
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.target import Target
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.io.arrays import add_array, add_fields, field
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.patches import patch_ids
from wrapbench.operations.base.attributes import SOURCE_CELL, carry_cells, carry_points
from wrapbench.operations.base.caps import CAP
from wrapbench.operations.base.results import Result, Summary
from wrapbench.operations.base.sources import Soup, Source, as_soup
from wrapbench.operations.check import check_wrap
from wrapbench.operations.registry import DEFAULT_TOLERANCE, SimplifySettings
from wrapbench.runtime.progress import Callback, Progress
from wrapbench.runtime.reporting import reporting
from wrapbench.surface.simplifying.rounds import Goals, simplify_faces
from wrapbench.wrapping.scene import Scene


def simplify(
    wrap: Source,
    *,
    encloses: Source,
    tolerance: Length | None = None,
    n_faces: int | None = None,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> pv.PolyData:
    """A wrap with fewer faces that is still a valid solid, and still strictly encloses `encloses`.

    No point of it is farther than `tolerance` from `wrap`; a percentage is of the diagonal of
    `encloses`. Simplifying stops at `n_faces`. If that cannot be reached, the best valid mesh is
    returned with a warning and the `Status` NOT_CONVERGED. With neither, the tolerance is 0.25%.
    A wrap made from seeds stays clear of `encloses` instead.
    """
    with reporting(progress, progress_bar, "preparing") as tell:
        content = as_soup(encloses)
        return simplified(wrap, content, goals_of(content, tolerance, n_faces), tell)


def run(soup: Soup, settings: SimplifySettings, progress: Progress) -> Result:
    content = as_soup(settings.encloses)
    goals = goals_of(content, settings.tolerance, settings.n_faces)
    mesh, before = simplified(soup, content, goals, progress), len(soup.primitives)
    text = f"Simplified {before:,} faces to {mesh.n_cells:,}."
    summary = Summary(text, {"faces_before": before})
    return Result(mesh, lambda _: summary, check=partial(check_wrap, mesh, content))


def goals_of(
    content: Soup, tolerance: Length | None, n_faces: int | None, name: str = "tolerance"
) -> Goals:
    if tolerance is None and n_faces is None:
        tolerance = DEFAULT_TOLERANCE
    return Goals(
        math.inf if tolerance is None else in_model_units(tolerance, name, content.diagonal),
        0 if n_faces is None else whole_number(n_faces, "n_faces", 1),
    )


def simplified(wrap: Source, content: Soup, goals: Goals, progress: Progress) -> pv.PolyData:
    solid = as_soup(wrap).faces_only("simplify")
    if not (report := check_wrap(solid, content, progress.part(0, 0.1).as_callback)):
        faults = "; ".join(f"{title}: {verdict}" for title, verdict in report.rows() if not verdict)
        raise InputError(
            f"Only a valid wrap can be simplified: {faults}. Make one with `alpha_wrap`."
        )
    scene = Scene.of(content, solid.magnitude)
    used, faces = compact(len(solid.points), first_equal(solid.points)[solid.primitives])
    points, patches = solid.points[used], patch_ids(solid.mesh)
    with np.errstate(over="ignore"):
        single = np.array_equal(points, points.astype(np.float32))
    regions = np.zeros(solid.mesh.n_cells, np.int64) if patches is None else patches
    if CAP in solid.mesh.cell_data:  # the boundary of a cap is kept as a border is
        pairs = np.column_stack([regions, solid.mesh.cell_data[CAP]])
        regions = np.unique(pairs, axis=0, return_inverse=True)[1].ravel()
    clearance = field(solid.mesh, "SamplingError", 0.0) / scene.unit
    points, faces, origins = simplify_faces(
        points / scene.unit,
        faces,
        regions[solid.cells],
        Target(scene.tree, scene.slabs, 0.0, 0.0, single, clearance),
        1 if field(solid.mesh, "Seeds") is None else -1,
        goals._replace(tolerance=goals.tolerance / scene.unit),
        progress.part(0.1, 0.97, "simplifying"),
    )

    mesh = triangle_mesh(points * scene.unit, faces)
    mesh.GetFieldData().DeepCopy(solid.mesh.GetFieldData())
    carry_cells(solid, mesh, origins)
    if carried := frozenset(solid.mesh.point_data) - {"Distance", "Rule"}:
        closest = find_nearest(build_tree(solid.points / scene.unit, solid.primitives), points)
        carry_points(
            solid, mesh, solid.primitives[closest.faces], closest.points * scene.unit, carried
        )
    distances = find_nearest(scene.tree, points).distances * scene.unit
    add_array(mesh.GetPointData(), "Distance", distances)
    nearest = find_nearest(scene.tree, points[faces].mean(axis=1)).faces
    add_array(mesh.GetCellData(), SOURCE_CELL, content.cell_ids(nearest))
    short = 0 < goals.n_faces < len(faces)
    mesh.GetFieldData().RemoveArray("Converged")
    add_fields(
        mesh,
        Status="NOT_CONVERGED" if short else "OK",
        Offset=field(mesh, "Offset", distances.min()),
        FacesBefore=len(solid.primitives),
    )
    if short:
        limit = (
            "its guarantees" if math.isinf(goals.tolerance) else "its guarantees or the tolerance"
        )
        warn(
            f"The wrap cannot go down to {goals.n_faces:,} faces without losing {limit}; the "
            f"result has {len(faces):,}. A larger alpha gives a simpler shape to start from."
        )
    return mesh
