"""Every pair of faces that meet, by walking the tree against itself on all cores.

A slot is 8 * node + child. Two faces are compared at the one node where their branches part.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.contact import APART, contact, without_area
from wrapbench.geometry.intrinsics import lowest_bit
from wrapbench.geometry.jit import inline, kernel
from wrapbench.geometry.lanes import WIDTH
from wrapbench.geometry.progress import SILENT, Progress, in_threads
from wrapbench.geometry.tree import NODE_FLOATS, STACK_LENGTH, Tree, overlapping, splat3
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import Floats, Ints, as_floats, as_indices, corners
from wrapbench.geometry.weld import first_equal

_STEPS_PER_CALL = 100_000
_PAIRS_PER_CALL = 8192
_FAN = 48  # faces round one vertex from which on they are compared by direction
_NO_FAN = -1


class Pairs(NamedTuple):
    faces: Ints  # (n, 2), a < b, sorted
    kinds: Ints  # (n,), as `contact` gives them
    flat: Ints  # the faces without area, which are in no pair

    @classmethod
    def none(cls) -> "Pairs":
        return cls(np.empty((0, 2), np.int64), np.empty(0, np.int32), np.empty(0, np.int64))


class _Walk(NamedTuple):
    """The part of the work that starts at a range of nodes, and how far it has come."""

    place: Ints  # the next node, the end of the range, and the top of the stack
    stack: Ints  # (n, 2): a slot, and a node whose children are to be compared with it


def find_pairs(points: Floats, faces: Ints, progress: Progress = SILENT) -> Pairs:
    """Equal coordinates are one vertex, whatever their numbers."""
    points, faces = as_floats(points), as_indices(faces)
    flat = without_area(points, faces)
    kept = np.flatnonzero(~flat)
    found: Ints = np.empty((0, 3), np.int32)
    if len(kept) > 1:
        found = _search(points, faces[kept] if flat.any() else faces, progress)
    pairs = kept[np.sort(found[:, :2], axis=1)]
    order = np.argsort(pairs[:, 0] * len(faces) + pairs[:, 1])
    return Pairs(pairs[order], found[order, 2], np.flatnonzero(flat))


def _search(points: Floats, faces: Ints, progress: Progress) -> Ints:
    tree = build_tree(points, faces, progress.part(0, 0.3))
    welded = first_equal(points)[faces]
    valences = np.bincount(welded.ravel())
    if valences.max() < _FAN:
        return _walk(tree, np.empty(0, np.int32), progress.part(0.3, 1))

    # All boxes of a fan overlap at its hub. Its faces meet elsewhere only if their directions from
    # the hub do, so they are left out of the first walk and get one over those directions.
    busiest = valences[welded].argmax(axis=1)
    hubs = welded[np.arange(len(faces)), busiest]
    hubs[valences[hubs] < _FAN] = _NO_FAN
    fans = np.empty(len(tree.children), np.int32)
    _label_fans(tree.children, hubs, fans)
    found = _walk(tree, fans, progress.part(0.3, 0.9))
    members = np.flatnonzero(hubs != _NO_FAN)
    turned = np.take_along_axis(faces[members], (busiest[members, None] + np.arange(3)) % 3, axis=1)
    arcs = _arc_tree(points[turned], np.unique(hubs[members], return_inverse=True)[1])
    arcs = arcs._replace(points=points, faces=faces[members])
    within = _walk(arcs, np.empty(0, np.int32), progress.part(0.9, 1))
    within[:, :2] = members[within[:, :2]]
    return np.concatenate([found, within[hubs[within[:, 0]] == hubs[within[:, 1]]]])


def _arc_tree(triangles: Floats, fans: Ints) -> Tree:
    """Boxes round the arcs that faces span on a unit sphere about their first corner."""
    spokes = triangles[:, 1:] - triangles[:, :1]
    spokes /= np.abs(spokes).max(axis=2, keepdims=True)
    spokes /= np.linalg.norm(spokes, axis=2, keepdims=True)
    bulge = np.square(spokes[:, 0] - spokes[:, 1]).sum(axis=1, keepdims=True) / 4 + 1e-9
    spokes += 6.0 * np.column_stack([fans % 64, fans // 64 % 64, fans // 4096])[:, None]
    ends = np.stack([spokes.min(axis=1) - bulge, spokes.max(axis=1) + bulge], axis=1)
    starts = np.arange(0, 2 * len(fans), 2)
    return build_tree(ends.reshape(-1, 3), np.column_stack([starts, starts + 1, starts + 1]))


def _walk(tree: Tree, fans: Ints, progress: Progress) -> Ints:
    """Rows of two faces and their kind of contact."""
    nodes = len(tree.children) // WIDTH
    size = min(max(nodes // 8, 256), 4096)
    walks = [
        _Walk(np.array([start, min(start + size, nodes), 0]), np.empty((2 * STACK_LENGTH, 2), "i4"))
        for start in range(0, nodes, size)
    ]

    def advance(walk: _Walk, steps: int = _STEPS_PER_CALL) -> Ints:
        found = np.empty((_PAIRS_PER_CALL, 3), np.int32)
        return found[: _advance(tree, fans, walk, steps, found)].copy()

    results, total, finished = [advance(walks[0], 0)], len(walks), 0
    while walks:
        run = in_threads if len(walks) > 1 else map
        unfinished = []
        for walk, found in zip(walks, run(advance, walks), strict=True):
            results.append(found)
            if walk.place[0] < walk.place[1] or walk.place[2] > 0:
                unfinished.append(walk)
            else:
                finished += 1
            progress(finished / total)
        walks = unfinished
    return np.concatenate(results)


@kernel
def _label_fans(children: Ints, hubs: Ints, fans: Ints) -> None:
    """For each slot, the hub that all faces below it have."""
    for slot in range(len(children) - 1, -1, -1):
        child = children[slot]
        fans[slot] = hubs[~child] if child < 0 else fans[child * WIDTH]
        if child >= 0:
            for below in range(child * WIDTH, (child + 1) * WIDTH):
                if fans[below] != fans[slot]:
                    fans[slot] = _NO_FAN


@inline
def _meeting(boxes: Floats, slot: int, node: int) -> int:
    at = (slot >> 3) * NODE_FLOATS + (slot & 7)
    low = boxes[at], boxes[at + WIDTH], boxes[at + 2 * WIDTH]
    high = boxes[at + 3 * WIDTH], boxes[at + 4 * WIDTH], boxes[at + 5 * WIDTH]
    return overlapping(boxes, node, splat3(low), splat3(high))


@kernel
def _advance(tree: Tree, fans: Ints, walk: _Walk, steps: int, found: Ints) -> int:
    place, stack = walk
    top, count = place[2], 0
    while steps > 0 and count + WIDTH <= len(found) and (top > 0 or place[0] < place[1]):
        steps -= 1
        if top == 0:
            for child in range(WIDTH - 1):
                stack[child, 0], stack[child, 1] = place[0] * WIDTH + child, place[0]
            place[0] += 1
            top = WIDTH - 1
        top -= 1
        slot, node = int(stack[top, 0]), int(stack[top, 1])
        mask = _meeting(tree.boxes, slot, node)
        if slot >> 3 == node:
            mask &= -2 << (slot & 7)
        own = tree.children[slot]
        while mask:
            other_slot = node * WIDTH + lowest_bit(mask)
            mask &= mask - 1
            other = tree.children[other_slot]
            if len(fans) and fans[slot] != _NO_FAN and fans[slot] == fans[other_slot]:
                continue
            if own >= 0 or other >= 0:
                stack[top, 0] = other_slot if own >= 0 else slot
                stack[top, 1] = own if own >= 0 else other
                top += 1
                continue
            kind = contact(
                corners(tree.points, tree.faces, ~own), corners(tree.points, tree.faces, ~other)
            )
            if kind != APART:
                found[count, 0], found[count, 1], found[count, 2] = ~own, ~other, kind
                count += 1
    place[2] = top
    return count
