"""Carving the triangulation through its gates, and refining it where that would bare the input.

A gate is a facet between a carved and an uncarved cell. A cell is carved only once it is shown
to be clear of the input, so no error in constructing a point can cost the enclosure.
"""

import math
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.nearest import nearest, nearest_from_afar
from wrapbench.geometry.offset_surface import first_crossing
from wrapbench.geometry.predicates import orient3d
from wrapbench.geometry.spheres import CENTRE_ERROR
from wrapbench.geometry.target import Target, rounded
from wrapbench.geometry.tetrahedron_contact import touches
from wrapbench.geometry.vectors import (
    Vector,
    add,
    along,
    cross,
    dot,
    norm,
    normal_of,
    row,
    scaled,
    squared_distance,
    sub,
)
from wrapbench.runtime.jit import inline, kernel
from wrapbench.wrapping.delaunay.cells import (
    BOX_CORNERS,
    CARVED,
    CROSSING,
    EVERYWHERE,
    HULL,
    PINCH,
    PROJECTION,
    SCAFFOLD,
    Cells,
    Scratch,
    at,
    cell_points,
    defer_gate,
    facet_points,
    facet_vertices,
    has_room,
    is_carved,
    is_foreign,
    push_gate,
    sphere_of,
)
from wrapbench.wrapping.delaunay.insertion import SCRATCH_FULL, TRESPASS, fill_cavity, find_cavity

# Why `carve` returned.
DONE, NEEDS_SCRATCH, LEAKED = range(3)
_REFUSED, _DEFERRED = 3, 4  # a point was of no use, or needs another block's cells

_OFFSET_TOLERANCE = 0.005  # the share of the offset by which a vertex may miss the offset surface
_HUGE_CAVITY = 160  # cells; an ordinary cavity has about twenty


class _DualEdge(NamedTuple):
    """The centres of the empty balls through a gate: centre + step * inward, for step in span."""

    centre: Vector
    inward: Vector
    span: tuple[float, float]
    squared_radius: float  # of the gate itself


@inline
def _dual_edge(cells: Cells, gate: int) -> _DualEdge:
    triangle = facet_points(cells, gate)
    u, v, normal = sub(triangle[1], triangle[0]), sub(triangle[2], triangle[0]), normal_of(triangle)
    area = dot(normal, normal)
    way = scaled(cross(along(scaled(v, dot(u, u)), u, -dot(v, v)), normal), 0.5 / area)
    centre, inward = add(triangle[0], way), scaled(normal, -1 / math.sqrt(area))
    outer = at(cells.across, gate)
    first = 0.0 if outer == HULL else dot(sub(row(cells.spheres, outer >> 2), centre), inward)
    last = dot(sub(row(cells.spheres, gate >> 2), centre), inward)
    return _DualEdge(centre, inward, (first, max(first, last)), dot(way, way))


@inline
def squared_width(cells: Cells, gate: int) -> float:
    """The squared radius of the largest ball that passes the gate."""
    edge = _dual_edge(cells, gate)
    narrowest = max(edge.span[0], min(edge.span[1], 0.0))
    return edge.squared_radius + narrowest * narrowest


@inline
def _gate_alpha(cells: Cells, gate: int) -> float:
    a, b, c = facet_vertices(cells.corners, gate)
    vertices = cells.vertices
    least = min(vertices[np.uint64(a)]["alpha"], vertices[np.uint64(b)]["alpha"])
    return min(least, vertices[np.uint64(c)]["alpha"])


@inline
def _projected_centre(cells: Cells, target: Target, cell: int, guess: int) -> tuple[Vector, int]:
    """Rule 2's point: on the offset surface, straight from the input towards the circumcentre.

    Also returns the nearest face, or -1 if the whole circumsphere is surely clear of the input.
    """
    centre, radius = sphere_of(cells.spheres, cell)
    # A sliver's centre can be too far to measure from. A smaller ball inside serves as well.
    farthest = 1e7 * norm(sub(row(cells.points, 7), row(cells.points, 0)))
    if radius > farthest:
        corner = row(cells.points, at(cells.corners, 4 * cell))
        centre = along(corner, sub(centre, corner), farthest / radius)
    closest, distance, face = nearest_from_afar(target.tree, target.slabs, centre, guess)
    if distance > radius * (1 + 4 * CENTRE_ERROR) + (target.clearance + target.offset) / 2:
        face = -1 if radius <= farthest else face
    return along(closest, sub(centre, closest), target.offset / distance), face


