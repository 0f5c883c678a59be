"""Collapsing and flipping away the slivers that cutting leaves.

Each step keeps a closed surface closed, and no step looks for crossings: the caller tests the
result exactly, and may drop it.
"""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.measures import heights_of
from wrapbench.geometry.topology import any_corner, collapsed, edges_of, first_alike
from wrapbench.intersections.reworking import Mesh

_MOST_ROUNDS = 200


def tidied(mesh: Mesh, reach: Floats, rounds: int = _MOST_ROUNDS) -> tuple[Mesh, Flags]:
    """Without the reworked faces that are thinner than `reach`; and the points that took part.

    `reach` is per point, and none moves by more than twice its own.
    """
    reach = reach.copy()
    travel, touched = np.zeros(len(mesh.points)), np.zeros(len(mesh.points), np.bool_)
    for _ in range(rounds):
        thin = slivers(mesh, reach)
        if not thin.any():
            break
        hot = np.zeros(len(mesh.points), np.bool_)
        hot[mesh.faces[thin]] = True
        near = any_corner(hot, mesh.faces)
        local, thin = mesh.only(near), thin[near]
        changed = _collapse(local, thin, reach, travel) or _flip(local, thin)
        if not changed:
            break
        touched |= hot
        rest, changed = mesh.only(~near), _cancelled(changed)
        both = map(np.concatenate, zip(rest[1:4], changed[1:4], strict=True))
        mesh = Mesh._make([mesh.points, *both, mesh.parts, None])
    return mesh, touched


def slivers(mesh: Mesh, reach: Floats) -> Flags:
    own, thin = np.flatnonzero(mesh.reworked), np.zeros(len(mesh.faces), np.bool_)
    faces = mesh.faces.take(own, axis=0)
    a, b, c = reach.take(faces).T
    thin[own] = heights_of(mesh.points, faces) < np.minimum(np.minimum(a, b), c)
    return thin


def _among(items: Ints, chosen: Ints, count: int) -> Flags:
    """`np.isin` for numbers below `count`, at a tenth of its overhead."""
    flags = np.zeros(count, np.bool_)
    flags[chosen] = True
    return flags[items]


def _lengths(points: Floats, faces: Ints) -> Floats:
    return np.linalg.norm(points[faces[:, [1, 2, 0]]] - points[faces], axis=2)


def _collapse(mesh: Mesh, thin: Flags, reach: Floats, travel: Floats) -> Mesh | None:
    """Move the later end of each short edge onto the earlier, which is a given point if any is."""
    faces = mesh.faces[thin]
    ends = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    kept, gone, lengths = np.minimum(*ends), np.maximum(*ends), _lengths(mesh.points, faces).ravel()
    short = travel[gone] + lengths < 2 * np.minimum(reach[kept], reach[gone])
    if not short.any():
        return None
    short &= ~_among(kept, gone[short], len(reach))
    chosen = np.flatnonzero(short)[np.unique(gone[short], return_index=True)[1]]
    kept, gone = kept[chosen], gone[chosen]
    np.maximum.at(travel, kept, travel[gone] + lengths[chosen])
    np.minimum.at(reach, kept, reach[gone])
    targets = np.arange(len(mesh.points))
    targets[gone] = kept
    faces = targets[mesh.faces]
    return mesh._replace(faces=faces, reworked=mesh.reworked | (faces != mesh.faces).any(axis=1))


def _flip(mesh: Mesh, thin: Flags) -> Mesh | None:
    """Split each face on a sliver's longest edge at the sliver's third corner, which ends that.

    A sliver across the edge goes first if its own is longer, so lengths fall and flips end.
    """
    points, edges, lengths = mesh.points, edges_of(mesh.faces), _lengths(mesh.points, mesh.faces)
    apexes, heights = mesh.faces[:, [2, 0, 1]].ravel(), heights_of(points, mesh.faces)
    own = 3 * np.flatnonzero(thin) + lengths[thin].argmax(axis=1)
    slivers_on = np.full(len(apexes), -1)
    slivers_on[edges.leaders[own]] = own
    halves = np.flatnonzero(slivers_on[edges.leaders] >= 0)
    leaders, owners = edges.leaders[halves].astype(np.int64), halves // 3
    middles, across = apexes[slivers_on[leaders]], apexes[halves]
    first = np.column_stack([edges.tails[halves], middles, across])
    second = np.column_stack([middles, edges.heads[halves], across])
    gained = np.minimum(heights_of(points, first), heights_of(points, second))
    better = np.where(
        thin[owners], _among(halves, own, len(apexes)), gained > heights[slivers_on[leaders] // 3]
    )
    # Shuffled by length, which has nothing to do with the numbering of other parts.
    keys = np.column_stack([lengths.ravel()[leaders].view(np.int64) % 1009, leaders])
    ranks = np.where(_among(leaders, leaders[~better], len(apexes)), -1, keys @ (1 << 32, 1))
    highest = np.full(len(thin), -1)
    np.maximum.at(highest, owners, ranks)
    taken = (ranks >= 0) & ~_among(leaders, leaders[ranks < highest[owners]], len(apexes))
    if not taken.any():
        return None
    mesh = mesh.only(np.concatenate([np.arange(len(thin)), owners[taken]]))
    mesh.faces[owners[taken]], mesh.faces[len(thin) :] = first[taken], second[taken]
    mesh.reworked[owners[taken]] = mesh.reworked[len(thin) :] = True
    return mesh


def _cancelled(mesh: Mesh) -> Mesh:
    """Without collapsed faces, and without those that are back to back."""
    mesh = mesh.only(~collapsed(mesh.faces))
    first, ways = first_alike(mesh.faces)
    keys = 2 * first + (ways > 0)
    order, counts = np.argsort(keys, kind="stable"), np.bincount(keys, minlength=2 * len(keys))
    places = np.empty(len(keys), np.int64)
    places[order] = np.arange(len(keys)) - (np.cumsum(counts) - counts)[keys[order]]
    return mesh.only(places >= counts[keys ^ 1])
