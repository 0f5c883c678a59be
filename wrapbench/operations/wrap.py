"""`alpha_wrap` and `wrap_stages`."""

from collections.abc import Sequence

import pyvista as pv
from numpy.typing import ArrayLike

from wrapbench.geometry.lengths import Length
from wrapbench.operations.base.results import Result
from wrapbench.operations.base.settings import DEFAULT_ALPHA
from wrapbench.operations.base.sizes import LocalSize
from wrapbench.operations.base.sources import Soup, Source, as_soup
from wrapbench.operations.check import check_wrap
from wrapbench.operations.registry import DEFAULT_MAX_FACES, WrapRequest, WrapSettings
from wrapbench.operations.simplify import goals_of, simplified
from wrapbench.operations.stages import WrapStages
from wrapbench.operations.wrap_steps.job import WrapJob
from wrapbench.runtime.progress import Callback, Progress
from wrapbench.runtime.reporting import reporting


def alpha_wrap(
    source: Source,
    *,
    alpha: Length = DEFAULT_ALPHA,
    offset: Length | None = None,
    method: str = "delaunay",
    sharp: bool = True,
    seeds: ArrayLike | None = None,
    gap: Length | None = None,
    inside: ArrayLike | None = None,
    sizes: Sequence[LocalSize] | None = None,
    max_iterations: int | None = None,
    max_faces: int = DEFAULT_MAX_FACES,
    carry: bool | str | Sequence[str] = False,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> pv.PolyData:
    """A closed, manifold, intersection-free surface that strictly encloses `source`.

    A length is a number in model units, or a share of the bounding-box diagonal such as "2%".

    Parameters
    ----------
    source
        A PyVista or VTK dataset or MultiBlock, a (points, faces) pair, or a path. Not changed.
    alpha
        The size of the detail that is kept. Smaller gaps and holes are sealed.
    offset
        The distance from the input to the wrap's vertices. By default the finest alpha / 30.
    method
        "delaunay" for well-shaped faces, or "octree" for a grid-like surface.
    sharp
        Keep creases, corners and patch borders as mesh edges. Without it a web spans each crease.
    seeds
        Points in cavities. The result is then the solid that fills those, clear of the input.
    gap
        Openings up to this diameter are capped if a wider space lies behind them. With `seeds`,
        the result is their space that a ball of this diameter cannot reach from outside.
    inside
        Points that must end up in the solid. The narrowest openings that lead there are capped.
    sizes
        A finer alpha in boxes or near patches. Only for the Delaunay method.
    max_iterations
        Rounds of refinement of the octree method; 5 by default.
    max_faces
        A job that needs more raises `LimitError`.
    carry
        Names of point and cell arrays to take from the nearest input, or True for all.
    progress, progress_bar
        A function of (fraction, stage), which may raise to stop the work; a bar on the terminal.
    """
    settings = WrapSettings.among(locals())
    with reporting(progress, progress_bar, "preparing") as tell:
        return WrapJob(as_soup(source, settings), settings, tell).run().wrap


def wrap_stages(
    source: Source,
    *,
    alpha: Length = DEFAULT_ALPHA,
    offset: Length | None = None,
    method: str = "delaunay",
    sharp: bool = True,
    seeds: ArrayLike | None = None,
    gap: Length | None = None,
    inside: ArrayLike | None = None,
    sizes: Sequence[LocalSize] | None = None,
    max_iterations: int | None = None,
    max_faces: int = DEFAULT_MAX_FACES,
    carry: bool | str | Sequence[str] = False,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> WrapStages:
    """As `alpha_wrap`, with the labelled cells and the boundary before projection."""
    settings = WrapSettings.among(locals())
    with reporting(progress, progress_bar, "preparing") as tell:
        soup = as_soup(source, settings)
        made = WrapJob(soup, settings, tell.part(0, 0.95)).run()
        tell.part(0.95, 1, "listing the cells")(0)
        return WrapStages(soup.mesh, made.cells(), made.boundary(), made.wrap)


def run(soup: Soup, request: WrapRequest, progress: Progress) -> Result:
    """With the motion and the simplifying that a front end can ask for."""
    limits = request.simplify_tolerance, request.simplify_faces
    goals = None if limits == (None, None) else goals_of(soup, *limits, "simplify_tolerance")
    share = progress.part(0, 0.3 if goals else 1)
    if request.poses is None:
        made = WrapJob(soup, request, share).run()
    else:
        from wrapbench.operations.sweep import swept  # SciPy is slow to import

        made = swept(soup, request.poses, request, share)
    if goals is not None:
        made = made._replace(wrap=simplified(made.wrap, made.soup, goals, progress.part(0.3, 1)))
    return made.as_result(soup, check_wrap)
