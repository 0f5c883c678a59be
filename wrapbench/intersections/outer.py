"""Which faces of a mesh without intersections are on its outside."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, normals_of
from wrapbench.geometry.measures import heights_of, volume_signs
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.predicates import orient3d
from wrapbench.geometry.solid_angles import generalized_winding_numbers
from wrapbench.geometry.topology import Edges, components, edges_of, face_components, following
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import row
from wrapbench.geometry.weld import compact
from wrapbench.geometry.winding import winding_numbers
from wrapbench.runtime.jit import kernel
from wrapbench.runtime.progress import Progress

_PROBES = 32  # for each piece of an open surface
_SOLID = 0.5 - 1e-6  # the generalized winding number from which a place is inside
_DEEP = 1.5 * _SOLID


def without_cavities(points: Floats, faces: Ints, known: Edges | None = None) -> tuple[Flags, int]:
    """The faces that are neither the wall of a closed void nor within one; and how many voids."""
    edges = edges_of(faces, known)
    non_manifold = np.flatnonzero(edges.valences > 2)
    non_manifold = non_manifold[np.argsort(edges.leaders[non_manifold], kind="stable")]
    count, shells = face_components(edges, manifold_only=True)
    if len(non_manifold) and count > 1:
        apexes = edges.heads[following(non_manifold)]
        fins = np.column_stack(
            [
                edges.tails[non_manifold],
                edges.heads[non_manifold],
                apexes,
                edges.valences[non_manifold],
            ]
        )
        facing = np.empty(len(non_manifold), np.int64)
        _face_across_void(points, fins, facing)
        count, joined = components(
            count, shells[non_manifold // 3], shells[non_manifold[facing] // 3]
        )
        shells = joined.take(shells)
    if count == 1:
        return np.ones(len(faces), np.bool_), 0
    is_open = np.bincount(shells[np.flatnonzero(edges.balances()) // 3], minlength=count) > 0
    walls = ~is_open & (volume_signs(points, faces, shells, count) < 0)
    if voids := int(walls.sum()):
        probes = points[faces[_widest_faces(points, faces, shells)]].mean(axis=1)
        tree = build_tree(points, faces.compress(walls.take(shells), axis=0), quick=True)
        walls |= winding_numbers(tree, probes)[0] != 0
    return (~walls).take(shells), voids


def exposed_ways(
    points: Floats, faces: Ints, given: tuple[Floats, Ints], steps: Floats, progress: Progress
) -> Ints:
    """0 for each face that the open `given` surface buries, -1 if it faces inward, else 1.

    Each manifold piece is judged whole, off both sides of some of its faces by their `steps`. It
    can reach out through a hole, so it is buried only if they all are.
    """
    count, pieces = face_components(edges_of(faces), manifold_only=True)
    chosen = _spread_faces(points, faces, pieces)
    probed = faces[chosen]
    normals = normals_of(points, probed)
    normals *= steps[chosen, None] / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300)
    centres = points[probed].mean(axis=1)
    probes = np.concatenate([centres + normals, centres - normals])
    tree = build_tree(*given, quick=True)
    front, back = np.abs(
        generalized_winding_numbers(tree, probes, (_SOLID, _DEEP), progress)
    ).reshape(2, -1)
    exposed = np.minimum(front, back) <= _SOLID
    seen = np.bincount(pieces[chosen], exposed, count)
    inward = np.bincount(pieces[chosen], exposed & (front > _DEEP), count)
    return np.where(seen == 0, 0, np.where(inward > seen / 2, -1, 1))[pieces]


def overhangs(points: Floats, faces: Ints, result: tuple[Floats, Ints]) -> Floats:
    """For each face, how far a corner or its middle is outside the `result` at most."""
    used, numbers = compact(len(points), faces)
    a, b, c = (points.take(own, axis=0) for own in faces.T)
    probes = np.concatenate([points[used], (a + b + c) / 3])
    numbers = np.column_stack([numbers, len(used) + np.arange(len(faces))])
    tree = build_tree(*result, quick=True)
    if edges_of(tree.faces).balances().any():
        # A probe then costs as much as there are open edges, and most are on a copy that stayed.
        distances = find_nearest(tree, probes).distances
        off = np.flatnonzero(distances > 2.0**-48 * np.abs(probes).max(axis=1))
        windings = generalized_winding_numbers(tree, probes[off], (_SOLID / 2,))
        distances[off[np.abs(windings) >= _SOLID / 2]] = 0
    else:
        distances = np.zeros(len(probes))
        if len(out := np.flatnonzero(winding_numbers(tree, probes)[0] == 0)):
            distances[out] = find_nearest(tree, probes[out]).distances
    return distances[numbers].max(axis=1)


def _spread_faces(points: Floats, faces: Ints, groups: Ints) -> Ints:
    """Up to `_PROBES` faces of each group, at even steps of its area."""
    areas = np.linalg.norm(normals_of(points, faces), axis=1) + 1e-300
    order = np.argsort(groups, kind="stable")
    ends = np.cumsum((areas / np.bincount(groups, areas)[groups])[order])
    marks = (np.arange((groups.max() + 1) * _PROBES) + 0.5) / _PROBES
    return order[np.unique(np.searchsorted(ends, marks))]


def _widest_faces(points: Floats, faces: Ints, groups: Ints) -> Ints:
    sizes = heights_of(points, faces)
    largest = np.zeros(groups.max() + 1)
    np.maximum.at(largest, groups, sizes)
    candidates = np.flatnonzero(sizes == largest[groups])
    return candidates[np.unique(groups[candidates], return_index=True)[1]]


@kernel
def _face_across_void(points: Floats, fins: Ints, facing: Ints) -> None:
    """For each fin, the next round its edge on the side that it faces.

    A row of `fins` is a half-edge's tail, head and apex, and how many rows its edge has.
    """
    first = 0
    while first < len(fins):
        last = first + fins[first, 3]
        for own in range(first, last):
            a, b, c = (
                row(points, fins[own, 0]),
                row(points, fins[own, 1]),
                row(points, fins[own, 2]),
            )
            best, best_side = own, -2
            for other in range(first, last):
                apex = row(points, fins[other, 2])
                side = orient3d(a, b, c, apex) if other != own else -3
                if side > best_side or (
                    side == best_side and orient3d(a, b, apex, row(points, fins[best, 2])) > 0
                ):
                    best, best_side = other, side
            facing[own] = best
        first = last
