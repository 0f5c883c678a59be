"""Which face of the input a place belongs to, where faces of several patches lie on each other.

The nearest is then a matter of rounding, and would speckle the wrap. One that faces the place
comes first, as with the two sides of a baffle, and then the first patch.
"""

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, as_floats
from wrapbench.geometry.nearest import nearest, nearest_on_triangle
from wrapbench.geometry.tree import STACK_LENGTH, Tree, next_in_box, start_walk
from wrapbench.geometry.vectors import (
    Vector,
    add,
    corners,
    dot,
    normal_of,
    row,
    squared_distance,
    sub,
)
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import kernel, routine
from wrapbench.runtime.progress import Progress, in_chunks

_SAME_PLACE = 0.02  # as a share of the distance


@routine
def owner(tree: Tree, patches: Ints, point: Vector, guess: int) -> tuple[float, int]:
    """The distance to the input, and the face. `patches` has a number for each face."""
    closest, distance, best = nearest(tree, point, guess)
    slack, stack = _SAME_PLACE * distance, stack_array(STACK_LENGTH, np.int32)
    low, high = sub(closest, (slack, slack, slack)), add(closest, (slack, slack, slack))
    top, way = start_walk(stack), sub(point, closest)
    faces_it = dot(normal_of(corners(tree.points, tree.faces, best)), way) > 0
    while True:
        face, top = next_in_box(tree, low, high, stack, top)
        if face < 0:
            return distance, best
        if patches[face] != patches[best]:
            triangle = corners(tree.points, tree.faces, face)
            facing = dot(normal_of(triangle), way) > 0
            better = facing if facing != faces_it else patches[face] < patches[best]
            if better:
                spot = nearest_on_triangle(closest, triangle)
                if squared_distance(spot, closest) < slack * slack:
                    best, faces_it = face, facing


def find_owners(
    tree: Tree, patches: Ints, points: Floats, guesses: Ints, progress: Progress
) -> Ints:
    points, faces = as_floats(points), guesses.astype(np.int32)
    in_chunks(
        lambda a, b: _find_owners(tree, patches, points[a:b], faces[a:b]),
        len(faces),
        2048,
        progress,
    )
    return faces


@kernel
def _find_owners(tree: Tree, patches: Ints, points: Floats, faces: Ints) -> None:
    for index in range(len(faces)):
        faces[index] = owner(tree, patches, row(points, index), faces[index])[1]
