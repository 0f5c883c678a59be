"""Whole jobs, as the front ends run them: several operations in a row, or from file to file."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from wrapbench.geometry.progress import Callback, Progress, thread_count
from wrapbench.geometry.pulse import set_aside
from wrapbench.io.arrays import add_array, field
from wrapbench.io.poses import read_poses
from wrapbench.io.units import units_of
from wrapbench.pipeline.check import CheckReport, check, check_wrap
from wrapbench.pipeline.detect import find_self_intersections
from wrapbench.pipeline.progress import reporting
from wrapbench.pipeline.resolve import describe_losses, resolve_self_intersections
from wrapbench.pipeline.settings import (
    COMMAND_WORDS,
    IntersectionSettings,
    RepairSettings,
    ResolveSettings,
    WrapRequest,
)
from wrapbench.pipeline.simplify import goals_of, simplified
from wrapbench.pipeline.sizes import LocalSize
from wrapbench.pipeline.sources import Soup, as_soup, read_scene
from wrapbench.pipeline.wrap_steps.methods import WrapJob, Wrapped
from wrapbench.pipeline.wrap_steps.notes import summarize
from wrapbench.pipeline.writing import write

Done = tuple[dict[str, Any], CheckReport | None]  # what --json prints, and the closing check


def request_of(options: dict[str, Any]) -> WrapRequest:
    """From the values of a command's options."""
    sizes = [LocalSize(alpha, bounds=bounds) for alpha, *bounds in options["size_boxes"]]
    sizes += [LocalSize(alpha, patches=name) for alpha, name in options["size_patches"]]
    poses = options["poses"] and read_poses(Path(options["poses"]))
    return WrapRequest.among({**options, "sizes": sizes, "poses": poses})


def run_wrap(soup: Soup, request: WrapRequest, progress: Progress) -> Wrapped:
    """The result's `soup` is what the wrap encloses: for a motion, the sampled sweep."""
    limits = request.simplify_tolerance, request.simplify_faces
    goals = None if limits == (None, None) else goals_of(soup, *limits, "simplify_tolerance")
    share = progress.part(0, 0.3 if goals else 1)
    if request.poses is None:
        made = WrapJob(soup, request, share).run()
    else:
        from wrapbench.pipeline.sweep import swept  # SciPy is slow to import

        made = swept(soup, request.poses, request, share)
    if goals is None:
        return made
    return made._replace(wrap=simplified(made.wrap, made.soup, goals, progress.part(0.3, 1)))


def mark_intersections(
    soup: Soup, settings: IntersectionSettings, progress: Progress
) -> tuple[pv.PolyData, pv.PolyData]:
    """The input or the resolved mesh, with the cell array `Intersecting`; and the curves."""
    split = 1.0 if settings.mode == "detect" else 0.1
    found = find_self_intersections(soup, progress=progress.part(0, split).as_callback)
    if settings.mode == "detect":
        mesh = soup.mesh.copy(deep=False)
        mesh.GetFieldData().RemoveArray("Status")  # that of whatever made the input
        ids = np.arange(mesh.n_cells) if soup.caller_ids is None else soup.caller_ids
    else:
        rest = progress.part(split, 1).as_callback
        mesh = resolve_self_intersections(soup, **vars(settings), progress=rest)
        ids = mesh.cell_data["SourceCellId"]
    add_array(mesh.GetCellData(), "Intersecting", np.isin(ids, found.pairs).astype(np.uint8))
    return mesh, found.curves()


