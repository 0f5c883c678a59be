"""Exact orientation tests for any finite doubles: a float filter, then exact arithmetic."""

import numpy as np

from wrapbench.geometry import exact
from wrapbench.geometry.vectors import Triangle, Vector, cross, dot, same, sub, taxicab_norm
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, routine

# A difference of doubles has at most 72 digits, so a determinant of degree 3 needs under 4,000.
ARENA_LENGTH = 4608
# Each determinant here is off by less than 8 roundings of its terms' absolute sum.
RELATIVE_ERROR = 9 * 2.0**-53
# Covers products that underflow. Overflow gives inf or NaN, which no filter lets through.
ABSOLUTE_ERROR = 1e-300


@inline
def absolute_cross(u: Vector, v: Vector) -> Vector:
    """The cross product with every term counted positive, for error bounds."""
    return (
        abs(u[1] * v[2]) + abs(u[2] * v[1]),
        abs(u[2] * v[0]) + abs(u[0] * v[2]),
        abs(u[0] * v[1]) + abs(u[1] * v[0]),
    )


@inline
def sure_side(normal: Vector, terms: Vector, w: Vector) -> int:
    """The sign of normal . w, or 0 if floats leave it open. `terms` is its `absolute_cross`."""
    volume, size = dot(normal, w), dot(terms, (abs(w[0]), abs(w[1]), abs(w[2])))
    error = RELATIVE_ERROR * size + ABSOLUTE_ERROR * (1 + taxicab_norm(w))
    return int(volume > error) - int(volume < -error)


@routine
def orient3d(a: Vector, b: Vector, c: Vector, d: Vector) -> int:
    """1 if `d` is on the side that the normal of (a, b, c) points to, -1 opposite, 0 in plane."""
    u, v, w = sub(b, a), sub(c, a), sub(d, a)
    side = sure_side(cross(u, v), absolute_cross(u, v), w)
    if side != 0:
        return side
    for axis in range(3):
        if u[axis] == 0 and v[axis] == 0 and w[axis] == 0:
            return 0
    if same(d, a) or same(d, b) or same(d, c) or same(c, a) or same(c, b):
        return 0
    arena = stack_array(ARENA_LENGTH, np.int32)
    exact.clear(arena)
    normal = exact.cross(arena, exact.difference(arena, b, a), exact.difference(arena, c, a))
    return exact.sign(arena, exact.dot(arena, normal, exact.difference(arena, d, a)))


@inline
def other_axes(axis: int) -> tuple[int, int]:
    """The two axes that follow `axis` in right-handed order."""
    return (1, 2) if axis == 0 else (2, 0) if axis == 1 else (0, 1)


@inline
def turns_left(u: tuple[float, float], v: tuple[float, float]) -> bool:
    """Whether floats alone show that it does. Each value is one rounded difference."""
    left, right = u[0] * v[1], u[1] * v[0]
    return left - right > RELATIVE_ERROR * (abs(left) + abs(right)) + ABSOLUTE_ERROR


@routine
def orient2d(a: Vector, b: Vector, c: Vector, axis: int) -> int:
    """The sign of component `axis` of the normal of (a, b, c): 1 for a left turn seen from it."""
    x, y = other_axes(axis)
    u, v = sub(b, a), sub(c, a)
    if turns_left((u[x], u[y]), (v[x], v[y])):
        return 1
    if turns_left((v[x], v[y]), (u[x], u[y])):
        return -1
    if ((u[x] == 0 or v[y] == 0) and (u[y] == 0 or v[x] == 0)) or (b[x] == c[x] and b[y] == c[y]):
        return 0
    arena = stack_array(ARENA_LENGTH, np.int32)
    exact.clear(arena)
    s, t = exact.difference(arena, b, a), exact.difference(arena, c, a)
    return exact.sign(arena, exact.minor(arena, s[x], t[y], s[y], t[x]))


@routine
def facing_axis(triangle: Triangle) -> int:
    """An axis along which the triangle keeps its area, the best if floats can tell. -1 if none."""
    a, b, c = triangle
    normal = cross(sub(b, a), sub(c, a))
    best = 0 if abs(normal[0]) >= abs(normal[1]) else 1
    if abs(normal[2]) > abs(normal[best]):
        best = 2
    for step in range(3):
        if orient2d(a, b, c, (best + step) % 3) != 0:
            return (best + step) % 3
    return -1
