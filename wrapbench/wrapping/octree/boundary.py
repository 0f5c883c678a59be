"""The blocky surface between the flooded leaves and the rest, made a manifold by filling voxels."""

from functools import cache
from itertools import combinations

import numpy as np

from wrapbench.geometry.arrays import Flags, Ints
from wrapbench.runtime.progress import Progress, in_chunks
from wrapbench.wrapping.octree.leaves import STEPS, Leaves
from wrapbench.wrapping.octree.voxels import CORNERS, decode, encode

# The corners of a voxel's face towards each of STEPS, anticlockwise from outside.
_FACES = CORNERS[
    [[1, 3, 7, 5], [2, 6, 7, 3], [4, 5, 7, 6], [0, 4, 6, 2], [0, 1, 5, 4], [0, 2, 3, 1]]
]
_CHUNK = 1 << 15


def blocky_quads(leaves: Leaves, flooded: Flags, progress: Progress) -> tuple[Ints, Ints]:
    """The codes of the corners, and (n, 4) quads on them that face the flooded leaves."""
    voxels = leaves.codes[leaves.blocked]

    def of_range(start: int, stop: int) -> Ints:
        places = decode(voxels[start:stop])
        wet = np.stack([flooded[leaves.holding(encode(places + step))] for step in STEPS], axis=1)
        voxel, way = np.nonzero(wet)
        return encode(places[voxel, None] + _FACES[way])

    corners = np.concatenate(in_chunks(of_range, len(voxels), _CHUNK, progress))
    codes, quads = np.unique(corners, return_inverse=True)
    return codes, quads.reshape(-1, 4).astype(np.int32)


def voxels_to_fill(leaves: Leaves, flooded: Flags, corners: Ints, progress: Progress) -> Ints:
    """Sorted flooded voxels to fill, so that no two parts meet in just an edge or a corner."""
    filled = np.empty(0, np.int64)
    while len(corners):

        def of_range(start: int, stop: int, corners: Ints = corners, filled: Ints = filled) -> Ints:
            around = encode(decode(corners[start:stop]) - 1 + CORNERS[:, None])
            solid = ~flooded[leaves.holding(around)]
            if len(filled):
                solid |= filled.take(np.searchsorted(filled, around), mode="clip") == around
            remedy = _remedies()[np.packbits(solid, axis=0, bitorder="little")]
            to_fill = np.unpackbits(remedy.astype(np.uint8), axis=0, bitorder="little")
            return around[to_fill.view(np.bool_)]

        fresh = np.unique(np.concatenate(in_chunks(of_range, len(corners), _CHUNK, progress)))
        filled = np.union1d(filled, fresh)
        corners = np.unique(encode(decode(fresh)[:, None] + CORNERS))
    return filled


@cache
def _remedies() -> Ints:
    """For each way to fill the eight voxels at a corner, the fewest more that make it a manifold.

    It is one exactly if the solid voxels hang together by their faces, and the others do too.
    """

    def is_connected(voxels: int) -> bool:
        reached = voxels & -voxels
        for _ in range(7):
            for bit, lower in ((1, 0x55), (2, 0x33), (4, 0x0F)):
                reached |= ((reached & lower) << bit | (reached >> bit) & lower) & voxels
        return reached == voxels

    fine = [is_connected(solid) and is_connected(solid ^ 255) for solid in range(256)]
    extras = [sum(1 << k for k in some) for n in range(9) for some in combinations(range(8), n)]
    return np.array([next(e for e in extras if fine[solid | e]) for solid in range(256)], np.uint8)
