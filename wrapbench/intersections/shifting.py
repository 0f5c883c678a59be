"""Moving each vertex so that its faces rise by given amounts, in the least-squares sense."""

import math

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, as_floats, as_indices
from wrapbench.geometry.vectors import Vector, along, cross, dot, norm, row, scaled, set_row
from wrapbench.runtime.jit import kernel, routine
from wrapbench.runtime.progress import in_chunks

_WEAKEST = 1e-6  # a direction with less of the squared normals than this is left open
_SWEEPS = 12  # of Jacobi's method, which needs about four


def shifts(count: int, faces: Ints, normals: Floats, rises: Floats, limits: Floats) -> Floats:
    """For each point, the shortest shift that best gives each of its corners its rise.

    No shift along a direction that the normals leave nearly open, or that is past the limit.
    """
    sums, moves, limits = np.zeros((4 * count, 3)), np.empty((count, 3)), as_floats(limits)
    _gather(as_indices(faces), as_floats(normals), as_floats(rises), sums)
    in_chunks(lambda a, b: _solve(sums[4 * a : 4 * b], limits[a:b], moves[a:b]), count, 1 << 15)
    return moves


@kernel
def _gather(faces: Ints, normals: Floats, rises: Floats, sums: Floats) -> None:
    """Each point has four rows of `sums`: its normal equations, and their right side."""
    for face in range(len(faces)):
        normal = row(normals, face)
        for corner in range(3):
            for k in range(4):
                at = 4 * faces[face, corner] + k
                weight = normals[face, k] if k < 3 else rises[face, corner]
                set_row(sums, at, along(row(sums, at), normal, weight))


@routine
def _times(sums: Floats, point: int, vector: Vector) -> Vector:
    at = 4 * point
    return (
        dot(row(sums, at), vector),
        dot(row(sums, at + 1), vector),
        dot(row(sums, at + 2), vector),
    )


@kernel
def _solve(sums: Floats, limits: Floats, moves: Floats) -> None:
    for point in range(len(limits)):
        u, v, w = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
        a, b, c = row(sums, 4 * point), row(sums, 4 * point + 1), row(sums, 4 * point + 2)
        trace, volume, (x, y, z) = a[0] + b[1] + c[2], dot(a, cross(b, c)), row(sums, 4 * point + 3)
        move = along(along(scaled(cross(b, c), x), cross(c, a), y), cross(a, b), z)
        move = scaled(move, 1 / volume)
        # Then no direction is weak and no step too long, so the directions need not be found.
        if volume > _WEAKEST * trace * trace and norm(move) <= limits[point]:
            set_row(moves, point, move)
            continue
        settled = 0
        for _ in range(3 * _SWEEPS):
            image = _times(sums, point, v)
            mixed, settled = dot(u, image), settled + 1
            if abs(mixed) > 1e-14 * trace:
                half = (dot(v, image) - dot(u, _times(sums, point, u))) / 2
                slope = mixed / (half + math.copysign(math.sqrt(half * half + mixed * mixed), half))
                cosine, settled = 1 / math.sqrt(1 + slope * slope), 1
                u, v = scaled(along(u, v, -slope), cosine), scaled(along(v, u, slope), cosine)
            if settled == 3:
                break
            u, v, w = v, w, u
        move = 0.0, 0.0, 0.0
        for axis in (u, v, w):
            strength = dot(axis, _times(sums, point, axis))
            step = dot(axis, row(sums, 4 * point + 3)) / max(strength, _WEAKEST)
            if strength >= _WEAKEST and abs(step) <= limits[point]:
                move = along(move, axis, step)
        set_row(moves, point, move)
