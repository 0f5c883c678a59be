"""The work that runs off the GUI thread. Nothing here touches Qt or a scene."""

import time

import pyvista as pv

from wrapbench.geometry.progress import Progress
from wrapbench.io.arrays import field
from wrapbench.pipeline.check import check_wrap
from wrapbench.pipeline.jobs import mark_intersections, run_wrap
from wrapbench.pipeline.progress import reporting
from wrapbench.pipeline.repair import repair as make_solid
from wrapbench.pipeline.resolve import describe_losses
from wrapbench.pipeline.sample import sample_mesh
from wrapbench.pipeline.sanitize import describe_changes, sanitize
from wrapbench.pipeline.settings import IntersectionSettings
from wrapbench.pipeline.sources import as_soup, read_scene
from wrapbench.pipeline.stages import WrapStages, defects_of, drawn_input
from wrapbench.pipeline.wrap_steps.estimates import FaceEstimator
from wrapbench.pipeline.wrap_steps.notes import summarize
from wrapbench.pipeline.wrap_steps.scene import Scene
from wrapbench.plotting import colours
from wrapbench.plotting.cells import CellFaces
from wrapbench.plotting.defects import Defect
from wrapbench.plotting.layers import coloured
from wrapbench.plotting.panes import WrapMeshes
from wrapbench.workbench.records import WORDS, Judgement, Model, Origin, Repair, Result, Settings


def load(origin: Origin, progress: Progress) -> Model:
    if origin.files:
        mesh = read_scene(origin.files)
    else:
        mesh = sample_mesh() if origin.mesh is None else origin.mesh
    progress(0.8)
    return _model(origin, (), mesh)


def repair(model: Model, step: Repair, progress: Progress) -> tuple[Model, str]:
    """The repaired model, and what was done."""
    if step.command == "sanitize":
        mesh = sanitize(model.soup, tolerance=step.value, progress=progress.as_callback)
        words = f"Sanitized: {describe_changes(mesh)}."
    elif step.command == "repair":
        mesh = make_solid(model.soup, thickness=step.value or None, progress=progress.as_callback)
        words = f"{field(mesh, 'Report')} {colours.ORIGIN_KEY}"
    else:
        mesh = mark_intersections(model.soup, IntersectionSettings(step.value), progress)[0]
        pairs, left = field(mesh, "IntersectingPairs"), field(mesh, "RemainingPairs")
        words = f"Resolved {pairs:,} intersecting pairs; {left:,} are left."
        words = " ".join([words, *describe_losses(mesh, WORDS)])
    return _model(model.origin, (*model.repairs, step), mesh), words


def inspect(model: Model, progress: Progress) -> tuple[list[Defect], FaceEstimator]:
    soup, defects = model.soup, defects_of(model.soup, progress.part(0, 0.8))
    estimator = FaceEstimator(Scene.of(soup, 0.0, progress.part(0.8, 0.9, "estimating")))
    estimator.usual(1.0, "delaunay")  # the first estimate is the slow one
    return defects, estimator


def wrap(model: Model, settings: Settings, progress: Progress) -> Result:
    start = time.perf_counter()
    with reporting(progress.as_callback, False, "preparing") as tell:
        made = run_wrap(model.soup, settings.in_force, tell.part(0, 0.85))
        stages = WrapStages(model.soup.mesh, made.cells(), made.boundary(), made.wrap)
        seconds, share = (
            time.perf_counter() - start,
            tell.part(0.85, 1, "finding the visible cells"),
        )
        cells = CellFaces(stages.cells, stages.boundary, share)
    meshes = WrapMeshes.of(stages.wrap, stages.boundary)
    return Result(model, settings, stages, cells, meshes, seconds)


def judge(result: Result, progress: Progress) -> Judgement:
    stages, soup = result.stages, result.model.soup
    report = check_wrap(stages.wrap, soup, progress.part(0, 0.9).as_callback)
    assert report.distances is not None
    meshes = WrapMeshes.of(stages.wrap, stages.boundary, report.distances.at_faces)
    meshes = meshes._replace(wrap=result.meshes.wrap)  # which is on the screen already
    return Judgement(report, summarize(stages.wrap, soup, WORDS), meshes)


def _model(origin: Origin, repairs: tuple[Repair, ...], mesh: pv.PolyData) -> Model:
    soup = as_soup(mesh)
    meshes = drawn_input(soup)
    if repairs and repairs[-1].command == "repair" and mesh.cell_data["Origin"].any():
        faces = coloured(meshes.faces, colours.rgb(*colours.ORIGINS)[mesh.cell_data["Origin"]])
        meshes = meshes._replace(faces=faces, has_patches=True)
    return Model(origin, repairs, soup, meshes)
