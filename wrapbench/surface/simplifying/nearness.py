"""Proving that every point of a new face is within a tolerance of the first surface."""

import numpy as np

from wrapbench.editing.guard import fan_triangle
from wrapbench.editing.surface import EDGES, FACES, Surface, triangle_at
from wrapbench.geometry.arrays import Ints
from wrapbench.geometry.nearest import nearest, nearest_on_triangle
from wrapbench.geometry.vectors import (
    Triangle,
    Vector,
    add,
    along,
    centroid,
    corners,
    cross,
    dot,
    norm,
    normal_of,
    scaled,
    squared_distance,
    sub,
)
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, routine

_MARGIN = 0.7  # in tolerances: how far a triangle may reach beyond its core
_MOST_PIECES = 2000  # a triangle that takes more is given up
_MOST_STEPS = 24  # of a walk over the faces
_PIECE_FLOATS = 9 * 40  # room for the pieces left over from forty halvings


@inline
def fan_shift(surface: Surface, apex: Vector) -> float:
    """A bound on the distance from a fan to the cavity that it replaces; maybe inf.

    Seen along a direction that all of them face, both are graphs over one polygon. They agree on
    its boundary, so their gap is at most the largest from the apex to the plane of an old face.
    """
    (halves, _, sizes), up = surface.cavity, (0.0, 0.0, 0.0)
    for k in range(sizes[FACES]):
        up = add(up, normal_of(triangle_at(surface, halves[k])))
    up, shift, laps = scaled(up, 1 / norm(up)), 0.0, 0
    across = cross(up, sub(fan_triangle(surface, apex, 0)[1], apex))
    for k in range(sizes[EDGES]):
        _, p, q = fan_triangle(surface, apex, k)
        p, q = sub(p, apex), sub(q, apex)
        if not dot(cross(p, q), up) > 1e-6 * norm(p) * norm(q):
            return np.inf
        laps += dot(p, across) < 0 <= dot(q, across)
    for k in range(sizes[FACES]):
        old = triangle_at(surface, halves[k])
        normal = normal_of(old)
        if not dot(normal, up) > 0.1 * norm(normal):
            return np.inf
        shift = max(shift, abs(dot(normal, sub(apex, old[0]))) / dot(normal, up))
    return shift if laps == 1 else np.inf


@inline
def _overlap_in_view(sides: Triangle, triangle: Triangle, p: Vector, q: Vector, up: Vector) -> bool:
    """Whether segment (p, q) meets the triangle as seen along `up`. `sides` point into it."""
    for k in range(3):
        if dot(sub(p, triangle[k]), sides[k]) < 0 and dot(sub(q, triangle[k]), sides[k]) < 0:
            return False
    across = cross(sub(q, p), up)
    a, b = dot(sub(triangle[0], p), across), dot(sub(triangle[1], p), across)
    c = dot(sub(triangle[2], p), across)
    return min(min(a, b), c) <= 0 <= max(max(a, b), c)


@routine
def _height_over(
    surface: Surface, triangle: Triangle, first: int, closest: Vector, tolerance: float, queue: Ints
) -> float:
    """How far the surface under the triangle is from its plane, or any value over `tolerance`.

    The surface runs on from `closest` in face `first` under all of the triangle if each face
    reached within the triangle's outline faces the same way.
    """
    a, b, c = triangle
    up = normal_of(triangle)
    up = scaled(up, 1 / norm(up))
    sides = cross(up, sub(b, a)), cross(up, sub(c, b)), cross(up, sub(a, c))
    for k in range(3):
        if not dot(sub(closest, triangle[k]), sides[k]) > 0:
            return np.inf
    queue[0], surface.absent[first], size, done, height = first, True, 1, 0, 0.0
    while height <= tolerance and done < size:
        face = queue[done]
        done += 1
        p, q, r = below = corners(surface.tree.points, surface.tree.faces, face)
        height = height if dot(normal_of(below), up) > 0 else np.inf
        for half in range(3 * face, 3 * face + 3):
            height = max(height, abs(dot(sub(p, a), up)))
            other = surface.twins[half] // 3
            if not surface.absent[other] and _overlap_in_view(sides, triangle, p, q, up):
                queue[size], surface.absent[other] = other, True
                size += 1
            p, q, r = q, r, p
    for index in range(size):
        surface.absent[queue[index]] = False
    return height


