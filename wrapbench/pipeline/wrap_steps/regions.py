"""Local sizes in one model: where each holds, and the alpha at any point."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from wrapbench.errors import InputError, refusal
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.io.patches import patch_ids, patch_names
from wrapbench.pipeline.lengths import in_model_units
from wrapbench.pipeline.sizes import LocalSize
from wrapbench.pipeline.sources import Soup

GRADE = 0.4  # alpha grows by this much for each unit of distance from a region


class Region(NamedTuple):
    """A `LocalSize` in model units, with its patches looked up."""

    alpha: float
    box: Floats | None  # (2, 3): the low and the high corner
    primitives: Ints | None


def regions_of(sizes: Sequence[LocalSize], soup: Soup, alpha: float) -> list[Region]:
    regions = []
    for size in sizes:
        own = in_model_units(size.alpha, "sizes", soup.diagonal)
        if own > alpha:
            raise InputError(
                f"A local size can only refine, but its alpha of {own:.4g} is above the overall "
                f"alpha of {alpha:.4g}. Make the coarser of the two the overall one.",
                setting="sizes",
            )
        box = None if size.bounds is None else np.reshape(size.bounds, (3, 2)).T
        primitives = None if size.patches is None else _primitives_of(soup, size.patches)
        regions.append(Region(own, box, primitives))
    return regions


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


def _primitives_of(soup: Soup, wanted: Sequence[str]) -> Ints:
    names, ids = patch_names(soup.mesh), patch_ids(soup.mesh)
    for name in wanted:
        if name not in names:
            like = get_close_matches(str(name), names, 5, 0.0)
            hint = (
                f"The nearest names are {', '.join(map(repr, like))}." if like else "It has none."
            )
            raise InputError(f"The input has no patch {name!r}. {hint}", setting="sizes")
    assert ids is not None
    chosen = np.flatnonzero(np.array([name in wanted for name in names])[ids[soup.cells]])
    if not len(chosen):
        raise refusal("sizes", f"names only patches without cells: {list(wanted)}.")
    return chosen
