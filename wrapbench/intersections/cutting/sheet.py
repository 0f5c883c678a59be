"""The triangulation of one face, into which exact points are inserted.

Points 0, 1 and 2 are the face's corners, anticlockwise along the viewing axis. Point 3 is a ghost
that closes the triangulation into a sphere, so that every half-edge has a twin.
"""

from typing import Any, NamedTuple

import numpy as np

from wrapbench.editing.surface import after, before, join
from wrapbench.geometry.arrays import Ints
from wrapbench.geometry.predicates import other_axes
from wrapbench.geometry.vectors import row, sub
from wrapbench.intersections.cutting.exact_points import COLUMNS, ROWS, Points, turn
from wrapbench.runtime.jit import inline, routine

GHOST = 3
LOOSE, FRAME = -1, -2  # an edge that lies on no cut; one of the face's outline, or to the ghost
# A column of `cuts`: by how much the winding number is higher on the right of it; 0 if unknown.
RISE = 2
_COUNT = np.dtype([(name, "i8") for name in ("points", "halves", "cuts", "axis", "waiting")])


class Sheet(NamedTuple):
    count: Any  # one record of _COUNT
    points: Points
    outgoing: Ints  # per point
    tails: Ints  # per half-edge
    twins: Ints
    marks: Ints  # per half-edge: the cut that it lies on, LOOSE or FRAME
    cuts: Ints  # (n, 3): the two ends of each segment that must become edges, and its RISE
    work: Ints  # half-edges or point pairs that are waiting


def new_sheet(size: int) -> Sheet:
    """Room for `size` points. Kernels raise OverflowError when that is not enough."""
    points = Points(
        np.empty(512 * size, np.int32),
        np.empty((size, COLUMNS), np.int64),
        np.empty((size, 3)),
        np.empty((size * ROWS, 3)),
    )
    outgoing, tails, twins, marks, work = (np.empty(n * size, np.int64) for n in (1, 6, 6, 6, 24))
    cuts = np.empty((size, 3), np.int64)
    return Sheet(np.zeros(1, _COUNT), points, outgoing, tails, twins, marks, cuts, work)


@routine
def new_point(sheet: Sheet) -> int:
    count = sheet.count[0]
    if count["points"] == len(sheet.outgoing):
        raise OverflowError("the sheet is full")
    count["points"] += 1
    return count["points"] - 1


@routine
def _set_face(sheet: Sheet, first: int, a: int, b: int, c: int) -> None:
    for k, vertex in enumerate((a, b, c)):
        sheet.tails[first + k], sheet.outgoing[vertex] = vertex, first + k


@routine
def _link(sheet: Sheet, half: int, twin: int, mark: int) -> None:
    join(sheet.twins, half, twin)
    sheet.marks[half] = sheet.marks[twin] = mark


@routine
def _relink(sheet: Sheet, half: int, outer: int) -> None:
    """An old edge has a new face on this side, so it waits if it is loose."""
    _link(sheet, half, outer, sheet.marks[outer])
    if sheet.marks[outer] == LOOSE:
        wait(sheet, half)


@routine
def wait(sheet: Sheet, item: int) -> None:
    count = sheet.count[0]
    if count["waiting"] == len(sheet.work):
        raise OverflowError("the sheet is full")
    sheet.work[count["waiting"]] = item
    count["waiting"] += 1


@routine
def start(sheet: Sheet, axis: int) -> None:
    count = sheet.count[0]
    count["points"], count["halves"], count["cuts"], count["waiting"] = 4, 12, 0, 0
    count["axis"] = axis
    for k in range(3):
        _set_face(sheet, 3 + 3 * k, (k + 1) % 3, k, GHOST)
        _link(sheet, k, 3 + 3 * k, FRAME)
        _link(sheet, 4 + 3 * k, 5 + 3 * ((k + 2) % 3), FRAME)
    _set_face(sheet, 0, 0, 1, 2)


@inline
def side(sheet: Sheet, a: int, b: int, c: int) -> int:
    return turn(sheet.points, a, b, c, sheet.count[0]["axis"])


