"""Mending vertices where the boundary of the carved cells is not a manifold.

The cells round a vertex tile a sphere. The boundary is a manifold there, and along every edge that
ends there, exactly if the carved cells are one piece of that sphere and the others are one too.
"""

from functools import partial

import numpy as np

from wrapbench.editing.surface import after, before
from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.vectors import row, squared_distance
from wrapbench.intersections.stars import corner_lists
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.runtime.progress import in_chunks
from wrapbench.wrapping.delaunay.cells import (
    BOX_CORNERS,
    CARVED,
    MARKED,
    SCAFFOLD,
    Cells,
    Scratch,
    at,
    is_carved,
    push_gate,
)

_STAR_TOO_LARGE = -1
_MOST_FACES = 32  # round a vertex, for the test that is quadratic in them
# In alphas. The faces of a cell this long are within 1.22 alphas of its corners.
_SMALL_CELL = 2.1


def suspect_pinches(cells: Cells, faces: Ints) -> bool:
    """Set `changed` just where the boundary may be no manifold. Far cheaper than the stars."""
    firsts, nexts = corner_lists(cells.count["vertices"][0], faces)
    in_chunks(partial(_rule_out, cells, faces.ravel(), firsts, nexts), len(firsts), 1 << 13)
    return bool(cells.vertices["changed"][: len(firsts)].any())


@kernel
def _rule_out(cells: Cells, tails: Ints, firsts: Ints, nexts: Ints, start: int, stop: int) -> None:
    spokes = stack_array(_MOST_FACES, np.int32), stack_array(_MOST_FACES, np.int32)
    for vertex in range(start, stop):
        count, half = 0, at(firsts, vertex)
        while half >= 0 and count < _MOST_FACES:
            spokes[0][count], spokes[1][count] = at(tails, after(half)), at(tails, before(half))
            count, half = count + 1, at(nexts, half)
        # Going from face to face round the vertex must take in all its faces, each just once.
        steps = face = 0
        while steps < count and (steps == 0 or face != 0):
            steps, spoke = steps + 1, at(spokes[1], face)
            for other in range(count):
                face = other if at(spokes[0], other) == spoke else face
        cells.vertices[vertex]["changed"] = half >= 0 or steps != count or face != 0


@routine
def _star(cells: Cells, vertex: int, star: Ints) -> tuple[int, int]:
    """List the cells at `vertex`. Returns their count and that of the pieces they fall into.

    One piece is listed to its end, from the front of `star`, while cells of the other kind wait at
    the back.
    """
    state, size, pieces, waiting = cells.state, 0, 0, len(star) - 1
    star[waiting] = cells.vertices[vertex]["cell"]
    while waiting < len(star) and size + 4 < waiting:
        first = at(star, waiting)
        waiting += 1
        if at(state, first) & MARKED:
            continue
        kind, done = at(state, first), size
        star[size], state[first] = first, kind | MARKED
        size, pieces = size + 1, pieces + 1
        while done < size and size + 4 < waiting:
            cell = at(star, done)
            done += 1
            for facet in range(4 * cell, 4 * cell + 4):
                if at(cells.corners, facet) == vertex:
                    continue
                other = at(cells.across, facet) >> 2
                if at(state, other) == kind:
                    star[np.uint64(size)], state[np.uint64(other)] = other, kind | MARKED
                    size += 1
                elif not at(state, other) & MARKED:
                    waiting -= 1
                    star[np.uint64(waiting)] = other
    for index in range(size):
        state[np.uint64(star[index])] ^= MARKED
    return (size, pieces) if size + 4 < waiting else (_STAR_TOO_LARGE, 0)


@inline
def _length(cells: Cells, cell: int) -> float:
    """The cell's longest edge; far more if filling it would put scaffold on the surface."""
    longest, factor = 0.0, 1.0
    for first in range(4 * cell, 4 * cell + 4):
        vertex = at(cells.corners, first)
        if cells.vertices[vertex]["rule"] == SCAFFOLD:
            factor = 1e30
        for second in range(4 * cell, first):
            other = row(cells.points, at(cells.corners, second))
            longest = max(longest, squared_distance(row(cells.points, vertex), other))
    return np.sqrt(longest) * factor


@inline
def _fill_smallest(cells: Cells, vertex: int, star: Ints, order: Ints, lengths: Floats) -> int:
    """Fill cells round a pinched vertex, listed in `star`, and put them first in `order`.

    The smallest are filled until the pinch is gone. Then those not needed are carved again.
    """
    count = 0
    for index in range(_star(cells, vertex, star)[0]):
        if cells.state[star[index]] == CARVED:
            length, place = _length(cells, star[index]), count
            while place > 0 and lengths[place - 1] > length:
                order[place], lengths[place] = order[place - 1], lengths[place - 1]
                place -= 1
            order[place], lengths[place] = star[index], length
            count += 1
    filled = 0
    while filled < count and not 0 < _star(cells, vertex, star)[1] <= 2:
        cells.state[order[filled]] = 0
        filled += 1
    for index in range(filled - 2, -1, -1):
        cells.state[order[index]] = CARVED
        if not 0 < _star(cells, vertex, star)[1] <= 2:
            cells.state[order[index]] = 0
    return filled


@kernel
def mend_pinches(
    cells: Cells, scratch: Scratch, lengths: Floats, suspect: Flags, span: Ints, may_refine: bool
) -> bool:
    """Mend the `suspect` vertices from span[0], which advances, up to span[1].

    Where only a large cell would mend one, and `may_refine`, its gates are pushed for refinement
    instead. Vertices of filled cells become suspect. Returns False if a buffer is too small.
    """
    star, order = scratch.cells, scratch.edge_facets
    while span[0] < span[1]:
        vertex = span[0]
        if suspect[vertex] and vertex >= BOX_CORNERS:
            size, pieces = _star(cells, vertex, star)
            if size == _STAR_TOO_LARGE or cells.count[0]["gates"] + 4 * size > len(cells.gates):
                return False
            if pieces > 2:
                if 5 * size + 8 > len(star):
                    return False
                filled = _fill_smallest(cells, vertex, star, order, lengths)
                limit = _SMALL_CELL * cells.vertices[vertex]["alpha"]
                refine = may_refine and lengths[filled - 1] > limit
                for index in range(filled):
                    cell = at(order, index)
                    if refine:
                        cells.state[cell] = CARVED
                    elif cells.state[cell] != CARVED:
                        for facet in range(4 * cell, 4 * cell + 4):
                            suspect[cells.corners[facet]] = True
                if refine:
                    _push_pinched_gates(cells, vertex, star, size)
                    cells.vertices[vertex]["changed"] = True
        suspect[vertex] = False
        span[0] += 1
    return True


@inline
def _push_pinched_gates(cells: Cells, vertex: int, star: Ints, size: int) -> None:
    for index in range(size):
        cell = at(star, index)
        for facet in range(4 * cell, 4 * cell + 4):
            is_gate = cells.state[cell] == 0 and is_carved(cells.state, at(cells.across, facet))
            if is_gate and at(cells.corners, facet) != vertex:
                push_gate(cells, ~facet)
