"""Vertices whose faces surely meet only in the edges and corners that they share.

That holds if, seen along some direction, the faces all turn one way and go round the vertex just
once. One such test stands for those of all the pairs at the vertex, and most pairs are neighbours.
"""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.predicates import ABSOLUTE_ERROR, RELATIVE_ERROR
from wrapbench.geometry.vectors import along, cross, dot, row, sub, taxicab_norm
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import kernel

_MOST = 32  # faces at a vertex; those with more are left to the tests of pairs


def corner_lists(count: int, faces: Ints) -> tuple[Ints, Ints]:
    """A corner 3 * face + k at each of `count` vertices, and the next at the same one; or -1."""
    firsts, nexts = np.full(count, -1, np.int32), np.empty(faces.size, np.int32)
    _chain(faces.ravel(), firsts, nexts)
    return firsts, nexts


@kernel
def _chain(corners: Ints, firsts: Ints, nexts: Ints) -> None:
    for corner in range(len(corners)):
        vertex = np.uint64(corners[corner])
        nexts[corner], firsts[vertex] = firsts[vertex], corner


@kernel
def mark_stars(
    points: Floats, faces: Ints, lists: tuple[Ints, Ints], start: int, stop: int, stars: Flags
) -> int:
    """Flag those among the vertices from `start` to `stop`, and return the most faces at one."""
    firsts, nexts = lists
    tails, heads, busiest = stack_array(_MOST, np.uint32), stack_array(_MOST, np.uint32), 0
    for vertex in range(start, stop):
        hub, corner, count = row(points, vertex), firsts[vertex], 0
        up, size = (0.0, 0.0, 0.0), 0.0
        while corner >= 0:
            if count < _MOST:
                face, k = np.uint64(corner // 3), corner % 3
                tails[count] = faces[face, 0 if k == 2 else k + 1]
                heads[count] = faces[face, 2 if k == 0 else k - 1]
                a, b = sub(row(points, tails[count]), hub), sub(row(points, heads[count]), hub)
                normal, size = cross(a, b), max(size, taxicab_norm(a))
                up = along(up, normal, 1 / (taxicab_norm(normal) + 1e-300))  # slivers count too
            corner, count = nexts[np.uint64(corner)], count + 1
        busiest, stars[vertex] = max(busiest, count), False
        if not 3 <= count <= _MOST:
            continue
        # The terms of a cross product of two spokes add up to at most size^2, and seven roundings
        # lie between the points and its dot product with `up`, which may be any vector.
        error = (RELATIVE_ERROR * size * size + ABSOLUTE_ERROR) * taxicab_norm(up) + ABSOLUTE_ERROR
        first = a = sub(row(points, tails[0]), hub)
        at, steps, past_half = 0, 0, False
        while at >= 0 and steps < count:
            end = heads[at]
            b = sub(row(points, end), hub)
            if not dot(cross(a, b), up) > error:
                break
            steps += 1
            if end == tails[0]:
                stars[vertex] = steps == count
                break
            # Each step is under half a turn, so a second lap would come up on the left again.
            turn = dot(cross(first, b), up)
            if past_half and not turn < -error:
                break
            past_half |= not turn > error
            a, at = b, -1
            for other in range(count):
                at = other if tails[other] == end else at
    return busiest
