"""What lies close to some of the faces, so that a test of those need not look at the whole mesh."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, as_indices
from wrapbench.geometry.tree import STACK_LENGTH, Tree, next_in_box, start_walk
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import (
    Triangle,
    Vector,
    add,
    bounds_of,
    corners,
    cross,
    dot,
    lower,
    norm,
    row,
    sub,
    upper,
)
from wrapbench.geometry.winding import winding_numbers
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel
from wrapbench.runtime.progress import in_chunks

_FACES_PER_PROBE = 32


def surroundings(points: Floats, faces: Ints, chosen: Flags, reach: float) -> Ints:
    """In rising order: the chosen faces, all that are within `reach` of one, and maybe more."""
    own = np.flatnonzero(chosen)
    if not len(own):
        return own
    if 4 * len(own) > len(faces):
        return np.arange(len(faces))
    faces, near = as_indices(faces), np.empty(len(faces), np.bool_)
    tree = build_tree(points, faces.take(own, axis=0), quick=True)
    in_chunks(lambda a, b: _mark_near(tree, faces[a:b], reach, near[a:b]), len(faces), 1 << 17)
    return np.flatnonzero(near)


def windings_at(points: Floats, faces: Ints, probes: Floats) -> Ints:
    """Winding numbers. For a few probes, only the faces along their rays are put in a tree."""
    faces = as_indices(faces)
    if len(faces) > _FACES_PER_PROBE * len(probes) + 2000:
        ends, starts = np.concatenate([probes, probes]), np.arange(len(probes))
        ends[len(probes) :, 0] = points[:, 0].max()
        rays = build_tree(ends, np.column_stack([starts, starts, starts + len(probes)]), quick=True)
        near = np.empty(len(faces), np.bool_)
        _mark_near(rays._replace(points=as_floats(points)), faces, 0.0, near)
        faces = faces.compress(near, axis=0)
    if not len(faces):
        return np.zeros(len(probes), np.int32)
    return winding_numbers(build_tree(points, faces, quick=True), probes)[0]


def opposed(tree: Tree, normals: Floats, own: Ints, spots: Floats, reaches: Floats) -> Flags:
    """For each of the `own` faces, whether a face within reach of one of its spots may look back.

    `spots` is (n, k, 3). `normals` are of unit length, for the faces of the tree.
    """
    own, spots, reaches = as_indices(own), as_floats(spots), as_floats(reaches)
    found = np.zeros(len(own), np.bool_)
    in_chunks(
        lambda a, b: _mark_opposed(tree, normals, own[a:b], spots[a:b], reaches[a:b], found[a:b]),
        len(own),
        1 << 10,
    )
    return found


@kernel
def _mark_near(tree: Tree, faces: Ints, reach: float, near: Flags) -> None:
    stack, margin = stack_array(STACK_LENGTH, np.int32), (reach, reach, reach)
    for face in range(len(faces)):
        low, high = bounds_of(corners(tree.points, faces, face))
        top = start_walk(stack)
        near[face] = next_in_box(tree, sub(low, margin), add(high, margin), stack, top)[0] >= 0


@kernel
def _mark_opposed(
    tree: Tree, normals: Floats, own: Ints, spots: Floats, reaches: Floats, found: Flags
) -> None:
    stack = stack_array(STACK_LENGTH, np.int32)
    for index in range(len(own)):
        places, reach, top = spots[index], reaches[index], start_walk(stack)
        low = high = row(places, 0)
        for place in range(1, len(places)):
            low, high = lower(low, row(places, place)), upper(high, row(places, place))
        low, high = sub(low, (reach, reach, reach)), add(high, (reach, reach, reach))
        while not found[index]:
            other, top = next_in_box(tree, low, high, stack, top)
            if other < 0:
                break
            normal, triangle = row(normals, other), corners(tree.points, tree.faces, other)
            if dot(normal, row(normals, own[index])) <= 0:
                for place in range(len(places)):
                    found[index] |= _may_reach(row(places, place), reach, triangle, normal)


@inline
def _may_reach(spot: Vector, reach: float, triangle: Triangle, normal: Vector) -> bool:
    a, b, c = triangle
    if not abs(dot(normal, sub(spot, a))) <= reach:
        return False
    is_near, (low, high) = True, bounds_of(triangle)
    for axis in range(3):
        edge = sub(b, a)
        is_near &= low[axis] - reach <= spot[axis] <= high[axis] + reach
        is_near &= dot(cross(edge, sub(spot, a)), normal) >= -reach * norm(edge)
        a, b, c = b, c, a
    return is_near
