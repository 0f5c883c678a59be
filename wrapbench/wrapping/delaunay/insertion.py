"""Inserting a point: remove the cells whose circumsphere holds it, and cone the hole to it.

A point on a sphere is not in it. With that rule the point sees every facet round the hole from
strictly inside, so ties need no perturbation and no cell is ever flat.
"""

import numpy as np

from wrapbench.geometry.spheres import CENTRE_ERROR, circumcentre_from_first, in_sphere
from wrapbench.geometry.vectors import (
    Vector,
    add,
    id_row,
    norm,
    row,
    set_row,
    squared_distance,
    taxicab_norm,
)
from wrapbench.runtime.jit import inline, routine
from wrapbench.wrapping.delaunay.cells import (
    EVERYWHERE,
    FREE,
    HULL,
    LINK,
    MARKED,
    WAS_CLEAR,
    Cells,
    Scratch,
    at,
    cell_points,
    facet_vertices,
    is_carved,
    is_foreign,
    push_gate,
    sphere_of,
)

SCRATCH_FULL, TRESPASS = -1, -2


@inline
def _depth(cells: Cells, cell: int, point: Vector) -> float:
    """Above 0 just if `point` is strictly inside the cell's circumsphere, as for a marked cell."""
    centre, radius = sphere_of(cells.spheres, cell)
    doubt = 2 * CENTRE_ERROR * radius + 2.0**-50 * taxicab_norm(point)
    depth = radius * radius - squared_distance(centre, point)
    if abs(depth) > doubt * (2 * radius + doubt):
        return depth
    return 1.0 if at(cells.state, cell) & MARKED else in_sphere(cell_points(cells, cell), point)


@routine
def find_cavity(cells: Cells, scratch: Scratch, point: Vector, first: int) -> tuple[int, int]:
    """List the cells in conflict with `point`, from cell `first` on, and the facets round them.

    Returns the two counts, and changes nothing. The first count is zero if `first` is not in
    conflict, `TRESPASS` if the cavity reaches another block's cell, or `SCRATCH_FULL`.
    """
    if _depth(cells, first, point) <= 0:
        return 0, 0
    state, listed, boundary = cells.state, scratch.cells, scratch.boundary
    listed[0], size, facets, done = first, 1, 0, 0
    state[first] |= MARKED
    failure = SCRATCH_FULL
    while done < size and size + 4 <= len(listed) and facets + 4 <= len(boundary):
        cell = at(listed, done)
        for facet in range(4 * cell, 4 * cell + 4):
            other = at(cells.across, facet)
            if is_foreign(cells, other):
                failure = TRESPASS
                break
            # Both lists are written to before it is known which grows, to spare a branch.
            # Until the cavity is complete, LINK holds the facet as the cell within names it.
            boundary[np.uint64(facets), LINK], listed[np.uint64(size)] = facet, other >> 2
            if other == HULL:
                facets += 1
                continue
            mark, before = MARKED * (_depth(cells, other >> 2, point) > 0), at(state, other >> 2)
            state[np.uint64(other >> 2)] = before | mark
            size, facets = size + (mark & ~before) // MARKED, facets + 1 - mark // MARKED
        if failure == TRESPASS:
            break
        done += 1
    for index in range(size):
        state[np.uint64(listed[index])] ^= MARKED
    if done < size:
        return failure, 0
    for index in range(facets):
        facet, entry = boundary[index, LINK], boundary[index]
        entry[0], entry[1], entry[2] = facet_vertices(cells.corners, facet)
        entry[LINK], entry[WAS_CLEAR] = at(cells.across, facet), at(cells.clear, facet >> 2)
    return size, facets


@inline
def _edge_slot(scratch: Scratch, mask: int, key: int, wanted: int) -> np.uint64:
    slot = (key * 0x2545F4914F6CDD1D >> 36) & mask
    while at(scratch.edge_keys, slot) != wanted:
        slot = (slot + 1) & mask
    return np.uint64(slot)


@routine
def fill_cavity(
    cells: Cells, scratch: Scratch, point: Vector, size: int, facets: int, inherit: bool
) -> int:
    """Replace what `find_cavity` listed by uncarved cells, push their gates, return the vertex.

    With `inherit`, a new cell is clear if the old one on the same facet of the boundary was.
    """
    count, corners, across, boundary = cells.count[0], cells.corners, cells.across, scratch.boundary
    vertex, spare = count["vertices"], count["spare"]
    count["vertices"] += 1
    block, mask = count["block"], (1024 if facets < 128 else len(scratch.edge_keys)) - 1
    set_row(cells.points, vertex, point)
    for index in range(facets, size):
        cells.state[scratch.cells[index]] = FREE
        if spare < len(cells.spare):
            cells.spare[spare] = scratch.cells[index]
            spare += 1

    for index in range(facets):
        if index < size:
            cell = at(scratch.cells, index)
        else:
            spare -= 1
            cell = at(cells.spare, spare)
            cells.owners[np.uint64(cell)] = block
        (a, b, c), other = id_row(boundary, index), boundary[index, LINK]
        way = circumcentre_from_first(
            (point, row(cells.points, a), row(cells.points, b), row(cells.points, c))
        )
        set_row(cells.spheres, cell, add(point, way))
        cells.spheres[np.uint64(cell), 3], cells.state[np.uint64(cell)] = norm(way), 0
        cells.clear[np.uint64(cell)] = inherit & (boundary[index, WAS_CLEAR] != 0)
        corners[np.uint64(4 * cell)], across[np.uint64(4 * cell)] = vertex, other
        if other != HULL:
            across[np.uint64(other)] = 4 * cell
        if is_carved(cells.state, other):
            push_gate(cells, 4 * cell)
        boundary[index, LINK] = cell  # from here on, the new cell
        for facet in range(4 * cell + 1, 4 * cell + 4):
            corners[np.uint64(facet)] = a
            if block == EVERYWHERE:
                corner = cells.vertices[np.uint64(a)]
                corner["cell"], corner["changed"] = cell, True
            key = b << 32 | c
            slot = _edge_slot(scratch, mask, key, -1)
            scratch.edge_keys[slot], scratch.edge_facets[slot] = key, facet
            a, b, c = b, c, a
    count["spare"] = spare
    cells.vertices[vertex]["cell"], cells.vertices[vertex]["changed"] = boundary[0, LINK], True

    # The two new cells at an edge of the boundary run along it in opposite directions.
    for index in range(facets):
        (a, b, c), cell = id_row(boundary, index), boundary[index, LINK]
        for facet in range(4 * cell + 1, 4 * cell + 4):
            key = c << 32 | b
            slot = _edge_slot(scratch, mask, key, key)
            across[np.uint64(facet)], scratch.edge_keys[slot] = scratch.edge_facets[slot], -1
            a, b, c = b, c, a
    return vertex
