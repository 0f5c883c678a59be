"""A closed manifold surface that kernels change in place, and the tests that keep it valid.

Every change puts a fan of triangles round one point in place of some old faces. It is safe if the
tetrahedra between the old faces and the new are clear of the input, and the fan meets nothing.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.contact import APART, contact, is_corner
from wrapbench.geometry.predicates import orient3d
from wrapbench.geometry.target import Target
from wrapbench.geometry.tetrahedron_contact import touches
from wrapbench.geometry.topology import edges_of
from wrapbench.geometry.tree import (
    NODE_FLOATS,
    STACK_LENGTH,
    Tree,
    in_box_units,
    next_in_box,
    overlapping,
    splat3,
    start_walk,
)
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import (
    Flags,
    Floats,
    Ints,
    Triangle,
    Vector,
    as_indices,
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
from wrapbench.runtime.intrinsics import lowest_bit, stack_array
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.runtime.lanes import WIDTH

MAX_RING = 64  # a vertex with more faces is left as it is
_FAN_BOXES = 6 * 2 * MAX_RING  # a fan may be as large as two rings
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


def editable(points: Floats, faces: Ints, spare: int = 0, *, in_parts: bool = False) -> Surface:
    """A copy of the mesh, with `spare` absent faces at the end for `file_beside`.

    If it is only to be edited `in_parts`, its own tree is a mere stand-in.
    """
    first, second = edges_of(faces).pairs()
    everything = np.zeros((len(faces) + spare, 3), np.int32)
    everything[: len(faces)] = faces
    twins, outgoing = np.empty(everything.size, np.int32), np.full(len(points), -1, np.int32)
    twins[first], twins[second] = second, first
    outgoing[faces.ravel()] = np.arange(faces.size, dtype=np.int32)
    slots, siblings = np.full((2, len(everything)), -1, np.int32)
    absent = np.ones(len(everything), np.bool_)
    absent[: len(faces)] = False
    filed = np.arange(1 if in_parts else len(faces))
    tree, parents = _tree_of(np.array(points, np.float64), everything, filed, slots, False)
    return Surface(tree, everything.reshape(-1), twins, outgoing, absent, slots, parents, siblings)


def part_of(surface: Surface, faces: Ints) -> Surface:
    """The same surface, with a tree of just these faces.

    Threads may edit parts side by side, if each edit stays strictly within a slab of its own and
    the part has every face that reaches into that.
    """
    tree, parents = _tree_of(surface.tree.points, surface.tree.faces, faces, surface.slots, True)
    return surface._replace(tree=tree, parents=parents)


def _tree_of(
    points: Floats, faces: Ints, filed: Ints, slots: Ints, quick: bool
) -> tuple[Tree, Ints]:
    tree = build_tree(points, faces.take(filed, axis=0), quick=quick)._replace(faces=faces)
    parents = np.full(len(tree.children) // WIDTH, -1, np.int32)
    _file(tree, as_indices(filed), slots, parents)
    return tree, parents


@kernel
def _file(tree: Tree, filed: Ints, slots: Ints, parents: Ints) -> None:
    for slot, child in enumerate(tree.children):
        if np.isnan(tree.boxes[slot // WIDTH * NODE_FLOATS + slot % WIDTH]):
            continue
        if child < 0:
            tree.children[slot], slots[filed[~child]] = ~filed[~child], slot
        else:
            parents[child] = slot


def extents(surface: Surface, axis: int) -> tuple[Ints, Floats, Floats]:
    """The present faces, and from where to where each reaches along the axis."""
    present = as_indices(np.flatnonzero(~surface.absent))
    lows, highs = np.empty((2, len(present)))
    _find_extents(surface.tree, present, axis, lows, highs)
    return present, lows, highs


@kernel
def _find_extents(tree: Tree, faces: Ints, axis: int, lows: Floats, highs: Floats) -> None:
    for index, face in enumerate(faces):
        low, high = bounds_of(corners(tree.points, tree.faces, face))
        lows[index], highs[index] = low[axis], high[axis]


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
def _blade(points: Floats, apex: Vector, rim: Ints, count: int, k: int) -> Triangle:
    following = rim[np.uint64(k + 1 if k + 1 < count else 0)]
    return apex, row(points, rim[np.uint64(k)]), row(points, following)


@routine
def _fan_is_clear(surface: Surface, apex: Vector, rim: Ints, count: int, skip: int) -> bool:
    """Whether the faces (apex, rim[k], rim[k + 1]) meet neither each other nor a present face.

    The rim is a closed loop, less `skip` edges at each end. All those faces must have area.
    """
    tree = surface.tree
    boxes, low, high = stack_array(_FAN_BOXES, np.float32), apex, apex  # laid out as a tree's are
    for k in range(count - 2 * skip):
        below, above = bounds_of(_blade(tree.points, apex, rim, count, skip + k))
        low, high = lower(low, below), upper(high, above)
        below, above = in_box_units(tree, below), in_box_units(tree, above)
        for axis in range(3):
            at = (k >> 3) * NODE_FLOATS + axis * WIDTH + (k & 7)
            boxes[np.uint64(at)], boxes[np.uint64(at + 3 * WIDTH)] = below[axis], above[axis]
    stack = stack_array(STACK_LENGTH, np.int32)
    top, own, face = start_walk(stack), 1 + skip, -1
    while True:
        if own < count - skip:
            last, other = own, _blade(tree.points, apex, rim, count, own)
            own += 1
        else:
            if face >= 0:
                face = np.int64(surface.siblings[np.uint64(face)])  # type: ignore[assignment]
            if face < 0:
                face, top = next_in_box(tree, low, high, stack, top)
            if face < 0:
                return True
            if surface.absent[np.uint64(face)]:
                continue
            last, other = count - skip, corners(tree.points, tree.faces, face)
            if not skip and is_corner(apex, other):
                return False
        below, above = bounds_of(other)
        floor, ceiling = splat3(in_box_units(tree, below)), splat3(in_box_units(tree, above))
        for first in range(0, last - skip, WIDTH):
            mask = overlapping(boxes, first >> 3, floor, ceiling)
            mask &= (1 << min(last - skip - first, WIDTH)) - 1
            while mask:
                blade = _blade(tree.points, apex, rim, count, skip + first + lowest_bit(mask))
                if contact(blade, other) != APART:
                    return False
                mask &= mask - 1


@routine
def may_replace(
    surface: Surface, target: Target, halves: Ints, rim: Ints, apex: Vector, skip: int, away: int
) -> bool:
    """Whether a fan from `apex` to `rim` can take the place of the faces of these half-edges.

    With a `skip` of 1, the apex is the rim's first vertex. `away` is 0, or the side of the faces
    that the input is not on. A tetrahedron on that side could reach the input only through the
    surface, so it goes untested, and the caller must see to it that no shell is swallowed whole.
    """
    points, faces, old, count = surface.tree.points, surface.tree.faces, len(halves), len(rim)
    for k in range(skip, count - skip):
        if not roundness(_blade(points, apex, rim, count, k)) > _THINNEST:
            return False
    for k in range(old):
        a, b, c = corners(points, faces, halves[k] // 3)
        if skip and is_corner(apex, (a, b, c)):
            continue
        if away != 0 and target.clearance == 0 and orient3d(a, b, c, apex) == away:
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
