"""Splitting faces exactly along their intersections, and choosing the pieces to keep."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry import exact
from wrapbench.geometry.arrays import Floats, Ints, as_indices
from wrapbench.geometry.predicates import facing_axis, orient2d
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.vectors import corners
from wrapbench.intersections.cutting import sheet as sheets
from wrapbench.intersections.cutting.cuts import add_contact, make_cuts
from wrapbench.intersections.cutting.exact_points import set_plain
from wrapbench.intersections.cutting.sheet import Sheet
from wrapbench.intersections.cutting.verdicts import (
    ALL,
    NONZERO,
    POSITIVE,
    Subject,
    is_buried,
    judge_pieces,
)
from wrapbench.runtime.jit import kernel
from wrapbench.runtime.memory import require_memory
from wrapbench.runtime.progress import Progress, in_threads

__all__ = ["ALL", "NONZERO", "POSITIVE", "Pieces", "split_faces"]

_CONTACTS_PER_CALL = 2048
_CROWD = 4  # contacts from which on cutting a face costs more than asking whether it is buried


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
    weights: Ints  # per face, how many of its copies face its way, less how many do not


def split_faces(
    tree: Tree,
    pairs: Ints,
    chosen: Ints,
    keep: int,
    nesting: tuple[Ints, Ints],
    progress: Progress,
    weights: Ints | None = None,
) -> Pieces:
    """The kept pieces of the `chosen` faces. All have area, and `pairs` has all within a cluster.

    `nesting` has each face's cluster, and how deep that lies in the others. With `weights`, a face
    in the pairs stands for all its copies, which are in the tree but in no pair.
    """
    owners = pairs.ravel()
    counts = np.bincount(owners, minlength=len(tree.faces))
    others = as_indices(pairs[:, ::-1].ravel()[np.argsort(owners, kind="stable")])
    weights = np.ones(len(counts), np.int32) if weights is None else weights
    contacts = _Contacts(
        np.concatenate([[0], np.cumsum(counts)]), others, *map(as_indices, (*nesting, weights))
    )
    loads = np.cumsum(counts[chosen] + 1)
    per_call = min(_CONTACTS_PER_CALL, loads[-1] // 8 + 96)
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

    if len(batches) == 1:
        progress(0)
        return run(chosen)
    results = [run(chosen[:0])]  # compiles on this thread, where Ctrl-C can stop it
    for result in in_threads(run, batches):
        results.append(result)
        progress((len(results) - 1) / len(batches))
    return _joined(results)


def _joined(parts: list[Pieces]) -> Pieces:
    return parts[0] if len(parts) == 1 else Pieces(*map(np.concatenate, zip(*parts, strict=True)))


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
    tails, ways, place[1] = sheet.tails, sheet.work, 0
    while place[0] < len(faces):
        face = faces[place[0]]
        a, b, c = triangle = corners(tree.points, tree.faces, face)
        axis = facing_axis(triangle)
        facing = orient2d(a, b, c, axis)
        exact.clear(sheet.points.arena)
        sheets.start(sheet, axis)
        for k in range(3):
            set_plain(sheet.points, k, triangle[k * facing % 3])
        subject = Subject(face, axis, facing, np.int64(contacts.depths[face]))  # type: ignore[arg-type]
        others = contacts.others[contacts.starts[face] : contacts.starts[face + 1]]
        crowded = keep != ALL and len(others) >= _CROWD
        if crowded and is_buried(
            tree, contacts.clusters, contacts.weights, sheet.points, subject, others
        ):
            place[0] += 1
            continue
        overlapped = False
        for other in others:
            cutter = corners(tree.points, tree.faces, other)
            overlapped |= add_contact(sheet, triangle, facing, cutter, contacts.weights[other])
        make_cuts(sheet)

        size = place[1]
        if size + sheet.count[0]["halves"] // 3 - 3 > len(found.faces):
            return
        judge_pieces(tree, contacts.clusters, sheet, subject, keep, overlapped)
        for piece in range(sheet.count[0]["halves"] // 3):
            if ways[piece] != 0:
                for k in range(3):
                    point = tails[3 * piece + k * facing % 3]
                    for axis in range(3):
                        found.corners[size, k, axis] = sheet.points.rounded[point, axis]
                found.faces[size], found.ways[size] = face, ways[piece]
                size += 1
        place[0], place[1] = place[0] + 1, size
