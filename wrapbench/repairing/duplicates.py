"""Which copies of a repeated face to keep.

One copy is kept, unless that would leave an odd number of faces on an edge where there was an even
number. Repeated faces that hang together are a wall, and a wall is decided as a whole.
"""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.topology import components, edges_of, first_alike
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.winding import winding_numbers
from wrapbench.runtime.cancellation import check_cancelled


def needed_copies(points: Floats, faces: Ints) -> Flags:
    """Which of the welded `faces` to keep.

    Opposed copies cancel where two solids share a wall. Elsewhere they are a sheet with two sides,
    such as a baffle. On a closed mesh that keeps both sides, or goes if it is a mere flap.
    """
    first, ways = first_alike(faces)
    check_cancelled()
    is_first = first == np.arange(len(faces))
    if is_first.all():
        return is_first
    distinct, sets = faces[is_first], (np.cumsum(is_first) - 1)[first]
    copies, opposed = np.bincount(sets), np.bincount(sets, ways) == 0
    single, edges = copies == 1, edges_of(distinct)
    check_cancelled()
    if not single.any():
        return is_first
    a, b = (half // 3 for half in edges.pairs())
    joined = ~single[a] & ~single[b]
    count, walls = components(len(distinct), a[joined], b[joined])
    check_cancelled()

    def on_edge(values: Ints | Flags) -> np.ndarray:
        return np.bincount(edges.leaders, np.repeat(values, 3))[edges.leaders]

    def in_wall_with(halves: Flags) -> Flags:
        return np.bincount(walls[np.flatnonzero(halves) // 3], minlength=count)[walls] > 0

    even, attached = on_edge(copies) % 2 == 0, on_edge(single) > 0
    check_cancelled()
    made_odd = even & (edges.valences % 2 == 1)
    bearing = in_wall_with(made_odd & attached) & (copies % 2 == 0)
    opposed |= in_wall_with(edges.valences == 1) & (
        copies % 2 == 0
    )  # a free boundary bounds no solid
    keep_all, cancel = bearing & ~opposed, bearing & opposed
    if cancel.any():
        _, probed, place = np.unique(walls[cancel], return_index=True, return_inverse=True)
        probes = points[distinct[cancel][probed]].mean(axis=1)
        buried = winding_numbers(build_tree(points, distinct[single]), probes)[0] != 0
        cancel[cancel] = buried[place]
    if even.all():
        sheet = in_wall_with(made_odd) & opposed & ~cancel
        inner = ~np.isin(edges.tails, edges.tails[(edges.valences != 2) | attached])
        flap = ~in_wall_with(inner)
        keep_all, cancel = keep_all | (sheet & ~flap), cancel | (sheet & flap)
    return keep_all[sets] | (is_first & ~cancel[sets])
