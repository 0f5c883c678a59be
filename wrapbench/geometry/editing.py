"""A closed manifold surface that kernels change in place, and the tests that keep it valid.

Every change puts a fan of triangles round one point in place of some old faces. It is safe if the
tetrahedra between the old faces and the new are clear of the input, and the fan meets nothing.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.contact import APART, contact, is_corner
from wrapbench.geometry.intrinsics import stack_array
from wrapbench.geometry.jit import inline, routine
from wrapbench.geometry.lanes import WIDTH
from wrapbench.geometry.target import Target
from wrapbench.geometry.tetrahedron_contact import touches
from wrapbench.geometry.topology import edges_of
from wrapbench.geometry.tree import (
    NODE_FLOATS,
    STACK_LENGTH,
    Tree,
    in_box_units,
    next_in_box,
    start_walk,
)
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import (
    Flags,
    Floats,
    Ints,
    Triangle,
    Vector,
    bounds_of,
    corners,
    dot,
    lower,
    norm,
    normal_of,
    row,
    squared_distance,
    sub,
    upper,
)

MAX_RING = 64  # a vertex with more faces is left as it is
_THINNEST = 0.004  # the `roundness` below which no face is made


class Surface(NamedTuple):
    """Half-edge 3 * face + k runs from corner k of the face to the next."""

    tree: Tree  # holds the points and the faces; its boxes are kept up by `refit`
    tails: Ints  # the faces, flat
    twins: Ints  # per half-edge, the one that runs the other way
    outgoing: Ints  # per vertex, a half-edge that starts there
    absent: Flags  # per face: deleted, not yet in use, or about to be replaced
    slots: Ints  # per face, its place in the tree's children
    parents: Ints  # per node, its place in the tree's children
    siblings: Ints  # per face, the next that shares its place in the tree, or -1


def editable(points: Floats, faces: Ints, spare: int = 0) -> Surface:
    """A copy of the mesh, with `spare` absent faces at the end for `file_beside`."""
    first, second = edges_of(faces).pairs()
    everything = np.zeros((len(faces) + spare, 3), np.int32)
    everything[: len(faces)] = faces
    tree = build_tree(np.array(points, np.float64), everything[: len(faces)])
    twins, outgoing = np.empty(everything.size, np.int32), np.full(len(points), -1, np.int32)
    twins[first], twins[second] = second, first
    outgoing[faces.ravel()] = np.arange(faces.size)
    used = np.flatnonzero(~np.isnan(tree.boxes.reshape(-1, 6, WIDTH)[:, 0]))
    children = tree.children[used]
    slots, siblings = np.full((2, len(everything)), -1, np.int32)
    parents = np.full(len(tree.children) // WIDTH, -1, np.int32)
    slots[~children[children < 0]] = used[children < 0]
    parents[children[children >= 0]] = used[children >= 0]
    absent = np.ones(len(everything), np.bool_)
    absent[: len(faces)] = False
    tree = tree._replace(faces=everything)
    return Surface(tree, everything.reshape(-1), twins, outgoing, absent, slots, parents, siblings)


@inline
def file_beside(surface: Surface, face: int, other: int) -> None:
    """Put a spare face to use, in the tree's place of one near it. It needs a `refit`."""
    surface.slots[face], surface.absent[face] = surface.slots[other], False
    surface.siblings[face], surface.siblings[other] = surface.siblings[other], face


@inline
def after(half: int) -> int:
    return half - 2 if half % 3 == 2 else half + 1


@inline
def before(half: int) -> int:
    return half + 2 if half % 3 == 0 else half - 1


@inline
def join(twins: Ints, first: int, second: int) -> None:
    twins[first], twins[second] = second, first


@inline
def ring(twins: Ints, start: int, halves: Ints) -> int:
    """List the half-edges out of a vertex, anticlockwise from `start`. 0 if they do not fit."""
    half = np.int64(start)
    for count in range(len(halves)):
        halves[count] = half
        half = np.int64(twins[before(half)])  # type: ignore[arg-type]
        if half == start:
            return count + 1
    return 0


