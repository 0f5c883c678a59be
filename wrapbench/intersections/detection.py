"""Every pair of faces that meet, by walking the tree against itself on all cores.

A slot is 8 * node + child. Two faces are compared at the one node where their branches part.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, as_indices
from wrapbench.geometry.contact import APART, contact, without_area
from wrapbench.geometry.topology import any_corner
from wrapbench.geometry.tree import MAX_DEPTH, NODE_FLOATS, Tree, overlapping, splat3
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import corners, id_row
from wrapbench.geometry.weld import first_equal
from wrapbench.intersections.stars import corner_lists, mark_stars
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel
from wrapbench.runtime.lanes import WIDTH, list_lanes
from wrapbench.runtime.progress import SILENT, Progress, in_chunks, in_threads

_STEPS_PER_CALL = 100_000
_PAIRS_PER_CALL = 8192
_FAN = 48  # faces round one vertex from which on they are compared by direction
_BATCH = 32
_HITS = WIDTH * _BATCH
# Each step goes down on one of the two sides. The stack is in order of steps taken, and holds what
# one batch has pushed for each number of them.
_STACK_LENGTH = 2 * MAX_DEPTH * _HITS
NO_GROUP = -1

_Hits = tuple[Ints, Ints]


class Pairs(NamedTuple):
    faces: Ints  # (n, 2), a < b, sorted
    kinds: Ints  # (n,), as `contact` gives them
    flat: Ints  # the faces without area, which are in no pair
    tree: Tree | None = None  # the one that was searched, if there are pairs

    @classmethod
    def none(cls) -> "Pairs":
        return cls(np.empty((0, 2), np.int64), np.empty(0, np.int32), np.empty(0, np.int64))

    def tree_of(self, points: Floats, faces: Ints, queries: int) -> Tree:
        """A quick tree, which need not be built again if just these were searched."""
        tree = self.tree
        if tree and np.array_equal(tree.faces, faces) and np.array_equal(tree.points, points):
            return tree
        return build_tree(points, faces, quick=True, queries=queries)

    def has(self, pairs: Ints) -> Flags:
        """Which of these pairs, each with its lower face first, are among the found ones."""
        own, asked = (rows[:, 0] << 32 | rows[:, 1] for rows in (self.faces, pairs))
        return np.append(own, -1)[np.searchsorted(own, asked)] == asked

    def among(self, kept: Flags) -> "Pairs":
        """Those of the `kept` faces, once the others are gone from the numbering."""
        places, own = np.cumsum(kept) - 1, kept[self.faces[:, 0]] & kept[self.faces[:, 1]]
        return Pairs(places[self.faces[own]], self.kinds[own], places[self.flat[kept[self.flat]]])


class _Walk(NamedTuple):
    """The part of the work that starts at a range of nodes, and how far it has come."""

    place: Ints  # the next node, the end of the range, and the top of the stack
    stack: Ints  # (n, 2): a slot, and a node whose children are to be compared with it


def find_pairs(
    points: Floats, faces: Ints, progress: Progress = SILENT, groups: Ints | None = None
) -> Pairs:
    """Equal coordinates are one vertex, whatever their numbers.

    Two faces that have the same of the `groups`, other than `NO_GROUP`, are not compared.
    """
    points, faces = as_floats(points), as_indices(faces)
    flat = without_area(points, faces)
    kept = np.flatnonzero(~flat)
    found: Ints = np.empty((0, 3), np.int32)
    if len(kept) > 1:
        own = faces.take(kept, axis=0) if len(kept) < len(faces) else faces
        own_groups = None if groups is None else as_indices(groups[kept])
        tree = build_tree(points, first_equal(points).take(own), progress.part(0, 0.2), quick=True)
        found = _search(tree, own_groups, progress)
    if not len(found):
        return Pairs.none()._replace(flat=np.flatnonzero(flat))
    a, b = kept[found[:, 0]], kept[found[:, 1]]
    low, high = np.minimum(a, b), np.maximum(a, b)
    order = np.argsort(low * len(faces) + high)
    if groups is not None:
        order = order[((groups[a] != groups[b]) | (groups[a] == NO_GROUP))[order]]
    return Pairs(
        np.column_stack([low[order], high[order]]), found[order, 2], np.flatnonzero(flat), tree
    )


def _search(tree: Tree, groups: Ints | None, progress: Progress) -> Ints:
    points, faces = tree.points, tree.faces
    lists, stars = corner_lists(len(points), faces), np.empty(len(points), np.bool_)
    valences = in_chunks(
        lambda a, b: mark_stars(points, faces, lists, a, b, stars),
        len(points),
        1 << 13,
        progress.part(0.2, 0.3),
    )
    if max(valences) < _FAN:
        return _walk(tree, stars, groups, progress.part(0.3, 1))

    # All boxes of a fan overlap at its hub. Its faces meet elsewhere only if their directions from
    # the hub do, so they are left out of the first walk and get one over those directions.
    counts = np.bincount(faces.ravel())
    members = np.flatnonzero(any_corner(counts >= _FAN, faces))
    busiest = counts[faces[members]].argmax(axis=1)
    hubs = np.full(len(faces), NO_GROUP, np.int32)
    hubs[members] = faces[members, busiest]
    found = _walk(tree, stars, hubs, progress.part(0.3, 0.9))
    turned = np.take_along_axis(faces[members], (busiest[:, None] + np.arange(3)) % 3, axis=1)
    arcs = _arc_tree(points[turned], np.unique(hubs[members], return_inverse=True)[1])
    arcs = arcs._replace(points=points, faces=faces[members])
    within = _walk(arcs, stars, None, progress.part(0.9, 1))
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


def _walk(tree: Tree, stars: Flags, groups: Ints | None, progress: Progress) -> Ints:
    """Rows of two faces and their kind of contact."""
    labels = np.empty(0 if groups is None else len(tree.children), np.int32)
    if groups is not None:
        _label_slots(tree.children, groups, labels)
    nodes = len(tree.children) // WIDTH
    size = nodes if nodes < 1500 else min(max(nodes // 8 + 1, 512), 4096)
    walks = [
        _Walk(np.array([start, min(start + size, nodes), 0]), np.empty((_STACK_LENGTH, 2), "i4"))
        for start in range(0, nodes, size)
    ]

    def advance(walk: _Walk, steps: int = _STEPS_PER_CALL) -> Ints:
        found = np.empty((_PAIRS_PER_CALL, 3), np.int32)
        return found[: _advance(tree, stars, labels, walk, steps, found)].copy()

    total, finished = len(walks), 0
    results = [advance(walks[0], 0)] if total > 1 else []  # compiles where Ctrl-C can stop it
    while walks:
        unfinished = []
        for walk, found in zip(walks, in_threads(advance, walks), strict=True):
            results.append(found)
            if walk.place[0] < walk.place[1] or walk.place[2] > 0:
                unfinished.append(walk)
            else:
                finished += 1
            progress(finished / total)
        walks = unfinished
    return np.concatenate(results)


@kernel
def _label_slots(children: Ints, groups: Ints, labels: Ints) -> None:
    """For each slot, the group that all faces below it have."""
    for slot in range(len(children) - 1, -1, -1):
        child = children[slot]
        labels[slot] = groups[~child] if child < 0 else labels[child * WIDTH]
        if child >= 0:
            for below in range(child * WIDTH, (child + 1) * WIDTH):
                if labels[below] != labels[slot]:
                    labels[slot] = NO_GROUP


@inline
def _meeting(boxes: Floats, slot: int, node: int) -> int:
    at = (slot >> 3) * NODE_FLOATS + (slot & 7)
    low = boxes[at], boxes[at + WIDTH], boxes[at + 2 * WIDTH]
    high = boxes[at + 3 * WIDTH], boxes[at + 4 * WIDTH], boxes[at + 5 * WIDTH]
    return overlapping(boxes, node, splat3(low), splat3(high))


@kernel
def _advance(tree: Tree, stars: Flags, labels: Ints, walk: _Walk, steps: int, found: Ints) -> int:
    """A batch goes through each stage as a whole. The stages write every item and count only those
    that stay, since a branch on that would be mispredicted half the time."""
    place, stack = walk
    top, count = place[2], 0
    hits = stack_array(_HITS, np.int32), stack_array(_HITS, np.int32)
    while steps > 0 and count + _HITS <= len(found) and (top > 0 or place[0] < place[1]):
        if top == 0:
            while top + WIDTH <= _BATCH and place[0] < place[1]:
                node = place[0]
                for child in range(WIDTH - 1):
                    stack[top + child, 0], stack[top + child, 1] = node * WIDTH + child, node
                place[0], top = node + 1, top + WIDTH - 1
        base = max(top - _BATCH, 0)
        steps, size = steps - (top - base), _meeting_slots(tree.boxes, stack, base, top, hits)
        top, size = _descend(tree.children, labels, hits, size, stack, base)
        for pair in range(_without_stars(tree.faces, stars, hits, size)):
            own, other, at = hits[0][pair], hits[1][pair], np.uint64(count)
            kind = contact(
                corners(tree.points, tree.faces, own), corners(tree.points, tree.faces, other)
            )
            found[at, 0], found[at, 1], found[at, 2] = own, other, kind
            count += kind != APART
    place[2] = top
    return count


@inline
def _meeting_slots(boxes: Floats, stack: Ints, base: int, top: int, hits: _Hits) -> int:
    """List the pairs of slots whose boxes meet."""
    size = 0
    for task in range(base, top):
        slot, node = int(stack[np.uint64(task), 0]), int(stack[np.uint64(task), 1])
        mask = _meeting(boxes, slot, node) & (-2 << (slot & 7) if slot >> 3 == node else -1)
        for place in range(WIDTH):
            hits[0][np.uint64(size + place)] = slot
        size += list_lanes(hits[1], size, mask, node * WIDTH)
    return size


@inline
def _descend(
    children: Ints, labels: Ints, hits: _Hits, size: int, stack: Ints, top: int
) -> tuple[int, int]:
    """Push the hits that have a node, and list the rest as faces. Gives the top and a count."""
    pairs = 0
    for hit in range(size):
        slot, other_slot, wanted = hits[0][hit], hits[1][hit], True
        own, other = children[np.uint64(slot)], children[np.uint64(other_slot)]
        if len(labels):
            label = labels[np.uint64(slot)]
            wanted = (label == NO_GROUP) | (label != labels[np.uint64(other_slot)])
        stack[np.uint64(top), 0] = other_slot if own >= 0 else slot
        stack[np.uint64(top), 1] = own if own >= 0 else other
        hits[0][np.uint64(pairs)], hits[1][np.uint64(pairs)] = ~own, ~other
        top += wanted & ((own & other) >= 0)
        pairs += wanted & ((own & other) < 0)
    return top, pairs


@inline
def _without_stars(faces: Ints, stars: Flags, hits: _Hits, size: int) -> int:
    kept = 0
    for pair in range(size):
        own, other, is_safe = hits[0][pair], hits[1][pair], False
        a, b, c = id_row(faces, other)
        for vertex in id_row(faces, own):
            is_safe |= stars[np.uint64(vertex)] & ((vertex == a) | (vertex == b) | (vertex == c))
        hits[0][np.uint64(kept)], hits[1][np.uint64(kept)] = own, other
        kept += not is_safe
    return kept
