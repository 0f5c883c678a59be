"""Points with rational coordinates: (x, y, z) / w, with exact numbers and w > 0."""

import numpy as np

from wrapbench.geometry import exact
from wrapbench.geometry.predicates import other_axes
from wrapbench.geometry.vectors import Triangle, Vector
from wrapbench.intersections.cutting import wide
from wrapbench.intersections.cutting.wide import Wide
from wrapbench.runtime.jit import routine

W = 3
Rational = tuple[int, int, int, int]


@routine
def rational(arena: exact.Arena, point: Vector) -> Rational:
    x, y = exact.number_of(arena, point[0]), exact.number_of(arena, point[1])
    return x, y, exact.number_of(arena, point[2]), exact.number_of(arena, 1.0)


@routine
def between(arena: exact.Arena, a: Rational, b: Rational, at_a: int, at_b: int) -> Rational:
    """The zero of a linear function that has these exact values, of unlike sign, at `a` and `b`."""
    if exact.sign(arena, at_a) > exact.sign(arena, at_b):
        a, b, at_a, at_b = b, a, at_b, at_a
    return (
        exact.minor(arena, at_b, a[0], at_a, b[0]),
        exact.minor(arena, at_b, a[1], at_a, b[1]),
        exact.minor(arena, at_b, a[2], at_a, b[2]),
        exact.minor(arena, at_b, a[W], at_a, b[W]),
    )


@routine
def middle(arena: exact.Arena, p: Rational, q: Rational, r: Rational) -> Rational:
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


@routine
def quotient(arena: exact.Arena, top: int, bottom: int) -> Wide:
    """Its first double is the nearest; of two that are equally near, the lower."""
    value = _quotient_from(arena, top, bottom, exact.ratio(arena, top, bottom))
    if wide.is_rounded(value):
        return value
    nearest = _nearest_double(arena, top, bottom)
    return nearest, 0.0, abs(nearest) * 2.0**-53 + 1e-320


@routine
def _remainder(arena: exact.Arena, top: int, bottom: int, value: float) -> int:
    return exact.combine(
        arena, top, exact.multiply(arena, exact.number_of(arena, value), bottom), -1
    )


@routine
def _quotient_from(arena: exact.Arena, top: int, bottom: int, guess: float) -> Wide:
    """The remainder is exact, so the only error is that of its `ratio`: six ulps, or underflow."""
    place = exact.mark(arena)
    left = _remainder(arena, top, bottom, guess)
    rest = exact.ratio(arena, left, bottom)
    error = 2.0**-49 * abs(rest) + 1e-290 * abs(exact.sign(arena, left))
    exact.release(arena, place)
    return wide.sum_of(guess, rest, error)


@routine
def _nearest_double(arena: exact.Arena, top: int, bottom: int) -> float:
    place, value = exact.mark(arena), exact.ratio(arena, top, bottom)
    while True:
        rest = _remainder(arena, top, bottom, value)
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
