"""Where a segment first comes within the offset of the input.

The offset of a triangle is two shifted copies of it and three capsules, so the place has a closed
form. Points and segments are the same with fewer parts.
"""

import math

import numpy as np

from wrapbench.geometry.arrays import Floats
from wrapbench.geometry.tree import (
    BOX_ERROR,
    NODE_FLOATS,
    STACK_LENGTH,
    Tree,
    in_box_units,
    push_nearest_last,
)
from wrapbench.geometry.vectors import (
    Triangle,
    Vector,
    along,
    corners,
    cross,
    dot,
    normal_of,
    row,
    scaled,
    sub,
    taxicab_norm,
)
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.runtime.lanes import WIDTH, Lanes, at_most, greatest, least, load, splat
from wrapbench.runtime.progress import in_chunks

MISS = np.inf


@inline
def _enter_ball(centre: Vector, direction: Vector, radius: float) -> float:
    aside = cross(centre, direction)
    half_chord = radius * radius - dot(aside, aside)
    if half_chord < 0:
        return MISS
    middle, half_chord = dot(centre, direction), math.sqrt(half_chord)
    return max(middle - half_chord, 0.0) if middle + half_chord >= 0 else MISS


@inline
def _enter_capsule(a: Vector, b: Vector, direction: Vector, radius: float) -> float:
    """For a ray from the origin. The ball at `b` is left to the next edge."""
    edge = sub(b, a)
    across = cross(direction, edge)
    slant, gap = dot(across, across), dot(a, across)
    room = radius * radius * slant - gap * gap
    # Nearly parallel lines give no direction across; the balls at the ends then come first.
    length = dot(edge, edge)
    if slant <= 1e-24 * length:
        return _enter_ball(a, direction, radius)
    if room < 0:
        return MISS
    middle = dot(cross(a, edge), across) / slant
    half_chord = math.sqrt(room * length) / slant
    if middle + half_chord < 0:
        return MISS
    step = max(middle - half_chord, 0.0)
    if 0 <= step * dot(direction, edge) - dot(a, edge) <= length:
        return step
    return _enter_ball(a, direction, radius)


@inline
def _enter_offset(triangle: Triangle, direction: Vector, length: float, offset: float) -> float:
    """The first step along a unit ray from the origin that is within `offset` of the triangle."""
    a, b, c = triangle
    normal = normal_of(triangle)
    area = dot(normal, normal)
    if area > 1e-290:
        height, climb = -dot(a, normal), dot(direction, normal)
        if height < 0:
            height, climb = -height, -climb
        excess = height - offset * math.sqrt(area)
        if excess > 0 and excess + climb * length > 0:
            return MISS
        step = excess / -climb if excess > 0 else 0.0
        entry = scaled(direction, step)
        if (
            (dot(cross(sub(b, a), sub(entry, a)), normal) > 0)
            & (dot(cross(sub(c, b), sub(entry, b)), normal) > 0)
            & (dot(cross(sub(a, c), sub(entry, c)), normal) > 0)
        ):
            return step
    step = MISS
    for _ in range(3):
        step = min(step, _enter_capsule(a, b, direction, offset))
        a, b, c = b, c, a
    return step


@inline
def _slab(
    start: float, rate: float, reach: float, axis: int
) -> tuple[int, int, Lanes, Lanes, Lanes]:
    """The rows of the box sides met first and last, the start as each sees it, and 1 / rate."""
    inverse = splat(1 / rate if abs(rate) > 1e-18 else math.copysign(1e18, rate))
    low, high = axis * WIDTH, (3 + axis) * WIDTH
    if math.copysign(1.0, rate) > 0:
        return low, high, splat(start + reach), splat(start - reach), inverse
    return high, low, splat(start - reach), splat(start + reach), inverse


@routine
def first_crossing(
    tree: Tree, start: Vector, direction: Vector, span: tuple[float, float], offset: float
) -> tuple[float, int]:
    """The least step in `span` at which `start + step * direction` is within `offset` of the input.

    `direction` has length 1. Returns the step and the face, or `MISS` and -1.
    """
    first, last = span
    for axis in range(3):
        inverse = 1 / direction[axis]
        enter = (tree.low[axis] - 2 * offset - start[axis]) * inverse
        leave = (tree.high[axis] + 2 * offset - start[axis]) * inverse
        first, last = max(first, min(enter, leave)), min(last, max(enter, leave))
    if not first <= last:
        return MISS, -1
    start, length, face = along(start, direction, first), last - first, -1

    local = in_box_units(tree, start)
    reach = offset * tree.scale
    reach += BOX_ERROR * (taxicab_norm(local) + length * tree.scale + reach) + 1e-18
    near_x, far_x, x0, x1, rate_x = _slab(local[0], direction[0], reach, 0)
    near_y, far_y, y0, y1, rate_y = _slab(local[1], direction[1], reach, 1)
    near_z, far_z, z0, z1, rate_z = _slab(local[2], direction[2], reach, 2)
    stack, keys = stack_array(STACK_LENGTH, np.int32), stack_array(STACK_LENGTH, np.float32)
    stack[0], keys[0], top, boxes = 0, 0, 1, tree.boxes
    while top > 0:
        top -= 1
        node = stack[np.uint64(top)]
        if keys[np.uint64(top)] > length * tree.scale:
            continue
        if node < 0:
            a, b, c = corners(tree.points, tree.faces, ~node)
            triangle = sub(a, start), sub(b, start), sub(c, start)
            step = _enter_offset(triangle, direction, length, offset)
            if step <= length:
                length, face = step, ~node
            continue
        at = node * NODE_FLOATS
        enters = greatest(
            greatest(splat(0.0), (load(boxes, at + near_x) - x0) * rate_x),
            greatest(
                (load(boxes, at + near_y) - y0) * rate_y, (load(boxes, at + near_z) - z0) * rate_z
            ),
        )
        leaves = least(
            least(splat(length * tree.scale), (load(boxes, at + far_x) - x1) * rate_x),
            least((load(boxes, at + far_y) - y1) * rate_y, (load(boxes, at + far_z) - z1) * rate_z),
        )
        mask = at_most(enters, leaves)
        top = push_nearest_last(tree.children, node, mask, enters, stack, keys, top)
    return (first + length if face >= 0 else MISS), face


def cast_rays(tree: Tree, starts: Floats, directions: Floats, offset: float) -> Floats:
    """How far each ray runs until it is within `offset` of the input; `MISS` if it never is."""
    starts, directions = (np.array(given, np.float64, order="C") for given in (starts, directions))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    steps = np.empty(len(starts))
    in_chunks(
        lambda a, b: _cast_rays(tree, starts[a:b], directions[a:b], float(offset), steps[a:b]),
        len(starts),
        8192,
    )
    return steps


@kernel
def _cast_rays(
    tree: Tree, starts: Floats, directions: Floats, offset: float, steps: Floats
) -> None:
    for ray in range(len(starts)):
        start, direction = row(starts, ray), row(directions, ray)
        steps[ray] = first_crossing(tree, start, direction, (0.0, np.inf), offset)[0]
