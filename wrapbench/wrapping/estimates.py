"""How many faces a wrap will have, and the limit on that."""

import math
from functools import cached_property
from itertools import pairwise
from typing import NoReturn

import numpy as np

from wrapbench.errors import LimitError
from wrapbench.geometry.arrays import Floats, normals_of
from wrapbench.geometry.lengths import ALPHAS_PER_OFFSET, describe, rounded_up
from wrapbench.geometry.measures import areas_and_least_angles
from wrapbench.geometry.tree_building import build_tree
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.wrapping.delaunay.wrap import delaunay_wrap
from wrapbench.wrapping.roadmap import Roadmap
from wrapbench.wrapping.sampling import Sample, all_faces, sampled_faces, wrapped
from wrapbench.wrapping.scene import Scene

# Faces on an area of alpha squared. No triangle in a circle of radius alpha covers over 1.3 of it.
_USUAL_DENSITY = {"delaunay": 1.8, "octree": 3.5}
_LEAST_DENSITY = {"delaunay": 1 / 1.3, "octree": 2.0}
_SAMPLE = 20_000  # faces from which the input's area is estimated
_FINEST_WHOLE = 1 / 40  # of the diagonal; at a finer alpha only windows are wrapped
_SIZES = (1, 1 / 4, 1 / 12, _FINEST_WHOLE, 1 / 150, 1 / 600, 1 / 2400)
_LEAP, _BISECTIONS, _NARROW = 2, 9, 1.1
_DOUBT = 1.2  # the factor by which the alpha that lets a wrap inside is unsure


