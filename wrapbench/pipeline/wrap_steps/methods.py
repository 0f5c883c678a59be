"""One wrap, from its checked settings to the labelled result."""

import warnings
from collections.abc import Callable
from typing import NamedTuple, NoReturn

import numpy as np
import pyvista as pv

from wrapbench.delaunay.cells import SCAFFOLD, SHARPENING
from wrapbench.delaunay.wrap import DelaunayWrap, delaunay_wrap
from wrapbench.errors import InputError, LimitError, WrapbenchWarning, refusal, worded
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.progress import Progress
from wrapbench.geometry.target import Cramped, Leaked, Target
from wrapbench.geometry.vectors import Floats, as_indices
from wrapbench.io.arrays import add_array, add_fields
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.patches import patch_ids
from wrapbench.io.units import in_units_of
from wrapbench.octree.goals import HEIGHT
from wrapbench.octree.voxels import MAX_DEPTH, grid_round
from wrapbench.octree.wrap import flood, octree_wrap
from wrapbench.pipeline.attributes import names_to_carry
from wrapbench.pipeline.lengths import describe, in_model_units
from wrapbench.pipeline.settings import ALPHAS_PER_OFFSET, DEFAULT_ITERATIONS, WrapSettings
from wrapbench.pipeline.sources import Soup
from wrapbench.pipeline.wrap_steps.closing import Caps, Carvings, Wish, find_caps, require_held
from wrapbench.pipeline.wrap_steps.estimates import FaceEstimator
from wrapbench.pipeline.wrap_steps.grids import leaves_grid, tetrahedra_grid
from wrapbench.pipeline.wrap_steps.labels import labelled_surface
from wrapbench.pipeline.wrap_steps.regions import AlphaField, regions_of
from wrapbench.pipeline.wrap_steps.scene import Scene, require_resolvable, seed_name
from wrapbench.surface.sharpening.sharpen import Placed, sharpen


class Wrapped(NamedTuple):
    soup: Soup
    wrap: pv.PolyData
    cells: Callable[[], pv.UnstructuredGrid]  # made only if they are wanted
    boundary: Callable[[], pv.PolyData]
    carvings: Carvings | None = None  # which can spare `summarize` one of its own


