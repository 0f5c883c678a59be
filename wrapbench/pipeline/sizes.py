"""A finer alpha in parts of the model."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.io.patches import patch_ids, patch_names
from wrapbench.pipeline.lengths import Length, in_model_units, parse_length
from wrapbench.pipeline.sources import Soup

GRADE = 0.4  # alpha grows by this much for each unit of distance from a region


@dataclass(frozen=True)
class LocalSize:
    """A finer `alpha` inside a box, or near named patches: an item of `sizes`.

    `bounds` is (xmin, xmax, ymin, ymax, zmin, zmax), as in PyVista. With both `bounds` and
    `patches`, the region is the part of those patches that is inside the box.
    """

    alpha: Length
    _: KW_ONLY
    bounds: Sequence[float] | None = None
    patches: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        parse_length(self.alpha, "The alpha of a LocalSize")
        if self.bounds is None and not self.patches:
            raise InputError(
                "A LocalSize needs `bounds`, `patches` or both, to say where it holds."
            )
        if self.bounds is not None:
            try:
                box = np.array(self.bounds, np.float64).reshape(3, 2)
            except (TypeError, ValueError):
                box = np.full((3, 2), np.nan)
            if np.ndim(self.bounds) != 1 or not (box[:, 0] <= box[:, 1]).all():
                raise InputError(
                    f"bounds is {self.bounds!r}; give (xmin, xmax, ymin, ymax, zmin, zmax), with "
                    "no minimum above its maximum."
                )
            object.__setattr__(self, "bounds", tuple(box.ravel().tolist()))
        if self.patches is not None:
            names = (self.patches,) if isinstance(self.patches, str) else tuple(self.patches)
            object.__setattr__(self, "patches", names or None)


class Region(NamedTuple):
    """A `LocalSize` in model units, with its patches looked up."""

    alpha: float
    box: Floats | None  # (2, 3): the low and the high corner
    primitives: Ints | None


def as_sizes(given: object) -> list[LocalSize]:
    """None, one size or several, as a list."""
    if given is None:
        return []
    sizes: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    for size in sizes:
        if not isinstance(size, LocalSize):
            raise InputError(f"sizes holds {size!r}; give a list of LocalSize objects.")
    return sizes


def regions_of(
    sizes: LocalSize | Sequence[LocalSize] | None, soup: Soup, alpha: float
) -> list[Region]:
    regions = []
    for size in as_sizes(sizes):
        own = in_model_units(size.alpha, "The alpha of a LocalSize", soup.diagonal)
        if own > alpha:
            raise InputError(
                f"A LocalSize can only refine, but its alpha of {own:.4g} is above the overall "
                f"alpha of {alpha:.4g}. Make the coarser of the two the overall one."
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
            raise InputError(f"The input has no patch {name!r}. {hint}")
    assert ids is not None
    chosen = np.flatnonzero(np.array([name in wanted for name in names])[ids[soup.cells]])
    if not len(chosen):
        raise InputError(f"The patches {list(wanted)} have no cells. Name others, or give bounds.")
    return chosen
