"""The carved region as a whole: its sealed pockets, and its boundary."""

import numpy as np

from wrapbench.geometry.arrays import Ints
from wrapbench.runtime.jit import kernel
from wrapbench.runtime.progress import in_chunks
from wrapbench.wrapping.delaunay.cells import CARVED, FREE, HULL, MARKED, Cells, at


def fill_pockets(cells: Cells, roots: Ints) -> None:
    """Fill the carved cells that no path through carved cells joins to one of `roots`."""
    state = cells.state[: cells.count["cells"][0]]
    roots = np.unique(roots[state[roots] == CARVED])
    queue = np.empty(np.count_nonzero(state == CARVED) + 1, np.int32)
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

    def among(start: int, stop: int) -> Ints:
        facets = np.empty(4 * (stop - start), np.int32)
        count = _list_boundary(cells.across, cells.state, solid, start, stop, facets)
        return facets[:count].copy()

    return np.concatenate(in_chunks(among, int(cells.count["cells"][0]), 1 << 16))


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
            if at(across, facet) != HULL:
                other = at(across, facet) >> 2
                before = at(state, other)
                state[np.uint64(other)] = before | MARKED * (before & CARVED)
                queue[np.uint64(size)] = other
                size += before == CARVED


@kernel
def _list_boundary(
    across: Ints, state: Ints, solid: int, start: int, stop: int, facets: Ints
) -> int:
    count = 0
    for cell in range(start, stop):
        if at(state, cell) == solid:
            for facet in range(4 * cell, 4 * cell + 4):
                other = at(across, facet)
                facets[np.uint64(count)] = facet
                count += (other == HULL) | (at(state, max(other, 0) >> 2) != solid)
    return count
