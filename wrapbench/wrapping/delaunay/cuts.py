"""Cutting space into blocks that hold about as much carving each, and share little of it.

The cuts are a binary tree, in which node n has the children 2n and 2n + 1. They only decide how
well the cores are used: any cuts give a valid wrap.
"""

import math
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.vectors import bounds_of, centroid, lower, norm, normal_of, row, upper
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel
from wrapbench.wrapping.delaunay.cells import BOX_CORNERS, Cells, at, facet_points

BLOCKS = 128  # at most
_SAMPLE = 1024  # gates
_BINS = 32
# For the first cut and for the others: the least work that is worth one, and the share of the time
# that must at most be left. Work is the gates' area in alphas squared.
_LEAST_WORK, _MOST_LEFT = (300.0, 1500.0), (0.95, 0.7)
_STRADDLING = 1.3  # what work across a cut costs, as it is begun in vain and then done later


class _Gates(NamedTuple):
    spans: Floats  # (n, 3, 3), per axis: the middle, and from where to where its work may reach
    work: Floats
    nodes: Ints


def blocks_of(cells: Cells, gates: Ints, alpha: float) -> Ints | None:
    """Each vertex's block, or None if no cut pays."""
    step = 1 + len(gates) // _SAMPLE
    chosen = gates[::step].copy()
    sample = _Gates(np.empty((len(chosen), 3, 3)), np.empty(len(chosen)), np.ones_like(chosen))
    axes, levels = np.full(2 * BLOCKS, -1, np.int32), np.empty(BLOCKS)
    _find_cuts(cells, chosen, alpha, step, sample, axes, levels)
    if axes[1] < 0:
        return None
    blocks = np.zeros(cells.count["vertices"][0], np.uint8)
    _find_blocks(cells.points, axes, levels, blocks)
    return blocks


@kernel
def _find_cuts(
    cells: Cells, gates: Ints, alpha: float, step: int, sample: _Gates, axes: Ints, levels: Floats
) -> None:
    for index, gate in enumerate(gates):
        triangle = facet_points(cells, gate)
        (low, high), middle = bounds_of(triangle), centroid(triangle)
        for facet in (at(gates, index), max(at(cells.across, gate), 0)):
            apex = at(cells.corners, facet)
            if apex >= BOX_CORNERS:
                point = row(cells.points, apex)
                low, high = lower(low, point), upper(high, point)
        size = norm(normal_of(triangle)) / (alpha * alpha)
        sample.work[index], reach = step * (min(size, 100) + 0.3), alpha * math.sqrt(min(size, 25))
        for axis in range(3):
            span = sample.spans[index, axis]
            span[0], span[1], span[2] = middle[axis], low[axis] - reach, high[axis] + reach
    first = 1
    while first < BLOCKS:  # a whole level of the tree or none, so that threads get as many each
        left = 0.0
        for node in range(first, 2 * first):
            axes[node], levels[node], time = _best_cut(sample, node, _LEAST_WORK[min(first - 1, 1)])
            left += time / first
        if left > _MOST_LEFT[min(first - 1, 1)]:
            for node in range(first, 2 * first):
                axes[node] = -1
            return
        for index, node in enumerate(sample.nodes):
            sample.nodes[index] = 2 * node + (sample.spans[index, axes[node], 0] > levels[node])
        first *= 2


@inline
def _best_cut(sample: _Gates, node: int, least: float) -> tuple[int, float, float]:
    """The axis, the level, and the share of the node's time that is then left."""
    starting, ending = stack_array(_BINS, np.float64), stack_array(_BINS, np.float64)
    best, best_axis, best_level = np.inf, 0, 0.0
    for axis in range(3):
        low, high, total = np.inf, -np.inf, 0.0
        for index in range(len(sample.work)):
            if sample.nodes[index] == node:
                middle = sample.spans[index, axis, 0]
                low, high, total = min(low, middle), max(high, middle), total + sample.work[index]
        if total < least or not high > low:
            continue
        for place in range(_BINS):
            starting[place] = ending[place] = 0.0
        width = (high - low) / _BINS
        for index in range(len(sample.work)):
            if sample.nodes[index] == node:
                span, share = sample.spans[index, axis], sample.work[index] / total
                starting[int(min(max((span[1] - low) / width, 0.0), _BINS - 1))] += share
                ending[int(min(max((span[2] - low) / width, 0.0), _BINS - 1))] += share
        below, above = 0.0, 1.0
        for place in range(1, _BINS):
            below, above = below + ending[place - 1], above - starting[place - 1]
            time = max(below, above) + _STRADDLING * (1 - below - above)
            if time < best:
                best, best_axis, best_level = time, axis, low + place * width
    return best_axis, best_level, best


@kernel
def _find_blocks(points: Floats, axes: Ints, levels: Floats, blocks: Ints) -> None:
    leaves = 1
    while axes[leaves] >= 0:
        leaves *= 2
    width = BLOCKS // leaves
    for vertex in range(BOX_CORNERS, len(blocks)):
        node = 1
        while node < leaves:
            node = 2 * node + (points[vertex, np.uint64(at(axes, node))] > levels[np.uint64(node)])
        blocks[vertex] = (node - leaves) * width
