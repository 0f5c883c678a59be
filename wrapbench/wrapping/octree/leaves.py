"""The leaves of the octree in Morton order, and the regions that its empty leaves form."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Ints
from wrapbench.geometry.topology import components
from wrapbench.runtime.progress import SILENT, Progress, in_chunks
from wrapbench.wrapping.octree.voxels import children_of, decode, encode

STEPS = np.concatenate([np.eye(3, dtype=np.int32), -np.eye(3, dtype=np.int32)])


class Leaves(NamedTuple):
    codes: Ints  # sorted; of each leaf's first voxel
    widths: Ints  # in voxels
    blocked: Flags  # the voxels that the octree was built round
    depth: int

    def holding(self, codes: Ints) -> Ints:
        """The leaf that holds each voxel."""
        return np.searchsorted(self.codes, codes, side="right") - 1


def leaves_round(voxels: Ints, depth: int) -> Leaves:
    """The coarsest octree that has the sorted `voxels` as leaves."""
    codes, widths, split = [voxels], [np.ones(len(voxels), np.int32)], voxels
    for level in range(depth):
        is_first = np.diff(split >> 3, prepend=-1) != 0
        parents = split[is_first] >> 3
        whole = np.ones(8 * len(parents), np.bool_)
        whole[8 * (np.cumsum(is_first) - 1) + (split & 7)] = False
        codes.append(children_of(parents)[whole] << 3 * level)
        widths.append(np.full(len(codes[-1]), 1 << level, np.int32))
        split = parents
    order = np.argsort(np.concatenate(codes), kind="stable")
    return Leaves(
        np.concatenate(codes)[order], np.concatenate(widths)[order], order < len(voxels), depth
    )


def passages(leaves: Leaves, progress: Progress = SILENT) -> tuple[Ints, Ints]:
    """Each pair of empty leaves that share a face. The first is never the larger."""

    def of_range(start: int, stop: int) -> Ints:
        own = start + np.flatnonzero(~leaves.blocked[start:stop])
        places, widths, found = decode(leaves.codes[own]), leaves.widths[own], []
        for way, step in enumerate(STEPS):
            beyond = places + step * widths[:, None]
            within = (beyond[:, way % 3] >= 0) & (beyond[:, way % 3] < 1 << leaves.depth)
            first, second = own[within], leaves.holding(encode(beyond[within]))
            larger = leaves.widths[second] + (way < 3) > leaves.widths[first]
            kept = larger & ~leaves.blocked[second]
            found.append(np.array([first[kept], second[kept]], np.int32))
        return np.concatenate(found, axis=1)

    first, second = np.concatenate(
        in_chunks(of_range, len(leaves.codes), 1 << 16, progress), axis=1
    )
    return first, second


def regions(leaves: Leaves, progress: Progress = SILENT) -> Ints:
    """The flood fill: a number for each leaf, shared by the empty leaves that are connected.

    The root is padded, so region 0, which has its first corner, is the outside.
    """
    return components(len(leaves.codes), *passages(leaves, progress))[1]
