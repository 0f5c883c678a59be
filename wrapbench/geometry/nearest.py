"""The nearest point of the input."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, as_floats, as_indices
from wrapbench.geometry.slabs import lowest_in_slab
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
    Triangle,
    Vector,
    along,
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
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.runtime.lanes import Lanes, at_most, greatest, splat
from wrapbench.runtime.progress import SILENT, Progress, in_chunks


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
    return _nearest(tree, None, point, guess)


@routine
def nearest_from_afar(
    tree: Tree, slabs: Floats, point: Vector, guess: int
) -> tuple[Vector, float, int]:
    """The same. From afar, hundreds of boxes are nearer than the input, but few slabs are."""
    return _nearest(tree, slabs, point, guess)


@inline
def _squared_gap(slabs: Floats, node: int, low: Lanes, high: Lanes, point: Lanes) -> Lanes:
    """A lower bound for each child's faces, measured on the way to its box's middle; or NaN."""
    half = splat(0.5)
    x = (low[0] + high[0]) * half - point[0]
    y = (low[1] + high[1]) * half - point[1]
    z = (low[2] + high[2]) * half - point[2]
    reach = lowest_in_slab(slabs, node, (x, y, z), low, high)
    reach = greatest(splat(0.0), reach - (x * point[0] + y * point[1] + z * point[2]))
    return reach * (reach / (x * x + y * y + z * z + splat(1e-30)))


@inline
def _nearest(
    tree: Tree, slabs: Floats | None, point: Vector, guess: int
) -> tuple[Vector, float, int]:
    local = in_box_units(tree, point)
    x, y, z = splat3(local)
    error = BOX_ERROR if slabs is None else 4 * BOX_ERROR
    slack = error * taxicab_norm(local) + 1e-18
    stack, keys = stack_array(STACK_LENGTH, np.int32), stack_array(STACK_LENGTH, np.float32)
    stack[0], keys[0], stack[1], keys[1], top = 0, 0, ~guess, 0, 2
    best, best_distance, best_face, bound = point, np.inf, guess, np.inf
    while top > 0:
        top -= 1
        node = stack[np.uint64(top)]
        if keys[np.uint64(top)] > bound:
            continue
        if node < 0:
            if ~node == guess and best_distance < np.inf:
                continue
            candidate = nearest_on_triangle(point, corners(tree.points, tree.faces, ~node))
            distance = squared_distance(point, candidate)
            if distance < best_distance:
                best, best_distance, best_face = candidate, distance, ~node
                bound = np.sqrt(distance) * tree.scale * (1 + error) + slack
                bound = bound * bound if bound < 1e18 else np.inf
            continue
        low, high, zero = lows(tree.boxes, node), highs(tree.boxes, node), splat(0.0)
        dx = greatest(zero, greatest(low[0] - x, x - high[0]))
        dy = greatest(zero, greatest(low[1] - y, y - high[1]))
        dz = greatest(zero, greatest(low[2] - z, z - high[2]))
        distances = dx * dx + dy * dy + dz * dz
        if slabs is not None:
            distances = greatest(_squared_gap(slabs, node, low, high, (x, y, z)), distances)
        mask = at_most(distances, splat(bound))
        top = push_nearest_last(tree.children, node, mask, distances, stack, keys, top)
    return best, np.sqrt(best_distance), best_face


def closest_points(tree: Tree, points: Floats, faces: Ints) -> Floats:
    """The point of each face that is nearest to its own of the (n, 3) `points`."""
    closest = np.empty_like(points)
    _find_closest(tree, as_floats(points), as_indices(faces), closest)
    return closest


@kernel
def _find_closest(tree: Tree, points: Floats, faces: Ints, closest: Floats) -> None:
    for index, face in enumerate(faces):
        triangle = corners(tree.points, tree.faces, face)
        set_row(closest, index, nearest_on_triangle(row(points, index), triangle))


def find_nearest(
    tree: Tree, points: Floats, guesses: Ints | None = None, progress: Progress = SILENT
) -> Nearest:
    """The nearest point of the input to each of (n, 3) `points`, on all cores."""
    points = as_floats(points).reshape(-1, 3)
    faces = np.full(len(points), -1, np.int32) if guesses is None else guesses.astype(np.int32)
    found = Nearest(np.empty_like(points), np.empty(len(points)), faces)
    in_chunks(lambda a, b: _find_nearest(tree, points, a, b, found), len(points), 2048, progress)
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
