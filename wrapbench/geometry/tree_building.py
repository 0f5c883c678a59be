"""Building the tree from the top, with splits chosen by the surface-area heuristic.

A quick tree splits along a Z-order curve instead, wherever that tells the faces apart.
"""

import math
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, as_floats, as_indices
from wrapbench.geometry.tree import MAX_DEPTH, NODE_FLOATS, STACK_LENGTH, Tree
from wrapbench.geometry.vectors import (
    Vector,
    add,
    bounds_of,
    corners,
    longest_axis,
    lower,
    scaled,
    sub,
    upper,
)
from wrapbench.runtime.intrinsics import bit_length, stack_array
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.runtime.lanes import WIDTH, Lanes, greatest, lane, least, load, splat, store
from wrapbench.runtime.progress import SILENT, Progress, in_threads

_BINS = 16
_FEW = 32  # queries; so many can visit every node in less time than sorting would take
_CELLS = 1024  # of the curve, along each axis
_HIGH = 4  # an item's box is eight floats: the low corner, a gap, the negated high corner, a gap
_HALVING_DEPTH = MAX_DEPTH - 32  # from here on ranges are halved, which bounds the depth


class _Items(NamedTuple):
    """The faces' boxes and numbers, reordered together until each node has one range of them."""

    boxes: Floats
    faces: Ints
    places: Ints  # on the curve, in rising order; empty unless the tree is a quick one


class _Range(NamedTuple):
    start: int
    stop: int
    depth: int
    slot: int  # the place in `children` that is to point to this range's node


