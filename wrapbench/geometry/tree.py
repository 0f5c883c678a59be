"""A bounding-volume tree with eight children to a node, and the steps that its walks share.

Its primitives are triangles. A segment is a triangle (a, b, b), and a point is (a, a, a).
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.vectors import Vector, scaled, sub
from wrapbench.runtime.intrinsics import lowest_bit
from wrapbench.runtime.jit import inline
from wrapbench.runtime.lanes import WIDTH, Lanes, at_most, lane, load, splat

NODE_FLOATS = 6 * WIDTH
MAX_DEPTH = 60
STACK_LENGTH = WIDTH * MAX_DEPTH  # a walk holds at most WIDTH - 1 siblings for each level
# Boxes are rounded to the nearest float32. That keeps their order, so box-against-box tests miss
# nothing. A walk that does arithmetic on them grows its query by this share of its coordinates.
BOX_ERROR = 2.0**-20


class Tree(NamedTuple):
    """Node 0 is the root."""

    points: Floats  # (n, 3) float64
    faces: Ints  # (m, 3) int32, indices into points
    boxes: Floats  # float32; per node, 8 each of low x, y, z and high x, y, z; NaN if unused
    children: Ints  # int32; per node, 8 of: a node, or ~face
    origin: Vector  # boxes hold (point - origin) * scale
    scale: float
    low: Vector  # the bounds of all faces, in the points' own coordinates
    high: Vector


@inline
def in_box_units(tree: Tree, point: Vector) -> Vector:
    return scaled(sub(point, tree.origin), tree.scale)


@inline
def is_used(tree: Tree, slot: int) -> bool:
    """Whether this place in `children` holds a child."""
    return not np.isnan(tree.boxes[slot // WIDTH * NODE_FLOATS + slot % WIDTH])


@inline
def splat3(point: Vector) -> tuple[Lanes, Lanes, Lanes]:
    return splat(point[0]), splat(point[1]), splat(point[2])


@inline
def lows(boxes: Floats, node: int) -> tuple[Lanes, Lanes, Lanes]:
    at = node * NODE_FLOATS
    return load(boxes, at), load(boxes, at + WIDTH), load(boxes, at + 2 * WIDTH)


@inline
def highs(boxes: Floats, node: int) -> tuple[Lanes, Lanes, Lanes]:
    at = node * NODE_FLOATS + 3 * WIDTH
    return load(boxes, at), load(boxes, at + WIDTH), load(boxes, at + 2 * WIDTH)


@inline
def overlapping(boxes: Floats, node: int, low: Lanes, high: Lanes) -> int:
    """A mask of the node's children whose box meets the one given as two `splat3`."""
    below, above = lows(boxes, node), highs(boxes, node)
    return (
        at_most(below[0], high[0])
        & at_most(below[1], high[1])
        & at_most(below[2], high[2])
        & at_most(low[0], above[0])
        & at_most(low[1], above[1])
        & at_most(low[2], above[2])
    )


@inline
def push(children: Ints, node: int, mask: int, stack: Ints, top: int) -> int:
    """Push the node's children in `mask`, and return the new top."""
    while mask:
        stack[np.uint64(top)] = children[np.uint64(node * WIDTH + lowest_bit(mask))]
        mask &= mask - 1
        top += 1
    return top


@inline
def push_nearest_last(
    children: Ints, node: int, mask: int, distances: Lanes, stack: Ints, keys: Floats, top: int
) -> int:
    """As `push`, with each child's distance in `keys`, and the nearest on top."""
    base = top
    while mask:
        slot = lowest_bit(mask)
        mask &= mask - 1
        key, at = lane(distances, slot), top
        while at > base and keys[np.uint64(at - 1)] < key:
            keys[np.uint64(at)] = keys[np.uint64(at - 1)]
            stack[np.uint64(at)] = stack[np.uint64(at - 1)]
            at -= 1
        keys[np.uint64(at)], stack[np.uint64(at)] = key, children[np.uint64(node * WIDTH + slot)]
        top += 1
    return top


@inline
def start_walk(stack: Ints) -> int:
    """Put the root on a stack of `STACK_LENGTH`, and return the top."""
    stack[0] = 0
    return 1


@inline
def next_in_box(tree: Tree, low: Vector, high: Vector, stack: Ints, top: int) -> tuple[int, int]:
    """The walk's next face whose box may meet the given one, or -1; and the new top."""
    floor, ceiling = splat3(in_box_units(tree, low)), splat3(in_box_units(tree, high))
    while top > 0:
        top -= 1
        node = stack[np.uint64(top)]
        if node < 0:
            return ~node, top
        top = push(tree.children, node, overlapping(tree.boxes, node, floor, ceiling), stack, top)
    return -1, 0
