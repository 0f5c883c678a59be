"""Closing seams with strips of new faces, after turning the panels to agree across them."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, as_indices, units
from wrapbench.geometry.measures import unit_normals
from wrapbench.geometry.topology import components, edges_of
from wrapbench.geometry.tree_building import build_tree
from wrapbench.repairing.capping.holes import Loops, loops_of, spanned
from wrapbench.repairing.capping.sides import cutting_sides
from wrapbench.repairing.cracks.seams import (
    RIM,
    SLENDER,
    STOUT,
    Boundary,
    Limits,
    Mates,
    Polygons,
    Steps,
    find_mates,
    zip_seams,
)
from wrapbench.repairing.orientation import linked_panels, panels_of
from wrapbench.repairing.pieces import CRACK, HOLE, NARROW, Lengths, Piece, sums
from wrapbench.runtime.progress import SILENT, in_chunks

_PASSES = 4
_ALIKE = 3  # times as near: where several panels meet, an edge that agrees counts first
_SMOOTH = 0.6  # the mean cosine between a loop's ways out and the ways to its centre


def zipped(piece: Piece, lengths: Lengths, clear_only: bool) -> tuple[Piece, float]:
    """With new faces after the given ones, which are distinct; and the widest crack among them.

    With `clear_only`, stout seams stay open, and so do those where the model's box cuts the faces.
    """
    piece, panels = panels_of(piece)
    groups, widest_crack = panels, 0.0
    for done in range(_PASSES):
        if not len((loops := loops_of(piece, groups)).items):
            break
        boundary = _boundary(piece, loops, panels, groups, clear_only)
        if not done and (flips := _flips(boundary, lengths)[panels]).any():
            piece = piece.turned(flips)
            boundary = _boundary(
                piece, loops := loops_of(piece, groups), panels, groups, clear_only
            )
        strips, homes, widths = _strips(piece, loops, boundary, lengths, clear_only)
        if not len(strips):
            break
        piece, panels = piece.with_caps(strips, homes, HOLE), np.append(panels, panels[homes])
        groups = linked_panels(piece)
        narrow = lengths.crack or NARROW * piece.diagonals(groups)[groups[homes]]
        is_crack = widths <= narrow
        allowed = is_crack | (widths <= lengths.gap)
        piece.caps[-len(strips) :][is_crack] = CRACK
        kept = np.append(np.ones(len(panels) - len(strips), np.bool_), allowed)
        piece, panels, groups = piece.only(kept), panels[kept], groups[kept]
        widest_crack = widths[is_crack].max(initial=widest_crack)
        if not allowed.any():
            break
    return piece, float(widest_crack)


def _boundary(piece: Piece, loops: Loops, panels: Ints, groups: Ints, spare_cuts: bool) -> Boundary:
    halves, owners, nexts = loops.items, loops.owners, loops.nexts
    tails = piece.faces.ravel()[halves]
    spans = piece.points[tails[nexts]] - piece.points[tails]
    lengths, own = np.linalg.norm(spans, axis=1), panels[halves // 3]
    normals = unit_normals(piece.points, piece.faces[halves // 3])
    outs, arcs = units(np.cross(spans, normals)), np.cumsum(lengths) - lengths
    perimeters, previous = np.bincount(owners, lengths), np.empty_like(nexts)
    previous[nexts] = np.arange(len(nexts))
    breadths = 2 * np.bincount(panels, piece.areas)[own] / np.bincount(own, lengths)[own]
    middles = piece.points[tails] + spans / 2
    centres = sums(owners, middles * lengths[:, None], len(perimeters)) / perimeters[:, None]
    inward = np.einsum("ij,ij->i", outs, units(centres[owners] - middles))
    places = np.unique(groups[halves // 3].astype(np.int64) << 32 | tails, return_inverse=True)[1]
    chains = components(len(places), places, places[nexts])[1][places]
    return Boundary(
        tree=build_tree(piece.points, np.column_stack([tails, tails[nexts], tails[nexts]])),
        nexts=as_indices(nexts),
        previous=as_indices(previous),
        loops=as_indices(owners),
        chains=as_indices(chains),
        panels=as_indices(own),
        arcs=arcs - arcs[loops.offsets[owners]],
        perimeters=as_floats(perimeters[owners]),
        breadths=breadths,
        heights=2 * piece.only(halves // 3).areas / lengths,
        outs=outs,
        normals=normals,
        cut=as_indices(cutting_sides(piece, halves) if spare_cuts else 0 * halves),
        smooth=(np.bincount(owners, inward * lengths) > _SMOOTH * perimeters)[owners],
        taken=edges_of(piece.faces).valences[halves] > 1,
    )


def _widest(lengths: Lengths) -> float:
    return max(lengths.gap, NARROW * lengths.diagonal) if lengths.crack is None else lengths.crack


def _mates(boundary: Boundary, lengths: Lengths, floor: float, alike: float) -> Mates:
    count = len(boundary.nexts)
    mates = Mates(np.full(count, -1, np.int32), *np.full((3, count), np.inf))
    in_chunks(
        lambda a, b: find_mates(boundary, a, b, _widest(lengths), floor, float(alike), mates),
        count,
        4096,
        SILENT,
    )
    return mates


def _flips(boundary: Boundary, lengths: Lengths) -> Flags:
    """For each panel. Each edge votes that its mate run against it, and the clearest votes win."""
    count = int(boundary.panels.max()) + 1
    floor, flips = 0.0, np.zeros(len(boundary.tree.points) * 2 + count, np.bool_)
    for _ in range(2):  # the first finds how wide the cracks are
        mates = _mates(boundary, lengths, floor, _ALIKE)
        own = np.flatnonzero(mates.edges >= 0)
        own = own[boundary.panels[own] != boundary.panels[mates.edges[own]]]
        own = own[np.einsum("ij,ij->i", boundary.outs[own], boundary.outs[mates.edges[own]]) < RIM]
        ways = units(np.cross(boundary.normals, boundary.outs))
        cosines = np.einsum("ij,ij->i", ways[own], ways[mates.edges[own]])
        if not (cosines > 0).any():
            return flips
        floor = float(np.median(mates.distances[own])) + lengths.tolerance
    votes = cosines * mates.weights[own] / (mates.distances[own] + floor)
    ends = np.sort([boundary.panels[own], boundary.panels[mates.edges[own]]], axis=0)
    totals = sparse.csr_matrix((votes, tuple(ends)), shape=(count, count))
    first, second = minimum_spanning_tree(-abs(totals)).nonzero()
    first, second = np.minimum(first, second), np.maximum(first, second)
    clash = np.asarray(totals[first, second]).ravel() > 0
    labels = components(  # item 2p is panel p as it is, and 2p + 1 turned
        2 * count,
        np.append(2 * first, 2 * first + 1),
        np.append(2 * second + clash, 2 * second + ~clash),
    )[1]
    flips[:count] = labels[1::2] < labels[::2]
    return flips


def _strips(
    piece: Piece, loops: Loops, boundary: Boundary, lengths: Lengths, clear_only: bool
) -> tuple[Ints, Ints, Floats]:
    """The faces; for each a face beside it, and its seam's width."""
    mates, count = _mates(boundary, lengths, 0.0, math.inf), len(boundary.nexts)
    seeds: Ints = np.flatnonzero(mates.edges >= 0)
    seeds = as_indices(seeds[np.argsort(mates.costs[seeds], kind="stable")])
    np.maximum(mates.distances, lengths.tolerance, out=mates.distances)
    room = 2 * count + 8
    (edges, sides), (corners, offsets) = (
        np.zeros((2, size), np.int32) for size in (room, 3 * room)
    )
    steps = Steps(edges, sides, np.zeros((room, 8)), np.full(count, -1), np.zeros(count))
    out = Polygons(corners, offsets, np.zeros(room), np.zeros(2, np.int64))
    rims = 16 * lengths.tolerance, 0.0 if lengths.fill_voids else math.inf
    limits = Limits(_widest(lengths), *rims, SLENDER if clear_only else STOUT)
    for some in np.array_split(seeds, len(seeds) // 20_000 + 1):
        zip_seams(boundary, mates, some, limits, steps, out)
    polygons = Loops(out.edges[: out.counts[1]], out.offsets[: out.counts[0] + 1])
    if not len(polygons.items):
        return piece.faces[:0], seeds[:0], out.widths[:0]
    polygons = polygons._replace(items=loops.items[polygons.items])
    outlines, wholes = polygons.to_cap(piece.faces).simple()
    faces, owners = spanned(piece.points, outlines, piece.faces)
    owners = wholes[owners]
    return faces, polygons.items[polygons.offsets[owners]] // 3, out.widths[owners]
