"""3-vectors as tuples, which compiled code keeps in registers."""

import math

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.runtime.intrinsics import fused_multiply_add
from wrapbench.runtime.jit import inline

Vector = tuple[float, float, float]
Triangle = tuple[Vector, Vector, Vector]


@inline
def row(points: Floats, index: int) -> Vector:
    at = np.uint64(index)  # unsigned, which spares the test for a negative index
    return points[at, 0], points[at, 1], points[at, 2]


@inline
def id_row(faces: Ints, index: int) -> tuple[int, int, int]:
    at = np.uint64(index)
    return np.int64(faces[at, 0]), np.int64(faces[at, 1]), np.int64(faces[at, 2])  # type: ignore[return-value]


@inline
def set_row(points: Floats, index: int, value: Vector) -> None:
    at = np.uint64(index)
    points[at, 0], points[at, 1], points[at, 2] = value


@inline
def corners(points: Floats, faces: Ints, face: int) -> Triangle:
    a, b, c = id_row(faces, face)
    return row(points, a), row(points, b), row(points, c)


@inline
def same(a: Vector, b: Vector) -> bool:
    return (a[0] == b[0]) & (a[1] == b[1]) & (a[2] == b[2])


@inline
def as_single(a: Vector) -> Vector:
    """Rounded to float32 values."""
    x, y, z = np.float32(a[0]), np.float32(a[1]), np.float32(a[2])
    return np.float64(x), np.float64(y), np.float64(z)


@inline
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inline
def sub(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline
def along(start: Vector, direction: Vector, step: float) -> Vector:
    return (
        start[0] + step * direction[0],
        start[1] + step * direction[1],
        start[2] + step * direction[2],
    )


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def tangential(a: Vector, normal: Vector) -> Vector:
    """Without its part along a normal of length 1."""
    return along(a, normal, -dot(a, normal))


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def _minor(a: float, b: float, c: float, d: float) -> float:
    product = c * d
    return fused_multiply_add(a, b, -product) - fused_multiply_add(c, d, -product)


@inline
def precise_cross(a: Vector, b: Vector) -> Vector:
    """A cross product that is right to two ulps even for nearly parallel vectors."""
    return (
        _minor(a[1], b[2], a[2], b[1]),
        _minor(a[2], b[0], a[0], b[2]),
        _minor(a[0], b[1], a[1], b[0]),
    )


@inline
def normal_of(triangle: Triangle) -> Vector:
    """The normal, as long as twice the area."""
    return precise_cross(sub(triangle[1], triangle[0]), sub(triangle[2], triangle[0]))


@inline
def centroid(triangle: Triangle) -> Vector:
    return scaled(add(add(triangle[0], triangle[1]), triangle[2]), 1 / 3)


@inline
def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@inline
def unit(a: Vector) -> Vector:
    """Of length 1, or 0."""
    return scaled(a, 1 / (norm(a) + 1e-300))


@inline
def taxicab_norm(a: Vector) -> float:
    return abs(a[0]) + abs(a[1]) + abs(a[2])


@inline
def squared_distance(a: Vector, b: Vector) -> float:
    between = sub(a, b)
    return dot(between, between)


@inline
def lower(a: Vector, b: Vector) -> Vector:
    return (
        a[0] if a[0] < b[0] else b[0],
        a[1] if a[1] < b[1] else b[1],
        a[2] if a[2] < b[2] else b[2],
    )


@inline
def upper(a: Vector, b: Vector) -> Vector:
    return (
        a[0] if a[0] > b[0] else b[0],
        a[1] if a[1] > b[1] else b[1],
        a[2] if a[2] > b[2] else b[2],
    )


@inline
def bounds_of(triangle: Triangle) -> tuple[Vector, Vector]:
    a, b, c = triangle
    return lower(lower(a, b), c), upper(upper(a, b), c)


@inline
def longest_axis(a: Vector) -> int:
    x, y, z = abs(a[0]), abs(a[1]), abs(a[2])
    if x >= y and x >= z:
        return 0
    return 1 if y >= z else 2