class WrapJob:
    """Holds the settings against the input when it is made, and wraps in `run`."""

    def __init__(self, soup: Soup, settings: WrapSettings, progress: Progress) -> None:
        self.method, self.progress = settings.method, progress
        self.sharp = settings.sharp and soup.first_face < len(soup.primitives)
        self.begun = 0.05  # where the method's share of the progress starts, and where it ends
        self.made = 0.7 if self.sharp else 0.95
        self.carried = names_to_carry(soup, settings.carry)
        self.alpha = in_model_units(settings.alpha, "alpha", soup.diagonal)
        self.regions = regions_of(settings.sizes, soup, self.alpha)
        if self.regions and self.method == "octree":
            raise InputError(
                "The octree method has one leaf size, so it cannot follow local sizes. "
                "Use the Delaunay method, or leave the sizes out.",
                setting="sizes",
            )
        self.finest = min([self.alpha, *(region.alpha for region in self.regions)])
        self.offset = self.finest / ALPHAS_PER_OFFSET
        if settings.offset is not None:
            self.offset = in_model_units(settings.offset, "offset", soup.diagonal)
        rounds, self.max_faces = settings.max_iterations, settings.max_faces
        self.iterations = DEFAULT_ITERATIONS if rounds is None else rounds
        self.seeds = np.array(settings.seeds) if settings.seeds else None
        self.inside, self.gap = np.reshape(settings.inside, (-1, 3)), None
        if settings.gap is not None:
            self.gap = in_model_units(settings.gap, "gap", soup.diagonal)
        if len(self.inside) and self.seeds is not None:
            raise refusal(
                "inside", "is for a wrap from outside. To cap a cavity of `seeds`, use `gap`."
            )
        self.caps: Caps | None = None
        self.carving: DelaunayWrap | None = None  # the last of the search for caps, if it will do
        require_resolvable(soup, "offset", self.offset)
        require_resolvable(soup, "alpha", min(self.finest, 1e300), self.offset)
        ids = patch_ids(soup.mesh)  # a fault in them is better found before the work
        has_borders = self.sharp and ids is not None and np.ptp(ids) > 0
        self.patches = as_indices(ids[soup.cells] if ids is not None and has_borders else [])
        self.scene = Scene.of(soup, self.offset, progress.part(0, 0.05, "building the tree"))
        self.target = self.scene.target(self.alpha, self.offset, self.finest)
        self.estimator, self.field = FaceEstimator(self.scene), None
        if self.regions:
            self.field = AlphaField(self.regions, self.scene.tree, self.scene.unit)

    def run(self) -> Wrapped:
        starts = None
        if self.seeds is not None:
            starts = self.scene.roomy_seeds(self.seeds, self.alpha, self.offset)
        uncapped = starts
        if self.gap is not None or len(self.inside):
            # The octree's flood passes openings half as wide.
            starts = self._close(uncapped, 0.5 if self.method == "octree" else 1.0)
        try:
            try:
                made = (self._by_octree if self.method == "octree" else self._by_delaunay)(starts)
            except Leaked:
                if self.gap is None or self.method == "octree":
                    raise
                # An opening that alpha only just passes may have stopped the search from outside.
                made = self._by_delaunay(starts := self._close(uncapped, 0.5))
        except Leaked:
            assert starts is not None
            self._blame_leak(*starts)
        except Cramped as error:
            assert self.seeds is not None
            raise InputError(
                f"{seed_name(self.seeds, error.args[0])} is too near the input: no empty leaf of "
                f"size {self.alpha:.4g} holds it. Move the seed, or use a smaller `alpha`.",
                setting="seeds",
            ) from None
        require_held(made.wrap, self.inside, self.scene.unit)
        return made

    @property
    def walls(self) -> Scene:
        """The input with its caps."""
        return self.scene if self.caps is None else self.caps.scene

    def _close(
        self, starts: tuple[Floats, Floats] | None, scale: float
    ) -> tuple[Floats, Floats] | None:
        """Carve from outside at `scale` alphas, and add the caps that this finds to the target.

        Gives the starts anew, clear of those.
        """
        self._refuse_if_evident(self.alpha, None)
        wish = Wish(self.gap, self.inside, self.seeds, starts and starts[0], self.finest)
        self.caps, carving = find_caps(
            self.scene,
            self.target._replace(alpha=scale * self.target.alpha),
            wish,
            lambda target, share: self._carve(target, None, share),
            self.progress.part(0.05, 0.45, "capping"),
        )
        self.begun, self.carving = 0.45, carving if scale == 1 and starts is None else None
        self.target = self.target._replace(tree=self.walls.tree, slabs=self.walls.slabs)
        self.patches = own = self.patches[: len(self.scene.tree.faces)]
        if len(self.caps.diameters):
            patches = self.caps.numbers + own.max(initial=0)
            patches[: len(own)] = own
            self.patches = as_indices(patches)
        if self.seeds is None:
            return None
        return self.walls.roomy_seeds(self.seeds, self.alpha, self.offset)

    def _by_delaunay(self, starts: tuple[Floats, Floats] | None) -> Wrapped:
        self._refuse_if_evident(self.alpha, starts)
        carving = self.progress.part(self.begun, self.made, "carving")
        made = self.carving or self._carve(self.target, starts, carving)
        unit = self.scene.unit
        self._limit_faces(len(made.faces))
        away = slice(None, None, 1 if starts is None else -1)
        plain = Placed(
            made.points,
            made.faces[:, away],
            made.distances,
            made.nearest_faces,
            np.arange(len(made.points)),
        )
        skin = self._sharpened(plain, self.target, 0.92)
        wrap = self._labelled(skin, away)
        rules = np.append(made.rules, SHARPENING)[skin.origins]
        add_array(wrap.GetPointData(), "Rule", rules.astype(np.uint8))
        share = float(np.mean(rules != SCAFFOLD))
        add_fields(wrap, Status="OK" if share == 1 else "NOT_CONVERGED", Converged=share)
        is_bare = starts is None and self.field is None and self.walls is self.scene
        return Wrapped(
            self.scene.soup,
            wrap,
            lambda: in_units_of(wrap, tetrahedra_grid(made, unit)),
            wrap.copy,
            {(self.target.alpha, self.target.offset): made} if is_bare else None,
        )

    def _carve(
        self, target: Target, starts: tuple[Floats, Floats] | None, share: Progress
    ) -> DelaunayWrap:
        expected = self.estimator.quick(self.alpha, "delaunay") + 1

        def watch(faces: int) -> None:
            self._limit_faces(faces, 1.2 * self.max_faces + 1000)  # some of these will be buried
            share(faces / max(expected, 1.1 * faces + 0.1 * expected))

        return delaunay_wrap(target, starts and _distinct(*starts, target.alpha), watch, self.field)

    def _by_octree(self, starts: tuple[Floats, Floats] | None) -> Wrapped:
        unit, diagonal = self.scene.unit, self.scene.soup.diagonal
        self.target = self.walls.target(min(self.alpha, max(diagonal, self.offset)), self.offset)
        leaf = grid_round(self.scene.tree, self.target.alpha).size * unit
        capped = (
            f"The octree's depth is capped at {MAX_DEPTH}, so its leaves are "
            f"{describe(leaf, diagonal)} across, not {describe(self.alpha, diagonal)}."
        )
        try:
            self._refuse_if_evident(max(leaf, self.alpha), starts)
        except LimitError as error:
            if leaf <= self.alpha:
                raise
            raise LimitError(f"{capped} {worded(error, {})}", setting=error.setting) from None
        if leaf > self.alpha:
            note = f"{capped} The Delaunay method has no such cap."
            warnings.warn(note, WrapbenchWarning, stacklevel=5)
        seeds = None if starts is None else starts[0]
        share = self.progress.part(self.begun, self.made)
        made, points, faces = octree_wrap(
            self.target, seeds, self.iterations, self._limit_faces, share
        )
        outward = slice(None, None, 1 if seeds is None else -1)
        nearest = find_nearest(self.target.tree, points, None, share.part(1, 1))
        plain = Placed(points, faces, nearest.distances, nearest.faces, np.arange(len(points)))
        lower = self.target._replace(
            offset=HEIGHT * self.target.offset, alpha=max(self.target.alpha, leaf / unit)
        )
        skin = self._sharpened(plain, lower, 0.45)
        wrap = self._labelled(skin, outward)
        within = float(np.mean(skin.distances <= self.target.offset))
        status = "DEGENERATE" if self.alpha > diagonal else "OK" if within == 1 else "NOT_CONVERGED"
        add_fields(wrap, Status=status, Converged=within)
        blocky = made.quads[:, outward][:, [0, 1, 2, 0, 2, 3]]
        return Wrapped(
            self.scene.soup,
            wrap,
            lambda: in_units_of(wrap, leaves_grid(made, unit, seeds is not None)),
            lambda: in_units_of(wrap, triangle_mesh(made.corners * unit, blocky)),
        )

    def _sharpened(self, plain: Placed, target: Target, ball: float) -> Placed:
        """`ball` is the radius, in alphas, of a ball that fits wherever the method enters."""
        if not self.sharp:
            return plain
        soup, points = self.scene.soup, plain.points
        sizes = np.full(
            len(points), min(target.alpha, soup.diagonal / self.scene.unit + target.offset)
        )
        if self.field is not None:
            sizes = np.minimum(sizes, self.field(points))
        share = self.progress.part(self.made, 0.95, "sharpening")
        skin = sharpen(target, plain, sizes, ball, self.patches, share)
        if len(skin.faces) <= self.max_faces:
            return skin
        note = f"The wrap is not sharp, as that takes {len(skin.faces):,} faces. Raise `max_faces`."
        warnings.warn(note, WrapbenchWarning, stacklevel=6)
        return plain

    def _labelled(self, skin: Placed, order: slice) -> pv.PolyData:
        skin = skin._replace(faces=skin.faces[:, order])
        share = self.progress.part(0.95, 1, "finding the nearest cells")
        wrap = labelled_surface(
            self.scene, skin, self.patches, self.carried, self.caps, self.seeds is not None, share
        )
        distances = skin.distances.copy()
        if self.caps is not None:
            off = self.caps.numbers[skin.nearest_faces] > 0
            distances[off] = find_nearest(self.scene.tree, skin.points[off]).distances
        add_array(wrap.GetPointData(), "Distance", distances * self.scene.unit)
        if self.gap is not None:
            add_fields(wrap, Gap=self.gap)
        add_fields(wrap, Alpha=self.alpha, Offset=self.offset, Method=self.method)
        if self.seeds is not None:
            add_fields(wrap, Seeds=self.seeds)
        return wrap

    def _refuse_if_evident(self, alpha: float, starts: tuple[Floats, Floats] | None) -> None:
        cavities = None if starts is None else starts[1]
        self.estimator.refuse_if_evident(alpha, self.offset, self.method, self.max_faces, cavities)

    def _limit_faces(self, faces: int, limit: float | None = None) -> None:
        if faces > (limit or self.max_faces):
            self.estimator.refuse(f"{faces:,}", 2 * faces, self.alpha, self.method, self.max_faces)

    def _blame_leak(self, starts: Floats, clearances: Floats) -> NoReturn:
        assert self.seeds is not None
        number = 0
        try:
            while number < len(starts) - 1:
                one = slice(number, number + 1)
                if self.method == "delaunay":
                    self._carve(
                        self.target, (starts[one], clearances[one]), self.progress.part(0, 0)
                    )
                else:
                    flood(self.target, starts[one], self.progress.part(0, 0))
                number += 1
        except Leaked:
            pass
        raise InputError(
            f"{seed_name(self.seeds, number)} leaks to the outside: it is not in a closed "
            f"cavity, or the cavity has an opening that an alpha of {self.alpha:.4g} gets "
            "through. `gap` caps such openings, and `find_leak` shows where they are.",
            setting="seeds",
        ) from None


def _distinct(starts: Floats, clearances: Floats, alpha: float) -> tuple[Floats, Floats]:
    """Without the seeds that are so near an earlier one that they are surely in its cavity."""
    kept: list[int] = []
    for number, start in enumerate(starts):
        if (np.linalg.norm(starts[kept] - start, axis=1) > alpha / 2).all():
            kept.append(number)
    return starts[kept], clearances[kept]
