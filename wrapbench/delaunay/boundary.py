"""The carved region as a whole: its sealed pockets, and its boundary."""

import numpy as np

from wrapbench.delaunay.cells import CARVED, FREE, HULL, MARKED, Cells, at
from wrapbench.geometry.jit import kernel
from wrapbench.geometry.vectors import Ints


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


def boundary_facets(cells: Cells, solid: int) -> Ints:
    """The facets round the cells whose state is `solid`, as those name them."""
    state = cells.state[: cells.count["cells"][0]]
    facets = np.empty(2 * cells.count["vertices"][0] + 64, np.int32)
    while (count := _list_boundary(cells.across, state, solid, facets)) >= len(facets):
        facets = np.empty(count + 1, np.int32)
    return facets[:count]


def faces_of(cells: Cells, facets: Ints) -> Ints:
    """(n, 3), facing away from the cells that name them."""
    return np.column_stack([cells.corners.take(facets ^ place) for place in (1, 2, 3)])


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
def _list_boundary(across: Ints, state: Ints, solid: int, facets: Ints) -> int:
    count = 0
    for cell in range(len(state)):
        if at(state, cell) == solid:
            for facet in range(4 * cell, 4 * cell + 4):
                other = at(across, facet)
                facets[np.uint64(min(count, len(facets) - 1))] = facet
                count += (other == HULL) | (at(state, max(other, 0) >> 2) != solid)
    return count
