"""Holes with more than one boundary, such as the open end of a pipe with two walls."""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, units
from wrapbench.geometry.polygons import triangulate
from wrapbench.geometry.topology import consistent_flips, edges_of
from wrapbench.repairing.covering import sticks_out
from wrapbench.repairing.fairing import flip_towards_delaunay
from wrapbench.repairing.holes import loops_of
from wrapbench.repairing.pieces import Lengths, Origin, Piece, made, sums

_UNEVEN = (
    0.15  # of the outer boundary's radius: how far from its plane the boundaries of a ring may be
)
_FLAT = 0.95  # its shadow over its area, from which on a part is no wall
_TOUCHING = 16  # in tolerances: boundaries that come as close as this have no ring between them
_FLIP_ROUNDS = 40


class _Boundary(NamedTuple):
    vertices: Ints  # in the order in which a cap has them
    face: int
    part: int
    centre: Floats
    normal: Floats  # of the cap, and as long as its area
    radius: float


_Nest = tuple[_Boundary, list[_Boundary]]


def rings_of(piece: Piece, most: float, lengths: Lengths) -> tuple[Piece, Ints]:
    """Faces between boundary loops within each other, and for each a face on the outer loop.

    The `piece` has each face once. No ring has more than that share of the area of its walls.
    """
    parts, flips, _ = consistent_flips(edges_of(piece.faces))
    part_areas = as_floats(np.bincount(parts, piece.areas))
    piece = piece.turned(flips)
    boundaries = _boundaries(piece, parts, part_areas)
    faces, homes = [piece.faces[:0]], [np.zeros(0, np.int64)]
    for outer, inner in _nests(boundaries, piece, parts, lengths.tolerance):
        if (ring := _between(piece.points, outer, inner)) is None:
            continue
        cap = made(piece.points, ring, ring[:, 0], Origin.FILLED)
        widths = cap.heights
        walls = part_areas[list({boundary.part for boundary in (outer, *inner)})].sum()
        fits = widths.min() > _TOUCHING * lengths.tolerance and widths.max() <= lengths.gap
        if fits and cap.areas.sum() <= most * walls:
            faces.append(ring)
            homes.append(np.full(len(ring), outer.face))
    home = np.concatenate(homes)
    return made(piece.points, np.concatenate(faces), piece.sources[home], Origin.FILLED), home