def build_tree(
    points: Floats,
    faces: Ints,
    progress: Progress = SILENT,
    *,
    quick: bool = False,
    queries: float = math.inf,
) -> Tree:
    """A tree over (m, 3) `faces`, m > 0. It is the same for any number of threads.

    A `quick` one is built several times as fast, and suits a job with about one query a face.
    If that is only for a few `queries`, it just takes the faces in their given order.
    """
    points, faces = as_floats(points), as_indices(faces)
    low, high = _bounds(points, faces)
    # float32 is finest near zero, so zero goes where most of the faces are.
    sample = points.take(faces[:: len(faces) // 63 + 1, 0], axis=0)
    sample.sort(axis=0)
    x, y, z = sample[len(sample) // 2].tolist()
    extent = max(b / 2 - a / 2 for a, b in zip(low, high, strict=True))
    scale = math.ldexp(1.0, -max(math.frexp(extent)[1], -1000))
    if quick and queries <= _FEW:
        order = np.arange(len(faces), dtype=np.int32)
        places = np.arange(0, len(faces) << 32, 1 << 32, dtype=np.int64)
    elif quick:
        places = np.empty(len(faces), np.int64)
        _place_on_curve(points, faces, low, high, places)
        places.sort()
        order = places.astype(np.int32)  # the low half of a place is its face
    else:
        places, order = np.empty(0, np.int64), np.arange(len(faces), dtype=np.int32)
    items = _Items(np.zeros((len(faces) + 1) * WIDTH, np.float32), order, places)
    _box_faces(points, faces, (x, y, z), scale, items)

    parts: list[tuple[_Range, Floats, Ints]] = []
    large, small = [_Range(0, len(faces), 0, -1)], []
    part_size = 65536 if quick else min(max(len(faces) // 4, 4096), 65536)
    if len(faces) <= part_size:
        nodes = _build_all(items, large[0])
        progress(1)
        return Tree(points, faces, *nodes, (x, y, z), scale, low, high)
    while large:
        span = large.pop()
        if span.stop - span.start <= part_size:
            small.append(span)
            continue
        boxes, children, left = _build_part(items, span, 1)
        large += [rest._replace(slot=rest.slot + len(parts) * WIDTH) for rest in left]
        parts.append((span, boxes, children))
        progress(0)
    built = in_threads(lambda span: (span, *_build_all(items, span)), small)
    for done, part in enumerate(built, 1):
        parts.append(part)
        progress(done / len(small))
    items = _Items(np.empty(0), order[:0], order[:0])  # frees the boxes before the peak
    return Tree(points, faces, *_joined(parts), (x, y, z), scale, low, high)


def _build_all(items: _Items, span: _Range) -> tuple[Floats, Ints]:
    """A node nearly always has over three children, and fresh memory is slow."""
    count = span.stop - span.start
    boxes, children, left = _build_part(items, span, count // 3 + 16)
    return _build_part(items, span, count)[:2] if left else (boxes, children)


def _build_part(items: _Items, span: _Range, limit: int) -> tuple[Floats, Ints, list[_Range]]:
    """Up to `limit` nodes over `span`, and the ranges that are still without a node."""
    boxes, children = _room_for(limit), np.empty(limit * WIDTH, np.int32)
    waiting = np.empty((STACK_LENGTH, 4), np.int64)
    waiting[0] = *span[:3], -1
    nodes, left = _build_nodes(items, waiting, boxes, children)
    rest = [_Range(*entry) for entry in waiting[:left].tolist()]
    return boxes[: nodes * NODE_FLOATS], children[: nodes * WIDTH], rest


def _room_for(nodes: int) -> Floats:
    # A node's rows fill three cache lines exactly if the array starts on one.
    memory = np.empty(nodes * NODE_FLOATS + 16, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][: nodes * NODE_FLOATS]


def _joined(parts: list[tuple[_Range, Floats, Ints]]) -> tuple[Floats, Ints]:
    firsts = np.cumsum([0] + [len(children) // WIDTH for *_, children in parts]).tolist()
    boxes = np.concatenate([part for _, part, _ in parts], out=_room_for(firsts[-1]))
    children = np.concatenate(
        [np.where(part < 0, part, part + at) for (*_, part), at in zip(parts, firsts, strict=False)]
    )
    for (span, *_), first in zip(parts[1:], firsts[1:], strict=False):
        children[span.slot] = first
    return boxes, children


@kernel
def _bounds(points: Floats, faces: Ints) -> tuple[Vector, Vector]:
    low, high = (np.inf, np.inf, np.inf), (-np.inf, -np.inf, -np.inf)
    for face in range(len(faces)):
        below, above = bounds_of(corners(points, faces, face))
        low, high = lower(low, below), upper(high, above)
    return low, high


@kernel
def _place_on_curve(points: Floats, faces: Ints, low: Vector, high: Vector, places: Ints) -> None:
    per_unit = _CELLS / 2 / max(sub(high, low))
    for face in range(len(faces)):
        below, above = bounds_of(corners(points, faces, face))
        place = 0
        for position in scaled(add(sub(below, low), sub(above, low)), per_unit):
            bits = int(position) if 0 <= position < _CELLS else _CELLS - 1
            bits = (bits | bits << 16) & 0x30000FF
            bits = (bits | bits << 8) & 0x300F00F
            bits = (bits | bits << 4) & 0x30C30C3
            place = place << 1 | (bits | bits << 2) & 0x9249249
        places[face] = place << 32 | face


@kernel
def _box_faces(points: Floats, faces: Ints, origin: Vector, scale: float, items: _Items) -> None:
    for item in range(len(faces)):
        low, high = bounds_of(corners(points, faces, items.faces[item]))
        low, high = scaled(sub(low, origin), scale), scaled(sub(high, origin), scale)
        for axis in range(3):
            items.boxes[item * WIDTH + axis] = low[axis]
            items.boxes[item * WIDTH + _HIGH + axis] = -high[axis]


@kernel
def _build_nodes(items: _Items, waiting: Ints, boxes: Floats, children: Ints) -> tuple[int, int]:
    """Make nodes for the range in `waiting` and those below it, as far as `children` has room."""
    cuts = stack_array(9, np.int64)
    nodes, top = 0, 1
    while top > 0 and nodes * WIDTH < len(children):
        top -= 1
        start, stop, depth, slot = (
            waiting[top, 0],
            waiting[top, 1],
            waiting[top, 2],
            waiting[top, 3],
        )
        if slot >= 0:
            children[slot] = nodes
        count = _divide(items, start, stop, depth >= _HALVING_DEPTH, cuts)
        for child in range(WIDTH):
            box, slot = splat(np.nan), nodes * WIDTH + child
            children[slot] = ~items.faces[cuts[0]]  # an unused slot repeats a face of its node
            if child < count:
                start, stop = cuts[child], cuts[child + 1]
                box = splat(np.inf)
                for item in range(start, stop):
                    box = least(box, load(items.boxes, item * WIDTH))
                children[slot] = ~items.faces[start]
                if stop - start > 1:
                    waiting[top, 0], waiting[top, 1] = start, stop
                    waiting[top, 2], waiting[top, 3] = depth + 1, slot
                    top += 1
            for axis in range(3):
                boxes[nodes * NODE_FLOATS + axis * WIDTH + child] = lane(box, axis)
                boxes[nodes * NODE_FLOATS + (3 + axis) * WIDTH + child] = -lane(box, _HIGH + axis)
        nodes += 1
    return nodes, top


@routine
def _divide(items: _Items, start: int, stop: int, halve: bool, cuts: Ints) -> int:
    """Cut a range into at most eight, write their ends to `cuts`, and return how many there are."""
    if stop - start <= WIDTH:
        for child in range(stop - start + 1):
            cuts[child] = start + child
        return stop - start
    cuts[0], cuts[1], count = start, stop, 1
    while count < WIDTH:
        longest = 0
        for child in range(count):
            if cuts[child + 1] - cuts[child] > cuts[longest + 1] - cuts[longest]:
                longest = child
        start, stop = cuts[longest], cuts[longest + 1]
        if stop - start <= WIDTH:
            break
        for child in range(count, longest, -1):
            cuts[child + 1] = cuts[child]
        cuts[longest + 1] = (start + stop) // 2 if halve else _split(items, start, stop)
        count += 1
    return count


@inline
def _half_area(box: Lanes) -> float:
    x, y, z = lane(box, 0) + lane(box, 4), lane(box, 1) + lane(box, 5), lane(box, 2) + lane(box, 6)
    return x * y + y * z + z * x


@inline
def _bin_of(boxes: Floats, at: int, first: float, per_bin: float) -> int:
    position = (boxes[np.uint64(at)] - boxes[np.uint64(at + _HIGH)] - first) * per_bin
    return int(position) if 0 <= position < _BINS else _BINS - 1


@routine
def _split(items: _Items, start: int, stop: int) -> int:
    """Reorder the range into its two cheapest parts, and return where the second starts."""
    boxes, faces, places = items
    bit = bit_length(places[start] ^ places[stop - 1]) - 1 if len(places) else 0
    if bit >= 32:
        first_beyond, count = places[stop - 1] >> bit << bit, stop - start
        while count > 1:
            half = count >> 1
            start += half if places[np.uint64(start + half)] < first_beyond else 0
            count -= half
        return start + 1

    low, high = splat(np.inf), splat(-np.inf)
    for item in range(start, stop):
        centre = load(boxes, item * WIDTH) - load(boxes, item * WIDTH + _HIGH)
        low, high = least(low, centre), greatest(high, centre)
    spread = high - low
    axis = longest_axis((float(lane(spread, 0)), float(lane(spread, 1)), float(lane(spread, 2))))
    first, per_bin = float(lane(low, axis)), _BINS / float(lane(spread, axis))

    bins, counts = stack_array(128, np.float32), stack_array(_BINS, np.int64)
    for index in range(_BINS):
        store(bins, index * WIDTH, splat(np.inf))
        counts[index] = 0
    for item in range(start, stop):
        index = _bin_of(boxes, item * WIDTH + axis, first, per_bin)
        store(bins, index * WIDTH, least(load(bins, index * WIDTH), load(boxes, item * WIDTH)))
        counts[np.uint64(index)] += 1

    costs = stack_array(_BINS, np.float64)
    box, count = splat(np.inf), 0
    for index in range(_BINS - 1, 0, -1):
        box, count = least(box, load(bins, index * WIDTH)), count + counts[index]
        costs[index] = (_half_area(box) + 1e-30) * count
    box, count, best, best_cost, best_count = splat(np.inf), 0, 0, np.inf, 0
    for index in range(1, _BINS):
        box, count = least(box, load(bins, (index - 1) * WIDTH)), count + counts[index - 1]
        cost = costs[index] + (_half_area(box) + 1e-30) * count
        balance = abs(2 * count - (stop - start)) * 1e-33  # decides among boxes without area
        if 0 < count < stop - start and cost + balance < best_cost:
            best, best_cost, best_count = index, cost + balance, count
    if best_count == 0:
        return (start + stop) // 2

    middle = start
    for item in range(start, stop):
        goes_first = _bin_of(boxes, item * WIDTH + axis, first, per_bin) < best
        box, face = load(boxes, item * WIDTH), faces[np.uint64(item)]
        store(boxes, item * WIDTH, load(boxes, middle * WIDTH))
        store(boxes, middle * WIDTH, box)
        faces[np.uint64(item)] = faces[np.uint64(middle)]
        faces[np.uint64(middle)] = face
        middle += goes_first
    return middle
