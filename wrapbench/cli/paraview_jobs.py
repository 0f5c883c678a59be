"""What each ParaView filter does. A job gives the datasets for the ports, and a summary."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import pyvista as pv

from wrapbench.errors import InputError, WrapbenchWarning
from wrapbench.geometry.progress import Callback
from wrapbench.pipeline.attributes import add_fields
from wrapbench.pipeline.intersection_filter import SelfIntersectionFilter
from wrapbench.pipeline.leaks import describe_leak, find_leak
from wrapbench.pipeline.lengths import Length, describe, in_model_units
from wrapbench.pipeline.recipe import Recipe
from wrapbench.pipeline.reporting import reporting
from wrapbench.pipeline.sizes import LocalSize
from wrapbench.pipeline.sources import as_soup
from wrapbench.pipeline.summary import summarize

Answer = tuple[list[Any], str]


def _wrap(
    source: Any, progress: Callback, sizes: Sequence[dict[str, Any]], cells: bool, **settings: Any
) -> Answer:
    recipe = Recipe(sizes=[LocalSize(**size) for size in sizes], **settings)
    with reporting(progress, False, "preparing") as tell:
        soup = as_soup(source)
        made = recipe.run(soup, tell.part(0, 0.95))
        outputs = [made.wrap, made.cells()] if cells else [made.wrap]
        facts = summarize(made.wrap, made.soup)
    if facts["got_inside"] is not None:
        where = ", ".join(f"{value:.7g}" for value in facts["got_inside"])
        warnings.warn(
            "The wrap got inside through a hole, and lines the walls on both sides. Find Leak, "
            f"with Inside at ({where}), shows the hole and the alpha that seals it.",
            WrapbenchWarning,
            stacklevel=1,
        )
    alpha, offset = (describe(facts[name], soup.diagonal) for name in ("alpha", "offset"))
    notes = [note for note in facts["notes"] if "wrapbench leak" not in note]
    return outputs, " ".join([f"{facts['faces']:,} faces, alpha {alpha}, offset {offset}.", *notes])


def _intersections(source: Any, progress: Callback, mode: str, keep_cavities: bool) -> Answer:
    finder = SelfIntersectionFilter()
    finder.SetMode(mode)
    finder.SetKeepCavities(keep_cavities)
    finder.SetInputData(source)
    finder.AddObserver("ErrorEvent", lambda *_: None)  # raised below
    finder.AddObserver(
        "ProgressEvent", lambda *_: progress(finder.GetProgress(), finder.GetProgressText() or "")
    )
    finder.Update()
    if finder.GetStatus() == "BAD_INPUT":
        raise InputError(finder.GetErrorMessage() or "The filter failed without a message.")
    mesh, curves = finder.GetOutput(0), finder.GetOutput(1)
    pairs = f"{curves.n_cells:,} intersecting pair{'s' * (curves.n_cells != 1)} in the input"
    return [mesh, curves], f"{pairs}; {mesh.n_cells:,} cells in the output."


def _leak(source: Any, progress: Callback, inside: Any, outside: Any, alpha: Length) -> Answer:
    soup = as_soup(source)
    path = find_leak(soup, inside, outside=outside, alpha=alpha, progress=progress)
    if path is not None:
        return [path], describe_leak(path, soup.diagonal)
    width = describe(in_model_units(alpha, "alpha", soup.diagonal), soup.diagonal)
    nothing = pv.PolyData()
    add_fields(nothing, Status="SEALED")
    return [nothing], f"Sealed: there is no way out that is {width} wide."


JOBS: dict[str, Callable[..., Answer]] = {
    "wrap": _wrap,
    "intersections": _intersections,
    "leak": _leak,
}
