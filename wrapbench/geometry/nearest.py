"""The nearest point of the input."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.intrinsics import stack_array
from wrapbench.geometry.jit import inline, kernel, routine
from wrapbench.geometry.lanes import at_most, greatest, splat
from wrapbench.geometry.progress import SILENT, Progress, in_chunks
from wrapbench.geometry.tree import (
    BOX_ERROR,
    STACK_LENGTH,
    Tree,
    highs,
    in_box_units,
    lows,
    push_nearest_last,
    splat3,
)
from wrapbench.geometry.vectors import (
    Floats,
    Ints,
    Triangle,
    Vector,
    along,
    as_floats,
    corners,
    cross,
    dot,
    normal_of,
    row,
    set_row,
    squared_distance,
    sub,
    taxicab_norm,
)


class Nearest(NamedTuple):
    points: Floats  # (n, 3), on the input
    distances: Floats  # (n,)
    faces: Ints  # (n,), indices into the tree's faces


@inline
def nearest_on_segment(point: Vector, a: Vector, b: Vector) -> Vector:
    edge = sub(b, a)
    reach, length = dot(sub(point, a), edge), dot(edge, edge)
    if reach <= 0:
        return a
    return b if reach >= length else along(a, edge, reach / length)


@routine
def nearest_on_triangle(point: Vector, triangle: Triangle) -> Vector:
    """The triangle may be without area."""
    normal = normal_of(triangle)
    area = dot(normal, normal)
    best, best_distance = point, np.inf
    a, b, c = triangle
    for _ in range(3):
        if dot(cross(sub(b, a), sub(point, a)), normal) <= 0 or area < 1e-290:
            candidate = nearest_on_segment(point, a, b)
            distance = squared_distance(point, candidate)
            if distance <= best_distance:
                best, best_distance = candidate, distance
        a, b, c = b, c, a
    if best_distance < np.inf:
        return best
    return along(point, normal, -dot(sub(point, a), normal) / area)


@routine
def nearest(tree: Tree, point: Vector, guess: int) -> tuple[Vector, float, int]:
    """The nearest point of the input, its distance and its face. A good `guess` saves time."""
    local = in_box_units(tree, point)
    x, y, z = splat3(local)
    slack = BOX_ERROR * taxicab_norm(local) + 1e-18
    stack, keys = stack_array(STACK_LENGTH, np.int32), stack_array(STACK_LENGTH, np.float32)
    stack[0], keys[0], stack[1], keys[1], top = 0, 0, ~guess, 0, 2
    best, best_distance, best_face, bound = point, np.inf, guess, np.inf
    while top > 0:
        top -= 1
        node = stack[np.uint64(top)]
        if keys[np.uint64(top)] > bound:
            continue
        if node < 0:
            candidate = nearest_on_triangle(point, corners(tree.points, tree.faces, ~node))
            distance = squared_distance(point, candidate)
            if distance < best_distance:
                best, best_distance, best_face = candidate, distance, ~node
                bound = np.sqrt(distance) * tree.scale * (1 + BOX_ERROR) + slack
                bound = bound * bound if bound < 1e18 else np.inf
            continue
        low, high, zero = lows(tree.boxes, node), highs(tree.boxes, node), splat(0.0)
        dx = greatest(zero, greatest(low[0] - x, x - high[0]))
        dy = greatest(zero, greatest(low[1] - y, y - high[1]))
        dz = greatest(zero, greatest(low[2] - z, z - high[2]))
        distances = dx * dx + dy * dy + dz * dz
        mask = at_most(distances, splat(bound))
        top = push_nearest_last(tree.children, node, mask, distances, stack, keys, top)
    return best, np.sqrt(best_distance), best_face


def find_nearest(
    tree: Tree, points: Floats, guesses: Ints | None = None, progress: Progress = SILENT
) -> Nearest:
    """The nearest point of the input to each of (n, 3) `points`, on all cores."""
    points = as_floats(points).reshape(-1, 3)
    faces = np.full(len(points), -1, np.int32) if guesses is None else guesses.astype(np.int32)
    found = Nearest(np.empty_like(points), np.empty(len(points)), faces)
    in_chunks(lambda a, b: _find_nearest(tree, points, a, b, found), len(points), 4096, progress)
    return found


@kernel
def _find_nearest(tree: Tree, points: Floats, start: int, stop: int, found: Nearest) -> None:
    face = 0
    for index in range(start, stop):
        if found.faces[index] >= 0:
            face = found.faces[index]
        point, found.distances[index], face = nearest(tree, row(points, index), face)
        set_row(found.points, index, point)
        found.faces[index] = face