@routine
def flip(sheet: Sheet, half: int) -> None:
    """Swap an edge for the other diagonal of its two faces. The loose edges round them wait."""
    tails, twins, twin = sheet.tails, sheet.twins, sheet.twins[half]
    a, b, c, d = tails[half], tails[twin], tails[before(half)], tails[before(twin)]
    outer = twins[before(half)], twins[after(twin)], twins[before(twin)], twins[after(half)]
    first, second = half - half % 3, twin - twin % 3
    _set_face(sheet, first, c, a, d)
    _set_face(sheet, second, d, b, c)
    for k, own in enumerate((first, first + 1, second, second + 1)):
        _relink(sheet, own, outer[k])
    _link(sheet, first + 2, second + 2, LOOSE)


@routine
def split(sheet: Sheet, half: int, point: int, on_edge: bool) -> None:
    """Insert `point` within the face of `half`, or on that edge."""
    twins, marks, count, twin = sheet.twins, sheet.marks, sheet.count[0], sheet.twins[half]
    mark, spare, sides = marks[half], count["halves"], 4 if on_edge else 3
    count["halves"] += 6
    loop = after(half), before(half), after(twin) if on_edge else half, before(twin)
    outer = twins[loop[0]], twins[loop[1]], twins[loop[2]], twins[loop[3]]
    ends = sheet.tails[loop[0]], sheet.tails[loop[1]], sheet.tails[loop[2]], sheet.tails[loop[3]]
    firsts = half - half % 3, spare, spare + 3, twin - twin % 3
    for k in range(sides):
        _set_face(sheet, firsts[k], ends[k], ends[(k + 1) % sides], point)
        _relink(sheet, firsts[k], outer[k])
        spoke = mark if on_edge and k % 2 == 0 else FRAME if ends[k] == GHOST else LOOSE
        _link(sheet, firsts[k] + 2, firsts[(k - 1) % sides] + 1, spoke)


@routine
def can_flip(sheet: Sheet, half: int) -> bool:
    tails, twin = sheet.tails, sheet.twins[half]
    a, b, c, d = tails[half], tails[twin], tails[before(half)], tails[before(twin)]
    return side(sheet, c, a, d) > 0 and side(sheet, d, b, c) > 0


@inline
def _surely_in_circle(sheet: Sheet, half: int) -> bool:
    """Judged on the rounded points. Each flip then lowers their lifted surface, so flips end."""
    tails, rounded, twin = sheet.tails, sheet.points.rounded, sheet.twins[half]
    x, y = other_axes(sheet.count[0]["axis"])
    d = row(rounded, tails[before(twin)])
    a, b = sub(row(rounded, tails[half]), d), sub(row(rounded, tails[twin]), d)
    c = sub(row(rounded, tails[before(half)]), d)
    total, terms = 0.0, 0.0
    for _ in range(3):
        lift, left, right = a[x] * a[x] + a[y] * a[y], b[x] * c[y], b[y] * c[x]
        total, terms = total + lift * (left - right), terms + lift * (abs(left) + abs(right))
        a, b, c = b, c, a
    return total > 2.0**-48 * terms + 1e-290


@routine
def improve(sheet: Sheet) -> None:
    """Flip the waiting edges, and those round them, towards the Delaunay triangulation."""
    count = sheet.count[0]
    while count["waiting"] > 0:
        count["waiting"] -= 1
        half = sheet.work[count["waiting"]]
        if sheet.marks[half] == LOOSE and _surely_in_circle(sheet, half) and can_flip(sheet, half):
            flip(sheet, half)


@routine
def insert(sheet: Sheet, point: int, near: int) -> int:
    """Insert a stored point of the face, walking from vertex `near`. Returns its vertex.

    That is an earlier one if the point is already there.
    """
    tails, twins, half, dice = sheet.tails, sheet.twins, sheet.outgoing[near], point
    while tails[after(half)] == GHOST or tails[before(half)] == GHOST:
        half = twins[before(half)]
    while True:
        # A walk that tries the edges in a fixed order can circle for ever.
        dice = (dice * 1103515245 + 12345) & 0x7FFFFFFF
        half, beyond, on, zeros = half - half % 3 + (dice >> 16) % 3, False, half, 0
        for _ in range(3):
            sign = side(sheet, tails[half], tails[after(half)], point)
            if sign < 0:
                beyond = True
                break
            if sign == 0:
                if zeros:
                    return tails[half] if half == after(on) else tails[on]
                on, zeros = half, 1
            half = after(half)
        if not beyond:
            split(sheet, on if zeros else half, point, zeros == 1)
            improve(sheet)
            return point
        half = twins[half]
