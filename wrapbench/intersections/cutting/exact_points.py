"""The points in the plane of one face, and exact tests on them.

A point is kept as its recipe, as wide numbers, and as its correctly rounded position, which is the
same however the point was constructed. A test asks the doubles, then the recipes, then the wide
numbers. Only if all those leave it open are the rational coordinates worked out.
"""

from typing import NamedTuple

from wrapbench.geometry import exact
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.predicates import ABSOLUTE_ERROR, other_axes
from wrapbench.geometry.vectors import Triangle, Vector, row, same, set_row
from wrapbench.intersections.cutting import rationals, wide
from wrapbench.intersections.cutting.rationals import Rational, W, rational
from wrapbench.intersections.cutting.wide import Wide, WideVector
from wrapbench.runtime.jit import inline, routine

# A given point; where an edge pierces a plane; where the lines through two pairs of points cross.
_PLAIN, _PIERCING, _CROSSING = range(3)
# The columns of `numbers`, after x, y, z and w. At `_LINES` are two pairs of points, or of -1: the
# point is on the line through each.
_KIND, _AXIS, _LINES, COLUMNS = 4, 5, 6, 10
# A point's rows of `details`: the last two parts of its wide numbers, and what pierces what.
_REST, _ERROR, _EDGE, _PLANE, ROWS = 0, 1, 2, 4, 7
_UNKNOWN = 0  # as w; no exact number has this handle

Piece = tuple[int, int, int]


class Points(NamedTuple):
    arena: exact.Arena
    numbers: Ints  # (n, COLUMNS)
    rounded: Floats  # (n, 3)
    details: Floats  # (n * ROWS, 3)


@routine
def _describe(points: Points, index: int, kind: int, lines: tuple[int, int, int, int]) -> None:
    points.numbers[index, W], points.numbers[index, _KIND] = _UNKNOWN, kind
    for k in range(4):
        points.numbers[index, _LINES + k] = lines[k]


@routine
def _set_coordinate(points: Points, index: int, axis: int, value: Wide) -> None:
    points.rounded[index, axis] = value[0] + 0.0
    points.details[index * ROWS + _REST, axis] = value[1]
    points.details[index * ROWS + _ERROR, axis] = value[2]


@routine
def _wide(points: Points, index: int) -> WideVector:
    x, y, z = row(points.rounded, index)
    rest = row(points.details, index * ROWS + _REST)
    error = row(points.details, index * ROWS + _ERROR)
    return (x, rest[0], error[0]), (y, rest[1], error[1]), (z, rest[2], error[2])


@routine
def set_plain(points: Points, index: int, point: Vector) -> None:
    _describe(points, index, _PLAIN, (-1, -1, -1, -1))
    for axis in range(3):
        _set_coordinate(points, index, axis, (point[axis], 0.0, 0.0))


@routine
def set_piercing(
    points: Points, index: int, edge: tuple[Vector, Vector], plane: Triangle, line: tuple[int, int]
) -> None:
    """The place where `edge` passes through `plane`. It is on the `line` of those two points."""
    _describe(points, index, _PIERCING, (line[0], line[1], -1, -1))
    for k, corner in enumerate((edge[0], edge[1], plane[0], plane[1], plane[2])):
        set_row(points.details, index * ROWS + _EDGE + k, corner)
    a, b, up = wide.widened(edge[0]), wide.widened(edge[1]), wide.normal(plane)
    heights = wide.height(plane[0], up, a), wide.height(plane[0], up, b)
    level = wide.widened(plane[0]), wide.widened(plane[1]), wide.widened(plane[2])
    _place_between(points, index, (a, b), heights, level)


@routine
def set_crossing(points: Points, index: int, a: int, b: int, c: int, d: int, axis: int) -> None:
    """The place where segment (a, b) meets the line through c and d."""
    _describe(points, index, _CROSSING, (a, b, c, d))
    points.numbers[index, _AXIS] = axis
    p, q, r, s = _wide(points, a), _wide(points, b), _wide(points, c), _wide(points, d)
    areas = wide.area(r, s, p, axis), wide.area(r, s, q, axis)
    _place_between(points, index, (p, q), areas, (r, s, s))


@routine
def _place_between(
    points: Points,
    index: int,
    ends: tuple[WideVector, WideVector],
    values: tuple[Wide, Wide],
    level: tuple[WideVector, WideVector, WideVector],
) -> None:
    """Where a linear function with these `values` at the `ends` is zero, as at all of `level`."""
    share = wide.over(values[0], wide.minus(values[0], values[1]))
    for axis in range(3):
        a, b, flat = ends[0][axis], ends[1][axis], level[0][axis]
        if wide.are_one_double(a, b):
            value = a
        elif wide.are_one_double(flat, level[1][axis]) & wide.are_one_double(flat, level[2][axis]):
            value = flat
        else:
            value = wide.plus(a, wide.times(share, wide.minus(b, a)))
        if not wide.is_rounded(value):
            point = _rational(points, index)
            value = rationals.quotient(points.arena, point[axis], point[W])
        _set_coordinate(points, index, axis, value)


@routine
def _stored(numbers: Ints, index: int) -> Rational:
    return numbers[index, 0], numbers[index, 1], numbers[index, 2], numbers[index, W]


@routine
def _rational(points: Points, index: int) -> Rational:
    """It may be new on the arena and is kept, so ask for it before setting a mark."""
    numbers, at = points.numbers, index
    while numbers[index, W] == _UNKNOWN:
        needed = at
        if numbers[at, _KIND] == _CROSSING:
            for k in range(4):
                if numbers[numbers[at, _LINES + k], W] == _UNKNOWN:
                    needed = numbers[at, _LINES + k]
        if needed == at:
            for k, number in enumerate(_worked_out(points, at)):
                numbers[at, k] = number
            needed = index
        at = needed
    return _stored(numbers, index)


