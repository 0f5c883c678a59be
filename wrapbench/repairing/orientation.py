"""Turning the faces of each part to agree with each other and to face outward."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, normals_of, unit_for, units
from wrapbench.geometry.contact import CROSSING
from wrapbench.geometry.topology import components, consistent_flips, edges_of
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.winding import winding_numbers
from wrapbench.intersections.detection import find_pairs
from wrapbench.repairing.pieces import Origin, Piece, made
from wrapbench.runtime.cancellation import check_cancelled

_BULGE = 0.02  # volume / area^1.5 from which an open part has an inside; a sphere has 0.094
_ONWARD = 0.5  # the cosine between two faces from which one carries the other on


def outward_flips(points: Floats, faces: Ints) -> Flags:
    """Which of the welded `faces` to flip.

    A closed part that lies within another and mostly faces the opposite way stays a void. A part
    with no inside to speak of keeps the side that most of its area has.
    """
    if not len(faces):
        return np.zeros(0, np.bool_)
    points = points / unit_for(np.abs(points).max())
    edges = edges_of(faces)
    check_cancelled()
    parts, flips, one_sided = consistent_flips(edges)
    check_cancelled()
    normals = normals_of(points, faces)
    check_cancelled()
    areas = np.linalg.norm(normals, axis=1) / 2 + 1e-300
    part_areas = np.bincount(parts, areas)
    flips ^= (np.bincount(parts, areas * flips) > part_areas / 2)[parts]
    ways = np.where(flips, -1, 1)
    check_cancelled()

    middles = points[faces].mean(axis=1)
    check_cancelled()
    centres = np.column_stack([np.bincount(parts, areas * axis) for axis in middles.T])
    arms = middles - (centres / part_areas[:, None])[parts]
    volumes = np.bincount(parts, ways * np.einsum("ij,ij->i", arms, normals)) / 6
    check_cancelled()
    apart = edges_of(_numbered_apart(faces, parts)) if edges.valences.max() > 2 else edges
    closed = np.bincount(parts, apart.balances(np.repeat(ways, 3)).reshape(-1, 3).any(axis=1)) == 0
    check_cancelled()
    # Pieces that meet at non-manifold edges and agree there already have no inside of their own.
    joined = (edges.valences > 2) & (edges.balances(np.repeat(ways, 3)) == 0)
    settled = np.bincount(parts, joined.reshape(-1, 3).any(axis=1)) > 0
    check_cancelled()
    inward = volumes < np.where(closed, 0, -_BULGE * part_areas**1.5)
    inward &= closed | ~settled
    if closed.sum() > 1 and (volumes[closed] < 0).any():
        turned = np.where(flips[:, None], faces[:, ::-1], faces)[closed[parts]]
        inward ^= voids_among(points, turned, parts[closed[parts]], volumes, volumes > 0)
    return (flips ^ inward[parts]) & ~one_sided


def _numbered_apart(faces: Ints, parts: Ints) -> Ints:
    """The faces, with no vertex number shared between parts."""
    return np.unique(parts[:, None] * (int(faces.max()) + 1) + faces, return_inverse=True)[1]


def panels_of(piece: Piece) -> tuple[Piece, Ints]:
    """Turned outward, and the groups of faces that hang together by edges on which they agree."""
    piece = piece.turned(outward_flips(piece.points, piece.faces))
    return piece, linked_panels(piece)


def linked_panels(piece: Piece) -> Ints:
    """Two that carry each other on at a vertex of their boundaries are one too."""
    edges = edges_of(piece.faces)
    linked = np.flatnonzero(edges.balances() == 0)
    count, panels = components(len(piece.faces), edges.leaders[linked] // 3, linked // 3)
    halves = np.flatnonzero(edges.valences == 1)
    halves = halves[np.argsort(edges.tails[halves], kind="stable")]
    meets = np.flatnonzero(np.diff(edges.tails[halves]) == 0)
    one, two = halves[meets] // 3, halves[meets + 1] // 3
    cosines = (units(piece.only(one).normals) * units(piece.only(two).normals)).sum(axis=1)
    return components(count, panels[one[cosines > _ONWARD]], panels[two[cosines > _ONWARD]])[1][
        panels
    ]


def voids_among(
    points: Floats,
    faces: Ints,
    parts: Ints,
    volumes: Floats,
    outward: Flags,
    doubtful: Flags | None = None,
) -> Flags:
    """The closed parts that lie wholly within one solid part, and are opposed to it.

    `volumes` are those of the faces as they are, and `outward` says how each part was given. Where
    that is `doubtful`, to lie within is enough.
    """
    voids = np.zeros(len(volumes), np.bool_)
    parents = _containers(
        points, np.where(volumes[parts, None] < 0, faces[:, ::-1], faces), parts, np.abs(volumes)
    )
    nested = np.flatnonzero(parents >= 0)
    for part in nested[np.argsort(-np.abs(volumes[nested]))]:
        parent = parents[part]
        unsure = doubtful is not None and (doubtful[part] or doubtful[parent])
        voids[part] = not voids[parent] and (unsure or outward[part] != outward[parent])
    return voids


def _containers(points: Floats, faces: Ints, parts: Ints, volumes: Floats) -> Ints:
    """For each outward part, the smallest that holds it and does not cross it; or -1."""
    owners = np.empty(len(points), np.int64)
    owners[faces] = parts[:, None]
    is_own = np.zeros(len(points), np.bool_)
    is_own[faces] = True
    is_own[faces[owners[faces] != parts[:, None]]] = False
    vertices = np.flatnonzero(is_own)
    owners, parents = owners[vertices], np.full(len(volumes), -1)

    def held(tree: Tree, own: Ints, spared: tuple[Ints, Ints] | None = None) -> Flags:
        windings, on_face = winding_numbers(tree, points[vertices[own]], spared)
        within, beyond = (
            np.bincount(owners[own], side & ~on_face, len(volumes))
            for side in (windings > 0, windings <= 0)
        )
        return (within > 0) & (beyond == 0)

    check_cancelled()
    inner = np.flatnonzero(held(build_tree(points, faces), np.arange(len(owners)), (parts, owners)))
    if not len(inner):
        return parents
    found = find_pairs(points, faces)
    crossing = np.unique(np.sort(parts[found.faces[found.kinds == CROSSING]]), axis=0)
    boxes = made(points, faces, parts, Origin.ORIGINAL).boxes(parts)
    for part in np.argsort(-volumes[: len(boxes)]):
        low, high = boxes[part]
        near = inner[((boxes[inner, 0] >= low) & (boxes[inner, 1] <= high)).all(axis=1)]
        if len(near := near[volumes[near] < volumes[part]]):
            near = np.setdiff1d(near, crossing[(crossing == part).any(axis=1)])
            tree = build_tree(points, faces[parts == part], quick=True)
            parents[held(tree, np.flatnonzero(np.isin(owners, near)))] = part
    return parents
