"""How many times a closed surface winds round a point, by exactly counted ray crossings."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, as_indices
from wrapbench.geometry.predicates import orient2d, orient3d, other_axes
from wrapbench.geometry.tree import STACK_LENGTH, Tree, next_in_box, start_walk
from wrapbench.geometry.vectors import Triangle, Vector, corners, row
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel
from wrapbench.runtime.progress import SILENT, Progress, in_chunks


@inline
def nudged_turn(turn: int, a: Vector, b: Vector, axis: int) -> int:
    """The `turn` from edge (a, b) to a point, as if the point were moved by (e, e^2) for a tiny e.

    A ray along `axis` then passes through no edge or vertex.
    """
    x, y = other_axes(axis)
    if turn != 0:
        return turn
    if a[y] != b[y]:
        return 1 if a[y] > b[y] else -1
    return int(b[x] > a[x]) - int(b[x] < a[x])


def winding_numbers(
    tree: Tree,
    points: Floats,
    parts: tuple[Ints, Ints] | None = None,
    progress: Progress = SILENT,
) -> tuple[Ints, Flags]:
    """The signed crossings of a ray along x from each point, and whether it starts on a face.

    `parts` gives a number for each face and each point. A point ignores the faces of its own.
    """
    points = as_floats(points)
    of_face, of_point = map(as_indices, parts or (np.empty(0), np.empty(0)))
    windings, on_face = np.zeros(len(points), np.int32), np.zeros(len(points), np.bool_)
    in_chunks(
        lambda a, b: _wind(tree, of_face, points[a:b], of_point[a:b], windings[a:b], on_face[a:b]),
        len(points),
        4096,
        progress,
    )
    return windings, on_face


@kernel
def _wind(
    tree: Tree, of_face: Ints, points: Floats, of_point: Ints, windings: Ints, on_face: Flags
) -> None:
    stack = stack_array(STACK_LENGTH, np.int32)
    for index in range(len(points)):
        point, top = row(points, index), start_walk(stack)
        while True:
            face, top = next_in_box(tree, point, (np.inf, point[1], point[2]), stack, top)
            if face < 0:
                break
            if len(of_face) and of_face[face] == of_point[index]:
                continue
            crossed, is_on = ray_crossing(point, corners(tree.points, tree.faces, face))
            windings[index] += crossed
            on_face[index] |= is_on


@inline
def ray_crossing(point: Vector, triangle: Triangle) -> tuple[int, bool]:
    """1 or -1 if a ray along x leaves or enters through it, else 0; and whether it starts on it."""
    (a, b, c), turns = triangle, 0
    for _ in range(3):
        turns += nudged_turn(orient2d(a, b, point, 0), a, b, 0)
        a, b, c = b, c, a
    if abs(turns) < 3:
        return 0, False
    side = orient3d(a, b, c, point)
    return turns // 3 if side * turns < 0 else 0, side == 0
