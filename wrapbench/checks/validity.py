"""Which faces and vertices keep a triangle mesh from being a valid solid. Every test is exact."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.measures import volume_of, volume_signs
from wrapbench.geometry.topology import (
    collapsed,
    components,
    edges_of,
    face_components,
    first_alike,
    pinched_vertices,
)
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import first_equal
from wrapbench.geometry.winding import winding_numbers
from wrapbench.intersections.detection import Pairs, find_pairs
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.progress import SILENT, Progress


class Defects(NamedTuple):
    """Edges are (n, 2) point numbers, and come with the numbers of the faces on them."""

    open_edges: tuple[Ints, Ints]
    boundary_loops: int
    non_manifold_edges: tuple[Ints, Ints]  # with more than two faces
    clashing_edges: tuple[Ints, Ints]  # whose faces disagree about the outside
    pinched_vertices: Ints
    inward_faces: Ints
    inward_parts: int
    duplicate_faces: Ints  # all but the first of each set
    pairs: Pairs
    parts: int
    genus: int | None
    volume: float | None

    @property
    def ok(self) -> bool:
        edges = self.open_edges[0], self.non_manifold_edges[0], self.clashing_edges[0]
        faces = self.inward_faces, self.duplicate_faces, self.pairs.faces, self.pairs.flat
        return not any(map(len, (*edges, self.pinched_vertices, *faces)))


def is_solid(points: Floats, faces: Ints, progress: Progress = SILENT) -> bool:
    if not len(faces) or (edges_of(first_equal(points)[faces]).valences != 2).any():
        return False  # as `find_defects` would say, after a search for crossings
    return find_defects(points, faces, progress).ok


def find_defects(
    points: Floats,
    faces: Ints,
    progress: Progress = SILENT,
    pairs: Pairs | None = None,
    measured: bool = False,
) -> Defects:
    """Equal coordinates are one vertex, named by the first point that has them.

    Genus and volume are left out, unless the mesh is to be `measured`.
    """
    pairs = pairs or find_pairs(points, faces, progress.part(0, 0.6))
    faces = first_equal(points).take(faces)
    proper = np.flatnonzero(~collapsed(faces))
    faces = faces.take(proper, axis=0)
    edges = edges_of(faces)
    progress(0.7)

    def faulty(halves: Flags) -> tuple[Ints, Ints]:
        if not halves.any():
            return np.empty((0, 2), edges.tails.dtype), proper[:0]
        one_each = np.flatnonzero(halves & edges.is_leader)
        ends = np.column_stack([edges.tails[one_each], edges.heads[one_each]])
        return ends, proper[np.unique(np.flatnonzero(halves) // 3)]

    balances = edges.balances()
    check_cancelled()
    open_edges, non_manifold = faulty(edges.valences == 1), faulty(edges.valences > 2)
    clashing = faulty((edges.valences & 1 == 0) & (balances != 0))
    progress(0.75)
    pinched = pinched_vertices(edges)
    progress(0.8)
    count, parts = face_components(edges)
    closed = np.bincount(parts[np.flatnonzero(balances) // 3], minlength=count) == 0
    progress(0.85)
    tangled = bool(len(pairs.faces) or len(pairs.flat) or len(pinched))
    inward = _inward_parts(points, faces, parts, closed, tangled)
    progress(0.9)
    loops = _count_loops(open_edges[0]) if len(open_edges[0]) else 0
    genus = volume = None
    if measured and count and not (len(non_manifold[0]) or len(clashing[0]) or len(pinched)):
        vertices = np.count_nonzero(np.bincount(edges.tails))
        euler = vertices - np.count_nonzero(edges.is_leader) + len(faces)
        genus = int(2 * count - loops - euler) // 2
    check_cancelled()
    if measured and count and closed.all():
        volume = volume_of(points, faces, parts, count)
    progress(0.95)
    repeats = np.zeros(len(faces), np.bool_)
    if len(pairs.faces) or len(pairs.flat):  # a face meets its copy, unless it has no area
        repeats = first_alike(faces)[0] != np.arange(len(faces))
    check_cancelled()
    return Defects(
        open_edges=open_edges,
        boundary_loops=loops,
        non_manifold_edges=non_manifold,
        clashing_edges=clashing,
        pinched_vertices=pinched,
        inward_faces=proper[inward[parts]],
        inward_parts=int(inward.sum()),
        duplicate_faces=proper[repeats],
        pairs=pairs,
        parts=count,
        genus=genus,
        volume=volume,
    )


def _count_loops(open_edges: Ints) -> int:
    """Independent loops among the edges; a chain that ends on a non-manifold edge counts as one."""
    vertices, ends = np.unique(open_edges, return_inverse=True)
    count, groups = components(len(vertices), ends[:, 0], ends[:, 1])
    cycles = np.bincount(groups[ends[:, 0]], minlength=count) - np.bincount(groups) + 1
    return int(np.maximum(cycles, 1).sum())


def _inward_parts(points: Floats, faces: Ints, parts: Ints, closed: Flags, tangled: bool) -> Flags:
    """The closed parts that face into solid, or have no solid behind them.

    A part with negative volume is right as the wall of a void in another, and only so.
    """
    if not closed.any():
        return closed
    if not closed.all():
        faces, parts = faces[closed[parts]], parts[closed[parts]]
    check_cancelled()
    signs = volume_signs(points, faces, parts, len(closed))
    check_cancelled()
    depths: Ints = np.zeros(len(closed), np.int32)
    unsure: Flags = np.zeros(len(closed), np.bool_)
    if closed.sum() > 1:
        probes = np.zeros(len(closed), np.int64)
        probes[parts] = faces[:, 0]
        numbers = parts, np.arange(len(closed))
        tree = build_tree(points, faces, quick=True, queries=len(probes))
        depths, unsure = winding_numbers(tree, points[probes], numbers)
    if tangled:  # one probe does not speak for a part that meets others, so flag only what is sure
        return closed & (signs <= 0) & (depths <= 0) & ~unsure
    return closed & ((signs == 0) | (depths != (signs < 0)))
