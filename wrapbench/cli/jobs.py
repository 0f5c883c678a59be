"""Wrapping and resolving from files to a file: the work behind the single commands and `batch`."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyvista as pv

from wrapbench.cli.console import Outcome
from wrapbench.geometry.progress import Callback, Progress
from wrapbench.io.poses import read_poses
from wrapbench.io.writing import write
from wrapbench.pipeline.attributes import field
from wrapbench.pipeline.checking import check, check_wrap
from wrapbench.pipeline.lengths import describe
from wrapbench.pipeline.recipe import Recipe
from wrapbench.pipeline.reporting import reporting
from wrapbench.pipeline.resolving import resolve_self_intersections
from wrapbench.pipeline.sizes import LocalSize
from wrapbench.pipeline.sources import as_soup, read_scene
from wrapbench.pipeline.summary import summarize


def recipe_of(
    size_boxes: Sequence[tuple[Any, ...]],
    size_patches: Sequence[tuple[str, str]],
    poses: Path | None,
    **settings: Any,
) -> Recipe:
    """From the values of `options.wrapping`."""
    sizes = [LocalSize(alpha, bounds=bounds) for alpha, *bounds in size_boxes]
    sizes += [LocalSize(alpha, patches=name) for alpha, name in size_patches]
    return Recipe(sizes=sizes, poses=None if poses is None else read_poses(poses), **settings)


def wrap_job(
    source: Sequence[Path] | pv.PolyData,
    output: Path,
    recipe: Recipe,
    *,
    binary: bool | None = None,
    no_check: bool = False,
    cells: Path | None = None,
    progress: Callback | None = None,
) -> Outcome:
    with reporting(progress, False, "reading") as tell:
        soup = as_soup(source if isinstance(source, pv.PolyData) else read_scene(source))
        start = time.perf_counter()
        made = recipe.run(soup, tell.part(0.03, 0.75, "preparing"))
        seconds, wrap = time.perf_counter() - start, made.wrap
        tell.part(0.75, 0.8, "writing")(0)
        write(wrap, output, binary=binary)
        if cells is not None:
            write(made.cells(), cells)
        enclosed = made.soup
        del made  # frees the cells before the check
        summary = summarize(wrap, enclosed)
        report = None if no_check else check_wrap(wrap, enclosed, tell.part(0.8, 1).as_callback)
    alpha, offset = (describe(summary[name], soup.diagonal) for name in ("alpha", "offset"))
    lines = [
        f"Wrapped {soup.mesh.n_cells:,} cells in {seconds:.2f} s: {recipe.method} method, "
        f"alpha {alpha}, offset {offset}.",
        f"Saved {wrap.n_cells:,} faces to {output}.",
        *(f"Note: {note}" for note in summary["notes"]),
        *([] if report is None else [str(report)]),
    ]
    data = {"ok": report is None or report.ok, "output": str(output), "seconds": seconds, **summary}
    return Outcome(
        {**data, "check": None if report is None else report.to_dict()}, "\n".join(lines)
    )


def resolve_job(
    inputs: Sequence[Path],
    output: Path,
    *,
    mode: str = "solid",
    keep_cavities: bool = False,
    binary: bool | None = None,
    no_check: bool = False,
    progress: Callback | None = None,
) -> Outcome:
    tell = Progress(progress, "reading")
    tell(0)
    soup = as_soup(read_scene(inputs))
    start = time.perf_counter()
    mesh = resolve_self_intersections(
        soup, mode=mode, keep_cavities=keep_cavities, progress=tell.part(0.03, 0.8).as_callback
    )
    seconds, status = time.perf_counter() - start, field(mesh, "Status")
    write(mesh, output, binary=binary)
    report = None if no_check else check(mesh, progress=tell.part(0.85, 1).as_callback)
    pairs, left = field(mesh, "IntersectingPairs"), field(mesh, "RemainingPairs")
    lines = [
        f"Resolved {pairs:,} intersecting pairs in {seconds:.2f} s, mode {mode}; {left:,} left.",
        f"Saved {mesh.n_cells:,} faces to {output}.",
    ]
    # A cut mesh keeps its inner walls, so it is only meant to be free of intersections.
    if report is not None:
        lines.append(
            str(report) if mode == "solid" else f"No self-intersections: {report.intersection_free}"
        )
    sound = report is None or bool(report if mode == "solid" else report.intersection_free)
    data = {"ok": status == "OK" and sound, "output": str(output), "seconds": seconds, "mode": mode}
    data |= {"status": status, "faces": mesh.n_cells, "pairs": pairs, "pairs_left": left}
    return Outcome(
        {**data, "check": None if report is None else report.to_dict()}, "\n".join(lines)
    )
