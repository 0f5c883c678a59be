"""Counting the faces of a fine wrap from a few small windows of it.

Space is cut into cubes a few alphas wide. A random descent, as in Knuth's estimate of the size of a
tree, picks some of those that the input meets, and tells how many cubes each stands for. The input
round each is wrapped by itself, and the faces in the cube are counted. That sees whatever makes a
wrap dense, such as wires, edges of sheets and rough spots, at a cost that does not grow with it.

A sheet that is wrapped from both sides takes ten times the faces of one side. So where the whole
wrap would not get to, a window is filled with points that keep its own wrap out.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, normals_of, units
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.slabs import slabs_of
from wrapbench.geometry.target import target_for
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.tree_building import build_tree
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.lanes import WIDTH
from wrapbench.wrapping.delaunay.wrap import DelaunayWrap, delaunay_wrap
from wrapbench.wrapping.roadmap import Roadmap

_WINDOWS = 48
_BREADTH = 2000  # cubes that the descent follows
_CUBE, _WINDOW, _PITCH = 4, 6, 10  # in alphas; a window's own boundary lies outside its cube
_OCTANTS = np.array([*product((-1, 1), repeat=3)])
_LATTICE = np.array([*product(np.linspace(-_WINDOW / 2, _WINDOW / 2, _WINDOW), repeat=3)])


class Sample(NamedTuple):
    """Faces of a wrap."""

    centres: Floats  # (n, 3)
    normals: Floats  # (n, 3), of length 1
    weight: float  # how many faces each stands for


def wrapped(tree: Tree, alpha: float, offset: float) -> DelaunayWrap:
    target = target_for(tree, slabs_of(tree), alpha, offset, alpha, 1.0)
    return delaunay_wrap(target, None, lambda _: check_cancelled())


def all_faces(wrap: DelaunayWrap) -> Sample:
    normals = units(normals_of(wrap.points, wrap.faces))
    return Sample(wrap.points[wrap.faces].mean(axis=1), normals, 1.0)


def sampled_faces(tree: Tree, roadmap: Roadmap, alpha: float, offset: float) -> Sample:
    random = np.random.default_rng(0)
    centres, weight = _cubes(tree, _CUBE * alpha, offset, random)
    windows, primitives = _near(tree, centres, _WINDOW / 2 * alpha)
    corners: Floats = (tree.points[tree.faces[primitives]] - centres[windows, None]) / alpha
    for axis, sign in product(range(3), (-1, 1)):
        corners, origins = _clipped(corners, sign * corners[..., axis] - _WINDOW / 2)
        windows = windows[origins]
    if not len(windows):
        return Sample(np.empty((0, 3)), np.empty((0, 3)), 0.0)
    filled = np.repeat(np.unique(windows), len(_LATTICE))
    filling = np.tile(_LATTICE, (len(filled) // len(_LATTICE), 1))
    shut = roadmap.shut_off(centres[filled] + filling * alpha, alpha + offset)
    corners = np.concatenate([corners, np.repeat(filling[shut, None], 3, axis=1)])
    windows = np.concatenate([windows, filled[shut]])
    # Side by side, so that one carving does them all.
    places = np.column_stack(np.unravel_index(windows, (4, 4, 4))) * _PITCH
    points = (corners + places[:, None]).reshape(-1, 3)
    apart = build_tree(points, np.arange(len(points)).reshape(-1, 3))
    spots, normals, _ = all_faces(wrapped(apart, 1.0, offset / alpha))
    places = np.rint(spots / _PITCH).astype(np.int64)
    spots -= places * _PITCH
    kept = np.abs(spots).max(axis=1) < _CUBE / 2
    windows = np.ravel_multi_index(tuple(places[kept].T), (4, 4, 4))
    return Sample(centres[windows] + spots[kept] * alpha, normals[kept], weight)


def _cubes(
    tree: Tree, side: float, offset: float, random: np.random.Generator
) -> tuple[Floats, float]:
    """The centres of some grid cubes near the input, and how many cubes each stands for."""
    low, high = np.array(tree.low), np.array(tree.high)
    levels = int(np.ceil(np.log2((high - low).max() / side + 4)))
    centres, weight = ((low + high) / 2 + side * random.uniform(-1, 1, 3))[None], 1.0
    for level in reversed(range(levels)):
        half = side * 2.0**level / 2
        centres = (centres[:, None] + half * _OCTANTS).reshape(-1, 3)
        centres = centres[find_nearest(tree, centres).distances <= 3**0.5 * half + offset]
        # Neighbours are next to each other in the list, so even steps spread over the input.
        step = max(len(centres) / (_BREADTH if level else _WINDOWS), 1.0)
        centres = centres[np.arange(random.uniform(0, step), len(centres), step).astype(np.int64)]
        weight *= step
    return centres, weight


def _near(tree: Tree, centres: Floats, reach: float) -> tuple[Ints, Ints]:
    """Pairs of a centre, and a primitive whose box is within `reach` of it along each axis."""
    boxes, children = tree.boxes.reshape(-1, 2, 3, WIDTH), tree.children.reshape(-1, WIDTH)
    local, reach = ((centres - tree.origin) * tree.scale)[..., None], reach * tree.scale
    asking = np.arange(len(centres))
    nodes: Ints = np.zeros(len(centres), np.int64)
    found: list[tuple[Ints, Ints]] = []
    while len(nodes):
        gaps = np.maximum(boxes[nodes, 0] - local[asking], local[asking] - boxes[nodes, 1])
        rows, slots = np.nonzero((gaps <= reach).all(axis=1))
        asking, nodes = asking[rows], children[nodes[rows], slots]
        found.append((asking[nodes < 0], ~nodes[nodes < 0]))
        asking, nodes = asking[nodes >= 0], nodes[nodes >= 0]
    windows, primitives = map(np.concatenate, zip(*found, strict=True))
    return windows, primitives


def _clipped(corners: Floats, heights: Floats) -> tuple[Floats, Ints]:
    """What has no positive height of (n, 3, 3) triangles, and the triangle that each is from."""
    counts = (heights <= 0).sum(axis=1)
    whole, cut = np.flatnonzero(counts == 3), np.flatnonzero(counts % 3)
    tip = counts[cut] == 1
    lone = ((heights[cut] <= 0) == tip[:, None]).argmax(axis=1)
    (a, b, c), (at_a, at_b, at_c) = (
        [values[cut, (lone + k) % 3] for k in range(3)] for values in (corners, heights[..., None])
    )
    ab, ac = a + (b - a) * at_a / (at_a - at_b), a + (c - a) * at_a / (at_a - at_c)
    pieces = [np.stack(piece, axis=1) for piece in ((a, ab, ac), (ab, b, c), (ab, c, ac))]
    return (
        np.concatenate([corners[whole], pieces[0][tip], pieces[1][~tip], pieces[2][~tip]]),
        np.concatenate([whole, cut[tip], cut[~tip], cut[~tip]]),
    )
