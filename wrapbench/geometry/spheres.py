"""Circumspheres of tetrahedra: their centres, and the exact test of a point against them."""

import numpy as np

from wrapbench.geometry import exact
from wrapbench.geometry.predicates import ABSOLUTE_ERROR, absolute_cross
from wrapbench.geometry.vectors import Vector, along, cross, dot, scaled, sub, taxicab_norm
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, routine

Tetrahedron = tuple[Vector, Vector, Vector, Vector]

CENTRE_ERROR = 1e-6  # bounds the error of `circumcentre_from_first`, as a share of the radius
_ARENA_LENGTH = 18_000  # degree 5 in differences of at most 72 digits needs under 16,000


@routine
def _exact_centre(arena: exact.Arena, cell: Tetrahedron) -> tuple[exact.ExactVector, exact.Number]:
    """Twice the way from the first corner to the centre, as numerators and a denominator."""
    exact.clear(arena)
    u = exact.difference(arena, cell[1], cell[0])
    v = exact.difference(arena, cell[2], cell[0])
    w = exact.difference(arena, cell[3], cell[0])
    squares = exact.dot(arena, u, u), exact.dot(arena, v, v), exact.dot(arena, w, w)
    vw, wu, uv = exact.cross(arena, v, w), exact.cross(arena, w, u), exact.cross(arena, u, v)
    return (
        exact.dot(arena, squares, (vw[0], wu[0], uv[0])),
        exact.dot(arena, squares, (vw[1], wu[1], uv[1])),
        exact.dot(arena, squares, (vw[2], wu[2], uv[2])),
    ), exact.dot(arena, u, vw)


@routine
def _sliver_centre(cell: Tetrahedron) -> Vector:
    arena = stack_array(_ARENA_LENGTH, np.int32)
    (x, y, z), volume = _exact_centre(arena, cell)
    return (
        exact.ratio(arena, x, volume) / 2,
        exact.ratio(arena, y, volume) / 2,
        exact.ratio(arena, z, volume) / 2,
    )


@inline
def circumcentre_from_first(cell: Tetrahedron) -> Vector:
    """The way from the first corner to the circumcentre. The tetrahedron must have volume."""
    u, v, w = sub(cell[1], cell[0]), sub(cell[2], cell[0]), sub(cell[3], cell[0])
    uu, vv, ww = dot(u, u), dot(v, v), dot(w, w)
    vw = cross(v, w)
    volume = dot(u, vw)
    # In floats the relative error is under 100 roundings of |u||v||w| / volume.
    if not volume * volume > 1e-14 * uu * vv * ww + 1e-250:
        return _sliver_centre(cell)
    return scaled(along(along(scaled(vw, uu), cross(w, u), vv), cross(u, v), ww), 0.5 / volume)


@routine
def in_sphere(cell: Tetrahedron, point: Vector) -> int:
    """1 if `point` is inside the circumsphere of a positive tetrahedron, -1 outside, 0 on it."""
    u, v, w = sub(cell[1], cell[0]), sub(cell[2], cell[0]), sub(cell[3], cell[0])
    p = sub(point, cell[0])
    uu, vv, ww, pp = dot(u, u), dot(v, v), dot(w, w), dot(p, p)
    centre = along(along(scaled(cross(v, w), uu), cross(w, u), vv), cross(u, v), ww)
    depth = dot(centre, p) - pp * dot(u, cross(v, w))
    vw = absolute_cross(v, w)
    centre_terms = along(along(scaled(vw, uu), absolute_cross(w, u), vv), absolute_cross(u, v), ww)
    terms = dot(centre_terms, (abs(p[0]), abs(p[1]), abs(p[2])))
    terms += pp * dot(vw, (abs(u[0]), abs(u[1]), abs(u[2])))
    size = 1 + taxicab_norm(u) + taxicab_norm(v) + taxicab_norm(w) + taxicab_norm(p)
    if abs(depth) > 24 * 2.0**-53 * terms + ABSOLUTE_ERROR * (size * size * size):
        return 1 if depth > 0 else -1
    arena = stack_array(_ARENA_LENGTH, np.int32)
    numerators, volume = _exact_centre(arena, cell)
    to_point = exact.difference(arena, point, cell[0])
    reach = exact.multiply(arena, exact.dot(arena, to_point, to_point), volume)
    return exact.sign(
        arena, exact.combine(arena, exact.dot(arena, numerators, to_point), reach, -1)
    )
