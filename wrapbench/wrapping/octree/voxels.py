"""The finest cells of the octree, and which of them the input cuts.

A voxel is named by its Morton code: the bits of its x, y and z interleaved, x lowest. The voxels
of any larger cell are then one range of codes.
"""

import math
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.tree import STACK_LENGTH, Tree, next_in_box, start_walk
from wrapbench.geometry.vectors import (
    Triangle,
    Vector,
    add,
    corners,
    cross,
    dot,
    normal_of,
    row,
    sub,
    taxicab_norm,
)
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel
from wrapbench.runtime.memory import require_memory
from wrapbench.runtime.progress import Progress, in_chunks

MAX_DEPTH = 12
CORNERS = np.arange(8)[:, None] >> np.arange(3) & 1  # of the unit cube, in Morton order
_PADDING = 3  # voxels between the input and the root's sides, at least
_BYTES_PER_CUT_CELL = 400  # all that the later stages need for one, at their peak

_BITS = np.arange(1 << MAX_DEPTH)[:, None] >> np.arange(MAX_DEPTH) & 1
_SPREAD = (_BITS << 3 * np.arange(MAX_DEPTH)).sum(axis=1)
_GATHERED = (_BITS.reshape(-1, 4, 3) << np.arange(4)[:, None]).sum(axis=1).astype(np.int32)


class Grid(NamedTuple):
    origin: Floats
    size: float  # of a voxel
    depth: int  # the root is 2^depth voxels across
    single: bool  # corners are rounded to float32
    margin: float  # by which a cell is grown when tested, which covers that rounding

    def positions(self, places: Ints | Floats) -> Floats:
        return self.origin + places * self.size

    def corner_positions(self, places: Ints) -> Floats:
        positions = self.positions(places)
        return positions.astype(np.float32).astype(np.float64) if self.single else positions

    def codes_at(self, positions: Floats) -> Ints:
        """The voxels that hold these positions, or the nearest ones."""
        places = np.clip((positions - self.origin) / self.size, 0, 2**self.depth - 1)
        return encode(places.astype(np.int64))


def grid_round(tree: Tree, size: float, single: bool = False, room: float = 1.0) -> Grid:
    """A grid of voxels `size` across, or larger if `MAX_DEPTH` levels do not reach that.

    The root is at least `room` times as wide as the input.
    """
    low, high = np.array(tree.low), np.array(tree.high)
    extent = room * float((high - low).max())
    size = max(size, extent / (2**MAX_DEPTH - 2 * _PADDING - 1))
    depth = min(math.ceil(math.log2(extent / size + 2 * _PADDING + 1)), MAX_DEPTH)
    # Off centre by an odd share of a voxel, so that round dimensions miss the grid's planes.
    origin = (low + high) / 2 - (2 ** (depth - 1) + 0.3819) * size
    reach = float(np.abs([low, high]).max()) + _PADDING * size
    return Grid(origin, size, depth, single, reach * (2.0**-22 if single else 2.0**-44))


def encode(places: Ints) -> Ints:
    return _SPREAD[places[..., 0]] | _SPREAD[places[..., 1]] << 1 | _SPREAD[places[..., 2]] << 2


def decode(codes: Ints) -> Ints:
    return (
        _GATHERED[codes & 4095] | _GATHERED[codes >> 12 & 4095] << 4 | _GATHERED[codes >> 24] << 8
    )


def children_of(codes: Ints) -> Ints:
    return (codes[:, None] << 3 | np.arange(8)).ravel()


def cut_voxels(tree: Tree, grid: Grid, progress: Progress) -> Ints:
    """The sorted codes of the voxels that the input touches, found level by level."""
    codes = np.zeros(1, np.int64)
    for level in range(1, grid.depth + 1):
        require_memory(4 * len(codes) * _BYTES_PER_CUT_CELL, "The octree", "Use a larger alpha.")
        voxels = 2 ** (grid.depth - level)

        def cut_children(start: int, stop: int, codes: Ints = codes, voxels: int = voxels) -> Ints:
            children = children_of(codes[start:stop])
            cut, centres = np.empty(len(children), np.bool_), (decode(children) + 0.5) * voxels
            _mark_cut(tree, grid.positions(centres), voxels * grid.size / 2 + grid.margin, cut)
            return children[cut]

        share = progress.part(0.25 / voxels**2, 1 / voxels**2)
        codes = np.concatenate(in_chunks(cut_children, len(codes), 2048, share))
    return codes


@inline
def _separates(axis: Vector, triangle: Triangle, half: float) -> bool:
    a, b, c = dot(axis, triangle[0]), dot(axis, triangle[1]), dot(axis, triangle[2])
    reach = half * taxicab_norm(axis) + 1e-300
    return min(min(a, b), c) > reach or max(max(a, b), c) < -reach


@inline
def _cuts_cube(triangle: Triangle, half: float) -> bool:
    """The separating-axis test against a cube about the origin."""
    if _separates(normal_of(triangle), triangle, half):
        return False
    a, b, c = triangle
    for side in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
        for axis in (side, cross(side, sub(b, a)), cross(side, sub(c, b)), cross(side, sub(a, c))):
            if _separates(axis, triangle, half):
                return False
    return True


@kernel
def _mark_cut(tree: Tree, centres: Floats, half: float, cut: Flags) -> None:
    stack, reach = stack_array(STACK_LENGTH, np.int32), (half, half, half)
    for cell in range(len(centres)):
        centre, top = row(centres, cell), start_walk(stack)
        cut[cell] = False
        while not cut[cell]:
            face, top = next_in_box(tree, sub(centre, reach), add(centre, reach), stack, top)
            if face < 0:
                break
            a, b, c = corners(tree.points, tree.faces, face)
            cut[cell] = _cuts_cube((sub(a, centre), sub(b, centre), sub(c, centre)), half)
