"""The work that runs off the GUI thread. Nothing here touches Qt or a scene."""

import time
from collections.abc import Callable
from typing import Any

import pyvista as pv

from wrapbench.errors import WrapbenchError
from wrapbench.geometry.progress import Progress
from wrapbench.pipeline.attributes import field
from wrapbench.pipeline.checking import check, check_wrap
from wrapbench.pipeline.estimates import FaceEstimator
from wrapbench.pipeline.filter_base import Filter
from wrapbench.pipeline.intersection_filter import SelfIntersectionFilter
from wrapbench.pipeline.plotting_cells import CellFaces
from wrapbench.pipeline.plotting_defects import Defect, defects_of
from wrapbench.pipeline.plotting_panes import InputMeshes, WrapMeshes
from wrapbench.pipeline.sample import sample_mesh
from wrapbench.pipeline.sanitizing import describe_changes, sanitize
from wrapbench.pipeline.scene import Scene
from wrapbench.pipeline.sources import as_soup, read_scene
from wrapbench.pipeline.stages import WrapStages
from wrapbench.pipeline.summary import summarize
from wrapbench.pipeline.wrap_filter import AlphaWrapFilter
from wrapbench.workbench.records import Judgement, Model, Origin, Repair, Result, Settings


class Cancelled(Exception):
    """Raised by the progress callback of a job that is no longer wanted."""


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
    else:
        resolver = SelfIntersectionFilter()
        resolver.SetMode(step.value)
        mesh = _update(resolver, model, progress)(0)
        pairs, left = field(mesh, "IntersectingPairs"), field(mesh, "RemainingPairs")
        words = f"Resolved {pairs:,} intersecting pairs; {left:,} are left."
    return _model(model.origin, (*model.repairs, step), mesh), words


def inspect(model: Model, progress: Progress) -> tuple[list[Defect], FaceEstimator]:
    soup, defects = model.soup, []
    if soup.first_face < len(soup.primitives):
        report, curves = check(soup, progress=progress.part(0, 0.4).as_callback), pv.PolyData()
        if not report.intersection_free:
            curves = _update(SelfIntersectionFilter(), model, progress.part(0.4, 0.8))(1)
        defects = defects_of(soup, report, curves)
    estimator = FaceEstimator(Scene.of(soup, 0.0, progress.part(0.8, 0.9, "estimating")))
    estimator.usual(1.0, "delaunay")  # the first estimate is the slow one
    return defects, estimator


def wrap(model: Model, settings: Settings, progress: Progress) -> Result:
    wrapper = AlphaWrapFilter()
    wrapper.SetMethod(settings.method)
    wrapper.SetAlpha(settings.alpha)
    wrapper.SetOffset(settings.offset)
    wrapper.SetMaxIterations(settings.max_iterations)
    wrapper.SetSeeds(settings.seeds)
    wrapper.SetSizes(settings.active_sizes)
    wrapper.SetSimplifyTolerance(settings.simplify_tolerance)
    wrapper.SetSimplifyFaces(settings.simplify_faces)
    start = time.perf_counter()
    output = _update(wrapper, model, progress.part(0, 0.85))
    seconds = time.perf_counter() - start
    stages = WrapStages(model.soup.mesh, output(1), output(2), output(0))
    cells = CellFaces(stages, progress.part(0.85, 1, "finding the visible cells"))
    meshes = WrapMeshes.of(stages.wrap, stages.boundary)
    return Result(model, settings, stages, cells, meshes, seconds)


def judge(result: Result, progress: Progress) -> Judgement:
    stages, soup = result.stages, result.model.soup
    report = check_wrap(stages.wrap, soup, progress.part(0, 0.9).as_callback)
    assert report.distances is not None
    meshes = WrapMeshes.of(stages.wrap, stages.boundary, report.distances.at_faces)
    meshes = meshes._replace(wrap=result.meshes.wrap)  # which is on the screen already
    return Judgement(report, summarize(stages.wrap, soup), meshes)


def _model(origin: Origin, repairs: tuple[Repair, ...], mesh: pv.PolyData) -> Model:
    soup = as_soup(mesh)
    return Model(origin, repairs, soup, InputMeshes.of(soup))


def _update(algorithm: Filter, model: Model, progress: Progress) -> Callable[[int], Any]:
    """Run a filter, and return its outputs by port."""

    def relay(*_: object) -> None:
        try:
            progress.as_callback(algorithm.GetProgress(), algorithm.GetProgressText() or "")
        except Cancelled:
            algorithm.SetAbortExecute(True)

    algorithm.SetInputData(model.soup.mesh)
    algorithm.AddObserver("ProgressEvent", relay)
    algorithm.AddObserver("ErrorEvent", lambda *_: None)  # keeps the message off the terminal
    algorithm.Update()
    algorithm.RemoveAllObservers()
    if algorithm.GetStatus() == "ABORTED":
        raise Cancelled
    if algorithm.GetStatus() == "BAD_INPUT":
        raise WrapbenchError(
            algorithm.GetErrorMessage() or "The filter failed; the terminal has the traceback."
        )
    return lambda port: algorithm.GetOutput(port).copy(deep=False)