def wrap_to_file(
    source: Sequence[Path] | pv.PolyData,
    output: Path,
    options: dict[str, Any],
    progress: Callback | None = None,
) -> Done:
    request = request_of(options)
    with reporting(progress, False, "reading") as tell:
        soup = as_soup(source if isinstance(source, pv.PolyData) else read_scene(source, request))
        start = time.perf_counter()
        made = run_wrap(soup, request, tell.part(0.03, 0.75, "preparing"))
        seconds, wrap, enclosed = time.perf_counter() - start, made.wrap, made.soup
        tell.part(0.75, 0.8, "writing")(0)
        summary: Callable[[], dict[str, Any]] = partial(
            summarize, wrap, enclosed, COMMAND_WORDS, known=made.carvings
        )
        if is_aside := thread_count() > 1:  # the notes keep only one core busy, and so does writing
            summary = set_aside(summary)
        write(wrap, output, binary=options.get("binary"))
        if options.get("cells"):
            write(made.cells(), options["cells"])
        if not is_aside:
            summary = summary().copy
        del made  # frees the cells before the check
        rest = tell.part(0.8, 1).as_callback
        report = None if options["no_check"] else check_wrap(wrap, enclosed, rest)
        data = summary()
    data |= {"input_cells": soup.mesh.n_cells, "input_diagonal": soup.diagonal}
    data["units"] = units_of(soup.mesh)
    return _done(report is None or report.ok, output, seconds, data, report)


def resolve_to_file(
    inputs: Sequence[Path], output: Path, options: dict[str, Any], progress: Callback | None = None
) -> Done:
    settings = ResolveSettings.among(options)
    operation = partial(resolve_self_intersections, **vars(settings))
    mesh, seconds, report = _file_to_file(operation, inputs, output, options, progress)
    # A cut mesh keeps its inner walls, so it is only meant to be free of intersections.
    sound = report is None or bool(report if settings.mode == "solid" else report.intersection_free)
    data = {
        "mode": settings.mode,
        **_facts(mesh),
        "pairs": field(mesh, "IntersectingPairs"),
        "pairs_left": field(mesh, "RemainingPairs"),
        "filled_voids": field(mesh, "FilledVoids", 0),
        "dropped_sheets": field(mesh, "DroppedSheets", 0),
        "notes": describe_losses(mesh, COMMAND_WORDS),
    }
    return _done(data["status"] == "OK" and sound, output, seconds, data, report)


def repair_to_file(
    inputs: Sequence[Path], output: Path, options: dict[str, Any], progress: Callback | None = None
) -> Done:
    from wrapbench.pipeline.repair import repair  # SciPy is slow to import

    operation = partial(repair, **vars(RepairSettings.among(options)))
    mesh, seconds, report = _file_to_file(operation, inputs, output, options, progress)
    data = {
        **_facts(mesh),
        "original_share": field(mesh, "OriginalShare"),
        "filled_holes": field(mesh, "FilledHoles"),
        "wrapped_parts": field(mesh, "WrappedParts"),
        "thickness": field(mesh, "Thickness"),
        "notes": [field(mesh, "Report")],
    }
    return _done(report is None or report.ok, output, seconds, data, report)


def _file_to_file(
    operation: Callable[..., pv.PolyData],
    inputs: Sequence[Path],
    output: Path,
    options: dict[str, Any],
    progress: Callback | None,
) -> tuple[pv.PolyData, float, CheckReport | None]:
    """Read, operate, write and check. The seconds are those of the operation alone."""
    tell = Progress(progress, "reading")
    tell(0)
    with reporting(tell.part(0, 0.03).as_callback, False, "reading"):
        soup = as_soup(read_scene(inputs))
    start = time.perf_counter()
    mesh = operation(soup, progress=tell.part(0.03, 0.8).as_callback)
    seconds = time.perf_counter() - start
    write(mesh, output, binary=options["binary"], progress=tell.part(0.8, 0.85).as_callback)
    report = None if options["no_check"] else check(mesh, progress=tell.part(0.85, 1).as_callback)
    return mesh, seconds, report


def _facts(mesh: pv.PolyData) -> dict[str, Any]:
    return {"status": field(mesh, "Status"), "faces": mesh.n_cells, "units": units_of(mesh)}


def _done(
    ok: bool, output: Path, seconds: float, data: dict[str, Any], report: CheckReport | None
) -> Done:
    data = {"ok": ok, "output": str(output), "seconds": seconds, **data}
    return {**data, "check": None if report is None else report.to_dict()}, report
