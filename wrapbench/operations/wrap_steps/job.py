"""One wrap, from its checked settings to the labelled result."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError, LimitError, refusal, warn, worded
from wrapbench.geometry.arrays import Floats, as_indices
from wrapbench.geometry.lengths import describe, in_model_units
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.target import Cramped, Leaked, Target
from wrapbench.io.arrays import add_array, add_fields
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.patches import patch_ids
from wrapbench.io.units import in_frame_of
from wrapbench.operations.base.attributes import names_to_carry
from wrapbench.operations.base.results import Result
from wrapbench.operations.base.sources import Soup
from wrapbench.operations.registry import DEFAULT_ITERATIONS, WrapSettings
from wrapbench.operations.wrap_steps.grids import leaves_grid, tetrahedra_grid
from wrapbench.operations.wrap_steps.labels import labelled_surface
from wrapbench.operations.wrap_steps.notes import summarize
from wrapbench.operations.wrap_steps.regions import regions_of
from wrapbench.runtime.progress import Progress
from wrapbench.surface.sharpening.sharpen import Placed, sharpen
from wrapbench.wrapping.delaunay.cells import SCAFFOLD, SHARPENING
from wrapbench.wrapping.delaunay.wrap import DelaunayWrap, delaunay_wrap
from wrapbench.wrapping.estimates import FaceEstimator
from wrapbench.wrapping.gaps import Caps, Carving, Wish, find_caps, require_held
from wrapbench.wrapping.octree.goals import HEIGHT
from wrapbench.wrapping.octree.voxels import MAX_DEPTH, grid_round
from wrapbench.wrapping.octree.wrap import Flood, flood, octree_wrap
from wrapbench.wrapping.scene import Scene, require_resolvable, seed_name
from wrapbench.wrapping.sizes import AlphaField

# The radius, in alphas, of a ball that fits wherever the method enters.
_BALLS = {"delaunay": 0.92, "octree": 0.45}
_NARROWER = 0.5  # of alpha: the search for caps must pass all that the wrap will pass
_BURIED = 1.2  # carving may reach this many times `max_faces`, as some of its faces get buried

Starts = tuple[Floats, Floats] | None  # the seeds, moved clear of the walls, and their clearances


class Wrapped(NamedTuple):
    soup: Soup  # what the wrap encloses: for a motion, the sampled sweep
    wrap: pv.PolyData
    cells: Callable[[], pv.UnstructuredGrid]  # made only if they are wanted
    boundary: Callable[[], pv.PolyData]
    carving: Carving | None = None  # which can spare the summary one of its own

    def as_result(self, given: Soup, check: Callable[..., Any]) -> Result:
        summary = partial(summarize, self.wrap, self.soup, known=self.carving, given=given)
        check = partial(check, self.wrap, self.soup)
        return Result(self.wrap, summary, [self.cells, self.boundary], check)


class _Envelope(NamedTuple):
    """What a method makes: a valid wrap whose faces point away from the input."""

    surface: Placed
    target: Target  # whose offset surface its vertices are on
    stages: DelaunayWrap | Flood


class WrapJob:
    """Holds the settings against the input when it is made, and wraps in `run`."""

    def __init__(self, soup: Soup, settings: WrapSettings, progress: Progress) -> None:
        self.soup, self.method, self.progress = soup, settings.method, progress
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
        self.offset = settings.offset_in(soup.diagonal)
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
        envelope = self._enveloped()
        surface = self._sharpened(envelope)
        wrap = self._labelled(surface)
        require_held(surface.points, surface.faces, self.inside, self.scene.unit)
        if isinstance(envelope.stages, Flood):
            return self._with_leaves(wrap, surface, envelope.stages)
        return self._with_tetrahedra(wrap, surface, envelope.stages)

    @property
    def walls(self) -> Scene:
        """The input with its caps."""
        return self.scene if self.caps is None else self.caps.scene

    @property
    def _order(self) -> slice:
        """Of a face's corners: a fluid faces its input."""
        return slice(None, None, 1 if self.seeds is None else -1)

    def _enveloped(self) -> _Envelope:
        """Cap the openings and wrap. An opening that alpha only just passes can stop the search
        for caps and still let the seeds out, so then that is repeated with a smaller alpha."""
        is_octree, bare = self.method == "octree", self._starts()
        shares = [_NARROWER] if is_octree else [1.0] if self.gap is None else [1.0, _NARROWER]
        for share in shares:
            if self.gap is not None or len(self.inside):
                self._cap(bare, share)
            starts = bare if self.caps is None else self._starts()
            with suppress(Leaked):
                return self._by_octree(starts) if is_octree else self._by_delaunay(starts)
        assert starts is not None
        self._blame_leak(*starts)

    def _starts(self) -> Starts:
        if self.seeds is None:
            return None
        return self.walls.roomy_seeds(self.seeds, self.alpha, self.offset)

    def _cap(self, starts: Starts, share: float) -> None:
        """Carve from outside at that share of alpha, and add the caps to the target."""
        self._refuse_if_evident(self.alpha, None)
        self.caps, carving = find_caps(
            self.scene,
            self.target._replace(alpha=share * self.target.alpha),
            Wish(self.gap, self.inside, self.seeds, starts and starts[0], self.finest),
            lambda target, part: self._carve(target, None, part),
            self.progress.part(0.05, 0.45, "capping"),
        )
        self.begun, self.carving = 0.45, carving if share == 1 and starts is None else None
        self.target = self.target._replace(tree=self.walls.tree, slabs=self.walls.slabs)
        self.patches = own = self.patches[: len(self.scene.tree.faces)]
        if len(self.caps.diameters):
            self.patches = as_indices(self.caps.numbers + own.max(initial=0))
            self.patches[: len(own)] = own

    def _by_delaunay(self, starts: Starts) -> _Envelope:
        self._refuse_if_evident(self.alpha, starts)
        share = self.progress.part(self.begun, self.made, "carving")
        made = self.carving or self._carve(self.target, starts, share)
        self._limit_faces(len(made.faces))
        faces, numbers = made.faces[:, self._order], np.arange(len(made.points))
        surface = Placed(made.points, faces, made.distances, made.nearest_faces, numbers)
        return _Envelope(surface, self.target, made)

    def _carve(self, target: Target, starts: Starts, share: Progress) -> DelaunayWrap:
        expected = self.estimator.quick(self.alpha, "delaunay") + 1

        def watch(faces: int) -> None:
            self._limit_faces(faces, _BURIED * self.max_faces + 1000)
            share(faces / max(expected, 1.1 * faces + 0.1 * expected))

        return delaunay_wrap(target, starts and _distinct(*starts, target.alpha), watch, self.field)

    def _by_octree(self, starts: Starts) -> _Envelope:
        unit, diagonal = self.scene.unit, self.soup.diagonal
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
            warn(f"{capped} The Delaunay method has no such cap.")
        seeds, share = starts and starts[0], self.progress.part(self.begun, self.made)
        try:
            made, points, faces = octree_wrap(
                self.target, seeds, self.iterations, self._limit_faces, share
            )
        except Cramped as error:
            assert self.seeds is not None
            raise InputError(
                f"{seed_name(self.seeds, error.args[0])} is too near the input: no empty leaf of "
                f"size {self.alpha:.4g} holds it. Move the seed, or use a smaller `alpha`.",
                setting="seeds",
            ) from None
        nearest = find_nearest(self.target.tree, points, None, share.part(1, 1))
        surface = Placed(points, faces, nearest.distances, nearest.faces, np.arange(len(points)))
        alpha, offset = max(self.target.alpha, leaf / unit), HEIGHT * self.target.offset
        return _Envelope(surface, self.target._replace(alpha=alpha, offset=offset), made)

    def _sharpened(self, envelope: _Envelope) -> Placed:
        plain, target, _ = envelope
        if not self.sharp:
            return plain
        coarsest = min(target.alpha, self.soup.diagonal / self.scene.unit + target.offset)
        sizes = np.full(len(plain.points), coarsest)
        if self.field is not None:
            sizes = np.minimum(sizes, self.field(plain.points))
        share = self.progress.part(self.made, 0.95, "sharpening")
        sharp = sharpen(target, plain, sizes, _BALLS[self.method], self.patches, share)
        if len(sharp.faces) <= self.max_faces:
            return sharp
        warn(f"The wrap is not sharp, as that takes {len(sharp.faces):,} faces. Raise `max_faces`.")
        return plain

    def _labelled(self, surface: Placed) -> pv.PolyData:
        surface, is_fluid = (
            surface._replace(faces=surface.faces[:, self._order]),
            self.seeds is not None,
        )
        share = self.progress.part(0.95, 1, "finding the nearest cells")
        wrap = labelled_surface(
            self.soup, self.scene, surface, self.patches, self.carried, self.caps, is_fluid, share
        )
        distances = surface.distances.copy()
        if self.caps is not None:
            off = self.caps.numbers[surface.nearest_faces] > 0
            distances[off] = find_nearest(self.scene.tree, surface.points[off]).distances
        add_array(wrap.GetPointData(), "Distance", distances * self.scene.unit)
        if self.gap is not None:
            add_fields(wrap, Gap=self.gap)
        add_fields(wrap, Alpha=self.alpha, Offset=self.offset, Method=self.method)
        if is_fluid:
            add_fields(wrap, Seeds=self.seeds)
        return wrap

    def _with_tetrahedra(self, wrap: pv.PolyData, surface: Placed, made: DelaunayWrap) -> Wrapped:
        rules, unit = np.append(made.rules, SHARPENING)[surface.origins], self.scene.unit
        add_array(wrap.GetPointData(), "Rule", rules.astype(np.uint8))
        share = float(np.mean(rules != SCAFFOLD))
        add_fields(wrap, Status="OK" if share == 1 else "NOT_CONVERGED", Converged=share)
        is_bare = self.seeds is None and self.field is None and self.walls is self.scene
        known = Carving((self.target.alpha, self.target.offset), made) if is_bare else None
        return Wrapped(
            self.soup,
            wrap,
            lambda: in_frame_of(wrap, tetrahedra_grid(made, unit)),
            wrap.copy,
            known,
        )

    def _with_leaves(self, wrap: pv.PolyData, surface: Placed, made: Flood) -> Wrapped:
        share, unit = float(np.mean(surface.distances <= self.target.offset)), self.scene.unit
        status = "OK" if share == 1 else "NOT_CONVERGED"
        status = "DEGENERATE" if self.alpha > self.soup.diagonal else status
        add_fields(wrap, Status=status, Converged=share)
        blocky, is_fluid = made.quads[:, self._order][:, [0, 1, 2, 0, 2, 3]], self.seeds is not None
        return Wrapped(
            self.soup,
            wrap,
            lambda: in_frame_of(wrap, leaves_grid(made, unit, is_fluid)),
            lambda: in_frame_of(wrap, triangle_mesh(made.corners * unit, blocky)),
        )

    def _refuse_if_evident(self, alpha: float, starts: Starts) -> None:
        cavities = starts and starts[1]
        self.estimator.refuse_if_evident(alpha, self.offset, self.method, self.max_faces, cavities)

    def _limit_faces(self, faces: int, limit: float | None = None) -> None:
        if faces > (limit or self.max_faces):
            self.estimator.refuse(f"{faces:,}", 2 * faces, self.alpha, self.method, self.max_faces)

    def _blame_leak(self, starts: Floats, clearances: Floats) -> NoReturn:
        assert self.seeds is not None
        number = 0
        with suppress(Leaked):
            while number < len(starts) - 1:
                one, share = slice(number, number + 1), self.progress.part(0, 0)
                if self.method == "delaunay":
                    self._carve(self.target, (starts[one], clearances[one]), share)
                else:
                    flood(self.target, starts[one], share)
                number += 1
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
