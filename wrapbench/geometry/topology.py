"""How faces join, by their vertex numbers alone.

Half-edge 3 * face + k runs from corner k of the face to the next.
"""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.jit import inline, kernel
from wrapbench.geometry.vectors import Flags, Ints, as_indices
from wrapbench.geometry.weld import first_equal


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
        ways = np.where(self.tails < self.heads, 1, -1).astype(np.int8)
        totals = np.bincount(self.leaders, ways if weights is None else ways * weights, len(ways))
        return totals.astype(np.int32)[self.leaders] * ways

    def pairs(self) -> tuple[Ints, Ints]:
        """The two half-edges of each edge that has exactly two."""
        second = np.flatnonzero((self.valences == 2) & ~self.is_leader)
        return self.leaders[second], second


def edges_of(faces: Ints) -> Edges:
    faces = as_indices(faces)
    tails, heads = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    leaders, valences = np.empty_like(tails), np.zeros_like(tails)
    lists = np.full((2, faces.max(initial=-1) + 1), -1, np.int32)
    _find_leaders(tails, heads, lists, leaders, valences)
    return Edges(tails, heads, leaders, valences)


def following(half_edges: Ints) -> Ints:
    """The next half-edge round the same face."""
    return half_edges + np.where(half_edges % 3 == 2, -2, 1)


def components(count: int, first: Ints, second: Ints) -> tuple[int, Ints]:
    """How many groups the links (first, second) join `count` items into, and each item's group.

    Groups are numbered in the order of their first items.
    """
    parents = np.arange(count, dtype=np.int32)
    first, second = as_indices(first), as_indices(second)
    return _label_groups(parents, first, second), parents


def face_components(edges: Edges, *, manifold_only: bool = False) -> tuple[int, Ints]:
    """`components` of the faces that share an edge, or an edge with no third face."""
    first, second = edges.pairs() if manifold_only else (edges.leaders, np.arange(len(edges.tails)))
    return components(len(edges.tails) // 3, first // 3, second // 3)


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
    second = np.flatnonzero(~edges.is_leader).astype(np.int32)
    first = edges.leaders[second]
    opposed = edges.tails[first] != edges.tails[second]
    after = following(second)
    count, fans = components(
        len(edges.tails),
        np.concatenate([first, following(first)]),
        np.concatenate([np.where(opposed, after, second), np.where(opposed, second, after)]),
    )
    hubs = np.empty(count, np.int32)
    hubs[fans] = edges.tails
    return np.flatnonzero(np.bincount(hubs) > 1)


def closed_groups(edges: Edges, groups: Ints) -> Flags:
    """For each face, whether the faces of its group have no boundary, taken by themselves."""
    keys = edges.leaders.astype(np.int64) * len(groups) + np.repeat(groups, 3)
    crowded, balances = edges.valences > 2, edges.balances()
    own = np.unique(keys[crowded], return_inverse=True)[1]
    balances[crowded] = np.bincount(own, np.sign(edges.heads - edges.tails)[crowded])[own]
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
    # `leaders` first chains the half-edges that have the same lower vertex.
    for half in range(len(tails) - 1, -1, -1):
        low = min(tails[half], heads[half])
        leaders[half], lists[0, low] = lists[0, low], half
    for low in range(lists.shape[1]):
        half = lists[0, low]
        while half >= 0:
            high = max(tails[half], heads[half])
            seen = lists[1, high]
            if seen < 0 or min(tails[seen], heads[seen]) != low:
                seen = lists[1, high] = half
            valences[seen] += 1
            after = leaders[half]
            leaders[half], half = seen, after
    for half in range(len(tails)):
        valences[half] = valences[leaders[half]]


@inline
def _root(parents: Ints, item: int) -> int:
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@kernel
def _label_groups(parents: Ints, first: Ints, second: Ints) -> int:
    for link in range(len(first)):
        a, b = _root(parents, first[link]), _root(parents, second[link])
        parents[max(a, b)] = min(a, b)
    groups = 0
    for item in range(len(parents)):
        if parents[item] == item:
            parents[item] = groups
            groups += 1
        else:
            parents[item] = parents[parents[item]]
    return groups
