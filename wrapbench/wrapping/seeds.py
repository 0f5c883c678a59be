"""Points from which a cavity is wrapped, or a leak is traced."""

from itertools import product

import numpy as np

from wrapbench.geometry.arrays import Floats
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.tree import Tree

_DIRECTIONS = np.array([way for way in product((-1.0, 0.0, 1.0), repeat=3) if any(way)])
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
_MOST_STEPS = 200


def climb(tree: Tree, point: Floats, wanted: float) -> tuple[Floats, float]:
    """A path from `point` away from the input, until it is `wanted` away or can get no farther.

    Returns the path and its end's distance. Each step is shorter than the distance, and adds to it,
    so the path neither touches the input nor squeezes through a gap.
    """
    path, clearance, share = [point], float(find_nearest(tree, point).distances[0]), 0.5
    for _ in range(_MOST_STEPS):
        if clearance >= wanted or share < 0.01:
            break
        candidates = path[-1] + share * clearance * _DIRECTIONS
        distances = find_nearest(tree, candidates).distances
        if distances.max() > clearance * (1 + 0.1 * share):
            path.append(candidates[distances.argmax()])
            clearance = float(distances.max())
        else:
            share /= 2
    return np.array(path), clearance
