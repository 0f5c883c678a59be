"""Splitting faces exactly along their intersections, and choosing the pieces to keep."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry import exact
from wrapbench.geometry.contact import sides
from wrapbench.geometry.intrinsics import stack_array
from wrapbench.geometry.jit import inline, kernel, routine
from wrapbench.geometry.memory import require_memory
from wrapbench.geometry.predicates import absolute_cross, facing_axis, orient2d
from wrapbench.geometry.progress import Progress, in_threads
from wrapbench.geometry.tree import STACK_LENGTH, Tree, next_in_box, start_walk
from wrapbench.geometry.vectors import (
    Floats,
    Ints,
    Triangle,
    Vector,
    add,
    as_indices,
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
from wrapbench.intersections import sheet as sheets
from wrapbench.intersections.cuts import add_contact, make_cuts
from wrapbench.intersections.exact_points import (
    area,
    height,
    middle,
    rational,
    set_plain,
    sure_turn,
)
from wrapbench.intersections.sheet import GHOST, Sheet

# Which pieces are kept: all, or those between solid and void, where solid is a winding number
# other than zero, or above zero. Of pieces that coincide, only that of the first face is kept.
ALL, NONZERO, POSITIVE = range(3)
_CONTACTS_PER_CALL = 1024

Piece = tuple[int, int, int]


class Pieces(NamedTuple):
    corners: Floats  # (n, 3, 3), correctly rounded, in the sense of their face
    faces: Ints  # (n,)
    ways: Ints  # (n,): 1 if the piece faces the void as it is, -1 if it must be flipped


class _Contacts(NamedTuple):
    """Face f meets `others[starts[f]:starts[f + 1]]`."""

    starts: Ints
    others: Ints
    clusters: Ints  # per face; a ray counts only the faces of its own
    depths: Ints  # per face, the winding number that the other clusters give it


def split_faces(
    tree: Tree, pairs: Ints, chosen: Ints, keep: int, nesting: tuple[Ints, Ints], progress: Progress
) -> Pieces:
    """The kept pieces of the `chosen` faces. All have area, and `pairs` has all within a cluster.

    `nesting` has each face's cluster, and how deep that lies in the others.
    """
    owners = pairs.ravel()
    counts = np.bincount(owners, minlength=len(tree.faces))
    others = pairs[:, ::-1].ravel()[np.argsort(owners, kind="stable")]
    contacts = _Contacts(
        np.concatenate([[0], np.cumsum(counts)]), others, *map(as_indices, nesting)
    )
    loads = np.cumsum(counts[chosen] + 1)
    per_call = min(_CONTACTS_PER_CALL, loads[-1] // 8 + 32)
    batches = np.split(chosen, np.flatnonzero(np.diff(loads // per_call)) + 1)

    def run(faces: Ints) -> Pieces:
        sheet, parts = sheets.new_sheet(64 + 16 * counts[faces].max(initial=0)), list[Pieces]()
        room, place = 16 * counts[faces].sum() + len(faces), np.zeros(2, np.int64)
        while not parts or place[0] < len(faces):
            found = Pieces(
                np.empty((room, 3, 3)), np.empty(room, np.int64), np.empty(room, np.int64)
            )
            try:
                _split_faces(tree, contacts, faces, keep, sheet, place, found)
                room *= 4
            except OverflowError:
                require_memory(8 * sheet.points.arena.nbytes, "Cutting a face", "Use `alpha_wrap`.")
                sheet = sheets.new_sheet(4 * len(sheet.outgoing))
            parts.append(Pieces._make(array[: place[1]].copy() for array in found))
        return _joined(parts)

    results = [run(chosen[:0])]  # compiles on this thread, where Ctrl-C can stop it
    for result in in_threads(run, batches):
        results.append(result)
        progress((len(results) - 1) / len(batches))
    return _joined(results)


def _joined(parts: list[Pieces]) -> Pieces:
    return Pieces(*map(np.concatenate, zip(*parts, strict=True)))


@routine
def _turn_to_middle(sheet: Sheet, piece: Piece, a: Vector, b: Vector) -> int:
    arena, place = sheet.points.arena, exact.mark(sheet.points.arena)
    probe = middle(sheet.points, piece[0], piece[1], piece[2])
    axis = sheet.count[0]["axis"]
    sign = exact.sign(arena, area(arena, rational(arena, a), rational(arena, b), probe, axis))
    exact.release(arena, place)
    return sign


@routine
def _side_of_middle(
    sheet: Sheet, piece: Piece, probe: Vector, doubt: float, face: Triangle, plane: Triangle
) -> int:
    u, v, w = sub(plane[1], plane[0]), sub(plane[2], plane[0]), sub(probe, plane[0])
    volume = dot(cross(u, v), w)
    error = taxicab_norm(absolute_cross(u, v)) * (2 * doubt + 2.0**-49 * taxicab_norm(w))
    if abs(volume) > error + 1e-290:
        return 1 if volume > 0 else -1
    signs = sides(face, plane)
    if signs[0] == 0 and signs[1] == 0 and signs[2] == 0:
        return 0
    arena, place = sheet.points.arena, exact.mark(sheet.points.arena)
    sign = exact.sign(
        arena, height(arena, plane, middle(sheet.points, piece[0], piece[1], piece[2]))
    )
    exact.release(arena, place)
    return sign


@inline
def _verdict(
    tree: Tree, contacts: _Contacts, sheet: Sheet, face: int, facing: int, piece: Piece, keep: int
) -> int:
    """0 to drop the piece, else its way. Found by a ray along the axis from its exact middle."""
    axis, rounded, own = (
        sheet.count[0]["axis"],
        sheet.points.rounded,
        corners(tree.points, tree.faces, face),
    )
    triangle = row(rounded, piece[0]), row(rounded, piece[1]), row(rounded, piece[2])
    low, high = bounds_of(triangle)
    probe, doubt = centroid(triangle), 2.0**-50 * (taxicab_norm(low) + taxicab_norm(high)) + 1e-320
    far = doubt if keep == ALL else np.inf
    low = sub(probe, (doubt, doubt, doubt))
    high = add(
        probe,
        (far if axis == 0 else doubt, far if axis == 1 else doubt, far if axis == 2 else doubt),
    )
    stack = stack_array(STACK_LENGTH, np.int32)
    top, ahead, here = start_walk(stack), np.int64(contacts.depths[face]), facing
    while True:
        other, top = next_in_box(tree, low, high, stack, top)
        if other < 0:
            break
        if other == face or contacts.clusters[other] != contacts.clusters[face]:
            continue
        a, b, c = corners(tree.points, tree.faces, other)
        turns = 0
        for k in range(3):
            if abs(turns) == k:
                sign = sure_turn(a, b, probe, axis, doubt)
                if sign == 0:
                    sign = nudged_turn(_turn_to_middle(sheet, piece, a, b), a, b, axis)
                turns += sign
            a, b, c = b, c, a
        if abs(turns) == 3:
            sign = _side_of_middle(sheet, piece, probe, doubt, own, (a, b, c))
            if sign == 0 and other < face:
                return 0
            here += turns // 3 if sign == 0 else 0
            ahead += turns // 3 if sign * turns < 0 else 0
    if keep == ALL:
        return 1
    if keep == NONZERO:
        return facing * (int(ahead + here != 0) - int(ahead != 0))
    return facing * (int(ahead + here > 0) - int(ahead > 0))


@kernel
def _split_faces(
    tree: Tree,
    contacts: _Contacts,
    faces: Ints,
    keep: int,
    sheet: Sheet,
    place: Ints,
    found: Pieces,
) -> None:
    """Go on from faces[place[0]] while `found` has room. place[1] counts the pieces in it."""
    tails, place[1] = sheet.tails, 0
    while place[0] < len(faces):
        face = faces[place[0]]
        a, b, c = triangle = corners(tree.points, tree.faces, face)
        axis = facing_axis(triangle)
        facing = orient2d(a, b, c, axis)
        exact.clear(sheet.points.arena)
        sheets.start(sheet, axis)
        for k in range(3):
            set_plain(sheet.points, k, triangle[k * facing % 3])
        overlapped = False
        for other in contacts.others[contacts.starts[face] : contacts.starts[face + 1]]:
            overlapped |= add_contact(sheet, triangle, corners(tree.points, tree.faces, other))
        make_cuts(sheet)

        size = place[1]
        if size + sheet.count[0]["halves"] // 3 - 3 > len(found.faces):
            return
        for first in range(0, sheet.count[0]["halves"], 3):
            piece = tails[first], tails[first + 1], tails[first + 2]
            if piece[0] == GHOST or piece[1] == GHOST or piece[2] == GHOST:
                continue
            way = (
                _verdict(tree, contacts, sheet, face, facing, piece, keep)
                if keep != ALL or overlapped
                else 1
            )
            if way != 0:
                for k in range(3):
                    for axis in range(3):
                        found.corners[size, k, axis] = sheet.points.rounded[
                            piece[k * facing % 3], axis
                        ]
                found.faces[size], found.ways[size] = face, way
                size += 1
        place[0], place[1] = place[0] + 1, size