@inline
def _hub(cells: Cells, target: Target, cell: int) -> tuple[bool, Vector]:
    """The cell's circumcentre, and whether it is clear enough of all else to be scaffold.

    Vertices near one sphere put every cell in conflict with each new one, until its centre is
    inserted. Gates at a vertex this far from the input are wider than alpha, so it stays carved.
    """
    centre, radius = sphere_of(cells.spheres, cell)
    low, high, room = row(cells.points, 0), row(cells.points, 7), 2 * target.alpha + target.offset
    usable = radius > room
    for axis in range(3):
        usable = usable and low[axis] < centre[axis] < high[axis]
    return usable and nearest(target.tree, centre, 0)[1] > room, centre


@inline
def _stays_clear(cells: Cells, scratch: Scratch, target: Target, point: Vector, size: int) -> bool:
    """Whether the cones from `point` to the boundary of the cavity's clear cells are clear too.

    A line from there to the point can leave the clear cells only through a facet that the point is
    beyond. Where the surface is convex, there is seldom one.
    """
    for index in range(size):
        cell = at(scratch.cells, index)
        for facet in range(4 * cell, 4 * cell + 4 * at(cells.clear, cell)):
            other = at(cells.across, facet)
            if other != HULL and not at(cells.clear, other >> 2):
                a, b, c = facet_points(cells, facet)
                if orient3d(a, b, c, point) > 0 and touches(target, (a, b, c, point)):
                    return False
    return True


