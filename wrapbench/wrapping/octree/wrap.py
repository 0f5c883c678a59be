"""The octree wrap: leaves, flood fill, blocky boundary, projection and refinement."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.target import Cramped, Leaked, Target
from wrapbench.runtime.progress import Progress
from wrapbench.wrapping.octree.boundary import blocky_quads, voxels_to_fill
from wrapbench.wrapping.octree.leaves import Leaves, leaves_round, regions
from wrapbench.wrapping.octree.projection import shrink
from wrapbench.wrapping.octree.voxels import CORNERS, Grid, cut_voxels, decode, grid_round


class Flood(NamedTuple):
    """The labelled leaves, and the manifold blocky surface round those that are not flooded."""

    grid: Grid
    leaves: Leaves
    cut: Flags  # per leaf: the input touches it
    reached: Flags  # by the flood fill
    flooded: Flags  # reached, and not filled again to make the surface a manifold
    corners: Floats
    quads: Ints  # facing the flooded leaves

    def boxes(self) -> tuple[Floats, Ints]:
        """The leaves' shared corners, and for each leaf its eight in Morton order."""
        places = decode(self.leaves.codes)[:, None] + CORNERS * self.leaves.widths[:, None, None]
        shape = (2**self.grid.depth + 1,) * 3
        keys, boxes = np.unique(np.ravel_multi_index(tuple(places.T), shape).T, return_inverse=True)
        return self.grid.corner_positions(np.column_stack(np.unravel_index(keys, shape))), boxes


def flood(target: Target, seeds: Floats | None, progress: Progress) -> Flood:
    """Flood from the outside, or from `seeds`."""
    grid = grid_round(target.tree, target.alpha, target.single)
    cut = cut_voxels(target.tree, grid, progress.part(0, 0.4))
    starts = np.zeros(1, np.int64) if seeds is None else grid.codes_at(seeds)

    def flood_round(voxels: Ints, share: Progress) -> tuple[Leaves, Flags, Ints, Ints]:
        leaves = leaves_round(voxels, grid.depth)
        labels, first = regions(leaves, share.part(0, 0.5)), leaves.holding(starts)
        if leaves.blocked[first].any():
            raise Cramped(int(leaves.blocked[first].argmax()))
        if seeds is not None and (labels[first] == 0).any():
            raise Leaked
        flooded = np.isin(labels, labels[first])
        return leaves, flooded, *blocky_quads(leaves, flooded, share.part(0.5, 1))

    first_leaves, reached, corners, quads = flood_round(cut, progress.part(0.4, 0.6))
    leaves, flooded = first_leaves, reached
    filled = voxels_to_fill(leaves, flooded, corners, progress.part(0.6, 0.8))
    if len(filled):
        leaves, flooded, corners, quads = flood_round(
            np.union1d(cut, filled), progress.part(0.8, 1)
        )
    within = first_leaves.holding(leaves.codes)
    positions = grid.corner_positions(decode(corners))
    return Flood(
        grid, leaves, first_leaves.blocked[within], reached[within], flooded, positions, quads
    )


def octree_wrap(
    target: Target,
    seeds: Floats | None,
    iterations: int,
    limit_faces: Callable[[int], None],
    progress: Progress,
) -> tuple[Flood, Floats, Ints]:
    """The stages, and the points and faces of the wrap. The faces point at the flooded side."""
    stages = flood(target, seeds, progress.part(0, 0.15, "labelling the leaves"))
    limit_faces(2 * len(stages.quads))
    share = progress.part(0.15, 1, "projecting")
    return stages, *shrink(target, stages.corners, stages.quads, iterations, limit_faces, share)
