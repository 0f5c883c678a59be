"""What a wrap is made round, and how finely."""

from typing import NamedTuple

from wrapbench.geometry.arrays import Floats
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.vectors import Vector, as_single
from wrapbench.runtime.jit import inline


class Leaked(Exception):
    """A wrap that started from seeds has reached the outside."""


class Cramped(Exception):
    """The seed whose number this holds has no room to start from."""


class Target(NamedTuple):
    tree: Tree
    slabs: Floats  # of that tree
    alpha: float
    offset: float
    single: bool  # vertices are float32 values, so that a binary STL holds the very same mesh
    clearance: float = 0.0  # faces stay farther than this from the input; well under the offset


def target_for(
    tree: Tree, slabs: Floats, alpha: float, offset: float, finest: float, unit: float
) -> Target:
    """`finest` is the least local alpha. `unit`, a power of two, scales back to the model."""
    reach = max(map(abs, tree.low + tree.high)) + offset
    finest = min(alpha, offset, finest)
    in_range = (reach + 4 * alpha) * unit < 1e37 and finest * unit > 1e-30
    single = bool(in_range and reach * 2.0**-23 <= finest / 256)
    return Target(tree, slabs, float(alpha), float(offset), single)


@inline
def rounded(target: Target, point: Vector) -> Vector:
    return as_single(point) if target.single else point
