"""The carved region as a whole: its sealed pockets, and its boundary."""

import numpy as np

from wrapbench.delaunay.cells import CARVED, FREE, HULL, MARKED, Cells, at, facet_vertices
from wrapbench.geometry.jit import kernel
from wrapbench.geometry.vectors import Ints, set_row


def fill_pockets(cells: Cells, roots: Ints) -> None:
    """Fill the carved cells that no path through carved cells joins to one of `roots`."""
    state = cells.state[: cells.count["cells"][0]]
    roots = np.unique(roots[state[roots] == CARVED])
    queue = np.empty(np.count_nonzero(state == CARVED), np.int32)
    queue[: len(roots)] = roots
    state[roots] |= MARKED
    _spread_marks(cells.across, state, queue, len(roots))
    state[state == CARVED] = 0
    state &= CARVED | FREE


def hull_cells(cells: Cells) -> Ints:
    facets = np.flatnonzero(cells.across[: 4 * cells.count["cells"][0]] == HULL) // 4
    return facets[cells.state[facets] != FREE]


def boundary_faces(cells: Cells, solid: int) -> Ints:
    """The facets round the cells whose state is `solid`, facing away from them."""
    state = cells.state[: cells.count["cells"][0]]
    faces = np.empty((2 * cells.count["vertices"][0] + 64, 3), np.int32)
    while (count := _list_boundary(cells.corners, cells.across, state, solid, faces)) > len(faces):
        faces = np.empty((count, 3), np.int32)
    return faces[:count]


@kernel
def _spread_marks(across: Ints, state: Ints, queue: Ints, size: int) -> None:
    done = 0
    while done < size:
        cell = at(queue, done)
        done += 1
        for facet in range(4 * cell, 4 * cell + 4):
            other = at(across, facet)
            if other != HULL and at(state, other >> 2) == CARVED:
                state[np.uint64(other >> 2)] |= MARKED
                queue[np.uint64(size)] = other >> 2
                size += 1


@kernel
def _list_boundary(corners: Ints, across: Ints, state: Ints, solid: int, faces: Ints) -> int:
    count = 0
    for facet in range(4 * len(state)):
        if at(state, facet >> 2) == solid:
            other = at(across, facet)
            if other == HULL or at(state, other >> 2) != solid:
                if count < len(faces):
                    set_row(faces, count, facet_vertices(corners, facet))  # type: ignore[arg-type]
                count += 1
    return count
