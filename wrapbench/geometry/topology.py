"""How faces join, by their vertex numbers alone.

Half-edge 3 * face + k runs from corner k of the face to the next.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Ints, as_indices
from wrapbench.geometry.weld import first_equal
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.jit import inline, kernel, routine


class Edges(NamedTuple):
    tails: Ints  # each field has one entry for each half-edge
    heads: Ints
    leaders: Ints  # the first half-edge on the same two vertices, which stands for the edge
    valences: Ints  # how many half-edges its edge has

    @property
    def is_leader(self) -> Flags:
        return self.leaders == np.arange(len(self.leaders), dtype=np.int32)

    def balances(self, weights: Ints | None = None) -> Ints:
        """For each half-edge, how many of its edge's run its way, less how many run against it."""
        balances = np.zeros(len(self.leaders), np.int32)
        _balance(self, as_indices(() if weights is None else weights), balances)
        return balances

    def pairs(self) -> tuple[Ints, Ints]:
        """The two half-edges of each edge that has exactly two."""
        second = np.flatnonzero((self.valences == 2) & ~self.is_leader)
        return self.leaders[second], second


def edges_of(faces: Ints, known: Edges | None = None) -> Edges:
    """The `known` ones serve, if they turn out to be of the same faces."""
    check_cancelled()
    faces = as_indices(faces)
    tails = faces.ravel()
    if known and np.array_equal(known.tails, tails):
        return known
    heads, leaders, valences = np.empty_like(tails), np.empty_like(tails), np.zeros_like(tails)
    lists = np.full((3, faces.max(initial=-1) + 1), -1, np.int32)
    _find_leaders(tails, heads, lists, leaders, valences)
    check_cancelled()
    return Edges(tails, heads, leaders, valences)


def following(half_edges: Ints) -> Ints:
    """The next half-edge round the same face."""
    return half_edges + np.where(half_edges % 3 == 2, -2, 1)


def components(count: int, first: Ints, second: Ints) -> tuple[int, Ints]:
    """How many groups the links (first, second) join `count` items into, and each item's group.

    Groups are numbered in the order of their first items.
    """
    check_cancelled()
    parents = np.arange(count, dtype=np.int32)
    first, second = as_indices(first), as_indices(second)
    return _label_groups(parents, first, second), parents