@inline
def roundness(triangle: Triangle) -> float:
    """The height over the longest edge: 0.87 for an equilateral triangle, 0 without area."""
    a, b, c = triangle
    longest = max(max(squared_distance(a, b), squared_distance(b, c)), squared_distance(c, a))
    return norm(normal_of(triangle)) / longest


@inline
def _boxes_meet(low: Vector, high: Vector, triangle: Triangle) -> bool:
    below, above = bounds_of(triangle)
    x = (below[0] <= high[0]) & (low[0] <= above[0])
    y = (below[1] <= high[1]) & (low[1] <= above[1])
    return x & y & (below[2] <= high[2]) & (low[2] <= above[2])


@routine
def _fan_is_clear(surface: Surface, apex: Vector, rim: Ints, count: int, skip: int) -> bool:
    """Whether the faces (apex, rim[k], rim[k + 1]) meet neither each other nor a present face.

    The rim is a closed loop, less `skip` edges at each end. All those faces must have area.
    """
    tree = surface.tree
    low = high = apex
    for k in range(count):
        point = row(tree.points, rim[k])
        low, high = lower(low, point), upper(high, point)
    stack = stack_array(STACK_LENGTH, np.int32)
    top, own, face = start_walk(stack), 1 + skip, -1
    while True:
        if own < count - skip:
            last, following = own, rim[own + 1 if own + 1 < count else 0]
            other = apex, row(tree.points, rim[own]), row(tree.points, following)
            own += 1
        else:
            if face >= 0:
                face = np.int64(surface.siblings[face])  # type: ignore[assignment]
            if face < 0:
                face, top = next_in_box(tree, low, high, stack, top)
            if face < 0:
                return True
            if surface.absent[face]:
                continue
            last, other = count - skip, corners(tree.points, tree.faces, face)
            if not skip and is_corner(apex, other):
                return False
        below, above = bounds_of(other)
        for k in range(skip, last):
            following = rim[k + 1 if k + 1 < count else 0]
            triangle = apex, row(tree.points, rim[k]), row(tree.points, following)
            if _boxes_meet(below, above, triangle) and contact(triangle, other) != APART:
                return False


@routine
def may_replace(
    surface: Surface, target: Target, halves: Ints, old: int, rim: Ints, count: int, apex: Vector
) -> bool:
    """Whether a fan from `apex` to `rim` can take the place of the faces of `old` half-edges.

    If `count` is negative, the apex is the first of the rim's -`count` vertices.
    """
    points, faces = surface.tree.points, surface.tree.faces
    skip, count = int(count < 0), abs(count)
    for k in range(skip, count - skip):
        following = rim[k + 1 if k + 1 < count else 0]
        if not roundness((apex, row(points, rim[k]), row(points, following))) > _THINNEST:
            return False
    for k in range(old):
        a, b, c = corners(points, faces, halves[k] // 3)
        if skip and is_corner(apex, (a, b, c)):
            continue
        if dot(normal_of((a, b, c)), sub(apex, a)) < 0:
            b, c = c, b
        if touches(target, (a, b, c, apex)):
            return False
    for k in range(old):
        surface.absent[halves[k] // 3] = True
    clear = _fan_is_clear(surface, apex, rim, count, skip)
    for k in range(old):
        surface.absent[halves[k] // 3] = False
    return clear


@routine
def refit(surface: Surface, face: int) -> None:
    """Give a changed face its new box, and widen the boxes above it."""
    tree, slot = surface.tree, surface.slots[face]
    low, high = bounds_of(corners(tree.points, tree.faces, face))
    low, high = in_box_units(tree, low), in_box_units(tree, high)
    alone = surface.siblings[~tree.children[slot]] < 0
    while slot >= 0:
        for axis in range(3):
            at = (slot >> 3) * NODE_FLOATS + axis * WIDTH + (slot & 7)
            if alone or low[axis] < tree.boxes[at]:
                tree.boxes[at] = low[axis]
            if alone or high[axis] > tree.boxes[at + 3 * WIDTH]:
                tree.boxes[at + 3 * WIDTH] = high[axis]
        slot, alone = surface.parents[slot >> 3], False
