"""The edits of a surface. Each is made only if the guard allows it, and says whether it was.

All keep the half-edges, `outgoing` and the tree true. Faces keep their numbers where they can.
"""

import numpy as np

from wrapbench.editing.cavities import open_edge, open_ends, open_vertex, start_at
from wrapbench.editing.guard import is_safe
from wrapbench.editing.surface import (
    EDGES,
    FACE_END,
    FACES,
    MAX_RING,
    NEXT_FACE,
    NEXT_VERTEX,
    VERTEX_END,
    Surface,
    after,
    at,
    before,
    head,
    join,
    new_face,
    opposite,
    refit,
    tail,
    twin,
)
from wrapbench.geometry.vectors import Vector, set_row
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, routine

_ROOM = 2 * MAX_RING


@routine
def move(surface: Surface, vertex: int, point: Vector) -> bool:
    if not (open_vertex(surface, surface.outgoing[vertex]) and is_safe(surface, point, False)):
        return False
    set_row(surface.tree.points, vertex, point)
    for k in range(surface.cavity.sizes[FACES]):
        refit(surface, surface.cavity.halves[k] // 3)
    return True


@routine
def split(surface: Surface, half: int, point: Vector) -> bool:
    """The next spare vertex goes onto the edge, and each face there gives half to a spare one."""
    if not (_has_room(surface) and open_edge(surface, half) and is_safe(surface, point, False)):
        return False
    other, vertex = twin(surface, half), _new_vertex(surface, tail(surface, half))
    set_row(surface.tree.points, vertex, point)
    join(surface.twins, other, _halve(surface, half, vertex))
    join(surface.twins, half, _halve(surface, other, vertex))
    return True


@routine
def flip(surface: Surface, half: int) -> bool:
    return open_edge(surface, half) and refill(surface, opposite(surface, half))


@routine
def collapse(surface: Surface, half: int, point: Vector) -> bool:
    """The tail goes to the point, and takes the place of the head."""
    if not (open_ends(surface, half) and is_safe(surface, point, False)):
        return False
    join_ends(surface, point)
    return True


@routine
def join_ends(surface: Surface, point: Vector) -> None:
    """The end of a `collapse`, for a caller with tests of its own to make after the guard's."""
    (halves, boundary, sizes), twins = surface.cavity, surface.twins
    sizes[FACES] = count = sizes[EDGES]
    kept, gone = tail(surface, halves[count]), tail(surface, halves[count + 1])
    set_row(surface.tree.points, kept, point)
    for k in range(count, count + 2):
        join(twins, twins[after(halves[k])], twins[before(halves[k])])
        surface.absent[halves[k] // 3] = True
    for k in range(count):
        surface.tails[halves[k]], surface.outgoing[tail(surface, boundary[k])] = kept, boundary[k]
        refit(surface, halves[k] // 3)
    surface.outgoing[kept], surface.outgoing[gone] = halves[0], -1


@routine
def refill(surface: Surface, apex: int) -> bool:
    """Any open cavity gives way to a fan, from the candidate or from a vertex of its boundary."""
    on_boundary = apex != surface.spare[NEXT_VERTEX]
    fits = start_at(surface, apex) if on_boundary else _has_room(surface)
    if not (fits and is_safe(surface, at(surface, apex), on_boundary)):
        return False
    if not on_boundary:
        _new_vertex(surface, tail(surface, surface.cavity.halves[0]))
    _make_fan(surface, apex, int(on_boundary))
    return True


@inline
def _has_room(surface: Surface) -> bool:
    """For a vertex and two faces, and then for another candidate."""
    spare = surface.spare
    return spare[NEXT_VERTEX] + 2 <= spare[VERTEX_END] and spare[NEXT_FACE] + 2 <= spare[FACE_END]


@inline
def _new_vertex(surface: Surface, neighbour: int) -> int:
    vertex = surface.spare[NEXT_VERTEX]
    surface.spare[NEXT_VERTEX] += 1
    if len(surface.shells):
        surface.shells[vertex] = surface.shells[neighbour]
    return vertex


@inline
def _halve(surface: Surface, half: int, vertex: int) -> int:
    """End `half` at `vertex`, and make a face of the part beyond. Gives the rest of that edge."""
    tails, second, rest = surface.tails, after(half), 3 * new_face(surface, half // 3)
    tails[rest], tails[rest + 1], tails[rest + 2] = vertex, tails[second], tails[before(half)]
    surface.outgoing[tails[second]], surface.outgoing[vertex] = rest + 1, rest
    tails[second] = vertex
    join(surface.twins, rest + 1, surface.twins[second])
    join(surface.twins, rest + 2, second)
    refit(surface, half // 3)
    refit(surface, rest // 3)
    return rest


@inline
def _make_fan(surface: Surface, apex: int, skip: int) -> None:
    (halves, boundary, sizes), tails = surface.cavity, surface.tails
    faces, edges = sizes[FACES], sizes[EDGES]
    outer, loop = stack_array(_ROOM, np.int32), stack_array(_ROOM, np.int32)
    for k in range(faces):
        surface.absent[halves[k] // 3] = True
        for half in range(halves[k] // 3 * 3, halves[k] // 3 * 3 + 3):
            surface.outgoing[tails[half]] = -1
    for k in range(edges):
        outer[k], loop[k] = twin(surface, boundary[k]), tails[boundary[k]]
        surface.outgoing[head(surface, boundary[k])] = outer[k]
    first = last = int(outer[0])
    for made in range(edges - 2 * skip):
        k, face = made + skip, halves[min(made, faces - 1)] // 3
        halves[made] = half = 3 * (face if made < faces else new_face(surface, face))
        tails[half], tails[half + 1], tails[half + 2] = apex, loop[k], loop[(k + 1) % edges]
        join(surface.twins, half + 1, outer[k])
        if k:
            join(surface.twins, half, last)
        else:
            first = half
        last, surface.absent[half // 3], surface.outgoing[apex] = half + 2, False, half
        refit(surface, half // 3)
    join(surface.twins, last, outer[edges - 1] if skip else first)
    sizes[FACES] = edges - 2 * skip
