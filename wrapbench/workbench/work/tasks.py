"""The work that runs off the GUI thread. Nothing here touches Qt or a scene."""

import time

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats, as_floats
from wrapbench.geometry.measures import areas_and_least_angles
from wrapbench.geometry.nearest import find_nearest
from wrapbench.io.datasets import merge
from wrapbench.io.patches import patch_ids, patch_names
from wrapbench.operations.base.sources import Soup, as_soup, bare_name
from wrapbench.operations.check import check, check_wrap
from wrapbench.operations.files import read
from wrapbench.operations.registry import OPERATIONS
from wrapbench.operations.sample import sample_mesh
from wrapbench.operations.stages import WrapStages, defects_of, drawn_input
from wrapbench.operations.wrap_steps.notes import summarize
from wrapbench.plotting import colours
from wrapbench.plotting.cells import CellFaces
from wrapbench.plotting.layers import coloured
from wrapbench.plotting.panes import WrapMeshes
from wrapbench.runtime.progress import Progress
from wrapbench.runtime.reporting import reporting
from wrapbench.workbench.records import (
    STEP_KINDS,
    WORDS,
    Inspection,
    Judgement,
    Model,
    Origin,
    Result,
    Settings,
    Step,
)
from wrapbench.workbench.work import leaks
from wrapbench.wrapping.estimates import FaceEstimator
from wrapbench.wrapping.scene import Scene


def load(origin: Origin, progress: Progress) -> Model:
    parts: list[tuple[str, pv.PolyData]] = []
    for file in origin.files:
        progress(0.8 * len(parts) / len(origin.files))
        parts.append((bare_name(file), read(file, tolerance=origin.tolerance)))
    if parts:
        mesh = parts[0][1] if len(parts) == 1 else merge(parts)[0]
    else:
        mesh = sample_mesh() if origin.mesh is None else origin.mesh
    progress(0.8)
    return _model(origin, mesh)


def mend(parent: Model, step: Step, progress: Progress) -> Model:
    """The inspected model that a step makes, or `parent` itself if it finds nothing to change."""
    with reporting(progress.part(0, 0.7).as_callback, False, "preparing") as tell:
        result = STEP_KINDS[type(step)].run(parent.soup, step, tell)
        summary, model = result.summarize(WORDS), _model(parent.origin, result.mesh)
    if not any(summary.facts.get("changes", {}).values()) and _same_triangles(
        parent.soup, model.soup
    ):
        return parent
    model.parent, model.step, model.is_doubted = parent, step, bool(summary.doubts)
    model.outcome = " ".join([summary.text, *summary.notes, *summary.doubts])
    if summary.scalars == "Origin":
        paints = colours.rgb(*colours.ORIGINS.values())[result.mesh.cell_data["Origin"]]
        model.by_origin = coloured(model.meshes.faces, paints)
    parent.inspection = parent.inspection or inspect(parent, progress.part(0.7, 0.85))
    model.inspection = inspect(model, progress.part(0.85, 1))
    return model


def inspect(model: Model, progress: Progress) -> Inspection:
    soup, report = model.soup, None
    if soup.first_face < len(soup.primitives):
        report = check(soup, progress=progress.part(0, 0.4).as_callback)
    defects, ids = defects_of(soup, progress.part(0, 0.8), report), patch_ids(soup.mesh)
    if ids is None or not defects:
        return Inspection(report, defects, [[] for _ in defects])
    scene = Scene.of(soup, 0.0, progress.part(0.8, 1))

    def patches(places: list[Floats]) -> list[int]:
        middles = np.array([place[len(place) // 2].mean(axis=0) for place in places])
        nearest = find_nearest(scene.tree, middles / scene.unit).faces
        return ids[soup.cells[nearest]].tolist()

    return Inspection(report, defects, [patches(defect.places) for defect in defects])


def estimator_of(model: Model, progress: Progress) -> FaceEstimator:
    """One that has made its first estimate, which is the slow one."""
    with reporting(progress.as_callback, False, "") as tell:
        estimator = FaceEstimator(Scene.of(model.soup, 0.0, tell.part(0, 0.3)))
        estimator.usual(1.0, "delaunay")
    return estimator


def wrap(model: Model, settings: Settings, progress: Progress) -> Result | leaks.Search:
    """The wrap, or the leak that keeps a seed or an inside point from having one."""
    start = time.perf_counter()
    with reporting(progress.as_callback, False, "preparing") as tell:
        try:
            made = OPERATIONS["wrap"].run(model.soup, settings.in_force, tell.part(0, 0.85))
        except InputError as error:
            return leaks.behind(error, model, settings, tell.part(0.85, 1))
        stages = WrapStages(model.soup.mesh, made.further[0](), made.further[1](), made.mesh)
        seconds = time.perf_counter() - start
        share = tell.part(0.85, 1, "finding the visible cells")
        cells = CellFaces(stages.cells, stages.boundary, share)
    meshes = WrapMeshes.of(stages.wrap, stages.boundary)
    return Result(model, settings, stages, cells, meshes, seconds)


def judge(result: Result, progress: Progress) -> Judgement:
    stages, soup = result.stages, result.model.soup
    report = check_wrap(stages.wrap, soup, progress.part(0, 0.7).as_callback)
    assert report.distances is not None
    meshes = WrapMeshes.of(stages.wrap, stages.boundary, report.distances.at_faces)
    meshes = meshes._replace(wrap=result.meshes.wrap)  # which is on the screen already
    return Judgement(report, summarize(stages.wrap, soup, WORDS, progress.part(0.7, 1)), meshes)


def _model(origin: Origin, mesh: pv.PolyData) -> Model:
    soup = as_soup(mesh)
    meshes = drawn_input(soup)
    areas = areas_and_least_angles(soup.points, soup.primitives[soup.first_face :])[0]
    if meshes.patches is None:
        return Model(origin, soup, meshes, as_floats([areas.sum()]))
    of_patches = np.bincount(meshes.patches, areas, len(patch_names(soup.mesh)))
    return Model(origin, soup, meshes, as_floats(of_patches))


def _same_triangles(first: Soup, second: Soup) -> bool:
    """In any order."""
    if len(first.primitives) != len(second.primitives):
        return False
    own, other = (
        np.sort((soup.points[soup.primitives] + 0.0).reshape(-1, 9).view("V72"), axis=0)
        for soup in (first, second)
    )
    return bool((own == other).all())
