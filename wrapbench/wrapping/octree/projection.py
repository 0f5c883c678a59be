"""Bringing the blocky surface down onto the offset surface, and refining it where it is held up."""

from collections.abc import Callable

import numpy as np

from wrapbench.editing.edits import move, split
from wrapbench.editing.surface import Surface, at, before, editable, edited, head, twin
from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.target import Target, rounded
from wrapbench.geometry.vectors import row, same
from wrapbench.geometry.weld import compact
from wrapbench.runtime.jit import kernel
from wrapbench.runtime.progress import Progress
from wrapbench.wrapping.octree.goals import bulges, evenly_spread, project, triangles_of

_PER_CALL = 4096
_TOO_HIGH = 0.7  # offsets by which the surface may rise over an edge before the edge is split
_SHORTEST = 0.5  # offsets; no shorter edge is split


def shrink(
    target: Target,
    points: Floats,
    quads: Ints,
    iterations: int,
    limit_faces: Callable[[int], None],
    progress: Progress,
) -> tuple[Floats, Ints]:
    """The projected points and triangles, after up to `iterations` rounds of refinement."""
    goals = project(target, points, None, progress.part(0, 0.03))
    goals = evenly_spread(target, goals, quads, progress.part(0.03, 0.1))
    surface = editable(points, triangles_of(quads, goals, target.offset), target)
    waiting: Ints = np.arange(len(points), dtype=np.int32)
    waiting = waiting[~_move(surface, waiting, goals.points, progress.part(0.1, 0.3))]
    waiting = waiting[~_move(surface, waiting, goals.points[waiting], progress.part(0.3, 0.35))]
    for done in range(iterations + 1):
        share = progress.part(1 - 0.65 * 0.6**done, 1 - 0.65 * 0.6 ** (done + 1))
        waiting = _settle(surface, waiting, share.part(0, 0.5))
        if done == iterations or not len(waiting):
            break
        refined = _refine(surface, waiting, limit_faces, share.part(0.5, 1))
        if refined is None:
            break
        surface, waiting = refined
    used, faces, _ = edited(surface)
    return surface.tree.points[used], faces


def _move(surface: Surface, vertices: Ints, goals: Floats, progress: Progress) -> Flags:
    moved = np.empty(len(vertices), np.bool_)
    for start in range(0, len(vertices), _PER_CALL):
        span = slice(start, start + _PER_CALL)
        _move_vertices(surface, vertices[span], goals[span], moved[span])
        progress(start / len(vertices))
    return moved


def _settle(surface: Surface, waiting: Ints, progress: Progress) -> Ints:
    """Move vertices straight to the offset surface, or part of the way. Returns those held up."""
    points = surface.tree.points
    goals = project(surface.target, points[waiting], None, progress.part(0, 0.2)).points
    for step, share in enumerate((1.0, 1.0, 0.5)):
        part = progress.part(0.2 + 0.2 * step, 0.4 + 0.2 * step)
        moved = _move(surface, waiting, goals + (1 - share) * (points[waiting] - goals), part)
        if share == 1:
            waiting, goals = waiting[~moved], goals[~moved]
    return waiting


def _refine(
    surface: Surface,
    waiting: Ints,
    limit_faces: Callable[[int], None],
    progress: Progress,
) -> tuple[Surface, Ints] | None:
    """Split the edges that hold vertices up. None if there are none."""
    points, faces = surface.tree.points, surface.tree.faces[~surface.absent]
    target, far = surface.target, np.zeros(len(points), np.bool_)
    far[waiting] = project(target, points[waiting]).distances > target.offset
    held = np.flatnonzero(far[faces].any(axis=1))
    if not len(held):
        return None
    near, local = compact(len(points), faces[held])
    goals = project(target, points[near], None, progress.part(0, 0.1))
    sides = np.sort(np.stack([local, np.roll(local, -1, axis=1)], axis=2), axis=2).astype(np.int64)
    _, first, of_face = np.unique(sides @ [len(near), 1], return_index=True, return_inverse=True)
    edges = sides.reshape(-1, 2)[first]
    rises, on_edge, tops = bulges(target, points[near], goals, edges, progress.part(0.1, 0.4))
    lengths = np.linalg.norm(np.subtract(*goals.points[edges.T]), axis=1)
    chosen = rises > _TOO_HIGH * target.offset

    # A vertex with no such edge round it is held by a peak within a face, or by the wrap itself.
    helped = np.zeros(len(near), np.bool_)
    helped[local[chosen[of_face].any(axis=1)]] = True
    stuck = of_face[(far[near] & ~helped)[local].any(axis=1)]
    longest = stuck[np.arange(len(stuck)), lengths[stuck].argmax(axis=1)]
    chosen[longest[rises[longest] > 0.25 * target.offset]] = True
    order = np.flatnonzero(chosen & (lengths > _SHORTEST * target.offset))
    order = order[np.argsort(-lengths[order], kind="stable")]
    if not len(order):
        return None

    limit_faces(len(faces) + 2 * len(order))
    surface, ends = editable(points, faces, target, spare=len(order) + 1), near[edges[order]]
    choices = np.stack([tops[order], on_edge[order]], axis=1)
    taken = np.empty(len(order), np.int64)
    for start in range(0, len(order), _PER_CALL):
        span = slice(start, start + _PER_CALL)
        _split_edges(surface, ends[span], choices[span], taken[span])
        progress(0.5 + 0.5 * start / len(order))
    fresh = len(points) + np.flatnonzero(taken[taken >= 0])
    return surface, np.concatenate([fresh, waiting]).astype(np.int32)


@kernel
def _move_vertices(surface: Surface, vertices: Ints, goals: Floats, moved: Flags) -> None:
    for index, vertex in enumerate(vertices):
        goal = rounded(surface.target, row(goals, index))
        moved[index] = same(goal, at(surface, vertex)) or move(surface, vertex, goal)


@kernel
def _split_edges(surface: Surface, ends: Ints, choices: Floats, taken: Ints) -> None:
    """A vertex goes to the first of its `choices` that is safe. `taken` says which, or -1."""
    for index in range(len(ends)):
        half, taken[index] = int(surface.outgoing[ends[index, 0]]), -1
        while head(surface, half) != ends[index, 1]:
            half = twin(surface, before(half))
        for choice in range(choices.shape[1]):
            if split(surface, half, rounded(surface.target, row(choices[index], choice))):
                taken[index] = choice
                break