def _boundaries(piece: Piece, parts: Ints, areas: Floats) -> list[_Boundary]:
    """Of the parts that are not flat, largest first. Their edges have one face each."""
    edges = edges_of(piece.faces)
    shadows = sums(parts, piece.normals, len(areas)) / 2
    is_open = np.bincount(parts[np.flatnonzero(edges.valences == 1) // 3], minlength=len(areas)) > 2
    own = np.flatnonzero((is_open & (np.linalg.norm(shadows, axis=1) < _FLAT * areas))[parts])
    loops = loops_of(piece.faces[own], parts[own]) if len(own) else []
    loops = [3 * own[loop // 3] + loop % 3 for loop in loops]
    loops = [loop for loop in loops if (edges.valences[loop] == 1).all()]
    if len(loops) < 2:
        return []
    halves, sizes = np.concatenate(loops), np.array([len(loop) for loop in loops])
    owners, tails = np.repeat(np.arange(len(loops)), sizes), piece.points[edges.tails[halves]]
    centres = sums(owners, tails, len(loops)) / sizes[:, None]
    tails, heads = tails - centres[owners], piece.points[edges.heads[halves]] - centres[owners]
    normals = sums(owners, np.cross(heads, tails), len(loops)) / 2
    radii = np.maximum.reduceat(np.linalg.norm(tails, axis=1), np.cumsum(sizes) - sizes)
    faces = [int(loop[0]) // 3 for loop in loops]
    return [
        _Boundary(
            edges.tails[loops[k][::-1]], faces[k], parts[faces[k]], centres[k], normals[k], radii[k]
        )
        for k in np.argsort(-np.linalg.norm(normals, axis=1), kind="stable")
        if normals[k].any()
    ]


def _nests(
    boundaries: list[_Boundary], piece: Piece, parts: Ints, tolerance: float
) -> Iterator[_Nest]:
    """Each outer loop with those directly within it. A loop within those is an outer one again."""
    if not boundaries:
        return
    centres, radii = (
        np.array([boundary.centre for boundary in boundaries]),
        np.array([boundary.radius for boundary in boundaries]),
    )
    ways, tree = units(np.array([boundary.normal for boundary in boundaries])), KDTree(centres)
    taken = np.zeros(len(boundaries), np.bool_)
    for number in np.flatnonzero(tree.query_ball_point(centres, radii, return_length=True) > 1):
        if taken[number]:
            continue
        outer = boundaries[number]
        near = np.sort(tree.query_ball_point(outer.centre, outer.radius))
        near = near[(near > number) & ~taken[near] & (np.abs(ways[near] @ ways[number]) > 0.9)]
        near = near[np.abs((centres[near] - outer.centre) @ ways[number]) < _UNEVEN * outer.radius]
        if not len(near):
            continue
        near = near[_bores(outer, [boundaries[other] for other in near], piece, parts, tolerance)]
        for other in near:
            apart = np.linalg.norm(centres[near] - centres[other], axis=1)
            larger = near[taken[near] & (apart < radii[near])]
            taken[other] = not any(
                _surrounds(boundaries[k], boundaries[other], piece.points) for k in larger
            )
        if len(near):
            yield outer, [boundaries[other] for other in near[taken[near]]]


def _bores(
    outer: _Boundary, boundaries: list[_Boundary], piece: Piece, parts: Ints, tolerance: float
) -> Flags:
    """Which of the boundaries lie within the outer one, and are those of a wall inside its wall."""
    around = _seen_from(outer, piece.points[outer.vertices])
    heights = [_seen_from(outer, piece.points[boundary.vertices])[:, 2] for boundary in boundaries]
    uneven = np.array([np.abs(np.append(own, around[:, 2])).max() for own in heights])
    bores = uneven < _UNEVEN * outer.radius
    bores[bores] = [
        _surrounds(outer, boundary, piece.points) for boundary in compress(boundaries, bores)
    ]
    own_parts = np.array([boundary.part for boundary in boundaries])
    bores &= (own_parts != outer.part) | [
        boundary.normal @ outer.normal < 0 for boundary in boundaries
    ]
    if (others := bores & (own_parts != outer.part)).any():
        inner, margin = (
            np.isin(parts, own_parts[others]),
            2 * uneven[others].max() + _TOUCHING * tolerance,
        )
        capped = _closed(piece.only(parts == outer.part))
        out = sticks_out(capped, piece.points[piece.faces[inner]], margin)
        bores &= ~np.isin(own_parts, parts[inner][out])
    return bores


def _closed(wall: Piece) -> Piece:
    tails = wall.faces.ravel()
    loops = [
        tails[loop[::-1]] for loop in loops_of(wall.faces, np.zeros(len(wall.faces), np.int64))
    ]
    caps = triangulate(wall.points, np.cumsum([0, *map(len, loops)]), np.concatenate(loops))[0]
    faces = np.concatenate([wall.faces, caps])
    return made(wall.points, faces, faces[:, 0], Origin.FILLED).compacted()


def _surrounds(outer: _Boundary, inner: _Boundary, points: Floats) -> bool:
    spots, outline = (_seen_from(outer, points[boundary.vertices]) for boundary in (inner, outer))
    heads = np.roll(outline, -1, axis=0)
    for own in np.array_split(spots[:, None], len(spots) * len(outline) // 2**20 + 1):
        rises = (heads[:, 1] > own[..., 1]) * 1 - (outline[:, 1] > own[..., 1])
        if not ((rises * _turns(outline, heads, own) > 0).sum(axis=1) % 2).all():
            return False
    return not np.isin(inner.vertices, outer.vertices).any()


def _seen_from(boundary: _Boundary, points: Floats) -> Floats:
    """In a frame in which the boundary runs anticlockwise round the third axis."""
    up = units(boundary.normal)
    across = units(np.cross(up, np.eye(3)[np.abs(up).argmin()]))
    return (points - boundary.centre) @ np.column_stack([across, np.cross(up, across), up])


def _turns(a: Floats, b: Floats, c: Floats) -> Floats:
    u, v = b - a, c - a
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def _between(points: Floats, outer: _Boundary, inner: list[_Boundary]) -> Ints | None:
    """The triangles of the ring, which is cut open along a bridge to each inner boundary.

    None if the boundaries cross.
    """
    loops = [
        boundary.vertices[:: 1 if boundary.normal @ outer.normal < 0 else -1] for boundary in inner
    ]
    vertices = np.concatenate([outer.vertices, *loops])
    flat = _seen_from(outer, points[vertices]) * (1, 1, 0)
    outline, *holes = np.split(
        np.arange(len(vertices)), np.cumsum([len(outer.vertices), *map(len, loops[:-1])])
    )
    for hole in sorted(holes, key=lambda hole: -flat[hole, 0].max()):
        hole = np.roll(hole, -flat[hole, 0].argmax())
        if (place := _bridge(flat[hole[0]], flat[outline])) is None:
            return None
        outline = np.concatenate([outline[: place + 1], hole, hole[:1], outline[place:]])
    faces = triangulate(flat, np.array([0, len(outline)]), outline)[0].copy()
    turns = _turns(*flat[faces].swapaxes(0, 1))
    if np.abs(turns).sum() > (1 + 1e-6) * turns.sum():
        return None
    for _ in range(_FLIP_ROUNDS):
        if not flip_towards_delaunay(flat, faces, 0):
            break
    return vertices[faces]


def _bridge(start: Floats, outline: Floats) -> int | None:
    """The nearest corner of the outline that is in sight, to the right of `start`."""
    before, after = np.roll(outline, 1, axis=0), np.roll(outline, -1, axis=0)
    left = _turns(before, outline, start) > 0, _turns(outline, after, start) > 0
    faced = np.where(_turns(before, outline, after) > 0, left[0] & left[1], left[0] | left[1])
    places = np.flatnonzero(faced & (outline[:, 0] > start[0]))
    for place in places[np.argsort(np.linalg.norm(outline[places] - start, axis=1))]:
        end = outline[place]
        crossed = _turns(start, end, outline) * _turns(start, end, after) < 0
        if not (crossed & (_turns(outline, after, start) * _turns(outline, after, end) < 0)).any():
            return int(place)
    return None
