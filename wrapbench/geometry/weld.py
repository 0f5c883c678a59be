"""Making one vertex of points with equal coordinates."""

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, as_floats
from wrapbench.geometry.vectors import row, same
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.intrinsics import float_bits
from wrapbench.runtime.jit import kernel


def first_equal(points: Floats) -> Ints:
    """For each of the (n, 3) points, the index of the first with its coordinates. -0 equals 0."""
    check_cancelled()
    first = np.empty(len(points), np.int32)
    table = np.full(1 << (len(points) * 3 // 2 + 1).bit_length(), -1, np.int32)
    _find_first_equal(as_floats(points), table, first)
    return first


def weld(points: Floats) -> tuple[Ints, Ints]:
    """Indices of the distinct points, in order, and each point's place among those."""
    first = first_equal(points)
    distinct = first == np.arange(len(first), dtype=np.int32)
    return np.flatnonzero(distinct), (np.cumsum(distinct, dtype=np.int32) - 1)[first]


def compact(n_points: int, cells: Ints) -> tuple[Ints, Ints]:
    """Indices of the points that `cells` use, in order, and `cells` renumbered to those."""
    check_cancelled()
    used = np.zeros(n_points, np.bool_)
    used[cells] = True
    return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1).take(cells)


@kernel
def _find_first_equal(points: Floats, table: Ints, first: Ints) -> None:
    mask = len(table) - 1
    for index in range(len(points)):
        point = row(points, index)
        key = 0
        for coordinate in point:
            bits = float_bits(coordinate + 0.0)
            key = (key ^ bits ^ (bits >> 32)) * 0x2545F4914F6CDD1D
            key ^= key >> 29
        slot = key & mask
        while table[slot] >= 0 and not same(row(points, table[slot]), point):
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot] = index
        first[index] = table[slot]
