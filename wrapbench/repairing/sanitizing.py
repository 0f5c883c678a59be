"""Mending local defects: near-equal vertices, faces without area, duplicates and orientation."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.contact import without_area
from wrapbench.geometry.topology import collapsed, components, edges_of
from wrapbench.geometry.tree import STACK_LENGTH, Tree, next_in_box, start_walk
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import add, norm, row, scaled, sub
from wrapbench.geometry.weld import weld
from wrapbench.repairing.duplicates import needed_copies
from wrapbench.repairing.orientation import outward_flips
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import kernel
from wrapbench.runtime.progress import SILENT, Progress

_POINTS_PER_CALL = 50_000


class Sanitized(NamedTuple):
    faces: Ints  # (m, 3), into the given points
    origins: Ints  # (m,), the given face that each is, or is a part of
    degenerate: int  # faces dropped for having no area
    split: int  # faces added where such a face had closed a T-junction
    duplicates: int  # faces dropped as repeats
    flipped: int


def weld_targets(points: Floats, tolerance: float, progress: Progress = SILENT) -> Ints:
    """The point that each is welded to. None moves farther than `tolerance`."""
    distinct, places = weld(points)
    check_cancelled()
    if tolerance == 0:
        return distinct[places]
    tree = build_tree(points[distinct], np.repeat(np.arange(len(distinct)), 3).reshape(-1, 3))
    targets = np.full(len(distinct), -1, np.int32)
    for start in range(0, len(distinct), _POINTS_PER_CALL):
        _claim(tree, tolerance, start, min(start + _POINTS_PER_CALL, len(distinct)), targets)
        progress(start / len(distinct))
    return distinct[targets][places]


def sanitize_faces(points: Floats, faces: Ints, progress: Progress = SILENT) -> Sanitized:
    """`faces` are welded already."""
    proper = np.flatnonzero(~collapsed(faces))
    flat = without_area(points, faces[proper])
    mended, origins = _without_flat(points, faces[proper], flat)
    degenerate = len(faces) - int((~flat).sum())
    split = len(mended) - int((~flat).sum())
    progress(0.3)
    needed = needed_copies(points, mended)
    mended, origins = mended[needed], proper[origins[needed]]
    progress(0.6)
    flips = outward_flips(points, mended)
    mended[flips] = mended[flips, ::-1]
    return Sanitized(mended, origins, degenerate, split, int((~needed).sum()), int(flips.sum()))


def _without_flat(points: Floats, faces: Ints, flat: Flags) -> tuple[Ints, Ints]:
    """Drop the flat faces, and split the faces beside them so that no gap opens.

    Flat faces that share edges lie on one line. Once each edge along it is split at all of their
    vertices, the two sides match.
    """
    origins = np.flatnonzero(~flat)
    if not flat.any():
        return faces, origins
    edges = edges_of(faces)
    check_cancelled()
    on_flat = np.flatnonzero(np.repeat(flat, 3))
    lines = components(len(edges.tails), edges.leaders[on_flat], edges.leaders[on_flat // 3 * 3])[1]
    stops: defaultdict[int, set[int]] = defaultdict(set)
    for half in on_flat.tolist():
        stops[lines[edges.leaders[half]]].add(int(edges.tails[half]))
    beside = np.isin(edges.leaders, edges.leaders[on_flat]).reshape(-1, 3) & ~flat[:, None]
    check_cancelled()

    faces, added, added_origins = faces.copy(), [], []
    for face in np.flatnonzero(beside.any(axis=1)):
        pieces = [faces[face].tolist()]
        for half in 3 * face + np.flatnonzero(beside[face]):
            tail, head = int(edges.tails[half]), int(edges.heads[half])
            chain = _chain(points, tail, head, stops[lines[edges.leaders[half]]])
            piece = next(piece for piece in pieces if tail in piece and head in piece)
            (apex,) = set(piece) - {tail, head}
            pieces.remove(piece)
            pieces += [[chain[k], chain[k + 1], apex] for k in range(len(chain) - 1)]
        faces[face] = pieces[0]
        check_cancelled()
        added += pieces[1:]
        added_origins += [face] * (len(pieces) - 1)
    faces = np.concatenate([faces[origins], np.array(added, faces.dtype).reshape(-1, 3)])
    origins = np.concatenate([origins, np.array(added_origins, origins.dtype)])
    order = np.argsort(origins, kind="stable")
    return faces[order], origins[order]


def _chain(points: Floats, tail: int, head: int, stops: set[int]) -> list[int]:
    """Those of the collinear `stops` from `tail` to `head`, in order."""
    axis = np.abs(points[head] - points[tail]).argmax()
    line = points[:, axis]
    low, high = sorted((line[tail], line[head]))
    between = (stop for stop in stops if low <= line[stop] <= high)
    return sorted(between, key=line.__getitem__, reverse=bool(line[tail] > line[head]))


@kernel
def _claim(tree: Tree, tolerance: float, start: int, stop: int, targets: Ints) -> None:
    stack = stack_array(STACK_LENGTH, np.int32)
    reach = scaled((tolerance, tolerance, tolerance), 1 + 1e-9)
    for point in range(start, stop):
        if targets[point] >= 0:
            continue
        centre, top = row(tree.points, point), start_walk(stack)
        while True:
            other, top = next_in_box(tree, sub(centre, reach), add(centre, reach), stack, top)
            if other < 0:
                break
            way = sub(row(tree.points, other), centre)
            near = norm((way[0] / tolerance, way[1] / tolerance, way[2] / tolerance)) <= 1
            if near and targets[other] < 0:
                targets[other] = point
