"""Where two faces meet, as a segment in floats. For a shared area it is the longest chord."""

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, as_indices, unit_for
from wrapbench.geometry.contact import Signs, edge_through, first_ends_contact, is_corner, sides
from wrapbench.geometry.predicates import facing_axis, orient2d
from wrapbench.geometry.vectors import (
    Triangle,
    Vector,
    along,
    corners,
    dot,
    normal_of,
    set_row,
    squared_distance,
    sub,
)
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.runtime.progress import in_chunks


def contact_segments(points: Floats, faces: Ints, pairs: Ints) -> Floats:
    """(n, 2, 3) ends for (n, 2) faces that meet."""
    unit = unit_for(np.abs(points).max())
    points, faces = np.asarray(points, np.float64) / unit, as_indices(faces)
    pairs, segments = np.array(pairs, np.int64, order="C"), np.empty((len(pairs), 2, 3))
    if len(pairs):
        in_chunks(lambda a, b: _fill(points, faces, pairs[a:b], segments[a:b]), len(pairs), 16384)
    return segments * unit


def longest_chords(segments: Floats, groups: Ints) -> Floats:
    """One segment for each run of equal `groups`, between two of its ends that are far apart."""
    ends, owners = segments.reshape(-1, 3), np.repeat(groups, 2)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    chord = [ends[starts]]
    for _ in range(2):
        distances = np.abs(ends - chord[-1][owners]).sum(axis=1)
        chord.append(ends[np.lexsort((-distances, owners))[starts]])
    return np.stack(chord[1:], axis=1)


@inline
def _between(a: Vector, b: Vector, at_a: float, at_b: float) -> Vector:
    """Where a linear function with these values at the ends is zero."""
    total = abs(at_a) + abs(at_b)
    return along(a, sub(b, a), abs(at_a) / total if total > 0 else 0.5)


@routine
def _end(first: Triangle, own: Signs, second: Triangle, other: Signs, rising: bool) -> Vector:
    """One end of the common segment. `own` and `other` are the two triangles' `sides`."""
    if first_ends_contact(first, own, second, other, rising):
        return _piercing(first, own, rising, second)
    return _piercing(second, other, not rising, first)


@routine
def _piercing(triangle: Triangle, signs: Signs, rising: bool, plane: Triangle) -> Vector:
    high, low = edge_through(signs, rising)
    if signs[high] == 0 or signs[low] == 0:
        return triangle[high if signs[high] == 0 else low]
    a, b, normal = triangle[high], triangle[low], normal_of(plane)
    return _between(a, b, dot(sub(a, plane[0]), normal), dot(sub(b, plane[0]), normal))


@inline
def _coplanar_chord(first: Triangle, second: Triangle) -> tuple[Vector, Vector]:
    axis, found, count = facing_axis(first), stack_array(72, np.float64), 0
    for _ in range(2):
        first, second = second, first
        for k in range(3):
            p, q, turns, spread = first[k], first[(k + 1) % 3], 0, 0
            for j in range(3):
                a, b = second[j], second[(j + 1) % 3]
                turn = orient2d(a, b, p, axis)
                turns, spread = turns + turn, spread + abs(turn)
                straddles = turn * orient2d(a, b, q, axis) < 0
                if straddles and orient2d(p, q, a, axis) * orient2d(p, q, b, axis) < 0:
                    point = _between(p, q, normal_of((a, b, p))[axis], normal_of((a, b, q))[axis])
                    found[count], found[count + 1], found[count + 2] = point
                    count += 3
            if abs(turns) == spread or is_corner(p, second):
                found[count], found[count + 1], found[count + 2] = p
                count += 3
    start = end = found[0], found[1], found[2]
    for i in range(0, count, 3):
        for j in range(0, i, 3):
            a, b = (found[i], found[i + 1], found[i + 2]), (found[j], found[j + 1], found[j + 2])
            if squared_distance(a, b) > squared_distance(start, end):
                start, end = a, b
    return start, end


@kernel
def _fill(points: Floats, faces: Ints, pairs: Ints, segments: Floats) -> None:
    for pair in range(len(pairs)):
        first = corners(points, faces, pairs[pair, 0])
        second = corners(points, faces, pairs[pair, 1])
        own, other = sides(first, second), sides(second, first)
        if own[0] == 0 and own[1] == 0 and own[2] == 0:
            ends = _coplanar_chord(first, second)
        else:
            ends = _end(first, own, second, other, False), _end(first, own, second, other, True)
        set_row(segments[pair], 0, ends[0])
        set_row(segments[pair], 1, ends[1])
