"""Finding seams: stretches of boundary that run side by side, across a crack or a missing strip.

A seam is judged by its shape alone, by how long it is for its width and by how its two sides face
each other. So no length has to be chosen for the model.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.nearest import nearest_on_segment
from wrapbench.geometry.tree import STACK_LENGTH, Tree, next_in_box, start_walk
from wrapbench.geometry.vectors import Vector, add, dot, norm, row, scaled, sub, unit
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel, routine

RIM = 0.5  # the cosine between two sides' ways out from which they are the two faces of one wall
_BEND = 1.5  # a seam counts as 1 + twice this times as wide at a rim, and half of that at a crease
_DETOUR = 4  # times their distance: edges that are nearer along their loop are mere neighbours
_REACH = 4  # times its width at the start: how far a seam may widen
_GRAZING = 0.1  # of the shorter of two edges: and how far in any case
_FLARE = 2  # times its mean width: an end that is wider is where the two sides part
SLENDER = 6.0  # its length over its width
STOUT, _WHOLE = 2.0, 0.6  # the same, if it has this share of a loop
_SLIT = 20  # the same, between two stretches of one hole
_FEW = 8  # vertices: a stout seam with fewer may be there by chance
_BEHIND = -0.3  # the cosine between the way out and the way across below which the sides overlap
_OVERLAP = 0.25  # of a panel's breadth: how far it may overlap another
_EVEN = 1.25  # the widest over the mean, in the wall of a bore
_STEPS = 16  # about so many vertices are spanned together


class Boundary(NamedTuple):
    """Half-edges in loops, a row for each."""

    tree: Tree  # of the segments (tail, head, head)
    nexts: Ints
    previous: Ints
    loops: Ints
    chains: Ints  # of the loops of one group of faces that touch: those are separate holes
    panels: Ints  # of their faces, before any seam was closed
    arcs: Floats  # the length of the loop before each
    perimeters: Floats
    breadths: Floats  # of the panel
    heights: Floats  # of the face, over this edge
    outs: Floats  # (n, 3): the way out of the face, in its plane
    normals: Floats  # (n, 3)
    cut: Ints  # a bit for each side of the model's box that cuts its face here
    smooth: Flags  # its loop closes by carrying the faces on, as in a scan
    taken: Flags  # it is in a seam, or has a third face


class Limits(NamedTuple):
    widest: float
    narrowest_rim: float  # of the seams between the two faces of one wall
    widest_rim: float
    stoutest: float  # the least length over width of a seam that has most of a loop


class Mates(NamedTuple):
    edges: Ints  # for each edge, the one that it faces, or -1
    distances: Floats
    costs: Floats
    weights: Floats  # the length of boundary that it stands for


class Steps(NamedTuple):
    """The vertices that a zipper passes, from the middle of these arrays to both sides."""

    edges: Ints  # the vertex is the tail of this edge
    sides: Ints  # 0 or 1
    # (n, 8): the width, how far the sides are ahead of each other, their cosine, how far they are
    # in front of each other, the middle of the rung, and whether both are cut
    measures: Floats
    stamps: Ints  # for each edge, the last seed whose zipper came over it
    tried: Floats  # for each edge, the reach with which it was last refused


class Polygons(NamedTuple):
    edges: Ints  # whose tails are their corners, in the order of the boundary
    offsets: Ints
    widths: Floats  # of the seam that each is a part of
    counts: Ints  # of polygons, and of corners


_WIDTH, _AHEAD, _TURN, _FRONT, _X, _Y, _Z, _CUT = range(8)


@inline
def _ends(boundary: Boundary, edge: int) -> tuple[Vector, Vector]:
    points, segments = boundary.tree.points, boundary.tree.faces
    return row(points, segments[edge, 0]), row(points, segments[edge, 1])


@inline
def _bend(cosine: float) -> float:
    return 1 + _BEND * (1 + cosine)


@kernel
def find_mates(
    boundary: Boundary,
    first: int,
    last: int,
    widest: float,
    floor: float,
    alike: float,
    mates: Mates,
) -> None:
    """An edge that runs the same way costs `alike` times as much, and each is `floor` farther.

    The search widens by steps, and fewer edges take part in each, as a wide seam needs few seeds.
    """
    stack = stack_array(STACK_LENGTH, np.int32)
    for edge in range(first, last):
        tail, head = _ends(boundary, edge)
        middle, length = scaled(add(tail, head), 0.5), norm(sub(head, tail))
        most, radius = min(widest, boundary.perimeters[edge] / STOUT), length / 2
        while not boundary.taken[edge]:
            radius, top = min(radius, most), start_walk(stack)
            low, high = sub(middle, (radius, radius, radius)), add(middle, (radius, radius, radius))
            while True:
                other, top = next_in_box(boundary.tree, low, high, stack, top)
                if other < 0:
                    break
                distance, factor = _across(boundary, edge, middle, other, alike)
                if distance <= radius and (distance + floor) * factor < mates.costs[edge]:
                    mates.edges[edge], mates.distances[edge] = other, distance
                    mates.costs[edge] = (distance + floor) * factor
            mates.weights[edge] = max(length, radius / 2)
            arc = boundary.arcs[edge]
            if mates.costs[edge] <= radius + floor or radius >= most:
                break
            if arc > 0 and arc // radius == (arc + length) // radius:
                mates.edges[edge] = -1
                break
            radius *= 2


@routine
def _across(
    boundary: Boundary, edge: int, middle: Vector, other: int, alike: float
) -> tuple[float, float]:
    """The distance, and the factor that makes it a cost."""
    (tail, head), (a, b) = _ends(boundary, edge), _ends(boundary, other)
    way = sub(nearest_on_segment(middle, a, b), middle)
    distance, outs = norm(way), boundary.outs
    cosine = dot(unit(sub(head, tail)), unit(sub(b, a)))
    turn = dot(row(outs, edge), row(outs, other))
    if boundary.taken[other] or other == edge or abs(cosine) < 0.3:
        return distance, np.inf
    if boundary.loops[edge] == boundary.loops[other]:
        apart = abs(boundary.arcs[edge] - boundary.arcs[other])
        between = min(apart, boundary.perimeters[edge] - apart)
        if between < _DETOUR * distance:
            return distance, np.inf
    elif boundary.chains[edge] == boundary.chains[other]:
        return distance, np.inf
    ahead = dot(way, sub(row(outs, edge), row(outs, other))) / 2
    if ahead < _BEHIND * distance and not _may_overlap(boundary, edge, other, distance):
        return distance, np.inf
    return distance, _bend(turn) * (alike if cosine > 0 else 1.0)


@inline
def _may_overlap(boundary: Boundary, edge: int, other: int, width: float) -> bool:
    """The two sides of a ribbon look like an overlap, but for being that far apart."""
    is_one = boundary.panels[edge] == boundary.panels[other]
    behind = boundary.heights if is_one else boundary.breadths
    return width < _OVERLAP * min(behind[edge], behind[other])


@kernel
def zip_seams(
    boundary: Boundary,
    mates: Mates,
    seeds: Ints,
    limits: Limits,
    steps: Steps,
    polygons: Polygons,
) -> None:
    middle = len(steps.edges) // 2
    for edge in seeds:
        other, reach = mates.edges[edge], min(_REACH * mates.distances[edge], limits.widest)
        if boundary.taken[edge] or boundary.taken[other] or reach <= 1.5 * steps.tried[edge]:
            continue
        steps.stamps[edge] = steps.stamps[other] = edge
        last, parted_ahead = _walk(boundary, edge, other, 1, reach, limits.widest, steps)
        first, parted_behind = _walk(boundary, edge, other, -1, reach, limits.widest, steps)
        first += 1
        width = _mean(steps, first, last, _WIDTH)[0]
        while parted_ahead and last > middle and steps.measures[last - 1, _WIDTH] > _FLARE * width:
            last -= 1
        while parted_behind and first < middle and steps.measures[first, _WIDTH] > _FLARE * width:
            first += 1
        if _is_seam(boundary, edge, other, steps, first, last, limits):
            _cut_into_polygons(boundary, edge, other, steps, first, last, polygons)
        else:
            for step in range(first, last):
                steps.tried[steps.edges[step]] = reach


@routine
def _walk(
    boundary: Boundary, edge: int, other: int, way: int, reach: float, widest: float, steps: Steps
) -> tuple[int, bool]:
    """Pass whichever side's next vertex comes first. Gives the next place, and whether the sides
    parted; else they came to an edge that is taken."""
    seed, place, ended = edge, len(steps.edges) // 2 - (way < 0), -1
    while True:
        (a, b), (c, d) = _ends(boundary, edge), _ends(boundary, other)
        one, two = (b, c) if way > 0 else (a, d)
        to_two, from_one = sub(nearest_on_segment(one, c, d), one), nearest_on_segment(two, a, b)
        side = 1 - ended if ended >= 0 else int(norm(to_two) > norm(sub(two, from_one)))
        start, rung = (one, to_two) if side == 0 else (from_one, sub(two, from_one))
        shorter = min(norm(sub(b, a)), norm(sub(d, c)))
        if norm(rung) > min(max(reach, _GRAZING * shorter), widest):
            return place, ended < 0
        own, measures, across = other if side else edge, steps.measures[place], unit(rung)
        forward = (way > 0) == (side == 0)
        steps.edges[place], steps.sides[place] = boundary.nexts[own] if forward else own, side
        outs, normals = boundary.outs, boundary.normals
        measures[_WIDTH], measures[_TURN] = norm(rung), dot(row(outs, edge), row(outs, other))
        measures[_AHEAD] = dot(across, sub(row(outs, edge), row(outs, other))) / 2
        measures[_FRONT] = dot(across, sub(row(normals, edge), row(normals, other))) / 2
        measures[_X], measures[_Y], measures[_Z] = add(start, scaled(rung, 0.5))
        measures[_CUT] = boundary.cut[edge] & boundary.cut[other] != 0
        place += way
        if ended >= 0:
            return place, False
        own = boundary.nexts[own] if forward else boundary.previous[own]
        if boundary.taken[own] or steps.stamps[own] == seed:
            ended = side
        else:
            steps.stamps[own] = seed
            edge, other = (edge, own) if side else (own, other)


@routine
def _mean(steps: Steps, first: int, last: int, column: int) -> tuple[float, float]:
    """Along the seam; and its length."""
    total = length = 0.0
    for step in range(first + 1, last):
        here, before = steps.measures[step], steps.measures[step - 1]
        way = norm((here[_X] - before[_X], here[_Y] - before[_Y], here[_Z] - before[_Z]))
        total, length = total + way * (here[column] + before[column]) / 2, length + way
    return (total / length if length else 0.0), length


@routine
def _is_seam(
    boundary: Boundary,
    edge: int,
    other: int,
    steps: Steps,
    first: int,
    last: int,
    limits: Limits,
) -> bool:
    (width, length), turn = _mean(steps, first, last, _WIDTH), _mean(steps, first, last, _TURN)[0]
    is_whole = length > _WHOLE * min(boundary.perimeters[edge], boundary.perimeters[other])
    if last - first < 3 or length <= (limits.stoutest if is_whole else SLENDER) * width * _bend(
        turn
    ):
        return False
    if width > max(boundary.breadths[edge], boundary.breadths[other]):
        return False
    if length <= SLENDER * width * _bend(turn) and last - first < _FEW:
        return False
    is_own = boundary.loops[edge] == boundary.loops[other]
    if is_own and boundary.panels[edge] == boundary.panels[other] and length <= _SLIT * width:
        return False
    ahead = _mean(steps, first, last, _AHEAD)[0]
    if ahead < _BEHIND and not _may_overlap(boundary, edge, other, width):
        return False
    if _mean(steps, first, last, _CUT)[0] > 0.5:
        return False
    are_holes = boundary.smooth[edge] and boundary.smooth[other]
    if turn < RIM:
        return is_own or not are_holes or length > SLENDER * width * _bend(turn)
    if are_holes:  # else a hole in each side of a wall
        for step in range(first, last):
            if not is_whole or steps.measures[step, _WIDTH] > _EVEN * width:
                return False
    is_wall = _mean(steps, first, last, _FRONT)[0] < 0
    return is_wall and limits.narrowest_rim < width <= limits.widest_rim


@routine
def _cut_into_polygons(
    boundary: Boundary, edge: int, other: int, steps: Steps, first: int, last: int, out: Polygons
) -> None:
    """At rungs that are shorter than the next. Each polygon starts with the last one's rung."""
    ends = stack_array(4, np.int64)  # the first and the last vertex of each side, by their edges
    ends[0] = ends[1] = ends[2] = ends[3] = -1
    width, count = _mean(steps, first, last, _WIDTH)[0], 0
    points, segments = boundary.tree.points, boundary.tree.faces
    for step in range(first, last):
        side, own = steps.sides[step], steps.edges[step]
        if count >= _STEPS and min(ends[0], ends[2]) >= 0 and step < last - 2:
            across = row(points, segments[ends[3 - 2 * side], 0])
            rung = norm(sub(row(points, segments[ends[1 + 2 * side], 0]), across))
            is_short = rung <= min(2 * width, norm(sub(row(points, segments[own, 0]), across)))
            if is_short or count >= 4 * _STEPS:
                _add_polygon(boundary, ends, width, out)
                ends[0], ends[2], count = ends[1], ends[3], 0
        if ends[2 * side] < 0:
            ends[2 * side] = own
        elif ends[2 * side] == own:  # a short loop has come round: it needs two rungs
            if min(ends[0], ends[2]) >= 0:
                _add_polygon(boundary, ends, width, out)
                ends[0], ends[2], count = ends[1], ends[3], 0
            else:
                break
        ends[2 * side + 1], count = own, count + 1
    if ends[0] < 0:  # one long edge is all of a side
        ends[0], ends[1] = edge, boundary.nexts[edge]
    if ends[2] < 0:
        ends[2], ends[3] = boundary.nexts[other], other
    _add_polygon(boundary, ends, width, out)


@routine
def _add_polygon(boundary: Boundary, ends: Ints, width: float, out: Polygons) -> None:
    start = size = out.counts[1]
    for own, last in ((ends[0], ends[1]), (ends[3], ends[2])):
        while own != last:
            out.edges[size], boundary.taken[own] = own, True
            size, own = size + 1, boundary.nexts[own]
        out.edges[size], size = last, size + 1
    if size - start > 2:
        out.widths[out.counts[0]], out.offsets[out.counts[0] + 1] = width, size
        out.counts[0], out.counts[1] = out.counts[0] + 1, size
