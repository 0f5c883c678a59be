"""Where each local size holds in one model."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from wrapbench.errors import InputError, refusal
from wrapbench.geometry.arrays import Ints
from wrapbench.geometry.lengths import in_model_units
from wrapbench.io.patches import patch_ids, patch_names
from wrapbench.operations.base.sizes import LocalSize
from wrapbench.operations.base.sources import Soup
from wrapbench.wrapping.sizes import Region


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
