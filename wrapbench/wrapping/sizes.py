"""The alpha at any point of a model with local sizes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.tree_building import build_tree

GRADE = 0.4  # alpha grows by this much for each unit of distance from a region


class Region(NamedTuple):
    """A `LocalSize` in model units, with its patches looked up."""

    alpha: float
    box: Floats | None  # (2, 3): the low and the high corner
    primitives: Ints | None


class AlphaField:
    """The alpha at any point, in coordinates that are divided by `unit`."""

    def __init__(self, regions: Sequence[Region], tree: Tree, unit: float) -> None:
        self._regions, self._unit = regions, unit
        self._trees = [
            None
            if region.primitives is None
            else build_tree(tree.points, tree.faces[region.primitives])
            for region in regions
        ]

    def __call__(self, points: Floats) -> Floats:
        alphas = np.full(len(points), np.inf)
        for region, tree in zip(self._regions, self._trees, strict=True):
            distances = (
                np.zeros(len(points)) if tree is None else find_nearest(tree, points).distances
            )
            if region.box is not None:
                outside = points - np.clip(points, *(region.box / self._unit))
                distances = np.maximum(distances, np.linalg.norm(outside, axis=1))
            alphas = np.minimum(alphas, region.alpha / self._unit + GRADE * distances)
        return alphas
