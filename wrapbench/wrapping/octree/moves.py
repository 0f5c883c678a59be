"""Moving vertices and splitting edges, each only where the wrap stays valid."""

import numpy as np

from wrapbench.editing.surface import (
    MAX_RING,
    Surface,
    after,
    before,
    file_beside,
    join,
    may_replace,
    refit,
    ring,
)
from wrapbench.geometry.target import Target, rounded
from wrapbench.geometry.vectors import Flags, Floats, Ints, row, same, set_row
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel


@kernel
def move_vertices(
    surface: Surface, target: Target, vertices: Ints, goals: Floats, moved: Flags
) -> None:
    halves, rim = stack_array(MAX_RING, np.int32), stack_array(MAX_RING, np.int32)
    for index, vertex in enumerate(vertices):
        goal = rounded(target, row(goals, index))
        moved[index] = same(goal, row(surface.tree.points, vertex))
        count = 0 if moved[index] else ring(surface.twins, surface.outgoing[vertex], halves)
        for k in range(count):
            rim[k] = surface.tails[after(halves[k])]
        if count and may_replace(surface, target, halves[:count], rim[:count], goal, 0, 0):
            set_row(surface.tree.points, vertex, goal)
            for k in range(count):
                refit(surface, halves[k] // 3)
            moved[index] = True


@inline
def _half_edge(surface: Surface, tail: int, head: int) -> int:
    half = surface.outgoing[tail]
    while surface.tails[after(half)] != head:
        half = surface.twins[before(half)]
    return half


@inline
def _halve_face(surface: Surface, half: int, vertex: int, face: int) -> None:
    """End `half` at `vertex`, and make `face` of the part beyond. Leaves that edge unjoined."""
    tails, twins, second = surface.tails, surface.twins, after(half)
    head, apex = tails[second], tails[before(half)]
    tails[3 * face], tails[3 * face + 1], tails[3 * face + 2] = vertex, head, apex
    tails[second] = vertex
    file_beside(surface, face, half // 3)
    join(twins, 3 * face + 1, twins[second])
    join(twins, 3 * face + 2, second)
    surface.outgoing[head], surface.outgoing[vertex] = 3 * face + 1, 3 * face
    refit(surface, half // 3)
    refit(surface, face)


@kernel
def split_edges(
    surface: Surface, target: Target, splits: Ints, choices: Floats, taken: Ints
) -> None:
    """Each row of `splits` has an edge's ends, the new vertex, and the first of two spare faces.

    The vertex goes to the first of its `choices` that is safe. `taken` says which, or -1.
    """
    halves, rim = stack_array(2, np.int32), stack_array(4, np.int32)
    for index in range(len(splits)):
        tail, head, vertex, face = (
            splits[index, 0],
            splits[index, 1],
            splits[index, 2],
            splits[index, 3],
        )
        half = _half_edge(surface, tail, head)
        twin = surface.twins[half]
        halves[0], halves[1] = half, twin
        rim[0], rim[1] = head, surface.tails[before(half)]
        rim[2], rim[3] = tail, surface.tails[before(twin)]
        taken[index] = -1
        for choice in range(choices.shape[1]):
            point = rounded(target, row(choices[index], choice))
            if may_replace(surface, target, halves[:2], rim[:4], point, 0, 0):
                set_row(surface.tree.points, vertex, point)
                _halve_face(surface, half, vertex, face)
                _halve_face(surface, twin, vertex, face + 1)
                join(surface.twins, half, 3 * face + 3)
                join(surface.twins, twin, 3 * face)
                taken[index] = choice
                break
