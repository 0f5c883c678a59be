"""An input made ready for the wrapping kernels, and the seeds within it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wrapbench.errors import InputError, refusal
from wrapbench.geometry.arrays import Floats, Ints, unit_for
from wrapbench.geometry.lengths import rounded_down, rounded_up
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.slabs import slabs_of
from wrapbench.geometry.target import Target, target_for
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.tree_building import build_tree
from wrapbench.runtime.progress import SILENT, Progress
from wrapbench.wrapping.seeds import climb

_RESOLUTION = 1e-11  # the finest length, as a share of the largest coordinate


@dataclass(frozen=True)
class Primitives:
    """Triangles, segments (a, b, b) and points (a, a, a), in model units. Never written to."""

    points: Floats  # (n, 3) float64
    primitives: Ints  # (m, 3)
    low: Floats
    high: Floats

    @cached_property
    def tree(self) -> Tree:
        """Over the primitives, in model units."""
        return build_tree(self.points, self.primitives)

    @property
    def diagonal(self) -> float:
        return math.dist(self.low, self.high)

    @property
    def magnitude(self) -> float:
        """The largest coordinate."""
        return float(np.abs([self.low, self.high]).max())


@dataclass(frozen=True)
class Scene:
    """The tree's coordinates are the model's divided by `unit`, a power of two."""

    soup: Primitives
    tree: Tree
    unit: float

    @classmethod
    def of(cls, soup: Primitives, offset: float, progress: Progress = SILENT) -> "Scene":
        unit = unit_for(max(soup.magnitude, offset))
        progress(0)
        tree = soup.tree if unit == 1 else build_tree(soup.points / unit, soup.primitives)
        progress(1)
        return cls(soup, tree, unit)

    @cached_property
    def slabs(self) -> Floats:
        return slabs_of(self.tree)

    def target(self, alpha: float, offset: float, finest: float = math.inf) -> Target:
        """Lengths are in model units. `finest` is the least of any local alphas."""
        # Any alpha past this gives the coarsest wrap there is.
        alpha = min(alpha, 1e3 * (self.soup.diagonal + offset))
        unit = self.unit
        return target_for(self.tree, self.slabs, alpha / unit, offset / unit, finest / unit, unit)

    def roomy_seeds(self, seeds: Floats, alpha: float, offset: float) -> tuple[Floats, Floats]:
        """Each seed moved away from the walls of its cavity, and its distance from them."""
        moved, clearances = [], []
        low, high = self.soup.low, self.soup.high
        for number, seed in enumerate(seeds):
            name = seed_name(seeds, number)
            if ((seed < low) | (seed > high)).any():
                raise InputError(
                    f"{name} is outside the input's bounding box, so the wrap would leak to the "
                    "outside at once. Put it inside the cavity to be filled.",
                    setting="seeds",
                )
            distance = find_nearest(self.tree, seed / self.unit).distances[0] * self.unit
            if distance <= offset:
                raise InputError(
                    f"{name} is too near the input: {distance:.4g} away, within the offset of "
                    f"{offset:.4g}. Move it towards the middle of the cavity.",
                    setting="seeds",
                )
            path, clearance = climb(self.tree, seed / self.unit, 3 * (alpha + offset) / self.unit)
            if clearance * self.unit < max(alpha, offset / 10) + offset:
                room = rounded_down(0.9 * (clearance * self.unit - offset))
                raise InputError(
                    f"{name} is too near the input: no place round it is more than "
                    f"{clearance * self.unit:.4g} away, too little for an alpha of {alpha:.4g} "
                    f"and an offset of {offset:.4g}. Move the seed, or use an alpha of {room:g} or "
                    "less.",
                    setting="seeds",
                )
            moved.append(path[-1])
            clearances.append(clearance)
        return np.array(moved), np.array(clearances)


def seed_name(seeds: Floats, number: int) -> str:
    return f"Seed {number} at {coordinates(seeds[number])}"


def coordinates(point: Floats, digits: int = 9) -> str:
    return "(" + ", ".join(f"{value:.{digits}g}" for value in point) + ")"


def require_resolvable(soup: Primitives, name: str, length: float, reach: float = 0.0) -> None:
    """Raise unless doubles can tell `length` apart at the input's coordinates, plus `reach`."""
    magnitude = soup.magnitude + reach
    if length < (finest := max(_RESOLUTION * magnitude, 1e-290)) or length > 1e300:
        far = soup.magnitude > 10 * soup.diagonal
        raise refusal(
            name,
            f"is {length:.4g}, which coordinates as large as {magnitude:.4g} cannot "
            f"resolve. Use at least {rounded_up(finest):g}"
            f"{', or move the input to the origin' * far}.",
        )