class FaceEstimator:
    """Estimates for one input. Lengths are in model units."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._finest_offset = 1e-10 * max(scene.soup.magnitude, 1e-20 * scene.unit)

    @cached_property
    def input_area(self) -> float:
        """In the scene's units, as are all areas here."""
        tree = self._scene.tree
        step = len(tree.faces) // _SAMPLE + 1
        normals = normals_of(tree.points, tree.faces[::step])
        return float(np.linalg.norm(normals, axis=1).sum()) * step / 2

    @cached_property
    def outer_area(self) -> float:
        """That of a coarse wrap, which leaves out what is hidden."""
        if not (diagonal := self._scene.soup.diagonal):
            return 0.0
        offset = max(diagonal / 300, self._finest_offset)
        coarse = delaunay_wrap(
            self._scene.target(diagonal / 30, offset), None, lambda _: check_cancelled()
        )
        return float(areas_and_least_angles(coarse.points, coarse.faces)[0].sum())

    def quick(self, alpha: float, method: str) -> float:
        """No estimate to show: it only paces a progress bar, which must cost nothing."""
        area = 1.5 * self.input_area or (self._scene.soup.diagonal / self._scene.unit) ** 2
        return self._faces(area, alpha, _USUAL_DENSITY[method])

    def usual(self, alpha: float, method: str) -> float:
        """The estimate, for the default offset. The first takes a second, and the others no time.

        It is 0 for an input without extent.
        """
        if not (diagonal := self._scene.soup.diagonal):
            return 0.0
        if not _FINEST_WHOLE * diagonal / ALPHAS_PER_OFFSET > self._finest_offset:
            return self.quick(alpha, method)  # doubles are too coarse for the trials
        size = min(alpha / diagonal, 1.0)
        # Where the wrap may or may not get inside, this lies halfway between the two.
        return math.prod(self._count(size * k, method) ** 0.5 for k in (1 / _DOUBT, _DOUBT))

    def _count(self, size: float, method: str) -> float:
        """Between the alphas that were tried, the faces follow a power of alpha."""
        sizes, counts = self._counts["size"], self._counts[method]
        at = int(np.clip(np.searchsorted(-sizes, -size), 1, len(sizes) - 1))
        power = np.log(counts[at] / counts[at - 1]) / np.log(sizes[at - 1] / sizes[at])
        if size < sizes[-1]:
            power = np.clip(power, 0, 2)
        with np.errstate(over="ignore", divide="ignore"):
            return float(counts[at] * (sizes[at] / size) ** power)

    @cached_property
    def _counts(self) -> dict[str, Floats]:
        """Falling alphas as shares of the diagonal, and each method's faces at those."""
        tree, diagonal = self._scene.tree, self._scene.soup.diagonal / self._scene.unit
        alpha = _FINEST_WHOLE * diagonal
        hull = wrapped(tree, alpha, alpha / ALPHAS_PER_OFFSET)
        roadmap = Roadmap(tree, build_tree(hull.points, hull.faces), np.random.default_rng(0))

        def count(size: float) -> Floats:
            alpha, offset = size * diagonal, size * diagonal / ALPHAS_PER_OFFSET
            if size < _FINEST_WHOLE:
                return _tally(sampled_faces(tree, roadmap, alpha, offset), alpha)
            whole = hull if size == _FINEST_WHOLE else wrapped(tree, alpha, offset)
            return _tally(all_faces(whole), alpha)

        counts = {size: count(size) for size in _SIZES}

        def leap(sizes: tuple[float, float]) -> float:
            fine, coarse = sizes
            return counts[fine][0] * fine**2 / (max(counts[coarse][0], 1) * coarse**2)

        # Where the wrap gets inside, the count leaps. Close in on those alphas.
        for _ in range(_BISECTIONS):
            spans = [(a, b) for a, b in pairwise(sorted(counts)) if b > _NARROW * a]
            if leap(span := max(spans, key=leap)) <= _LEAP:
                break
            middle = math.sqrt(math.prod(span))
            counts[middle] = count(middle)
        sizes = sorted(counts, reverse=True)
        delaunay, octree = np.maximum.accumulate([counts[size] for size in sizes]).T
        return {"size": np.array(sizes), "delaunay": delaunay, "octree": octree}

    def refuse_if_evident(
        self, alpha: float, offset: float, method: str, max_faces: int, cavities: Floats | None
    ) -> None:
        """Raise LimitError if even the fewest faces that could do are too many."""
        scene, density = self._scene, _LEAST_DENSITY[method]
        if cavities is not None:
            area = 4 * math.pi * (cavities.max() - offset / scene.unit) ** 2
        else:
            area = 2 * self.input_area
            if self._faces(area, alpha, density) > max_faces:
                whole = areas_and_least_angles(scene.tree.points, scene.tree.faces)[0].sum()
                area = min(2 * whole, self.outer_area)
            if method == "delaunay":
                area = max(area, 4 * math.pi * (offset / scene.unit) ** 2)
        if (fewest := self._faces(area, alpha, density)) > max_faces:
            self.refuse(f"about {fewest:.2g}", 3 * fewest, alpha, method, max_faces)

    def refuse(
        self, fewest: str, expected: float, alpha: float, method: str, max_faces: int
    ) -> NoReturn:
        """The alpha to try goes by the estimate, unless more faces than that are `expected`."""
        diagonal = self._scene.soup.diagonal
        expected = max(expected, 1.5 * self.usual(alpha, method))
        better = describe(rounded_up(alpha * math.sqrt(expected / max_faces)), diagonal)
        raise LimitError(
            f"At an alpha of {describe(alpha, diagonal)} the wrap needs {fewest} faces or more, "
            f"and `max_faces` is {max_faces:,}. Try an alpha of {better}, or raise `max_faces`.",
            setting="max_faces",
        )

    def _faces(self, area: float, alpha: float, density: float) -> float:
        size = alpha / self._scene.unit
        return density * area / size / size


def _tally(sample: Sample, alpha: float) -> Floats:
    """The faces of either method. The octree has two on each side of a leaf that the wrap faces."""
    faces, axes = np.nonzero(np.abs(sample.normals) > 1 / 3)
    sides = 2 * axes + (sample.normals[faces, axes] > 0)
    exposed = np.unique(np.column_stack([np.floor(sample.centres[faces] / alpha), sides]), axis=0)
    return sample.weight * np.array([len(sample.centres), 2.0 * len(exposed)])
