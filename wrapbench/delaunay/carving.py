"""Carving the triangulation through its gates, and refining it where that would bare the input.

A gate is a facet between a carved and an uncarved cell. A cell is carved only once it is shown
to be clear of the input, so no error in constructing a point can cost the enclosure.
"""

import math
from typing import NamedTuple

import numpy as np

from wrapbench.delaunay.cells import (
    BOX_CORNERS,
    CARVED,
    CROSSING,
    HULL,
    PINCH,
    PROJECTION,
    SCAFFOLD,
    Cells,
    Scratch,
    at,
    cell_points,
    facet_points,
    facet_vertices,
    has_room,
    is_carved,
    push_gate,
    sphere_of,
)
from wrapbench.delaunay.insertion import SCRATCH_FULL, fill_cavity, find_cavity
from wrapbench.geometry.jit import inline, kernel
from wrapbench.geometry.nearest import nearest
from wrapbench.geometry.offset_surface import first_crossing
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

# Why `carve` returned.
DONE, PAUSED, NEEDS_SCRATCH, LEAKED = range(4)
_REFUSED = 4  # a point was of no use; only between the functions here

_OFFSET_TOLERANCE = 0.005  # the share of the offset by which a vertex may miss the offset surface
_HUGE_CAVITY = 160  # cells; an ordinary cavity has about twenty


class _DualEdge(NamedTuple):
    """The centres of the empty balls through a gate: centre + step * inward, for step in span."""

    centre: Vector
    inward: Vector
    span: tuple[float, float]
    squared_radius: float  # of the gate itself


@inline
def dual_edge(cells: Cells, gate: int) -> _DualEdge:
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
    foot, distance, face = nearest(target.tree, centre, guess)
    if distance > radius * (1 + 4 * CENTRE_ERROR) + (target.clearance + target.offset) / 2:
        face = -1 if radius <= farthest else face
    return along(foot, sub(centre, foot), target.offset / distance), face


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
def _refine(
    cells: Cells, scratch: Scratch, target: Target, gate: int, point: Vector, face: int, rule: int
) -> int:
    """Insert `point`, if it is on the offset surface and breaks one of the gate's cells."""
    distance = 0.0
    for _ in range(3):
        point = rounded(target, point)
        foot, distance, face = nearest(target.tree, point, face)
        if not distance > 0 or abs(distance / target.offset - 1) <= _OFFSET_TOLERANCE:
            break
        point, distance = along(foot, sub(point, foot), target.offset / distance), 0.0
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
        return NEEDS_SCRATCH if size == SCRATCH_FULL else _REFUSED
    vertex = cells.vertices[fill_cavity(cells, scratch, point, size, facets)]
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
def _open_gate(cells: Cells, scratch: Scratch, target: Target, gate: int, pinched: bool) -> int:
    """Carve the cell behind `gate`, or refine it where carving would expose the input.

    A `pinched` gate is opened even if narrow. It carves only a cell too small to have a wide gate,
    so the wrap cannot leak by it.
    """
    inner, alpha = gate >> 2, 0.0 if pinched else _gate_alpha(cells, gate)
    if sphere_of(cells.spheres, inner)[1] < alpha:
        return DONE
    edge = dual_edge(cells, gate)
    narrowest = max(edge.span[0], min(edge.span[1], 0.0))
    if edge.squared_radius + narrowest * narrowest < alpha * alpha:
        return DONE

    step, face = first_crossing(target.tree, edge.centre, edge.inward, edge.span, target.offset)
    point = along(edge.centre, edge.inward, step)
    for rule in (CROSSING, PROJECTION):
        if rule == PROJECTION:
            if not touches(target, cell_points(cells, inner)):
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
    cells.state[np.uint64(inner)] = CARVED
    for facet in range(4 * inner, 4 * inner + 4):
        cells.vertices[np.uint64(at(cells.corners, facet))]["changed"] = True
        if not is_carved(cells.state, at(cells.across, facet)):
            push_gate(cells, at(cells.across, facet))
    return DONE


@kernel
def carve(cells: Cells, scratch: Scratch, target: Target, from_inside: bool, budget: int) -> int:
    """Work off up to `budget` gates. A gate pushed as ~facet is taken as pinched."""
    count = cells.count[0]
    for _ in range(budget):
        if count["gates"] == 0:
            return DONE
        if not has_room(cells, scratch):
            return PAUSED
        count["gates"] -= 1
        entry = at(cells.gates, count["gates"])
        gate = ~entry if entry < 0 else entry
        outer = at(cells.across, gate)
        if at(cells.state, gate >> 2) != 0 or not is_carved(cells.state, outer):
            continue
        if from_inside and outer == HULL:
            continue
        if _open_gate(cells, scratch, target, gate, entry < 0) == NEEDS_SCRATCH:
            push_gate(cells, entry)
            return NEEDS_SCRATCH
        if from_inside and is_carved(cells.state, gate) and at(cells.corners, gate) < BOX_CORNERS:
            return LEAKED
    return PAUSED
