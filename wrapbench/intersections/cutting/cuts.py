"""Finding the segments along which other faces cut a face, and making edges of them."""

from wrapbench.editing.surface import after, before
from wrapbench.geometry.contact import Signs, edge_through, first_ends_contact, sides
from wrapbench.geometry.vectors import Triangle, Vector
from wrapbench.intersections.cutting.exact_points import set_crossing, set_piercing, set_plain
from wrapbench.intersections.cutting.sheet import (
    GHOST,
    LOOSE,
    RISE,
    Sheet,
    can_flip,
    flip,
    improve,
    insert,
    new_point,
    side,
    split,
    wait,
)
from wrapbench.runtime.jit import routine


@routine
def _plain_point(sheet: Sheet, point: Vector) -> int:
    index = new_point(sheet)
    set_plain(sheet.points, index, point)
    return index


@routine
def _piercing_point(
    sheet: Sheet, triangle: Triangle, signs: Signs, rising: bool, plane: Triangle, facing: int
) -> int:
    """`facing` is that of the sheet's own face if `triangle` is that, else 0."""
    high, low = edge_through(signs, rising)
    if signs[high] == 0 or signs[low] == 0:
        return _plain_point(sheet, triangle[high if signs[high] == 0 else low])
    index, tail = new_point(sheet), ((3 - high - low) * facing + 1) % 3
    line = (tail, (tail + 1) % 3) if facing else (-1, -1)
    set_piercing(sheet.points, index, (triangle[high], triangle[low]), plane, line)
    return index


@routine
def _add_cut(sheet: Sheet, start: int, end: int, rise: int) -> None:
    count = sheet.count[0]
    start = insert(sheet, start, sheet.cuts[count["cuts"] - 1, 1] if count["cuts"] else 0)
    end = start if end == start else insert(sheet, end, start)
    if start != end:
        if count["cuts"] == len(sheet.cuts):
            raise OverflowError("the sheet is full")
        sheet.cuts[count["cuts"], 0], sheet.cuts[count["cuts"], 1] = start, end
        sheet.cuts[count["cuts"], RISE] = rise
        count["cuts"] += 1


@routine
def _add_edge_in_plane(sheet: Sheet, tail: Vector, head: Vector) -> None:
    """Add the part of a coplanar edge that is on the face."""
    a, b = _plain_point(sheet, tail), _plain_point(sheet, head)
    start, end = a, b
    for corner in range(3):
        following = after(corner)
        at_start = side(sheet, corner, following, start)
        at_end = side(sheet, corner, following, end)
        if at_start < 0 and at_end < 0:
            return
        if at_start < 0 or at_end < 0:
            crossing = new_point(sheet)
            set_crossing(sheet.points, crossing, a, b, corner, following, sheet.count[0]["axis"])
            start, end = (crossing, end) if at_start < 0 else (start, crossing)
    _add_cut(sheet, start, end, 0)


@routine
def add_contact(sheet: Sheet, face: Triangle, facing: int, other: Triangle, weight: int) -> bool:
    """Insert the ends of what `other` has in common with the face. True if they are coplanar."""
    own, theirs = sides(face, other), sides(other, face)
    if own[0] == 0 and own[1] == 0 and own[2] == 0:
        for k in range(3):
            _add_edge_in_plane(sheet, other[k], other[(k + 1) % 3])
        return True
    start = end = 0
    for rising in (False, True):
        start = end
        if first_ends_contact(face, own, other, theirs, rising):
            end = _piercing_point(sheet, face, own, rising, other, facing)
        else:
            end = _piercing_point(sheet, other, theirs, not rising, face, 0)
    passes_through = min(theirs) < 0 < max(theirs)
    _add_cut(sheet, start, end, facing * weight if passes_through else 0)
    return False


@routine
def _half_edge(sheet: Sheet, tail: int, head: int) -> int:
    half = sheet.outgoing[tail]
    while sheet.tails[after(half)] != head:
        half = sheet.twins[before(half)]
    return half


@routine
def _first_step(sheet: Sheet, start: int, end: int) -> tuple[int, int]:
    """The neighbour of `start` on the way to `end` and -1; or else -1 and the edge in the way."""
    half = sheet.outgoing[start]
    while True:
        right, left = sheet.tails[after(half)], sheet.tails[before(half)]
        if right != GHOST and left != GHOST:
            from_right, from_left = side(sheet, start, right, end), side(sheet, start, left, end)
            if from_right >= 0 >= from_left:
                if from_right == 0 or from_left == 0:
                    return right if from_right == 0 else left, -1
                return -1, after(half)
        half = sheet.twins[before(half)]


@routine
def _clear_the_way(sheet: Sheet, start: int, end: int, crossed: int) -> None:
    """Flip away the edges that cross (start, end). `work` lists the `crossed` of them."""
    work, count, place = sheet.work, sheet.count[0], 0
    while crossed > 0:
        place %= crossed
        half = _half_edge(sheet, work[2 * place], work[2 * place + 1])
        if can_flip(sheet, half):
            a, b = sheet.tails[before(half)], sheet.tails[before(sheet.twins[half])]
            count["waiting"] = 2 * crossed
            flip(sheet, half)
            if side(sheet, start, end, a) * side(sheet, start, end, b) >= 0:
                crossed -= 1
                a, b = work[2 * crossed], work[2 * crossed + 1]
            work[2 * place], work[2 * place + 1] = a, b
        place += 1
    count["waiting"] = 0


@routine
def _follow(sheet: Sheet, cut: int, start: int) -> int:
    """Make an edge of the cut from vertex `start` to its next vertex, and return that one."""
    tails, count, end = sheet.tails, sheet.count[0], sheet.cuts[cut, 1]
    reached, half = _first_step(sheet, start, end)
    crossed = count["waiting"] = 0
    while reached < 0:
        if sheet.marks[half] != LOOSE:
            # From the cuts' own ends, so that the numbers stay short however many cuts cross.
            one, other, reached = sheet.cuts[cut], sheet.cuts[sheet.marks[half]], new_point(sheet)
            set_crossing(sheet.points, reached, one[0], one[1], other[0], other[1], count["axis"])
            split(sheet, half, reached, True)
            break
        wait(sheet, tails[half])
        wait(sheet, tails[after(half)])
        crossed, twin = crossed + 1, sheet.twins[half]
        sign = side(sheet, start, end, tails[before(twin)])
        if sign == 0:
            reached = tails[before(twin)]
        half = after(twin) if sign > 0 else before(twin)
    _clear_the_way(sheet, start, reached, crossed)
    half = _half_edge(sheet, start, reached)
    if sheet.marks[half] == LOOSE:
        sheet.marks[half] = sheet.marks[sheet.twins[half]] = cut
    elif sheet.marks[half] >= 0:  # the edge can name only one of its cuts
        sheet.cuts[cut, RISE] = sheet.cuts[sheet.marks[half], RISE] = 0
    return reached


@routine
def make_cuts(sheet: Sheet) -> None:
    """Turn every added cut into edges, with a new vertex wherever two cross."""
    count = sheet.count[0]
    for cut in range(count["cuts"]):
        vertex = sheet.cuts[cut, 0]
        while vertex != sheet.cuts[cut, 1]:
            vertex = _follow(sheet, cut, vertex)
    for half in range(count["halves"]):
        if half < sheet.twins[half]:
            wait(sheet, half)
            improve(sheet)
