"""Sums of squared distances to planes, kept for each vertex about that vertex's own position.

A row holds the symmetric matrix A (xx, xy, xz, yy, yz, zz), the vector b and the number c of
x.A.x + 2 b.x + c, then the area that it stands for.
"""

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, as_floats, as_indices
from wrapbench.geometry.vectors import (
    Vector,
    add,
    along,
    corners,
    cross,
    dot,
    norm,
    normal_of,
    scaled,
    sub,
)
from wrapbench.runtime.jit import inline, kernel, routine

_VECTOR, _CONSTANT, AREA = 6, 9, 10
_PULL = 1e-3  # towards an edge's middle; decides where the planes leave the place open


def vertex_quadrics(points: Floats, faces: Ints) -> Floats:
    quadrics = np.zeros((len(points), AREA + 1))
    _add_planes(as_floats(points), as_indices(faces), quadrics)
    return quadrics


@kernel
def _add_planes(points: Floats, faces: Ints, quadrics: Floats) -> None:
    for face in range(len(faces)):
        x, y, z = normal = normal_of(corners(points, faces, face))
        area = norm(normal) + 1e-300
        for vertex in faces[face]:
            for column, term in enumerate((x * x, x * y, x * z, y * y, y * z, z * z)):
                quadrics[vertex, column] += term / area
            quadrics[vertex, AREA] += area


@inline
def _times(quadric: Floats, x: Vector) -> Vector:
    return (
        quadric[0] * x[0] + quadric[1] * x[1] + quadric[2] * x[2],
        quadric[1] * x[0] + quadric[3] * x[1] + quadric[4] * x[2],
        quadric[2] * x[0] + quadric[4] * x[1] + quadric[5] * x[2],
    )


@inline
def _slope(quadric: Floats, x: Vector) -> Vector:
    return add(_times(quadric, x), (quadric[_VECTOR], quadric[_VECTOR + 1], quadric[_VECTOR + 2]))


@routine
def error_at(quadric: Floats, x: Vector) -> float:
    linear = quadric[_VECTOR], quadric[_VECTOR + 1], quadric[_VECTOR + 2]
    return dot(add(_slope(quadric, x), linear), x) + quadric[_CONSTANT]


@routine
def best_point(first: Floats, second: Floats, u: Vector, v: Vector) -> Vector:
    """Where the quadrics of the vertices at `u` and `v` are least together."""
    middle, pull = scaled(add(u, v), 0.5), _PULL * (first[AREA] + second[AREA])
    slope = add(_slope(first, sub(middle, u)), _slope(second, sub(middle, v)))
    x = first[0] + second[0] + pull, first[1] + second[1], first[2] + second[2]
    y = x[1], first[3] + second[3] + pull, first[4] + second[4]
    z = x[2], y[2], first[5] + second[5] + pull
    step = dot(cross(y, z), slope), dot(cross(z, x), slope), dot(cross(x, y), slope)
    return along(middle, step, -1 / dot(x, cross(y, z)))


@routine
def merge(kept: Floats, other: Floats, from_kept: Vector, from_other: Vector) -> None:
    """Make `kept` the sum of both, about a new point that lies as given from the two old ones."""
    slope = add(_slope(kept, from_kept), _slope(other, from_other))
    constant = error_at(kept, from_kept) + error_at(other, from_other)
    for column in range(AREA + 1):
        kept[column] += other[column]
    kept[_VECTOR], kept[_VECTOR + 1], kept[_VECTOR + 2] = slope
    kept[_CONSTANT] = constant
