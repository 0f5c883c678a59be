"""How many faces a wrap will have, and the limit on that."""

import math
from functools import cached_property
from typing import NoReturn

import numpy as np

from wrapbench.delaunay.wrap import delaunay_wrap
from wrapbench.errors import LimitError
from wrapbench.geometry.measures import areas_and_least_angles
from wrapbench.geometry.vectors import Floats, normals_of
from wrapbench.pipeline.lengths import describe, rounded_up
from wrapbench.pipeline.wrap_steps.scene import Scene

# Faces on an area of alpha squared. No triangle in a circle of radius alpha covers over 1.3 of it.
_USUAL_DENSITY = {"delaunay": 1.8, "octree": 3.5}
_LEAST_DENSITY = {"delaunay": 1 / 1.3, "octree": 2.0}
_SAMPLE = 20_000  # faces from which the input's area is estimated


class FaceEstimator:
    """Estimates for one input. Lengths are in model units."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    @cached_property
    def input_area(self) -> float:
        """In the scene's units, as are all areas here."""
        tree = self._scene.tree
        step = len(tree.faces) // _SAMPLE + 1
        return (
            float(np.linalg.norm(normals_of(tree.points, tree.faces[::step]), axis=1).sum())
            * step
            / 2
        )

    @cached_property
    def outer_area(self) -> float:
        """That of a coarse wrap, which leaves out what is hidden."""
        if not (diagonal := self._scene.soup.diagonal):
            return 0.0
        offset = max(diagonal / 300, 1e-10 * self._scene.soup.magnitude)
        coarse = delaunay_wrap(self._scene.target(diagonal / 30, offset), None, lambda _: None)
        return float(areas_and_least_angles(coarse.points, coarse.faces)[0].sum())

    def quick(self, alpha: float, method: str) -> float:
        """From the input's area alone, for a progress bar."""
        area = 1.5 * self.input_area or (self._scene.soup.diagonal / self._scene.unit) ** 2
        return self._faces(area, alpha, _USUAL_DENSITY[method])

    def usual(self, alpha: float, method: str) -> float:
        """Within a factor of about two for a closed surface, at the default offset."""
        return self._faces(self.outer_area, alpha, _USUAL_DENSITY[method])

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
            self.refuse(f"about {fewest:.2g} faces or more", 3 * fewest, alpha, max_faces)

    def refuse(self, amount: str, expected: float, alpha: float, max_faces: int) -> NoReturn:
        diagonal = self._scene.soup.diagonal
        better = describe(rounded_up(alpha * math.sqrt(expected / max_faces)), diagonal)
        raise LimitError(
            f"At an alpha of {describe(alpha, diagonal)} the wrap needs {amount}, and `max_faces` "
            f"is {max_faces:,}. Try an alpha of {better}, or raise `max_faces`.",
            setting="max_faces",
        )

    def _faces(self, area: float, alpha: float, density: float) -> float:
        size = alpha / self._scene.unit
        return density * area / size / size
