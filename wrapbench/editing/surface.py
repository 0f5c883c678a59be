"""A closed manifold surface that kernels change in place, and the ways round it."""

import math
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_indices
from wrapbench.geometry.target import Target
from wrapbench.geometry.topology import components, edges_of
from wrapbench.geometry.tree import NODE_FLOATS, Tree, in_box_units, next_in_box
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import Triangle, Vector, bounds_of, corners, row
from wrapbench.geometry.weld import compact
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.runtime.lanes import WIDTH

MAX_RING = 64  # a vertex with more faces is left as it is
EVERYWHERE = (0, -math.inf, math.inf)
_THINNEST = 0.004  # a quarter of a degree, which is twice what volume meshers refuse
NEXT_VERTEX, NEXT_FACE, VERTEX_END, FACE_END = range(4)  # the entries of `Surface.spare`
FACES, EDGES = range(2)  # those of `Cavity.sizes`

Notes = TypeVar("Notes")


class Cavity(NamedTuple):
    """The disc of faces that an edit is to replace; afterwards, the faces that it has made."""

    halves: Ints  # one half-edge of each face
    boundary: Ints  # the faces' outer half-edges, anticlockwise
    sizes: Ints  # how many of each

    @classmethod
    def empty(cls) -> "Cavity":
        halves, boundary = np.empty((2, 2 * MAX_RING), np.int32)
        return cls(halves, boundary, np.zeros(2, np.int64))


class Surface(NamedTuple, Generic[Notes]):
    """Half-edge 3 * face + k runs from corner k of the face to the next."""

    tree: Tree  # holds the points and the faces; its boxes are kept up by `refit`
    tails: Ints  # the faces, flat
    twins: Ints  # per half-edge, the one that runs the other way
    outgoing: Ints  # per vertex, a half-edge that starts there; -1 if it is not in use
    absent: Flags  # per face: deleted, not yet in use, or about to be replaced
    slots: Ints  # per face, its place in the tree's children
    parents: Ints  # per node, its place in the tree's children
    siblings: Ints  # per face, the next that shares its place in the tree, or -1
    spare: Ints  # the unused vertices and faces; the next vertex is the candidate for a new one
    zone: tuple[int, float, float]  # an axis, and the span on it within which edits must stay
    cavity: Cavity
    target: Any  # a `Target` that no edit may touch or pass over, or None
    away: int  # 0, or the side of the faces that the target is not on, which spares tests
    shells: Ints  # per vertex, its connected part; empty if no edit could swallow one
    thinnest: float  # the `roundness` below which no face is made
    notes: Notes  # whatever its user keeps beside it


def editable(
    points: Floats,
    faces: Ints,
    target: Target | None = None,
    *,
    spare: int = 0,
    away: int = 0,
    thinnest: float = _THINNEST,
    zoned: bool = False,
) -> Surface[Any]:
    """A copy of a valid solid, with room for `spare` more vertices.

    With a `target`, every shell must hold some of that, or lie against it. If the surface is only
    to be edited `zoned`, its own tree is a mere stand-in.
    """
    edges, count = edges_of(faces), len(points) + spare
    every_point, every_face = np.zeros((count, 3)), np.zeros((len(faces) + 2 * spare, 3), np.int32)
    every_point[: len(points)], every_face[: len(faces)] = points, faces
    twins, outgoing = np.empty(every_face.size, np.int32), np.full(count, -1, np.int32)
    first, second = edges.pairs()
    twins[first], twins[second] = second, first
    outgoing[edges.tails] = np.arange(faces.size, dtype=np.int32)
    slots, siblings = np.full((2, len(every_face)), -1, np.int32)
    tree, parents = _tree_of(
        every_point, every_face, np.arange(1 if zoned else len(faces)), slots, False
    )
    shells = as_indices(())
    if target is None or away:
        labels = components(count, edges.tails[first], edges.heads[first])[1]
        shells = labels if np.ptp(labels[edges.tails]) else shells
    return Surface(
        tree=tree,
        tails=every_face.reshape(-1),
        twins=twins,
        outgoing=outgoing,
        absent=np.arange(len(every_face)) >= len(faces),
        slots=slots,
        parents=parents,
        siblings=siblings,
        spare=np.array([len(points), len(faces), count, len(every_face)], np.int64),
        zone=EVERYWHERE,
        cavity=Cavity.empty(),
        target=target,
        away=away,
        shells=shells,
        thinnest=thinnest,
        notes=None,
    )


