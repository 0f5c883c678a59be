"""Holes with more than one boundary: the open end of a pipe with two walls, an island in a hole."""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, units
from wrapbench.geometry.measures import unit_normals
from wrapbench.geometry.polygons import triangulate
from wrapbench.geometry.topology import consistent_flips, edges_of
from wrapbench.repairing.capping.holes import loops_of
from wrapbench.repairing.capping.planar import between, surrounds
from wrapbench.repairing.covering import sticks_out
from wrapbench.repairing.pieces import RING, Lengths, Origin, Piece, made, sums

# Of the outer boundary's radius: how far from its plane a bore may end, and an island may lie.
_UNEVEN, _BULGE = 0.15, 0.8
_FLAT = 0.95  # its shadow over its area, from which on a part is no wall
_ISLAND = 0.5  # the mean cosine between its ways out and the ways from its centre
_TOUCHING = 16  # in tolerances: boundaries that come as close as this have no ring between them


class _Boundary(NamedTuple):
    vertices: Ints  # in the order in which a cap has them
    face: int
    part: int
    centre: Floats
    normal: Floats  # of the cap, and as long as its area
    radius: float
    is_wall: bool
    is_island: bool


_Nest = tuple[_Boundary, list[_Boundary]]


def with_rings(piece: Piece, most: float, lengths: Lengths) -> Piece:
    """With faces between boundary loops within each other, after the given ones.

    The `piece` has each face once. No ring has more than that share of the area of its walls.
    """
    parts, flips, _ = consistent_flips(edges_of(piece.faces))
    part_areas = as_floats(np.bincount(parts, piece.areas))
    agreed = piece.turned(flips)
    boundaries = _boundaries(agreed, parts, part_areas)
    faces, homes = [piece.faces[:0]], [np.zeros(0, np.int64)]
    for outer, inner in _nests(boundaries, agreed, parts, lengths):
        loops = [boundary.vertices for boundary in (outer, *inner)]
        if (ring := between([_seen_from(outer, piece.points[loop]) for loop in loops])) is None:
            continue
        ring = np.concatenate(loops)[ring]
        cap = made(piece.points, ring, ring[:, 0], Origin.FILLED)
        walls = part_areas[list({boundary.part for boundary in (outer, *inner)})].sum()
        if cap.heights.max() <= lengths.gap and cap.areas.sum() <= most * walls:
            apart = KDTree(piece.points[loops[0]]).query(piece.points[np.concatenate(loops[1:])])[0]
            if apart.min() > _TOUCHING * lengths.tolerance:
                faces.append(ring)
                homes.append(np.full(len(ring), outer.face))
    return piece.with_caps(np.concatenate(faces), np.concatenate(homes), RING)


def _boundaries(piece: Piece, parts: Ints, areas: Floats) -> list[_Boundary]:
    """The largest first. Their edges have one face each."""
    edges = edges_of(piece.faces)
    is_wall = np.linalg.norm(sums(parts, piece.normals, len(areas)), axis=1) / 2 < _FLAT * areas
    is_open = np.bincount(parts[np.flatnonzero(edges.valences == 1) // 3], minlength=len(areas)) > 2
    loops = loops_of(piece, parts, is_open[parts] & (is_wall & is_open).any())
    loops = loops.only(loops.every(edges.valences[loops.items] == 1))
    if len(loops.sizes) < 2:
        return []
    caps, halves = loops.to_cap(piece.faces), loops.items
    centres, normals, arms = caps.frames(piece.points)
    radii, faces = caps.greatest(np.linalg.norm(arms, axis=1)), halves[loops.offsets[:-1]] // 3
    tails, heads = piece.points[edges.tails[halves]], piece.points[edges.heads[halves]]
    outs = np.cross(heads - tails, unit_normals(piece.points, piece.faces[halves // 3]))
    across = units(np.cross(heads - tails, units(normals)[loops.owners]))
    spread = np.bincount(loops.owners, -np.einsum("ij,ij->i", outs, across))
    is_island = spread > _ISLAND * np.bincount(loops.owners, np.linalg.norm(outs, axis=1))
    columns = faces, parts[faces], centres, normals, radii, is_wall[parts[faces]], is_island
    found = list(map(_Boundary, caps.each(), *columns))
    sizes = np.linalg.norm(normals, axis=1)
    return [found[k] for k in np.argsort(-sizes, kind="stable") if sizes[k]]


def _nests(
    boundaries: list[_Boundary], piece: Piece, parts: Ints, lengths: Lengths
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
        outer = boundaries[number]
        if taken[number] or not outer.is_wall:
            continue
        near = np.sort(tree.query_ball_point(outer.centre, outer.radius))
        near = near[(near > number) & ~taken[near]]
        cosines = np.abs(ways[near] @ ways[number])
        heights = np.abs((centres[near] - outer.centre) @ ways[number]) / outer.radius
        inner = np.zeros(len(near), np.bool_)
        for place in np.flatnonzero((cosines > 0.5) & (heights < _BULGE)):
            inner[place] = _is_island(outer, boundaries[near[place]], piece.points)
        bores = (cosines > 0.9) & (heights < _UNEVEN) & ~inner & (not lengths.fill_voids)
        bores[bores] = [boundaries[other].is_wall for other in near[bores]]
        if bores.any():
            own = [boundaries[other] for other in near[bores]]
            inner[bores] = _bores(outer, own, piece, parts, lengths.tolerance)
        near = near[inner]
        for other in near:
            apart = np.linalg.norm(centres[near] - centres[other], axis=1)
            larger = near[taken[near] & (apart < radii[near])]
            taken[other] = not any(
                _surrounds(boundaries[k], boundaries[other], piece.points) for k in larger
            )
        if len(near):
            yield outer, [boundaries[other] for other in near[taken[near]]]


def _is_island(outer: _Boundary, inner: _Boundary, points: Floats) -> bool:
    """Its faces run on towards the outer boundary, which is that of a hole."""
    is_apart = inner.is_island and inner.part != outer.part and not outer.is_island
    return is_apart and _surrounds(outer, inner, points)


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
    loops = loops_of(wall, np.zeros(len(wall.faces), np.int64)).to_cap(wall.faces)
    caps = triangulate(wall.points, loops.offsets, loops.items)[0]
    faces = np.concatenate([wall.faces, caps])
    return made(wall.points, faces, faces[:, 0], Origin.FILLED).compacted()


def _surrounds(outer: _Boundary, inner: _Boundary, points: Floats) -> bool:
    spots, outline = (_seen_from(outer, points[boundary.vertices]) for boundary in (inner, outer))
    return surrounds(outline, spots) and not np.isin(inner.vertices, outer.vertices).any()


def _seen_from(boundary: _Boundary, points: Floats) -> Floats:
    """In a frame in which the boundary runs anticlockwise round the third axis."""
    up = units(boundary.normal)
    across = units(np.cross(up, np.eye(3)[np.abs(up).argmin()]))
    return (points - boundary.centre) @ np.column_stack([across, np.cross(up, across), up])
