"""Which pieces of a face are kept, by the winding numbers on their two sides."""

from typing import NamedTuple

import numpy as np

from wrapbench.editing.surface import before
from wrapbench.geometry.arrays import Ints
from wrapbench.geometry.contact import sides
from wrapbench.geometry.predicates import absolute_cross
from wrapbench.geometry.tree import STACK_LENGTH, Tree, next_in_box, start_walk
from wrapbench.geometry.vectors import (
    Triangle,
    Vector,
    add,
    bounds_of,
    centroid,
    corners,
    cross,
    dot,
    row,
    sub,
    taxicab_norm,
)
from wrapbench.geometry.winding import nudged_turn
from wrapbench.intersections.cutting.exact_points import (
    Piece,
    Points,
    side_of_middle,
    sure_turn,
    turn_to_middle,
)
from wrapbench.intersections.cutting.sheet import FRAME, GHOST, RISE, Sheet, side
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import routine

# Which pieces are kept: all, or those between solid and void, where solid is a winding number
# other than zero, or above zero. Of pieces that coincide, only that of the first face is kept.
ALL, NONZERO, POSITIVE = range(3)
_OPEN = 2  # as a way: not yet judged


class Subject(NamedTuple):
    """The face on the sheet."""

    face: int
    axis: int
    facing: int  # 1 if its normal points along the axis, else -1
    depth: int  # the winding number that the other clusters give it


@routine
def _probe(points: Points, piece: Piece) -> tuple[Vector, float]:
    """Its middle in floats, and how far off that may be: under five roundings of a coordinate."""
    rounded = points.rounded
    triangle = row(rounded, piece[0]), row(rounded, piece[1]), row(rounded, piece[2])
    low, high = bounds_of(triangle)
    return centroid(triangle), 2.0**-50 * (taxicab_norm(low) + taxicab_norm(high)) + 1e-320


@routine
def _sure_side(probe: Vector, doubt: float, plane: Triangle) -> int:
    """0 if in doubt. Moving the probe changes the volume by at most `doubt` times the normal's
    terms, and rounding by under 8 * 2^-53 of those times w. Both are doubled."""
    u, v, w = sub(plane[1], plane[0]), sub(plane[2], plane[0]), sub(probe, plane[0])
    volume = dot(cross(u, v), w)
    error = taxicab_norm(absolute_cross(u, v)) * (2 * doubt + 2.0**-49 * taxicab_norm(w))
    if abs(volume) > error + 1e-290:
        return 1 if volume > 0 else -1
    return 0


@routine
def _cast(
    tree: Tree, clusters: Ints, points: Points, subject: Subject, piece: Piece, reach: float
) -> tuple[int, int, bool]:
    """Cast a ray along the axis from the exact middle of the piece.

    Gives the winding number just ahead, how much higher it is just behind, and whether an earlier
    face is there too.
    """
    face, axis, here, ahead = subject
    probe, doubt = _probe(points, piece)
    far, covered = max(doubt, reach), False
    low = sub(probe, (doubt, doubt, doubt))
    high = add(
        probe,
        (far if axis == 0 else doubt, far if axis == 1 else doubt, far if axis == 2 else doubt),
    )
    stack = stack_array(STACK_LENGTH, np.int32)
    top = start_walk(stack)
    while True:
        other, top = next_in_box(tree, low, high, stack, top)
        if other < 0:
            return ahead, here, covered
        if other == face or clusters[other] != clusters[face]:
            continue
        a, b, c = corners(tree.points, tree.faces, other)
        turns = 0
        for k in range(3):
            if abs(turns) == k:
                sign = sure_turn(a, b, probe, axis, doubt)
                if sign == 0:
                    sign = nudged_turn(turn_to_middle(points, piece, a, b, axis), a, b, axis)
                turns += sign
            a, b, c = b, c, a
        if abs(turns) == 3:
            sign = _sure_side(probe, doubt, (a, b, c))
            if sign == 0:
                signs = sides(corners(tree.points, tree.faces, face), (a, b, c))
                if signs[0] != 0 or signs[1] != 0 or signs[2] != 0:
                    sign = side_of_middle(points, piece, (a, b, c))
            covered |= sign == 0 and other < face
            here += turns // 3 if sign == 0 else 0
            ahead += turns // 3 if sign * turns < 0 else 0


@routine
def is_buried(
    tree: Tree, clusters: Ints, weights: Ints, points: Points, subject: Subject, others: Ints
) -> bool:
    """Whether the face, not yet cut, surely has solid all over both sides. It meets the `others`.

    A straight way from its middle passes each of those at most once, and the winding number only
    falls there if the middle is on the solid side of that face.
    """
    least = _cast(tree, clusters, points, subject, (0, 1, 2), np.inf)[0]
    least += min(subject.facing * weights[subject.face], 0)
    probe, doubt = _probe(points, (0, 1, 2))
    for other in others:
        if least > 0:
            sign = _sure_side(probe, doubt, corners(tree.points, tree.faces, other))
            least -= abs(weights[other]) if sign * weights[other] <= 0 else 0
    return least > 0


@routine
def judge_pieces(
    tree: Tree, clusters: Ints, sheet: Sheet, subject: Subject, keep: int, overlapped: bool
) -> None:
    """Put in `work` for each triangle: 0 to drop it, 1 if it faces the void, or -1 to flip it.

    One ray serves all the pieces that can be reached over cuts whose rise is known.
    """
    tails, count = sheet.tails, sheet.count[0]["halves"] // 3
    ways, windings, stack = sheet.work[:count], sheet.work[count:], sheet.work[2 * count :]
    for index in range(count):
        is_ghost = False
        for half in range(3 * index, 3 * index + 3):
            is_ghost |= tails[half] == GHOST
        ways[index] = 0 if is_ghost else _OPEN if keep != ALL or overlapped else 1
    for seed in range(count):
        if ways[seed] != _OPEN:
            continue
        piece = tails[3 * seed], tails[3 * seed + 1], tails[3 * seed + 2]
        reach = 0.0 if keep == ALL else np.inf
        ahead, here, covered = _cast(tree, clusters, sheet.points, subject, piece, reach)
        ways[seed], windings[seed], stack[0], top = 0, ahead, seed, 1
        while top > 0:
            top -= 1
            index = stack[top]
            ahead = windings[index]
            if not covered:
                ways[index] = _way(ahead, ahead + here, subject.facing, keep)
            for half in range(3 * index, 3 * index + 3):
                cut, beside, rise = sheet.marks[half], sheet.twins[half] // 3, 0
                if cut == FRAME or ways[beside] != _OPEN:
                    continue
                if cut >= 0:
                    rise = sheet.cuts[cut, RISE]
                    if rise == 0:
                        continue
                    rise *= side(sheet, sheet.cuts[cut, 0], sheet.cuts[cut, 1], tails[before(half)])
                ways[beside], windings[beside], stack[top] = 0, ahead + rise, beside
                top += 1


@routine
def _way(ahead: int, behind: int, facing: int, keep: int) -> int:
    if keep == ALL:
        return 1
    if keep == NONZERO:
        return facing * (int(behind != 0) - int(ahead != 0))
    return facing * (int(behind > 0) - int(ahead > 0))
