"""Cutting polygons into triangles, by clipping ears in the plane that fits each one best."""

import math
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.vectors import add, cross, dot, norm, row, scaled, sub
from wrapbench.runtime.jit import inline, kernel, routine

Point = tuple[float, float]

# A corner whose sine is below this is an ear only when there is no other. Points along a straight
# edge are seldom exactly in line once they are rounded, and would give slivers.
_NEARLY_STRAIGHT = 1e-4
# How often a tangled polygon is searched for ears again, and how far for its least harmful corner.
_PATIENCE = 32
_CORNERS_PER_CALL = 100_000
_IDLE, _QUEUED, _POSTPONED = 0, 1, 2


class Ring(NamedTuple):
    """The corners of one polygon that are not clipped yet."""

    flat: Floats  # (k, 2), counter-clockwise
    before: Ints
    after: Ints
    queue: Ints  # circular: the corners that may be ears
    state: Ints
    # (2k, 4): a binary heap of boxes around the corners that are not convex. Only those can be in
    # the way of an ear. Corner i is the leaf k + i.
    boxes: Floats


def triangulate(points: Floats, offsets: Ints, connectivity: Ints) -> tuple[Ints, Ints]:
    """Triangles (m, 3) of the polygons, in order, and the polygon (m,) that each comes from.

    Polygon i is `connectivity[offsets[i]:offsets[i + 1]]`, and its indices must be in range. With
    k >= 3 corners it gives k - 2 triangles of its own orientation, whatever its shape. One corner
    gives (a, a, a), two give (a, b, b), and none give nothing. The triangles of an all-triangle
    input may share memory with `connectivity`.
    """
    sizes = np.diff(offsets)
    polygons = np.arange(len(sizes), dtype=np.int32)
    if (sizes == 3).all():
        used = connectivity[offsets[0] : offsets[-1]] if len(sizes) else connectivity[:0]
        return used.astype(np.int32, copy=False).reshape(-1, 3), polygons

    counts = np.where(sizes > 2, sizes - 2, sizes > 0).astype(np.int64)
    first_triangle = np.cumsum(counts) - counts
    triangles = np.empty((counts.sum(), 3), np.int32)
    small = np.flatnonzero((sizes > 0) & (sizes <= 3))
    for corner in range(3):
        at = offsets[small] + np.minimum(corner, sizes[small] - 1)
        triangles[first_triangle[small], corner] = connectivity[at]

    if (most := int(sizes.max())) > 3:
        points = np.require(points, np.float64, ["C", "W", "E"])
        offsets = np.require(offsets, np.int64, ["C", "W", "E"])
        connectivity = np.require(connectivity, np.int32, ["C", "W", "E"])
        before, after, queue, state = np.empty((4, most), np.int64)
        ring = Ring(np.empty((most, 2)), before, after, queue, state, np.empty((2 * most, 4)))
        done = 0
        while done < len(sizes):
            done = _clip_some(points, offsets, connectivity, first_triangle, done, ring, triangles)
    return triangles, np.repeat(polygons, counts)


@kernel
def _clip_some(
    points: Floats,
    offsets: Ints,
    connectivity: Ints,
    first_triangle: Ints,
    polygon: int,
    ring: Ring,
    triangles: Ints,
) -> int:
    """Triangulate from `polygon` on for a moment, and return the first that is still to do."""
    limit = offsets[polygon] + _CORNERS_PER_CALL
    while polygon < len(first_triangle) and offsets[polygon] < limit:
        ids = connectivity[offsets[polygon] : offsets[polygon + 1]]
        if len(ids) > 3:
            _flatten(points, ids, ring.flat)
            _clip_ears(ring, ids, triangles[first_triangle[polygon] :])
        polygon += 1
    return polygon


@routine
def _flatten(points: Floats, ids: Ints, flat: Floats) -> None:
    origin = row(points, ids[0])
    normal = (0.0, 0.0, 0.0)
    for corner in range(2, len(ids)):
        a, b = row(points, ids[corner - 1]), row(points, ids[corner])
        normal = add(normal, cross(sub(a, origin), sub(b, origin)))
    largest = max(abs(normal[0]), abs(normal[1]), abs(normal[2]))
    normal = scaled(normal, 1 / largest) if largest > 0 else (0.0, 0.0, 1.0)
    across = cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.5 else (0.0, 1.0, 0.0))
    up = scaled(cross(normal, across), 1 / norm(normal))
    for corner in range(len(ids)):
        point = sub(row(points, ids[corner]), origin)
        flat[corner, 0], flat[corner, 1] = dot(point, across), dot(point, up)


