"""A finer alpha in parts of the model."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.lengths import Length, parse_length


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
        parse_length(self.alpha, "sizes")
        if self.bounds is None and not self.patches:
            raise InputError(
                "A LocalSize needs bounds, patches or both, to say where it holds.", setting="sizes"
            )
        if self.bounds is not None:
            try:
                box = np.array(self.bounds, np.float64).reshape(3, 2)
            except (TypeError, ValueError):
                box = np.full((3, 2), np.nan)
            if np.ndim(self.bounds) != 1 or not (box[:, 0] <= box[:, 1]).all():
                raise InputError(
                    f"bounds is {self.bounds!r}; give (xmin, xmax, ymin, ymax, zmin, zmax), with "
                    "no minimum above its maximum.",
                    setting="sizes",
                )
            object.__setattr__(self, "bounds", tuple(box.ravel().tolist()))
        if self.patches is not None:
            names = (self.patches,) if isinstance(self.patches, str) else tuple(self.patches)
            object.__setattr__(self, "patches", names or None)