@routine
def _worked_out(points: Points, index: int) -> Rational:
    arena, numbers, rounded, details = points
    if numbers[index, _KIND] == _PLAIN:
        return rational(arena, row(rounded, index))
    if numbers[index, _KIND] == _PIERCING:
        edge, at = index * ROWS + _EDGE, index * ROWS + _PLANE
        a, b = rational(arena, row(details, edge)), rational(arena, row(details, edge + 1))
        plane = row(details, at), row(details, at + 1), row(details, at + 2)
        at_a, at_b = rationals.height(arena, plane, a), rationals.height(arena, plane, b)
    else:
        ends, axis = numbers[index, _LINES:], numbers[index, _AXIS]
        a, b = _stored(numbers, ends[0]), _stored(numbers, ends[1])
        c, d = _stored(numbers, ends[2]), _stored(numbers, ends[3])
        at_a, at_b = rationals.area(arena, c, d, a, axis), rationals.area(arena, c, d, b, axis)
    return rationals.between(arena, a, b, at_a, at_b)


@inline
def sure_turn(a: Vector, b: Vector, c: Vector, axis: int, doubt: float) -> int:
    """The sign of the area if no error of `doubt` in each coordinate can change it, else 0.

    Each difference is then off by 2 `doubt`, so the area by 2 `doubt` times their sum, plus
    8 `doubt`^2. Rounding adds under 4 * 2^-53 of its two terms.
    """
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
    if sign != 0 or _made_in_line(points, a, b, c):
        return sign
    return _close_turn(points, a, b, c, axis)


@routine
def _close_turn(points: Points, a: int, b: int, c: int, axis: int) -> int:
    p, q, r = _wide(points, a), _wide(points, b), _wide(points, c)
    for k in other_axes(axis):
        if wide.are_one_double(p[k], q[k]) and wide.are_one_double(p[k], r[k]):
            return 0
    sign = wide.sure_sign(wide.area(p, q, r, axis))
    if sign == 0:
        u, v, w = _rational(points, a), _rational(points, b), _rational(points, c)
        arena, place = points.arena, exact.mark(points.arena)
        sign = exact.sign(arena, rationals.area(arena, u, v, w, axis))
        exact.release(arena, place)
    return sign


@routine
def _made_in_line(points: Points, a: int, b: int, c: int) -> bool:
    """Whether the recipes show that two of the points are one, or that all are on one line."""
    numbers = points.numbers
    for _ in range(3):
        for at in (_LINES, _LINES + 2):
            tail, head = numbers[a, at], numbers[a, at + 1]
            if tail >= 0 and _is_on(numbers, b, tail, head) and _is_on(numbers, c, tail, head):
                return True
        if same(row(points.rounded, a), row(points.rounded, b)) and _made_alike(points, a, b):
            return True
        a, b, c = b, c, a
    return False


@routine
def _is_on(numbers: Ints, index: int, tail: int, head: int) -> bool:
    for at in (_LINES, _LINES + 2):
        if numbers[index, at] == tail and numbers[index, at + 1] == head:
            return True
    return (index == tail) | (index == head)


@routine
def _made_alike(points: Points, a: int, b: int) -> bool:
    kind = points.numbers[a, _KIND]
    alike = kind == points.numbers[b, _KIND] and kind != _CROSSING
    if alike and kind == _PIERCING:
        for k in range(_EDGE, ROWS):
            alike &= same(row(points.details, a * ROWS + k), row(points.details, b * ROWS + k))
    return alike


@routine
def _wide_middle(points: Points, piece: Piece) -> WideVector:
    p, q, r = _wide(points, piece[0]), _wide(points, piece[1]), _wide(points, piece[2])
    return _mean(p[0], q[0], r[0]), _mean(p[1], q[1], r[1]), _mean(p[2], q[2], r[2])


@routine
def _mean(a: Wide, b: Wide, c: Wide) -> Wide:
    return wide.over(wide.plus(wide.plus(a, b), c), (3.0, 0.0, 0.0))


@routine
def _rational_middle(points: Points, piece: Piece) -> tuple[Rational, int]:
    """And the place in the arena to release to."""
    p, q, r = _rational(points, piece[0]), _rational(points, piece[1]), _rational(points, piece[2])
    place = exact.mark(points.arena)
    return rationals.middle(points.arena, p, q, r), place


@routine
def turn_to_middle(points: Points, piece: Piece, a: Vector, b: Vector, axis: int) -> int:
    """As `turn`, from two given points to the centroid of three stored ones."""
    x, y = other_axes(axis)
    if a[x] == b[x] and a[y] == b[y]:
        return 0
    near = _wide_middle(points, piece)
    sign = wide.sure_sign(wide.area(wide.widened(a), wide.widened(b), near, axis))
    if sign == 0:
        arena, (probe, place) = points.arena, _rational_middle(points, piece)
        p, q = rational(arena, a), rational(arena, b)
        sign = exact.sign(arena, rationals.area(arena, p, q, probe, axis))
        exact.release(arena, place)
    return sign


@routine
def side_of_middle(points: Points, piece: Piece, plane: Triangle) -> int:
    """The side of `plane` that the centroid of three stored points is on."""
    sign = wide.sure_sign(wide.height(plane[0], wide.normal(plane), _wide_middle(points, piece)))
    if sign == 0:
        arena, (probe, place) = points.arena, _rational_middle(points, piece)
        sign = exact.sign(arena, rationals.height(arena, plane, probe))
        exact.release(arena, place)
    return sign
