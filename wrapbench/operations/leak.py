"""`find_leak`."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyvista as pv
from numpy.typing import ArrayLike

from wrapbench.errors import InputError, refusal
from wrapbench.geometry.arrays import Floats
from wrapbench.geometry.lengths import (
    ALPHAS_PER_OFFSET,
    Length,
    describe,
    in_model_units,
    rounded_up,
)
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.target import Leaked
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.winding import winding_numbers
from wrapbench.io.arrays import add_array, add_fields, field
from wrapbench.io.cells import Cells, poly_mesh
from wrapbench.io.units import in_frame_of
from wrapbench.operations.base.results import Result, Summary
from wrapbench.operations.base.settings import DEFAULT_ALPHA, Point
from wrapbench.operations.base.sources import Soup, Source, as_soup
from wrapbench.operations.registry import LeakSettings
from wrapbench.runtime.progress import Callback, Progress
from wrapbench.runtime.reporting import reporting
from wrapbench.wrapping.delaunay.wrap import delaunay_wrap
from wrapbench.wrapping.gaps import sealing_gap
from wrapbench.wrapping.octree.leaks import VOXELS_ACROSS, leak_grid, relaxed, widest_path
from wrapbench.wrapping.octree.leaves import leaves_round, regions
from wrapbench.wrapping.octree.voxels import cut_voxels, grid_round
from wrapbench.wrapping.scene import Scene, coordinates, require_resolvable
from wrapbench.wrapping.seeds import climb


def find_leak(
    source: Source,
    inside: ArrayLike,
    *,
    outside: ArrayLike | None = None,
    alpha: Length = DEFAULT_ALPHA,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> pv.PolyData | None:
    """A polyline from `inside` to the open, or to `outside`, that touches no input.

    Every passage at least `alpha` wide is found, and some down to half of that. None means that
    there is none. The line has the point array `Clearance` and the field data `NarrowestPoint`,
    `NarrowestWidth`, `SealingAlphaDelaunay` and `SealingAlphaOctree`. Each of those two alphas has
    been tried, at the default offset; it is NaN if no alpha seals the leak. So has `SealingGap`,
    the `gap` that shuts `inside` off from the open; NaN if no wider space lies behind the opening.
    """
    given = LeakSettings(inside, outside, alpha).complete()
    with reporting(progress, progress_bar, "looking for a leak") as tell:
        soup = as_soup(source)
        width = in_model_units(alpha, "alpha", soup.diagonal)
        require_resolvable(soup, "alpha", width)
        scene = Scene.of(soup, 0.0, tell.part(0, 0.05))
        tree, unit = scene.tree, scene.unit
        grid = leak_grid(tree, min(width, soup.diagonal or width) / unit)
        if (finest := grid.size * unit * VOXELS_ACROSS) > 1.001 * width:
            raise refusal(
                "alpha",
                f"is {describe(width, soup.diagonal)}, finer than the octree can search. "
                f"Use at least {describe(rounded_up(finest), soup.diagonal)}.",
            )
        head = _way_into_the_clear(scene, given.inside, "inside")
        tail = (
            None if outside is None else _way_into_the_clear(scene, given.outside, "outside")[::-1]
        )
        ends = head[-1], None if tail is None else tail[0]
        middle = widest_path(tree, grid, *ends, tell.part(0.05, 0.5))
        if middle is None:
            return None
        middle, clearances = relaxed(tree, middle, tell.part(0.5, 0.6))
        neck = clearances.argmin()
        path = np.concatenate([head[:-1], middle, *([] if tail is None else [tail[1:]])])
        line = poly_mesh(path * unit, lines=Cells.of_rows(np.arange(len(path))[None]))
        add_array(line.GetPointData(), "Clearance", find_nearest(tree, path).distances * unit)
        gap = 2 * clearances[neck] * unit
        trial = _Trial(scene, *ends, tell.part(0.6, 1, "trying alphas that seal it"))
        add_fields(
            line,
            NarrowestPoint=middle[neck, None] * unit,
            NarrowestWidth=gap,
            SealingGap=sealing_gap(scene, head[0], trial.progress) if outside is None else math.nan,
            SealingAlphaDelaunay=trial.least_alpha(0.55 * gap, trial.delaunay_seals),
            SealingAlphaOctree=trial.least_alpha(1.05 * gap, trial.octree_seals),
        )
        return in_frame_of(soup.mesh, line)


def run(soup: Soup, settings: LeakSettings, progress: Progress) -> Result:
    path = find_leak(soup, **vars(settings), progress=progress.as_callback)
    if path is not None:
        return Result(path, lambda _: _summary(path, soup))
    add_fields(nothing := pv.PolyData(), Status="SEALED")
    width = soup.describe(in_model_units(settings.alpha, "alpha", soup.diagonal))
    return Result(
        nothing, lambda _: Summary(f"Sealed: there is no way out that is {width} wide.", {})
    )


def _summary(path: pv.PolyData, soup: Soup) -> Summary:
    def known(name: str) -> float | None:
        return None if math.isnan(value := field(path, name)) else value

    neck, width = path.field_data["NarrowestPoint"][0], field(path, "NarrowestWidth")
    lines = [f"Leak: narrowest at {coordinates(neck, 5)}, where it is {soup.describe(width)} wide."]
    if gap := known("SealingGap"):
        lines.append(f"A gap of {soup.describe(gap)} seals it, and keeps the detail.")
    alphas = {method: known(f"SealingAlpha{method.title()}") for method in ("delaunay", "octree")}
    for method, alpha in alphas.items():
        remedy = "no alpha" if alpha is None else f"alpha {soup.describe(alpha)}"
        lines.append(f"{method.title()} method: {remedy} seals it.")
    facts = {
        "narrowest_point": neck.tolist(),
        "narrowest_width": width,
        "sealing_gap": gap,
        "sealing_alpha": alphas,
        "path": path.points.tolist(),
    }
    return Summary("\n".join(lines), facts, ok=False)


def _way_into_the_clear(scene: Scene, given: Point, name: str) -> Floats:
    points, soup = np.array([given]), scene.soup
    if np.abs(points).max() > 1e9 * (soup.magnitude + scene.unit):
        raise InputError(
            f"The point `{name}`={coordinates(points[0])} is too far away.", setting=name
        )
    distance = find_nearest(scene.tree, points / scene.unit).distances[0] * scene.unit
    if distance <= 1e-7 * soup.diagonal + 1e-13 * soup.magnitude:
        raise InputError(
            f"The point `{name}`={coordinates(points[0])} lies on the input, so it is on neither "
            "side of it. Move it into the open space.",
            setting=name,
        )
    return climb(scene.tree, points[0] / scene.unit, soup.diagonal / 2 / scene.unit)[0]


class _Trial:
    """Tries whether an alpha keeps two points apart. `outside` is None for the open."""

    def __init__(
        self, scene: Scene, inside: Floats, outside: Floats | None, progress: Progress
    ) -> None:
        self.scene, self.progress = scene, progress
        self.points = np.array([inside] if outside is None else [inside, outside])

    def least_alpha(self, alpha: float, seals: Callable[[float], bool]) -> float:
        while (alpha := rounded_up(alpha)) < 2 * self.scene.soup.diagonal:
            if seals(alpha):
                return alpha
            alpha *= 1.15
        return math.nan

    def octree_seals(self, alpha: float) -> bool:
        alpha = min(alpha, self.scene.soup.diagonal)
        target = self.scene.target(alpha, alpha / ALPHAS_PER_OFFSET)
        grid = grid_round(target.tree, target.alpha, target.single)
        leaves = leaves_round(cut_voxels(target.tree, grid, self.progress.part(1, 1)), grid.depth)
        labels = [*regions(leaves)[leaves.holding(grid.codes_at(self.points))], 0]
        return bool(labels[0] != labels[1])

    def delaunay_seals(self, alpha: float) -> bool:
        """Neither a wrap from outside nor one seeded at either point may reach both."""
        target = self.scene.target(alpha, alpha / ALPHAS_PER_OFFSET)

        def within(seeds: tuple[Floats, Floats] | None) -> list[bool]:
            wrap = delaunay_wrap(target, seeds, lambda _: self.progress(0.5))
            return (
                winding_numbers(build_tree(wrap.points, wrap.faces), self.points)[0] > 0
            ).tolist()

        enclosed = within(None)
        if not any(enclosed):
            return False
        seed = self.points[[enclosed.index(True)]]
        clearance = find_nearest(target.tree, seed).distances
        if clearance[0] < target.alpha + target.offset:
            return True
        with suppress(Leaked):
            return sum(within((seed, clearance))) < 2
        return False