def face_components(
    edges: Edges, *, manifold_only: bool = False, alone: Flags | None = None
) -> tuple[int, Ints]:
    """`components` of the faces that share an edge, or an edge with no third face.

    The faces that are flagged as `alone` share none.
    """
    check_cancelled()
    parents = np.arange(len(edges.tails) // 3, dtype=np.int32)
    alone = np.zeros(len(parents), np.bool_) if alone is None else alone
    return _label_faces(edges, 2 if manifold_only else len(edges.tails), alone, parents), parents


def consistent_flips(edges: Edges) -> tuple[Ints, Flags, Flags]:
    """Each face's manifold part, whether to flip it to agree with the part's first face, and
    whether its part is one-sided, so that no flips will do."""
    first, second = edges.pairs()
    clash = edges.tails[first] == edges.tails[second]
    first, second = first // 3 * 2, second // 3 * 2  # item 2f is face f as it is; 2f + 1 flipped
    _, labels = components(
        len(edges.tails) // 3 * 2,
        np.concatenate([first, first + 1]),
        np.concatenate([second + clash, second + ~clash]),
    )
    kept, flipped = labels[::2], labels[1::2]
    parts = np.unique(np.minimum(kept, flipped), return_inverse=True)[1]
    return parts, flipped < kept, flipped == kept


def pinched_vertices(edges: Edges) -> Ints:
    """Vertices whose faces do not all hang together by edges at that vertex."""
    fans = np.zeros(edges.tails.max(initial=-1) + 1, np.int32)
    _count_fans(edges, np.arange(len(edges.tails), dtype=np.int32), fans)
    return np.flatnonzero(fans > 1)


def closed_groups(edges: Edges, groups: Ints) -> Flags:
    """For each face, whether the faces of its group have no boundary, taken by themselves."""
    non_manifold, balances = np.flatnonzero(edges.valences > 2), edges.balances()
    if len(non_manifold):
        keys = (
            edges.leaders[non_manifold].astype(np.int64) * len(groups) + groups[non_manifold // 3]
        )
        own = np.unique(keys, return_inverse=True)[1]
        ways = np.sign(edges.heads[non_manifold] - edges.tails[non_manifold])
        balances[non_manifold] = np.bincount(own, ways)[own]
    faulty = np.flatnonzero((balances != 0) & (edges.tails != edges.heads)) // 3
    return np.bincount(groups[faulty], minlength=len(groups))[groups] == 0


def first_alike(faces: Ints) -> tuple[Ints, Ints]:
    """For each face, the first with its three vertices; and 1 if they face one way, else -1."""
    a, b, c = faces.T
    low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    first = first_equal(np.column_stack([low, a ^ b ^ c ^ low ^ high, high]))
    odd = (a > b) ^ (b > c) ^ (a > c)
    return first, np.where(odd == odd[first], 1, -1)


def collapsed(faces: Ints) -> Flags:
    """Which faces name a vertex twice."""
    return (
        (faces[:, 0] == faces[:, 1]) | (faces[:, 1] == faces[:, 2]) | (faces[:, 2] == faces[:, 0])
    )


@kernel
def _find_leaders(tails: Ints, heads: Ints, lists: Ints, leaders: Ints, valences: Ints) -> None:
    for half in range(0, len(tails), 3):
        heads[half], heads[half + 1], heads[half + 2] = (
            tails[half + 1],
            tails[half + 2],
            tails[half],
        )
    # `leaders` first chains the half-edges that have the same lower vertex.
    chains, seen_from, firsts = lists[0], lists[1], lists[2]
    for half in range(len(tails) - 1, -1, -1):
        at = np.uint64(half)
        start = np.uint32(min(tails[at], heads[at]))
        leaders[at], chains[start] = chains[start], half
    for low in range(len(chains)):
        half = chains[low]
        while half >= 0:
            at = np.uint64(half)
            high = np.uint32(tails[at] ^ heads[at] ^ low)
            first = half + (firsts[high] - half) * (seen_from[high] == low)
            seen_from[high], firsts[high] = low, first
            valences[np.uint64(first)] += 1
            half, leaders[at] = leaders[at], first
    for half in range(len(tails)):
        valences[half] = valences[np.uint32(leaders[half])]


@kernel
def _balance(edges: Edges, weights: Ints, balances: Ints) -> None:
    tails, heads, leaders, _ = edges
    for half in range(len(tails)):
        way = 1 if tails[half] < heads[half] else -1
        balances[np.uint64(leaders[half])] += way * weights[half] if len(weights) else way
    for half in range(len(tails) - 1, -1, -1):  # a leader is the last of its edge to be reached
        way = 1 if tails[half] < heads[half] else -1
        balances[half] = way * balances[np.uint64(leaders[half])]


@inline
def _root(parents: Ints, item: int) -> int:
    at = np.uint32(item)
    while parents[at] != at:
        parents[at] = parents[np.uint32(parents[at])]
        at = np.uint32(parents[at])
    return at  # type: ignore[return-value]


@routine
def _join(parents: Ints, first: int, second: int) -> None:
    a, b = _root(parents, first), _root(parents, second)
    parents[max(a, b)] = min(a, b)


@routine
def _number_groups(parents: Ints) -> int:
    groups = 0
    for item in range(len(parents)):
        if parents[item] == item:
            parents[item] = groups
            groups += 1
        else:
            parents[item] = parents[parents[item]]
    return groups


@kernel
def _label_groups(parents: Ints, first: Ints, second: Ints) -> int:
    for link in range(len(first)):
        _join(parents, first[link], second[link])
    return _number_groups(parents)


@inline
def _linked(edges: Edges, most: int, alone: Flags, parents: Ints, face: int, corner: int) -> int:
    """An ancestor of the earlier face that has this edge first; or else the face itself."""
    half = np.uint64(3 * face + corner)
    other = np.uint64(edges.leaders[half]) // np.uint64(3)
    apart = (edges.valences[half] > most) | alone[np.uint64(face)] | alone[other]
    parents[other] = ancestor = parents[np.uint32(parents[other])]
    return face if apart else np.int64(ancestor)  # type: ignore[return-value]


@kernel
def _label_faces(edges: Edges, most: int, alone: Flags, parents: Ints) -> int:
    """A face hangs itself on the least that it is linked to. Mostly the others have that root too,
    so the test for a join is a branch that can be foreseen."""
    for face in range(len(parents)):
        a = _linked(edges, most, alone, parents, face, 0)
        b = _linked(edges, most, alone, parents, face, 1)
        c = _linked(edges, most, alone, parents, face, 2)
        parents[face] = least = min(min(a, b), c)
        for other in (a, b, c):
            if min(other - least, face - other) > 0:
                _join(parents, least, other)
    return _number_groups(parents)


@kernel
def _count_fans(edges: Edges, parents: Ints, fans: Ints) -> None:
    """The corner at the tail of each half-edge stands for it in `parents`."""
    for half in range(len(parents)):
        leader = int(edges.leaders[half])
        if leader != half:
            start, end = half, half + (-2 if half % 3 == 2 else 1)
            if edges.tails[leader] != edges.tails[half]:
                start, end = end, start
            _join(parents, leader, start)
            _join(parents, leader + (-2 if leader % 3 == 2 else 1), end)
    for half in range(len(parents)):
        fans[edges.tails[half]] += parents[half] == half


def any_corner(flags: Flags, faces: Ints) -> Flags:
    """Which faces have a flagged vertex."""
    at = flags.take(faces)
    return at[:, 0] | at[:, 1] | at[:, 2]


def at_pinches(edges: Edges, count: int) -> Flags:
    """Which of `count` vertices are pinched, or on an edge with more than two faces."""
    flags = np.zeros(count, np.bool_)
    flags[pinched_vertices(edges)] = flags[edges.tails[edges.valences > 2]] = True
    return flags
