"""Points with rational coordinates, in the plane of one face.

A point is (x, y, z) / w with exact numbers and w > 0. It also has its correctly rounded position,
which filters the predicates, and is the same however the point was constructed.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry import exact
from wrapbench.geometry.jit import inline, routine
from wrapbench.geometry.predicates import ABSOLUTE_ERROR, other_axes
from wrapbench.geometry.vectors import Floats, Ints, Triangle, Vector, row, set_row

W = 3
Rational = tuple[int, int, int, int]


class Points(NamedTuple):
    arena: exact.Arena
    numbers: Ints  # (n, 4): x, y, z and w
    rounded: Floats  # (n, 3)


@routine
def rational(arena: exact.Arena, point: Vector) -> Rational:
    x, y = exact.number_of(arena, point[0]), exact.number_of(arena, point[1])
    return x, y, exact.number_of(arena, point[2]), exact.number_of(arena, 1.0)


@inline
def stored(points: Points, index: int) -> Rational:
    numbers = points.numbers
    return numbers[index, 0], numbers[index, 1], numbers[index, 2], numbers[index, W]


@routine
def set_plain(points: Points, index: int, point: Vector) -> None:
    for k, number in enumerate(rational(points.arena, point)):
        points.numbers[index, k] = number
    set_row(points.rounded, index, point)


@routine
def set_between(points: Points, index: int, a: Rational, b: Rational, at_a: int, at_b: int) -> None:
    """The zero of a linear function that has these exact values, of unlike sign, at `a` and `b`."""
    arena = points.arena
    if exact.sign(arena, at_a) > exact.sign(arena, at_b):
        a, b, at_a, at_b = b, a, at_b, at_a
    for k in range(4):
        points.numbers[index, k] = exact.minor(arena, at_b, a[k], at_a, b[k])
    for k in range(3):
        points.rounded[index, k] = _nearest_double(
            arena, points.numbers[index, k], points.numbers[index, W]
        )


@routine
def _nearest_double(arena: exact.Arena, top: int, bottom: int) -> float:
    """Of two that are equally near, the lower."""
    place, value = exact.mark(arena), exact.ratio(arena, top, bottom)
    while True:
        rest = exact.combine(
            arena, top, exact.multiply(arena, exact.number_of(arena, value), bottom), -1
        )
        way = exact.sign(arena, rest)
        if way == 0:
            break
        beside = np.nextafter(value, way * np.inf)
        step = exact.multiply(arena, exact.number_of(arena, beside - value), bottom)
        past = way * exact.sign(
            arena, exact.combine(arena, exact.combine(arena, rest, rest, 1), step, -1)
        )
        if past < 0 or (past == 0 and way > 0):
            break
        value = beside
        exact.release(arena, place)
    exact.release(arena, place)
    return value + 0.0


@routine
def height(arena: exact.Arena, plane: Triangle, point: Rational) -> int:
    """A positive multiple, the same for all points of one w, of the height above the plane."""
    a = rational(arena, plane[0])
    u, v = exact.difference(arena, plane[1], plane[0]), exact.difference(arena, plane[2], plane[0])
    normal = exact.cross(arena, u, v)
    level = exact.multiply(arena, exact.dot(arena, normal, (a[0], a[1], a[2])), point[W])
    return exact.combine(arena, exact.dot(arena, normal, (point[0], point[1], point[2])), level, -1)


@routine
def area(arena: exact.Arena, a: Rational, b: Rational, c: Rational, axis: int) -> int:
    """Twice the signed area of (a, b, c) seen along `axis`, times their three w."""
    x, y = other_axes(axis)
    line = exact.cross(arena, (a[x], a[y], a[W]), (b[x], b[y], b[W]))
    return exact.dot(arena, line, (c[x], c[y], c[W]))


@inline
def sure_turn(a: Vector, b: Vector, c: Vector, axis: int, doubt: float) -> int:
    """The sign of the area if no error of `doubt` in each coordinate can change it, else 0."""
    x, y = other_axes(axis)
    ux, uy, vx, vy = b[x] - a[x], b[y] - a[y], c[x] - a[x], c[y] - a[y]
    left, right = ux * vy, uy * vx
    error = 3 * doubt * (abs(ux) + abs(uy) + abs(vx) + abs(vy) + 3 * doubt) + ABSOLUTE_ERROR
    if abs(left - right) > error + 2.0**-50 * (abs(left) + abs(right)):
        return 1 if left > right else -1
    return 0


@routine
def turn(points: Points, a: int, b: int, c: int, axis: int) -> int:
    """1 if the stored points make a left turn seen along `axis`, -1 a right turn, 0 none."""
    if a == b or b == c or c == a:
        return 0
    p, q, r = row(points.rounded, a), row(points.rounded, b), row(points.rounded, c)
    x, y = other_axes(axis)
    size = max(max(abs(p[x]) + abs(p[y]), abs(q[x]) + abs(q[y])), abs(r[x]) + abs(r[y]))
    sign = sure_turn(p, q, r, axis, size * 2.0**-53 + 1e-320)
    if sign == 0:
        arena, place = points.arena, exact.mark(points.arena)
        sign = exact.sign(
            arena, area(arena, stored(points, a), stored(points, b), stored(points, c), axis)
        )
        exact.release(arena, place)
    return sign


@routine
def set_crossing(points: Points, index: int, a: int, b: int, c: int, d: int, axis: int) -> None:
    """The place where segment (a, b) meets the line through c and d."""
    arena, p, q = points.arena, stored(points, a), stored(points, b)
    r, s = stored(points, c), stored(points, d)
    set_between(points, index, p, q, area(arena, r, s, p, axis), area(arena, r, s, q, axis))


@routine
def middle(points: Points, a: int, b: int, c: int) -> Rational:
    """The centroid of three stored points."""
    arena, p, q, r = points.arena, stored(points, a), stored(points, b), stored(points, c)
    weights = (
        exact.multiply(arena, q[W], r[W]),
        exact.multiply(arena, r[W], p[W]),
        exact.multiply(arena, p[W], q[W]),
    )
    return (
        exact.dot(arena, weights, (p[0], q[0], r[0])),
        exact.dot(arena, weights, (p[1], q[1], r[1])),
        exact.dot(arena, weights, (p[2], q[2], r[2])),
        exact.dot(arena, weights, (p[W], q[W], r[W])),
    )