@inline
def _refine(
    cells: Cells, scratch: Scratch, target: Target, gate: int, point: Vector, face: int, rule: int
) -> int:
    """Insert `point`, if it is on the offset surface and breaks one of the gate's cells."""
    distance = 0.0
    for _ in range(3):
        point = rounded(target, point)
        closest, distance, face = nearest(target.tree, point, face)
        if not distance > 0 or abs(distance / target.offset - 1) <= _OFFSET_TOLERANCE:
            break
        point, distance = along(closest, sub(point, closest), target.offset / distance), 0.0
    if not distance > 0:
        return _REFUSED

    size, facets = 0, 0
    for facet in (gate, at(cells.across, gate)):
        if size == 0 and facet != HULL:
            size, facets = find_cavity(cells, scratch, point, facet >> 2)
    if size > _HUGE_CAVITY:
        middle = at(scratch.cells, size // 2)
        usable, centre = _hub(cells, target, middle)
        if usable:
            size, facets = find_cavity(cells, scratch, centre, middle)
            point, rule = centre, SCAFFOLD
    if size <= 0:
        return (
            NEEDS_SCRATCH if size == SCRATCH_FULL else _DEFERRED if size == TRESPASS else _REFUSED
        )
    inherit = _stays_clear(cells, scratch, target, point, size)
    vertex = cells.vertices[fill_cavity(cells, scratch, point, size, facets, inherit)]
    vertex["rule"], vertex["face"], vertex["distance"] = rule, face, distance
    vertex["alpha"] = 0.0 if rule == SCAFFOLD else target.alpha
    if rule == SCAFFOLD:
        push_gate(cells, gate)
    return DONE


@inline
def _crowds_gate(cells: Cells, target: Target, gate: int, point: Vector) -> bool:
    spacing = min(target.alpha, target.offset) / 4
    return squared_distance(point, facet_points(cells, gate)[0]) < spacing * spacing


@inline
def _is_wide(cells: Cells, entry: int, scale: float) -> bool:
    """Whether a ball of the gate's alpha passes. A coarser wrap only evens out the long edges."""
    if entry < 0:
        return True
    alpha = scale * _gate_alpha(cells, entry)
    if sphere_of(cells.spheres, entry >> 2)[1] < alpha:
        return False
    if scale > 1:
        a, b, c = facet_points(cells, entry)
        longest = max(squared_distance(a, b), squared_distance(b, c), squared_distance(c, a))
        if longest < 4 * alpha * alpha:
            return False
    return not squared_width(cells, entry) < alpha * alpha


@inline
def _open_gate(cells: Cells, scratch: Scratch, target: Target, entry: int) -> int:
    """Carve the cell behind a gate, or refine it where carving would expose the input.

    A pinched gate is opened even if narrow. It carves only a cell too small to have a wide gate,
    so the wrap cannot leak by it.
    """
    gate, pinched = max(entry, ~entry), entry < 0
    inner, edge = gate >> 2, _dual_edge(cells, gate)
    step, face = first_crossing(target.tree, edge.centre, edge.inward, edge.span, target.offset)
    point = along(edge.centre, edge.inward, step)
    for rule in (CROSSING, PROJECTION):
        if rule == PROJECTION:
            if at(cells.clear, inner) or not touches(target, cell_points(cells, inner)):
                break
            guess = cells.vertices[at(cells.corners, 4 * inner)]["face"]
            point, face = _projected_centre(cells, target, inner, guess)
            if face < 0:
                break
        elif face < 0:
            continue
        outcome = _REFUSED
        if not (pinched and _crowds_gate(cells, target, gate, point)):
            outcome = _refine(cells, scratch, target, gate, point, face, PINCH if pinched else rule)
        if outcome != _REFUSED:
            return outcome
        if rule == PROJECTION:
            return DONE

    if pinched and sphere_of(cells.spheres, inner)[1] >= _gate_alpha(cells, gate):
        return DONE
    cells.state[np.uint64(inner)], cells.clear[np.uint64(inner)] = CARVED, True
    for facet in range(4 * inner, 4 * inner + 4):
        if cells.count[0]["block"] == EVERYWHERE:
            cells.vertices[np.uint64(at(cells.corners, facet))]["changed"] = True
        other = at(cells.across, facet)
        if is_foreign(cells, other) or not is_carved(cells.state, other):
            push_gate(cells, other)
    return DONE


@inline
def _is_due(cells: Cells, entry: int, scale: float, from_inside: bool) -> bool:
    """Whether the gate is to be opened now. One that another block has a cell of is deferred."""
    gate = max(entry, ~entry)
    if not is_foreign(cells, gate):
        outer = at(cells.across, gate)
        if at(cells.state, gate >> 2) != 0 or (from_inside and outer == HULL):
            return False
        if not is_foreign(cells, outer):
            return is_carved(cells.state, outer) and _is_wide(cells, entry, scale)
    defer_gate(cells, entry)
    return False


@kernel
def carve(
    cells: Cells, scratch: Scratch, target: Target, scale: float, from_inside: bool, budget: int
) -> int:
    """Work off up to `budget` gates, as if each alpha were `scale` times as large.

    A gate pushed as ~facet is taken as pinched. All that are left on the stack are due.
    """
    count, outcome = cells.count[0], DONE
    while count["gates"] > 0 and budget > 0 and has_room(cells, scratch):
        count["gates"] -= 1
        entry = at(cells.gates, count["gates"])
        if not _is_due(cells, entry, scale, from_inside):
            continue
        gate, budget = max(entry, ~entry), budget - 1
        result = _open_gate(cells, scratch, target, entry)
        if result == _DEFERRED:
            defer_gate(cells, entry)
        elif result == NEEDS_SCRATCH:
            push_gate(cells, entry)
            outcome, budget = NEEDS_SCRATCH, 0
        elif from_inside and is_carved(cells.state, gate) and at(cells.corners, gate) < BOX_CORNERS:
            return LEAKED
    waiting, count["gates"] = count["gates"], 0
    for place in range(waiting):
        entry = at(cells.gates, place)
        if _is_due(cells, entry, scale, from_inside):
            push_gate(cells, entry)
    return outcome