def edited(surface: Surface) -> tuple[Ints, Ints, Ints]:
    """The vertices that are in use, the faces renumbered to those, and those faces' numbers."""
    present = np.flatnonzero(~surface.absent)
    return *compact(len(surface.outgoing), surface.tree.faces.take(present, axis=0)), present


def part_of(surface: Surface, faces: Ints) -> Surface:
    """The same surface, with a tree of just these faces and a cavity of its own."""
    tree, parents = _tree_of(surface.tree.points, surface.tree.faces, faces, surface.slots, True)
    return surface._replace(tree=tree, parents=parents, cavity=Cavity.empty())


def _tree_of(
    points: Floats, faces: Ints, filed: Ints, slots: Ints, quick: bool
) -> tuple[Tree, Ints]:
    tree = build_tree(points, faces.take(filed, axis=0), quick=quick)._replace(faces=faces)
    parents = np.full(len(tree.children) // WIDTH, -1, np.int32)
    _file(tree, as_indices(filed), slots, parents)
    return tree, parents


@kernel
def _file(tree: Tree, filed: Ints, slots: Ints, parents: Ints) -> None:
    for slot, child in enumerate(tree.children):
        if np.isnan(tree.boxes[slot // WIDTH * NODE_FLOATS + slot % WIDTH]):
            continue
        if child < 0:
            tree.children[slot], slots[filed[~child]] = ~filed[~child], slot
        else:
            parents[child] = slot


@inline
def new_face(surface: Surface, other: int) -> int:
    """Put a spare face to use, in the tree's place of one near it. It needs a `refit`."""
    face = surface.spare[NEXT_FACE]
    surface.spare[NEXT_FACE] += 1
    surface.slots[face], surface.absent[face] = surface.slots[other], False
    surface.siblings[face], surface.siblings[other] = surface.siblings[other], face
    return face


@inline
def after(half: int) -> int:
    return half - 2 if half % 3 == 2 else half + 1


@inline
def before(half: int) -> int:
    return half + 2 if half % 3 == 0 else half - 1


@inline
def join(twins: Ints, first: int, second: int) -> None:
    twins[first], twins[second] = second, first


@inline
def at(surface: Surface, vertex: int) -> Vector:
    return row(surface.tree.points, vertex)


@inline
def tail(surface: Surface, half: int) -> int:
    return np.int64(surface.tails[np.uint64(half)])  # type: ignore[return-value]


@inline
def head(surface: Surface, half: int) -> int:
    return tail(surface, after(half))


@inline
def twin(surface: Surface, half: int) -> int:
    return np.int64(surface.twins[np.uint64(half)])  # type: ignore[return-value]


@inline
def opposite(surface: Surface, half: int) -> int:
    """The third vertex of the half-edge's own face."""
    return tail(surface, before(half))


@inline
def across(surface: Surface, half: int) -> int:
    """The third vertex of the face beyond a half-edge."""
    return opposite(surface, twin(surface, half))


@inline
def triangle_at(surface: Surface, half: int) -> Triangle:
    return corners(surface.tree.points, surface.tree.faces, half // 3)


@inline
def in_zone(surface: Surface, vertex: int, margin: float) -> bool:
    axis, low, high = surface.zone
    return low + margin < surface.tree.points[np.uint64(vertex), np.uint64(axis)] < high - margin


@inline
def next_near(
    surface: Surface, low: Vector, high: Vector, stack: Ints, top: int, face: int
) -> tuple[int, int]:
    """As `next_in_box`, for the present faces. `face` is the last one that it gave, or -1."""
    while True:
        if face >= 0:
            face = np.int64(surface.siblings[np.uint64(face)])  # type: ignore[assignment]
        if face < 0:
            face, top = next_in_box(surface.tree, low, high, stack, top)
        if face < 0 or not surface.absent[np.uint64(face)]:
            return face, top


@routine
def refit(surface: Surface, face: int) -> None:
    """Give a changed face its new box, and widen the boxes above it."""
    tree, slot = surface.tree, surface.slots[face]
    low, high = bounds_of(corners(tree.points, tree.faces, face))
    low, high = in_box_units(tree, low), in_box_units(tree, high)
    alone = surface.siblings[~tree.children[slot]] < 0
    while slot >= 0:
        for axis in range(3):
            at = (slot >> 3) * NODE_FLOATS + axis * WIDTH + (slot & 7)
            if alone or low[axis] < tree.boxes[at]:
                tree.boxes[at] = low[axis]
            if alone or high[axis] > tree.boxes[at + 3 * WIDTH]:
                tree.boxes[at + 3 * WIDTH] = high[axis]
        slot, alone = surface.parents[slot >> 3], False