@routine
def _clip_ears(ring: Ring, ids: Ints, triangles: Ints) -> None:
    size = len(ids)
    for corner in range(size):
        ring.before[corner], ring.after[corner] = (corner + size - 1) % size, (corner + 1) % size
        ring.state[corner] = _IDLE
    for node in range(2 * size):
        _set_box(ring.boxes, node, math.inf, math.inf, -math.inf, -math.inf)
    for corner in range(size):
        _update_boxes(ring, size, corner)

    tip, left, head, tail, searches, searched_at = 1, size, 0, 0, 0, 0
    while left > 3:
        if head < tail:
            corner = ring.queue[head % size]
            head += 1
            postponed = ring.state[corner] == _POSTPONED
            ring.state[corner] = _IDLE
            if postponed:
                tail = _enqueue(ring, size, tail, corner)
                continue
            if not _is_ear(ring, size, corner, _NEARLY_STRAIGHT if searches == 1 else 0.0):
                continue
            tip = corner
        elif searches < 2 or (searches < _PATIENCE and searched_at != left):
            searches, searched_at = searches + 1, left
            for _ in range(left):
                tail = _enqueue(ring, size, tail, tip)
                tip = ring.after[tip]
            continue
        else:
            tip = _least_harmful(ring, tip)

        a, c = ring.before[tip], ring.after[tip]
        _set_triangle(triangles, size - left, ids[a], ids[tip], ids[c])
        left -= 1
        ring.after[a], ring.before[c], ring.after[tip] = c, a, -1
        for corner in (tip, a, c):
            _update_boxes(ring, size, corner)
        tail = _enqueue(ring, size, _enqueue(ring, size, tail, a), c)
        tip = c
    _set_triangle(triangles, size - 3, ids[ring.before[tip]], ids[tip], ids[ring.after[tip]])


@inline
def _set_triangle(triangles: Ints, index: int, a: int, b: int, c: int) -> None:
    triangles[index, 0], triangles[index, 1], triangles[index, 2] = a, b, c


@inline
def _enqueue(ring: Ring, size: int, tail: int, corner: int) -> int:
    """A corner that is already waiting goes to the back, so ears stay small instead of fanning."""
    if ring.state[corner] != _IDLE:
        ring.state[corner] = _POSTPONED
        return tail
    ring.queue[tail % size], ring.state[corner] = corner, _QUEUED
    return tail + 1


@inline
def _at(flat: Floats, corner: int) -> Point:
    return flat[corner, 0], flat[corner, 1]


@inline
def _turn(a: Point, b: Point, c: Point) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


@inline
def _distance(a: Point, b: Point) -> float:
    return math.sqrt((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]))


@routine
def _ear(ring: Ring, tip: int) -> tuple[Point, Point, Point]:
    return _at(ring.flat, ring.before[tip]), _at(ring.flat, tip), _at(ring.flat, ring.after[tip])


@routine
def _is_convex(ring: Ring, corner: int, margin: float) -> bool:
    a, b, c = _ear(ring, corner)
    return _turn(a, b, c) > margin * _distance(a, b) * _distance(b, c)


@inline
def _set_box(boxes: Floats, node: int, x0: float, y0: float, x1: float, y1: float) -> None:
    boxes[node, 0], boxes[node, 1], boxes[node, 2], boxes[node, 3] = x0, y0, x1, y1


@inline
def _box(boxes: Floats, node: int) -> tuple[float, float, float, float]:
    return boxes[node, 0], boxes[node, 1], boxes[node, 2], boxes[node, 3]


@routine
def _update_boxes(ring: Ring, size: int, corner: int) -> None:
    node = size + corner
    x0, y0 = x1, y1 = _at(ring.flat, corner)
    if ring.after[corner] < 0 or _is_convex(ring, corner, _NEARLY_STRAIGHT):
        x0, y0, x1, y1 = math.inf, math.inf, -math.inf, -math.inf
    if ring.boxes[node, 0] == x0:
        return
    while node > 0:
        _set_box(ring.boxes, node, x0, y0, x1, y1)
        u0, v0, u1, v1 = _box(ring.boxes, node ^ 1)
        x0, y0, x1, y1 = min(x0, u0), min(y0, v0), max(x1, u1), max(y1, v1)
        node >>= 1


@routine
def _reach(box: tuple[float, float, float, float], a: Point, b: Point) -> float:
    """The largest turn from the edge (a, b) to a point of `box`."""
    x0, y0, x1, y1 = box
    return _turn(a, b, (x0 if b[1] > a[1] else x1, y1 if b[0] > a[0] else y0))


@routine
def _is_ear(ring: Ring, size: int, tip: int, margin: float) -> bool:
    if not _is_convex(ring, tip, margin):
        return False
    a, b, c = _ear(ring, tip)
    slack = margin * _turn(a, b, c)
    node = 1
    while True:
        box = _box(ring.boxes, node)
        if (
            box[0] <= box[2]
            and _reach(box, c, a) >= -slack
            and _reach(box, a, b) >= 0
            and _reach(box, b, c) >= 0
        ):
            if node < size:
                node *= 2
                continue
            if node - size != tip and _obstructs(ring, node - size, a, b, c):
                return False
        while node & 1:
            node >>= 1
        if node == 0:
            return True
        node += 1


@routine
def _obstructs(ring: Ring, corner: int, a: Point, b: Point, c: Point) -> bool:
    """Whether a corner that touches the ear (a, b, c) is in its way. A keyhole repeats corners."""
    before, point, after = _ear(ring, corner)
    if point != b:
        return point != a and point != c
    depth_before = min(_turn(a, b, before), _turn(b, c, before))
    depth_after = min(_turn(a, b, after), _turn(b, c, after))
    return depth_before > 0 or depth_after > 0 or (depth_before == 0 and depth_after == 0)


@routine
def _least_harmful(ring: Ring, corner: int) -> int:
    """The corner to clip from a polygon without ears: the one nearby that spans the least area."""
    best, least = corner, math.inf
    for _ in range(_PATIENCE):
        a, b, c = _ear(ring, corner)
        if abs(_turn(a, b, c)) < least:
            best, least = corner, abs(_turn(a, b, c))
        corner = ring.after[corner]
    return best
