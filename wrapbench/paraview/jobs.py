"""What each ParaView filter does. A job gives the datasets for the ports, and a summary."""

import warnings
from typing import Any

import pyvista as pv

from wrapbench.errors import WrapbenchWarning
from wrapbench.geometry.progress import Progress
from wrapbench.io.arrays import add_fields, field
from wrapbench.pipeline.jobs import mark_intersections, run_wrap
from wrapbench.pipeline.leak import describe_leak, find_leak
from wrapbench.pipeline.lengths import describe
from wrapbench.pipeline.repair import repair
from wrapbench.pipeline.resolve import describe_losses
from wrapbench.pipeline.settings import (
    SETTINGS,
    IntersectionSettings,
    LeakSettings,
    RepairSettings,
    WrapRequest,
)
from wrapbench.pipeline.sources import Soup
from wrapbench.pipeline.wrap_steps.notes import describe_caps, summarize

Answer = tuple[list[Any], str]
_NAMES = [*(each.name for each in SETTINGS), "alpha_wrap", "find_leak"]
WORDS = {name: name.replace("_", " ").title() for name in _NAMES} | {
    "carry": "Carry Arrays",
    "sizes": "Local Sizes",
    "find_leak_from": "Find Leak, with Inside at ({:.7g}, {:.7g}, {:.7g}),",
}


def _wrap(soup: Soup, request: WrapRequest, with_cells: bool, progress: Progress) -> Answer:
    made = run_wrap(soup, request, progress.part(0, 0.95))
    facts = summarize(made.wrap, made.soup, WORDS, known=made.carvings)
    for _ in facts["doubts"]:
        warnings.warn(facts["notes"].pop(), WrapbenchWarning, stacklevel=1)
    alpha, offset = (
        describe(facts[name], soup.diagonal, soup.symbol) for name in ("alpha", "offset")
    )
    summary = " ".join(
        [
            f"{facts['faces']:,} faces, alpha {alpha}, offset {offset}.",
            *facts["notes"],
            *describe_caps(facts, 20),
        ]
    )
    return [made.wrap, made.cells()] if with_cells else [made.wrap], summary


def _intersections(
    soup: Soup, settings: IntersectionSettings, _: bool, progress: Progress
) -> Answer:
    mesh, curves = mark_intersections(soup, settings, progress)
    if settings.mode == "detect":  # ParaView colours by it, and the marks are the whole result
        mesh.GetCellData().SetActiveScalars("Intersecting")
    pairs = f"{curves.n_cells:,} intersecting pair{'s' * (curves.n_cells != 1)} in the input"
    losses = [] if settings.mode == "detect" else describe_losses(mesh, WORDS)
    return [mesh, curves], " ".join([f"{pairs}; {mesh.n_cells:,} cells in the output.", *losses])


def _repair(soup: Soup, settings: RepairSettings, _: bool, progress: Progress) -> Answer:
    solid = repair(soup, **vars(settings), progress=progress.as_callback)
    solid.GetCellData().SetActiveScalars("Origin")
    return [solid], field(solid, "Report")


def _leak(soup: Soup, settings: LeakSettings, _: bool, progress: Progress) -> Answer:
    path = find_leak(soup, **vars(settings), progress=progress.as_callback)
    summary = describe_leak(path, settings.alpha, soup.diagonal, soup.symbol)
    if path is None:
        add_fields(path := pv.PolyData(), Status="SEALED")
    return [path], summary


JOBS: dict[str, tuple[Any, Any]] = {
    "wrap": (WrapRequest, _wrap),
    "intersections": (IntersectionSettings, _intersections),
    "repair": (RepairSettings, _repair),
    "leak": (LeakSettings, _leak),
}
