"""Two parallel planes round each small branch of a tree, to go with its box.

The cells of a wrap hover just over the input. They meet the boxes of slanted faces, but not their
slabs.
"""

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.tree import Tree, in_box_units, is_used
from wrapbench.geometry.vectors import (
    along,
    as_single,
    corners,
    cross,
    dot,
    scaled,
    sub,
    taxicab_norm,
    unit,
)
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel
from wrapbench.runtime.lanes import WIDTH, Lanes, at_most, greatest, least, load
from wrapbench.runtime.progress import in_chunks

_SLAB_FLOATS = 5 * WIDTH  # per node, 8 each of the axis's x, y and z, and the low and high level
_MOST_FACES = 96  # a larger branch is seldom flat, and gets NaN
_PADDING = 2.0**-46  # over the error of a level in doubles; box units are at most 2


def slabs_of(tree: Tree) -> Floats:
    """In box units, as float32. The axes have length 1."""
    nodes = len(tree.children) // WIDTH
    slabs = np.full(nodes * _SLAB_FLOATS, np.nan, np.float32)
    in_chunks(lambda start, stop: _fit(tree, start, stop, slabs), nodes, 1024)
    return slabs


@inline
def beside(slabs: Floats, node: int, cell: tuple[Lanes, ...], slack: Lanes) -> int:
    """A mask of the node's children whose slab misses the four `splat3` points by `slack`."""
    at = node * _SLAB_FLOATS
    x, y, z = load(slabs, at), load(slabs, at + WIDTH), load(slabs, at + 2 * WIDTH)
    a = x * cell[0][0] + y * cell[0][1] + z * cell[0][2]
    b = x * cell[1][0] + y * cell[1][1] + z * cell[1][2]
    c = x * cell[2][0] + y * cell[2][1] + z * cell[2][2]
    d = x * cell[3][0] + y * cell[3][1] + z * cell[3][2]
    low, high = least(least(a, b), least(c, d)), greatest(greatest(a, b), greatest(c, d))
    below = at_most(high + slack, load(slabs, at + 3 * WIDTH))
    return below | at_most(load(slabs, at + 4 * WIDTH), low - slack)


@inline
def lowest_in_box(axis: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """The least dot product of the axis with a point of the box. Each is three lanes."""
    x, y, z = axis
    lowest = least(x * low[0], x * high[0]) + least(y * low[1], y * high[1])
    return lowest + least(z * low[2], z * high[2])


@inline
def lowest_in_slab(slabs: Floats, node: int, axis: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """A lower bound of the same for the points that are in the child's slab too; NaN without one.

    The slab bounds the part of the axis that is along its own, and the box only the rest. For an
    axis no longer than 1, rounding raises it by under 12 * 2**-24 of the point's 1-norm.
    """
    at = node * _SLAB_FLOATS
    x, y, z = load(slabs, at), load(slabs, at + WIDTH), load(slabs, at + 2 * WIDTH)
    share = x * axis[0] + y * axis[1] + z * axis[2]
    rest = axis[0] - share * x, axis[1] - share * y, axis[2] - share * z
    level = least(share * load(slabs, at + 3 * WIDTH), share * load(slabs, at + 4 * WIDTH))
    return level + lowest_in_box(rest, low, high)


@inline
def _list_faces(tree: Tree, branch: int, faces: Ints) -> int:
    """List the faces of a branch, each as ~face. Returns 0 if they do not fit."""
    faces[0], size, done = branch, 1, 0
    while done < size:
        node = faces[done]
        if node < 0:
            done += 1
            continue
        if size + WIDTH > len(faces):
            return 0
        faces[done] = tree.children[node * WIDTH]
        for slot in range(node * WIDTH + 1, (node + 1) * WIDTH):
            if is_used(tree, slot):
                faces[size] = tree.children[slot]
                size += 1
    return size


@kernel
def _fit(tree: Tree, start: int, stop: int, slabs: Floats) -> None:
    faces = stack_array(_MOST_FACES, np.int32)
    for slot in range(start * WIDTH, stop * WIDTH):
        if not is_used(tree, slot):
            continue
        count = _list_faces(tree, tree.children[slot], faces)
        total = (0.0, 0.0, 0.0)
        for index in range(count):
            a, b, c = corners(tree.points, tree.faces, ~faces[index])
            normal = cross(sub(b, a), sub(c, a))
            total = along(total, normal, 1.0 if dot(total, normal) >= 0 else -1.0)
        if not 1e-290 < taxicab_norm(total) < np.inf:
            continue
        axis = as_single(unit(scaled(total, 1 / taxicab_norm(total))))
        low, high = np.inf, -np.inf
        for index in range(count):
            for corner in corners(tree.points, tree.faces, ~faces[index]):
                level = dot(axis, in_box_units(tree, corner))
                low, high = min(low, level), max(high, level)
        at = slot // WIDTH * _SLAB_FLOATS + slot % WIDTH
        slabs[at], slabs[at + WIDTH], slabs[at + 2 * WIDTH] = axis
        slabs[at + 3 * WIDTH], slabs[at + 4 * WIDTH] = low - _PADDING, high + _PADDING