@inline
def _is_over(
    surface: Surface, triangle: Triangle, first: int, closest: Vector, tolerance: float, queue: Ints
) -> bool:
    """Whether the triangle is within `tolerance` of the surface under it, or under its core.

    The core stops short of the sharp edges that a large face often ends on.
    """
    a, b, c = triangle
    middle = centroid(triangle)
    u, v, w = sub(a, middle), sub(b, middle), sub(c, middle)
    share = 1 - _MARGIN * tolerance / max(max(norm(u), norm(v)), norm(w))
    if share > 0.5:
        core = along(middle, u, share), along(middle, v, share), along(middle, w, share)
        height = _height_over(surface, core, first, closest, tolerance, queue)
        if height > tolerance or height <= np.sqrt(1 - _MARGIN**2) * tolerance:
            return height <= tolerance
    return _height_over(surface, triangle, first, closest, tolerance, queue) <= tolerance


@routine
def point_near(
    surface: Surface, point: Vector, guess: int, enough: float
) -> tuple[Vector, float, int]:
    """As `nearest`, but one that is near `enough` will do, if a walk from `guess` finds it."""
    tree, previous = surface.tree, -1
    for _ in range(_MOST_STEPS):
        a, b, c = corners(tree.points, tree.faces, guess)
        normal, way, farthest = cross(sub(b, a), sub(c, a)), -1, 0.0
        for half in range(3 * guess, 3 * guess + 3):
            beyond = dot(cross(sub(point, a), sub(b, a)), normal)
            if beyond > farthest:
                way, farthest = surface.twins[half] // 3, beyond
            a, b, c = b, c, a
        if way < 0 or way == previous:
            closest = nearest_on_triangle(point, (a, b, c))
            distance = norm(sub(closest, point))
            if distance <= enough:
                return closest, distance, guess
            break
        previous, guess = guess, way
    return nearest(tree, point, guess)


@routine
def stays_near(
    surface: Surface, triangle: Triangle, guess: int, tolerance: float, queue: Ints
) -> bool:
    """True only if the whole triangle is that near. `queue` has room for every face."""
    pieces, top = stack_array(_PIECE_FLOATS, np.float64), 0
    a, b, c = triangle
    for _ in range(_MOST_PIECES):
        closest, distance, guess = point_near(surface, centroid((a, b, c)), guess, tolerance / 3)
        if distance > tolerance:
            return False
        # The distance to one face is convex, so it is largest at a corner.
        face, near = corners(surface.tree.points, surface.tree.faces, guess), True
        for corner in (a, b, c):
            near = near and norm(sub(nearest_on_triangle(corner, face), corner)) <= tolerance
        if near or _is_over(surface, (a, b, c), guess, closest, tolerance, queue):
            if top == 0:
                return True
            top -= 9
            a = pieces[top], pieces[top + 1], pieces[top + 2]
            b = pieces[top + 3], pieces[top + 4], pieces[top + 5]
            c = pieces[top + 6], pieces[top + 7], pieces[top + 8]
            continue
        for _ in range(2):
            if squared_distance(a, b) < max(squared_distance(b, c), squared_distance(c, a)):
                a, b, c = b, c, a
        if top == len(pieces) or norm(sub(a, b)) < tolerance / 4:
            return False
        middle = scaled(add(a, b), 0.5)
        for corner in (middle, b, c):
            pieces[top], pieces[top + 1], pieces[top + 2] = corner
            top += 3
        b = middle
    return False
